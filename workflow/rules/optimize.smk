"""One job for each case."""


# Compile the inner loops once, so that the cases only load them.
rule compile:
    input:
        stamp=safeguards.stamp,
    output:
        touch(f"{RESULTS}/cases/.compiled"),
    params:
        code=code("compile.py"),
    log:
        f"{LOGS}/compile.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/compile.py"


# Particle swarm, Nelder-Mead, then basin hopping at the true radii.
rule optimize:
    input:
        compiled=rules.compile.output,
    output:
        case=f"{RESULTS}/cases/{{case}}.json",
    params:
        code=code("optimize.py"),
        **case_params(study.cases, config["search"]),
    log:
        f"{LOGS}/cases/{{case}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/cases/{{case}}.tsv"
    threads: 1
    resources:
        **case_resources(study.cases, config["search"]),
    wildcard_constraints:
        case=one_of(study.cases),
    group:
        case_group
    conda:
        ENVIRONMENT
    script:
        "../scripts/optimize.py"
