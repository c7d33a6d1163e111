"""Join the parts of tables: each output from the inputs of the same name."""

from narrowcapture.study.job import logged
from narrowcapture.tables.store import joined, write_table

with logged(snakemake.log[0]):
    for name, path in snakemake.output.items():
        write_table(path, joined(snakemake.input[name]))
