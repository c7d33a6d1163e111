"""Optima in domains that are not ellipses."""

from typing import Any

import numpy as np
import pandas as pd

from narrowcapture.domains.base import Domain
from narrowcapture.domains.near_disk import NearDisk
from narrowcapture.domains.outline import Outline
from narrowcapture.exact.solver import solve_exact
from narrowcapture.files.points import read_outline
from narrowcapture.model.evaluation import evaluate
from narrowcapture.optimization import optimize
from narrowcapture.study.case import derived_seed

SHRUNK = 10  # the same centres are checked again with radii this many times smaller


def build_domain(shape: dict[str, Any]) -> Domain:
    """The domain that an entry of the config's `shapes.domains` describes."""
    if "outline" in shape:
        return Outline(read_outline(shape["outline"]), shape.get("smooth", False))
    return NearDisk(shape["sigma"], shape["k"])


def shape_tables(
    shape: dict[str, Any], counts: list[int], radius: float, seed: int, search: dict[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The optima and their traps, in the shape's own units.

    `radius` is relative to the radius of the disk of equal area.
    """
    domain, name = build_domain(shape), shape["name"]
    size, rows, traps = radius * domain.scale, [], []
    for n in sorted(set(counts)):
        best = optimize(domain, np.full(n, size), derived_seed(seed, name, n), **search)
        exact, shrunk = (
            solve_exact(domain, best.centres, r).mean_time for r in (size, size / SHRUNK)
        )
        rows.append(
            {
                "domain": name,
                "n": n,
                "area": domain.area,
                "merit": best.merit,
                "amfpt": best.amfpt,
                "amfpt_corrected": best.amfpt_corrected,
                "mean_time_exact": exact,
                "error": best.amfpt / exact - 1,
                "error_at_tenth_radius": evaluate(domain, best.centres, size / SHRUNK).amfpt
                / shrunk
                - 1,
                "hits": best.hits,
            }
        )
        traps += [{"domain": name, "n": n, "x": x, "y": y, "radius": size} for x, y in best.centres]
    return pd.DataFrame(rows), pd.DataFrame(traps)
