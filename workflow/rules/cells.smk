# The exact time in every cell of a user's file, in chunks: the target cells.

CELLS = config["cells"]


# Read the walls and the table once, and give each spot to its cell.
rule assign_spots:
    input:
        outline=given(CELLS["outline"]),
        spots=given(CELLS["spots"]),
    output:
        tasks=f"{PARTS}/cells/tasks.zip",
    log:
        f"{LOGS}/assign_spots.log",
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    params:
        options=lambda _: {
            key: CELLS[key]
            for key in (
                "radius",
                "reactivity",
                "columns",
                "where",
                "trap_scale",
                "wall_scale",
            )
        },
    script:
        "../scripts/assign_spots.py"


# One chunk of the cells.
rule solve_cells:
    input:
        tasks=rules.assign_spots.output.tasks,
    output:
        csv=f"{PARTS}/cells/{{chunk}}.csv",
    log:
        f"{LOGS}/cells/{{chunk}}.log",
    wildcard_constraints:
        chunk=r"\d+",
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: 3000 * attempt,
        runtime=lambda wildcards, attempt: (5 + CELLS["chunk"]) * attempt,
    params:
        size=CELLS["chunk"],
        diffusivity=CELLS["diffusivity"],
        merge=CELLS["merge"],
    script:
        "../scripts/solve_cells.py"


# A row for each cell.
rule cells:
    input:
        chunks=lambda _: expand(rules.solve_cells.output.csv, chunk=chunks(CELLS)),
    output:
        csv=f"{RESULTS}/cells.csv",
    log:
        f"{LOGS}/cells.log",
    localrule: True
    script:
        "../scripts/cells.py"
