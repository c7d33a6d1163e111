# The paper's three open questions: the targets shapes, census and scaling.


# Every N in one domain, so that its conformal map is computed once.
rule optimize_shape:
    input:
        compiled=rules.compile.output,
        outline=lambda wildcards: outlines([study.shapes[wildcards.shape]]),
    output:
        optima=f"{PARTS}/shapes/{{shape}}/optima.csv",
        traps=f"{PARTS}/shapes/{{shape}}/traps.csv",
    log:
        f"{LOGS}/shapes/{{shape}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/shapes/{{shape}}.tsv"
    wildcard_constraints:
        shape=one_of(study.shapes),
    threads: 1
    params:
        shape=lambda wildcards: without_path(study.shapes[wildcards.shape]),
        counts=config["shapes"]["traps"],
        radius=config["shapes"]["radius"],
        seed=config["seed"],
        search=config["search"],
        reactivity=config["reactivity"],
    script:
        "../scripts/shape.py"


# The optima in all the shapes.
rule shapes_tables:
    input:
        optima=expand(rules.optimize_shape.output.optima, shape=study.shapes),
        traps=expand(rules.optimize_shape.output.traps, shape=study.shapes),
    output:
        optima=table("shapes", "Open questions"),
        traps=table("shapes_traps", "Open questions"),
    log:
        f"{LOGS}/shapes_tables.log",
    localrule: True
    script:
        "../scripts/join.py"


# Their arrangements.
rule shapes_figure:
    input:
        traps=rules.shapes_tables.output.traps,
        outlines=outlines(study.shapes.values()),
    output:
        **figure("shapes", "shapes_figure", "Open questions"),
    log:
        f"{LOGS}/shapes_figure.log",
    localrule: True
    params:
        shapes=lambda _: [without_path(shape) for shape in study.shapes.values()],
    script:
        "../scripts/shapes_figure.py"


# Optima in domains that are not ellipses.
rule shapes:
    input:
        rules.shapes_tables.output,
        rules.shapes_figure.output,


# The local minima of one case.
rule count_minima:
    input:
        compiled=rules.compile.output,
    output:
        overview=f"{PARTS}/census/{{case}}/overview.csv",
        minima=f"{PARTS}/census/{{case}}/minima.csv",
        traps=f"{PARTS}/census/{{case}}/traps.csv",
    log:
        f"{LOGS}/census/{{case}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/census/{{case}}.tsv"
    wildcard_constraints:
        case=one_of(study.census),
    threads: 1
    params:
        **case_params(study.census, {"starts": config["census"]["starts"]}),
    script:
        "../scripts/census.py"


# The local minima of all the cases.
rule census_tables:
    input:
        overview=expand(rules.count_minima.output.overview, case=study.census),
        minima=expand(rules.count_minima.output.minima, case=study.census),
        traps=expand(rules.count_minima.output.traps, case=study.census),
    output:
        overview=table("census", "Open questions"),
        minima=table("census_minima", "Open questions"),
        traps=f"{PARTS}/census/traps.csv",
    log:
        f"{LOGS}/census_tables.log",
    localrule: True
    script:
        "../scripts/join.py"


# Their number against N, and a gallery of the lowest.
rule census_figures:
    input:
        overview=rules.census_tables.output.overview,
        minima=rules.census_tables.output.minima,
        traps=rules.census_tables.output.traps,
    output:
        counts=list(figure("census", "census_figure", "Open questions").values()),
        gallery=list(
            figure("census_gallery", "census_gallery", "Open questions").values()
        ),
    log:
        f"{LOGS}/census_figures.log",
    localrule: True
    params:
        n=study.gallery_n,
    script:
        "../scripts/census_figures.py"


# A census of local minima.
rule census:
    input:
        rules.census_tables.output,
        rules.census_figures.output,


LARGE_SEARCH = config["search"] | {"effort": config["scaling"]["effort"]}


# The same search, for many small traps.
rule optimize_large:
    input:
        compiled=rules.compile.output,
    output:
        case=f"{RESULTS}/scaling/{{case}}.json",
    log:
        f"{LOGS}/scaling/{{case}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/scaling/{{case}}.tsv"
    wildcard_constraints:
        case=one_of(study.scaling),
    threads: 1
    resources:
        **case_resources(study.scaling, LARGE_SEARCH),
    params:
        **case_params(study.scaling, LARGE_SEARCH),
    script:
        "../scripts/optimize.py"


# The fit of the merit to its large-N form, and its predictions.
rule scaling_tables:
    input:
        cases=case_files(study.scaling, "scaling"),
    output:
        optima=table("scaling", "Open questions"),
        fit=table("scaling_fit", "Open questions"),
    log:
        f"{LOGS}/scaling_tables.log",
    localrule: True
    params:
        held_out=config["scaling"]["held_out"],
    script:
        "../scripts/scaling_tables.py"


# The fit beside the hexagonal lattice.
rule scaling_figure:
    input:
        optima=rules.scaling_tables.output.optima,
        fit=rules.scaling_tables.output.fit,
    output:
        **figure("scaling", "scaling_figure", "Open questions"),
    log:
        f"{LOGS}/scaling_figure.log",
    localrule: True
    script:
        "../scripts/scaling_figure.py"


# Uniformly random traps beside those optima.
rule random_traps:
    input:
        cases=case_files(study.scaling, "scaling"),
    output:
        csv=table("scaling_random", "Open questions"),
    log:
        f"{LOGS}/random_traps.log",
    threads: 1
    params:
        samples=config["scaling"]["random_samples"],
        seed=config["seed"],
    script:
        "../scripts/random_traps.py"


# Their mean and spread against N.
rule random_figure:
    input:
        table=rules.random_traps.output.csv,
    output:
        **figure("scaling_random", "random_figure", "Open questions"),
    log:
        f"{LOGS}/random_figure.log",
    localrule: True
    script:
        "../scripts/random_figure.py"


# A scaling law for the optimal merit.
rule scaling:
    input:
        rules.scaling_tables.output,
        rules.scaling_figure.output,
        rules.random_traps.output,
        rules.random_figure.output,
