"""Measure the spacing of the traps."""

from narrowcapture.study.casefile import read_cases
from narrowcapture.study.job import recorded
from narrowcapture.tables.cases import distances_table
from narrowcapture.tables.store import write_table

with recorded(snakemake):
    write_table(snakemake.output.csv, distances_table(read_cases(snakemake.input.cases)))
