"""Draw random traps beside the optimum."""

from narrowcapture.paper.figures.questions import random_figure
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import read_table
from narrowcapture.plots.style import save

with recorded(snakemake):
    save(random_figure(read_table(snakemake.input.table)), *snakemake.output)
