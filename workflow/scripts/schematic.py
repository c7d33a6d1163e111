"""Draw Figure 1."""

from narrowcapture.paper.figures.schematic import schematic_figure
from narrowcapture.paper.study.job import recorded
from narrowcapture.plots.style import save

with recorded(snakemake):
    save(schematic_figure(snakemake.params.seed), *snakemake.output)
