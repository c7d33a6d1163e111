"""Optimize every N in one shape."""

from narrowcapture.paper.experiments.shapes import build_domains, shape_tables
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import write_table

with recorded(snakemake):
    params = snakemake.params
    (domain,) = build_domains([params.shape], snakemake.input.outline).values()
    optima, traps = shape_tables(
        params.shape["name"],
        domain,
        params.counts,
        params.radius,
        params.seed,
        params.search,
        params.reactivity,
    )
    write_table(snakemake.output.optima, optima, decimals={})
    write_table(snakemake.output.traps, traps)
