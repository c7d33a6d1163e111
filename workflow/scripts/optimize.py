"""Solve one case."""

from narrowcapture.domains.ellipse import Ellipse
from narrowcapture.optimization import optimize
from narrowcapture.study.case import Case
from narrowcapture.study.casefile import write_case
from narrowcapture.study.job import recorded

with recorded(snakemake):
    params = snakemake.params
    case = Case(params.eccentricity, tuple(params.radii))
    seed = case.seed(params.seed)
    best = optimize(Ellipse(case.eccentricity), case.radii, seed, **params.search)
    write_case(snakemake.output.case, case, seed, params.search, best)
