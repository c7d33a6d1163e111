"""Solve the PDE for some cases."""

from narrowcapture.study.casefile import read_cases
from narrowcapture.study.job import recorded
from narrowcapture.tables.accuracy import accuracy_table
from narrowcapture.tables.store import write_table

with recorded(snakemake):
    cases = read_cases(snakemake.input.cases)
    write_table(snakemake.output.csv, accuracy_table(cases, snakemake.params.tolerance))
