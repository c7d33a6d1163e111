# From the cases to the tables.


# The disk's AMFPT beside the paper's and that of Ward et al.
rule table1:
    input:
        compiled=rules.compile.output,
        cases=at_eccentricity(0),
        published=published("table1.csv"),
    output:
        csv=table("table1", "Tables"),
        markdown=table("table1", "Tables", "md"),
        latex=table("table1", "Tables", "tex"),
    log:
        f"{LOGS}/table1.log",
    localrule: True
    script:
        "../scripts/table1.py"


# The eccentricities that each of the paper's rounded labels may stand for.
rule eccentricities:
    input:
        compiled=rules.compile.output,
        published=published("table2.csv"),
    output:
        csv=table("eccentricities", "Tables"),
    log:
        f"{LOGS}/eccentricities.log",
    localrule: True
    params:
        eccentricities=study.eccentricities if study.as_published else [],
    script:
        "../scripts/eccentricities.py"


# Every optimal merit beside the paper's, with a verdict.
rule table2:
    input:
        cases=case_files(study.equal),
        published=published("table2.csv"),
        ranges=rules.eccentricities.output.csv,
    output:
        csv=table("table2", "Tables"),
        markdown=table("table2", "Tables", "md"),
        latex=table("table2", "Tables", "tex"),
    log:
        f"{LOGS}/table2.log",
    localrule: True
    script:
        "../scripts/table2.py"


# Every trap, every stage, and the evidence for every minimum.
rule case_tables:
    input:
        cases=case_files(study.cases),
    output:
        traps=table("traps", "Tables"),
        stages=table("stages", "Tables"),
        search=table("search", "Tables"),
    log:
        f"{LOGS}/case_tables.log",
    localrule: True
    script:
        "../scripts/case_tables.py"


# The optima for traps of two sizes.
rule unequal_table:
    input:
        compiled=rules.compile.output,
        cases=case_files(study.unequal),
    output:
        csv=table("unequal", "Tables"),
    log:
        f"{LOGS}/unequal_table.log",
    localrule: True
    script:
        "../scripts/unequal_table.py"


# The spacing of equal traps.
rule distances_table:
    input:
        cases=case_files(study.equal),
    output:
        csv=table("distances", "Tables"),
    log:
        f"{LOGS}/distances_table.log",
    localrule: True
    script:
        "../scripts/distances_table.py"
