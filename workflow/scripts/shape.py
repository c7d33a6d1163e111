"""Optimize every N in one shape."""

from narrowcapture.paper.experiments.shapes import shape_tables
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import write_table

with recorded(snakemake):
    params = snakemake.params
    optima, traps = shape_tables(
        params.shape, params.counts, params.radius, params.seed, params.search
    )
    write_table(snakemake.output.optima, optima, decimals={})
    write_table(snakemake.output.traps, traps)
