"""Draw the arrangements of a few cases."""

from narrowcapture.paper.figures.configurations import configurations_figure
from narrowcapture.paper.study.casefile import read_cases
from narrowcapture.paper.study.job import recorded
from narrowcapture.plots.style import save

with recorded(snakemake):
    save(configurations_figure(read_cases(snakemake.input.cases)), *snakemake.output)
