"""Draw Figure 1."""

from narrowcapture.plots.schematic import schematic_figure
from narrowcapture.plots.style import save
from narrowcapture.study.job import recorded

with recorded(snakemake):
    save(schematic_figure(snakemake.params.seed), *snakemake.output)
