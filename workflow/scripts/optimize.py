"""Solve one case."""

from narrowcapture.domains.ellipse import Ellipse
from narrowcapture.paper.study.case import Case
from narrowcapture.paper.study.casefile import write_case
from narrowcapture.paper.study.job import recorded
from narrowcapture.search.optimization import optimize

with recorded(snakemake):
    params = snakemake.params
    case = Case(params.eccentricity, tuple(params.radii), params.reactivity)
    seed = case.seed(params.seed)
    best = optimize(
        Ellipse(case.eccentricity), case.radii, seed, reactivity=case.reactivity, **params.search
    )
    write_case(snakemake.output.case, case, seed, params.search, best)
