"""Rank the lowest minima of chosen cases by the exact time."""

from narrowcapture.paper.experiments.accuracy import ranking_table, to_rank
from narrowcapture.paper.study.casefile import read_cases
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import read_table, write_table

with recorded(snakemake):
    params, table2 = snakemake.params, read_table(snakemake.input.table2)
    cases = to_rank(read_cases(snakemake.input.cases), table2, params.counts, params.most_improved)
    write_table(snakemake.output.csv, ranking_table(cases, params.minima, params.seed))
