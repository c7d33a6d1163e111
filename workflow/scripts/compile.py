"""Run a small search, which leaves every inner loop compiled in the cache."""

from narrowcapture.domains.ellipse import Ellipse
from narrowcapture.optimization import optimize
from narrowcapture.study.job import logged

with logged(snakemake.log[0]):
    optimize(Ellipse(0.5), [0.01, 0.01, 0.02], effort=0.1)
