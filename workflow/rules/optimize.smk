# One job for each case.


# Compile the inner loops once, so that the cases only load them.
rule compile:
    output:
        f"{RESULTS}/records/compiled",
    log:
        f"{LOGS}/compile.log",
    localrule: True
    script:
        "../scripts/compile.py"


# The same for the exact solver, while the cases run.
rule compile_exact:
    input:
        compiled=rules.compile.output,
    output:
        f"{RESULTS}/records/compiled_exact",
    log:
        f"{LOGS}/compile_exact.log",
    priority: 2
    localrule: True
    script:
        "../scripts/compile_exact.py"


# Particle swarm, then Nelder-Mead; a last stage sharpens and confirms their result.
rule optimize:
    input:
        compiled=rules.compile.output,
    output:
        case=f"{RESULTS}/cases/{{case}}.json",
    log:
        f"{LOGS}/cases/{{case}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/cases/{{case}}.tsv"
    wildcard_constraints:
        case=one_of(study.cases),
    group:
        case_group
    threads: 1
    resources:
        **case_resources(study.cases, config["search"]),
    params:
        **case_params(study.cases, config["search"]),
    script:
        "../scripts/optimize.py"
