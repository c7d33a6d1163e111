"""Recompute Ward's column."""

from narrowcapture.study.job import recorded
from narrowcapture.tables.rings import rings_table
from narrowcapture.tables.store import read_table, write_table

with recorded(snakemake):
    table1 = read_table(snakemake.input.table1)
    write_table(snakemake.output.csv, rings_table(table1, snakemake.params.radius))
