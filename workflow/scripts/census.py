"""Take the census of one case."""

from narrowcapture.paper.experiments.census import census_tables
from narrowcapture.paper.study.case import Case
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import write_table

with recorded(snakemake):
    params = snakemake.params
    case = Case(params.eccentricity, tuple(params.radii), params.reactivity)
    overview, minima, traps = census_tables(case, params.search["starts"], params.seed)
    write_table(snakemake.output.overview, overview)
    write_table(snakemake.output.minima, minima, {"merit": 10, "gap": 10, "lowest_eigenvalue": 8})
    write_table(snakemake.output.traps, traps)
