"""Compare the optima with uniformly random traps."""

from narrowcapture.paper.experiments.scaling import random_table
from narrowcapture.paper.study.casefile import read_cases
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import write_table

with recorded(snakemake):
    params, cases = snakemake.params, read_cases(snakemake.input.cases)
    write_table(snakemake.output.csv, random_table(cases, params.samples, params.seed))
