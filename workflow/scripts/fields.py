"""Draw the exact field of a few cases."""

from narrowcapture.plots.fields import fields_figure
from narrowcapture.plots.style import save
from narrowcapture.study.casefile import read_cases
from narrowcapture.study.job import recorded

with recorded(snakemake):
    save(fields_figure(read_cases(snakemake.input.cases)), *snakemake.output)
