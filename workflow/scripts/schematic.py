"""Draw Figure 1."""

from narrowcapture.plots.schematic import schematic_figure
from narrowcapture.plots.style import save
from narrowcapture.study.job import logged

with logged(snakemake.log[0]):
    save(schematic_figure(snakemake.params.seed), *snakemake.output)
