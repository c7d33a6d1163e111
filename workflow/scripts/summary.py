"""Write the reproduction summary."""

from narrowcapture.files.atomic import write
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import read_table
from narrowcapture.paper.tables.summary import summary

with recorded(snakemake):
    tables = {name: read_table(path) for name, path in snakemake.input.items()}
    write(snakemake.output.markdown, summary(tables))
