"""Draw the scaling law."""

from narrowcapture.plots.questions import scaling_figure
from narrowcapture.plots.style import save
from narrowcapture.study.job import recorded
from narrowcapture.tables.store import read_table

with recorded(snakemake):
    optima, fit = read_table(snakemake.input.optima), read_table(snakemake.input.fit)
    save(scaling_figure(optima, fit), *snakemake.output)
