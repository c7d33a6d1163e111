"""Draw the arrangements of a few cases."""

from narrowcapture.plots.configurations import configurations_figure
from narrowcapture.plots.style import save
from narrowcapture.study.casefile import read_cases
from narrowcapture.study.job import logged

with logged(snakemake.log[0]):
    save(configurations_figure(read_cases(snakemake.input.cases)), *snakemake.output)
