"""Draw the arrangements of a few cases."""

from narrowcapture.plots.configurations import configurations_figure
from narrowcapture.plots.style import save
from narrowcapture.study.casefile import read_cases
from narrowcapture.study.job import recorded

with recorded(snakemake):
    save(configurations_figure(read_cases(snakemake.input.cases)), *snakemake.output)
