"""Draw the scaling law."""

from narrowcapture.plots.questions import scaling_figure
from narrowcapture.plots.style import save
from narrowcapture.study.job import logged
from narrowcapture.tables.store import read_table

with logged(snakemake.log[0]):
    optima, fit = read_table(snakemake.input.optima), read_table(snakemake.input.fit)
    save(scaling_figure(optima, fit), *snakemake.output)
