"""Draw random traps beside the optimum."""

from narrowcapture.plots.questions import random_figure
from narrowcapture.plots.style import save
from narrowcapture.study.job import recorded
from narrowcapture.tables.store import read_table

with recorded(snakemake):
    save(random_figure(read_table(snakemake.input.table)), *snakemake.output)
