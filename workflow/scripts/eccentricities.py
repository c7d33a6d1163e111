"""Derive the ranges of eccentricity that the paper's labels allow."""

from narrowcapture.paper.experiments.eccentricities import eccentricity_ranges
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import read_table, write_table

with recorded(snakemake):
    params, published = snakemake.params, read_table(snakemake.input.published)
    table = eccentricity_ranges(published, params.eccentricities)
    write_table(snakemake.output.csv, table)
