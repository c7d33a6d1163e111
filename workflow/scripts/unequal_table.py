"""List the unequal cases."""

from narrowcapture.study.casefile import read_cases
from narrowcapture.study.job import recorded
from narrowcapture.tables.cases import unequal_table
from narrowcapture.tables.store import write_table

with recorded(snakemake):
    write_table(snakemake.output.csv, unequal_table(read_cases(snakemake.input.cases)))
