"""Optimize more traps than the paper does."""

from narrowcapture.paper.experiments.accuracy import limit_table
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import write_table

with recorded(snakemake):
    params = snakemake.params
    table = limit_table(params.counts, params.radius, params.seed, params.effort, params.reactivity)
    write_table(snakemake.output.csv, table)
