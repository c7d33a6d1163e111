"""Solve the PDE for some cases."""

from narrowcapture.paper.experiments.accuracy import accuracy_table
from narrowcapture.paper.study.casefile import read_cases
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import write_table

with recorded(snakemake):
    cases = read_cases(snakemake.input.cases)
    write_table(snakemake.output.csv, accuracy_table(cases, snakemake.params.tolerance))
