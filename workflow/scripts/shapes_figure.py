"""Draw the optima in every shape."""

from narrowcapture.paper.experiments.shapes import build_domain
from narrowcapture.paper.figures.questions import shapes_figure
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import read_table
from narrowcapture.plots.style import save

with recorded(snakemake):
    domains = {name: build_domain(shape) for name, shape in snakemake.params.shapes.items()}
    save(shapes_figure(domains, read_table(snakemake.input.traps)), *snakemake.output)
