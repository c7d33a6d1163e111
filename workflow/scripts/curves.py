"""Draw one table against N."""

from narrowcapture.paper.figures import curves
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import read_table
from narrowcapture.plots.style import save

with recorded(snakemake):
    draw = getattr(curves, snakemake.params.figure)
    save(draw(read_table(snakemake.input.table)), *snakemake.output)
