"""Draw the exact field of a few cases."""

from narrowcapture.plots.fields import fields_figure
from narrowcapture.plots.style import save
from narrowcapture.study.casefile import read_cases
from narrowcapture.study.job import logged

with logged(snakemake.log[0]):
    save(fields_figure(read_cases(snakemake.input.cases)), *snakemake.output)
