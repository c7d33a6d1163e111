"""Run a small search, which leaves every inner loop compiled in the cache."""

from narrowcapture.domains.ellipse import Ellipse
from narrowcapture.files.atomic import write
from narrowcapture.paper.study.job import recorded
from narrowcapture.search.optimization import optimize

with recorded(snakemake):
    optimize(Ellipse(0.5), [0.01, 0.01, 0.02], effort=0.1)
    write(snakemake.output[0], "")
