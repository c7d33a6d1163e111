"""Optimize every N in one shape."""

from narrowcapture.study.job import logged
from narrowcapture.tables.shapes import shape_tables
from narrowcapture.tables.store import write_table

with logged(snakemake.log[0]):
    params = snakemake.params
    optima, traps = shape_tables(
        params.shape, params.counts, params.radius, params.seed, params.search
    )
    write_table(snakemake.output.optima, optima)
    write_table(snakemake.output.traps, traps)
