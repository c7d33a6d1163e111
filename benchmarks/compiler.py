"""What Numba buys: every seventh case as a job, with it and with vectorised NumPy in its place."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import product

from benchmarks.timing import ROOT, once

JOB = """
import gc, {first}, narrowcapture.optimization as o, narrowcapture.domains.ellipse as e
gc.freeze()
print(o.optimize(e.Ellipse({eccentricity}), [0.05] * {n}).merit)
gc.freeze()
"""


def run() -> Iterator[str]:
    seconds = {"benchmarks.plain_numpy": 0.0, "numba": 0.0}
    for eccentricity, n in list(product([0, 0.472, 0.802, 0.995], range(1, 51)))[3::7]:
        merits: list[float] = []

        def job(code: str, merits: list[float] = merits) -> None:
            merits.append(
                float(subprocess.check_output([sys.executable, "-Wignore", "-c", code], cwd=ROOT))
            )

        for first in seconds:
            seconds[first] += once(
                partial(job, JOB.format(first=first, eccentricity=eccentricity, n=n))
            )
        assert abs(merits[0] - merits[1]) < 1e-8
    plain, compiled = seconds.values()
    yield f"NumPy {plain:.0f} s, Numba {compiled:.0f} s: {plain / compiled:.1f}× (at least 2×)"
