# The paper against better optima and against the true PDE.


# Where, and by how much, Table 2 is improved.
rule improvement_figure:
    input:
        table=rules.table2.output.csv,
    output:
        **figure("improvement", "improvement_figure", "Verification"),
    log:
        f"{LOGS}/improvement_figure.log",
    localrule: True
    params:
        figure="improvement_figure",
    script:
        "../scripts/curves.py"


# The exact mean time of every equal-trap optimum of one eccentricity.
rule solve_exact:
    input:
        compiled=rules.compile_exact.output,
        cases=lambda wildcards: at_eccentricity(wildcards.eccentricity),
    output:
        csv=f"{PARTS}/accuracy_e{{eccentricity}}.csv",
    log:
        f"{LOGS}/accuracy_e{{eccentricity}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/accuracy_e{{eccentricity}}.tsv"
    wildcard_constraints:
        eccentricity=one_of(map(repr, study.eccentricities)),
    threads: 1
    resources:
        **exact_resources(config["traps"]),
    params:
        tolerance=config["exact"]["tolerance"],
    script:
        "../scripts/accuracy.py"


# The asymptotic, corrected and exact times of all equal-trap cases.
rule accuracy_table:
    input:
        csv=expand(rules.solve_exact.output.csv, eccentricity=study.eccentricities),
    output:
        csv=table("accuracy", "Verification"),
    log:
        f"{LOGS}/accuracy_table.log",
    localrule: True
    script:
        "../scripts/join.py"


# The same for the unequal cases.
rule accuracy_unequal:
    input:
        compiled=rules.compile_exact.output,
        cases=case_files(study.unequal),
    output:
        csv=table("accuracy_unequal", "Verification"),
    log:
        f"{LOGS}/accuracy_unequal.log",
    localrule: True
    params:
        tolerance=config["exact"]["tolerance"],
    script:
        "../scripts/accuracy.py"


# The errors of the two formulas against N.
rule accuracy_figure:
    input:
        table=rules.accuracy_table.output.csv,
    output:
        **figure("accuracy", "accuracy_figure", "Verification"),
    log:
        f"{LOGS}/accuracy_figure.log",
    localrule: True
    params:
        figure="accuracy_figure",
    script:
        "../scripts/curves.py"


# The exact times above the proven lower bound.
rule bound_figure:
    input:
        table=rules.accuracy_table.output.csv,
    output:
        **figure("lower_bound", "bound_figure", "Verification"),
    log:
        f"{LOGS}/bound_figure.log",
    localrule: True
    params:
        figure="bound_figure",
    script:
        "../scripts/curves.py"


# The exact field u.
rule fields_figure:
    input:
        compiled=rules.compile_exact.output,
        cases=case_files(study.fields),
    output:
        **figure("fields", "fields_figure", "Verification"),
    log:
        f"{LOGS}/fields_figure.log",
    localrule: True
    script:
        "../scripts/fields.py"


# The best few minima in the PDE's order, and the gain from polishing.
rule ranking:
    input:
        compiled=rules.compile_exact.output,
        cases=case_files(study.equal),
        table2=rules.table2.output.csv,
    output:
        csv=table("ranking", "Verification"),
    log:
        f"{LOGS}/ranking.log",
    benchmark:
        f"{RESULTS}/benchmarks/ranking.tsv"
    priority: 1
    threads: 1
    resources:
        **exact_resources(config["traps"]),
    params:
        counts=study.ranked_n,
        most_improved=config["exact"]["most_improved"],
        minima=config["exact"]["minima"],
        seed=config["seed"],
    script:
        "../scripts/ranking.py"


# Ward's column from ring patterns, and the two parts of the paper's gain.
rule rings:
    input:
        table1=rules.table1.output.csv,
    output:
        csv=table("rings", "Verification"),
    log:
        f"{LOGS}/rings.log",
    localrule: True
    params:
        radius=config["radius"],
    script:
        "../scripts/rings.py"


# More traps than the paper has, to test the limit that it expects of the merit.
rule limit:
    input:
        compiled=rules.compile_exact.output,
    output:
        csv=table("limit", "Verification"),
    log:
        f"{LOGS}/limit.log",
    benchmark:
        f"{RESULTS}/benchmarks/limit.tsv"
    priority: 2  # it is long, and needs no case
    threads: 1
    resources:
        **exact_resources(study.limit_n),
    params:
        counts=study.limit_n,
        radius=config["radius"],
        seed=config["seed"],
        effort=config["search"]["effort"],
        reactivity=config["reactivity"],
    script:
        "../scripts/limit.py"


# Each of the paper's claims, with what the tables say of it.
rule summary:
    input:
        table1=rules.table1.output.csv,
        table2=rules.table2.output.csv,
        eccentricities=rules.eccentricities.output.csv,
        unequal=rules.unequal_table.output.csv,
        distances=rules.distances_table.output.csv,
        accuracy=rules.accuracy_table.output.csv,
        accuracy_unequal=rules.accuracy_unequal.output.csv,
        ranking=rules.ranking.output.csv,
        rings=rules.rings.output.csv,
        limit=rules.limit.output.csv,
    output:
        markdown=reported(f"{RESULTS}/summary.md", "summary", "Verification"),
    log:
        f"{LOGS}/summary.log",
    localrule: True
    script:
        "../scripts/summary.py"


# Versions, config, commit, and a checksum of every artifact.
rule provenance:
    input:
        artifacts=[
            *rules.table1.output,
            *rules.table2.output,
            *rules.eccentricities.output,
            *rules.case_tables.output,
            *rules.unequal_table.output,
            *rules.distances_table.output,
            *rules.schematic.output,
            *rules.ward_figure.output,
            *rules.merit_figure.output,
            *expand(rules.configurations.output, figure=study.arrangements),
            *rules.distances_figure.output,
            *rules.improvement_figure.output,
            *rules.accuracy_table.output,
            *rules.accuracy_unequal.output,
            *rules.accuracy_figure.output,
            *rules.bound_figure.output,
            *rules.fields_figure.output,
            *rules.ranking.output,
            *rules.rings.output,
            *rules.limit.output,
            *rules.summary.output,
        ],
    output:
        json=f"{RESULTS}/provenance.json",
    log:
        f"{LOGS}/provenance.log",
    localrule: True
    params:
        config=study.paper_config,
        commit=commit(ROOT),
    script:
        "../scripts/provenance.py"
