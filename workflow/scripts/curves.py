"""Draw one table against N."""

from narrowcapture.plots import curves
from narrowcapture.plots.style import save
from narrowcapture.study.job import recorded
from narrowcapture.tables.store import read_table

with recorded(snakemake):
    draw = getattr(curves, snakemake.params.figure)
    save(draw(read_table(snakemake.input.table)), *snakemake.output)
