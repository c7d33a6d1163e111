"""Solve one chunk of the cells."""

from narrowcapture.batch.pool import solve_all
from narrowcapture.batch.rows import as_csv
from narrowcapture.batch.store import read_tasks
from narrowcapture.exact.solver import mesh_solver
from narrowcapture.files.atomic import write
from narrowcapture.paper.study.job import recorded

if __name__ == "__main__":  # the worker imports this file again
    with recorded(snakemake):
        mesh_solver()  # so that the record covers the worker's code
        params, chunk = snakemake.params, int(snakemake.wildcards.chunk)
        numbers = range(chunk * params.size, (chunk + 1) * params.size)
        tasks = read_tasks(snakemake.input.tasks, numbers, params.diffusivity, params.merge)
        rows = [row for _, row in solve_all(tasks, cores=1)]
        write(snakemake.output.csv, as_csv(rows, header=chunk == 0))
