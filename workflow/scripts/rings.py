"""Recompute Ward's column."""

from narrowcapture.paper.experiments.rings import rings_table
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import read_table, write_table

with recorded(snakemake):
    table1 = read_table(snakemake.input.table1)
    write_table(snakemake.output.csv, rings_table(table1, snakemake.params.radius))
