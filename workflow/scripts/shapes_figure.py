"""Draw the optima in every shape."""

from narrowcapture.plots.questions import shapes_figure
from narrowcapture.plots.style import save
from narrowcapture.study.job import recorded
from narrowcapture.tables.shapes import build_domain
from narrowcapture.tables.store import read_table

with recorded(snakemake):
    domains = {name: build_domain(shape) for name, shape in snakemake.params.shapes.items()}
    save(shapes_figure(domains, read_table(snakemake.input.traps)), *snakemake.output)
