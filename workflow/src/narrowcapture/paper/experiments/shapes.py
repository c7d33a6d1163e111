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
from narrowcapture.paper.study.case import derived_seed
from narrowcapture.paper.study.casefile import determined
from narrowcapture.paper.tables.store import significant
from narrowcapture.search.optimization import optimize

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
        centres = determined(best.centres, best.in_contact, domain.scale)
        exact, shrunk = (solve_exact(domain, centres, r).mean_time for r in (size, size / SHRUNK))
        times = {
            "amfpt": best.amfpt,
            "amfpt_corrected": best.amfpt_corrected,
            "mean_time_exact": exact,
        }
        small = evaluate(domain, centres, size / SHRUNK).amfpt
        rows.append(
            {
                "domain": name,
                "n": n,
                "area": significant(domain.area, 9),
                "merit": round(best.merit, 9),
            }
            | {column: significant(time, 8) for column, time in times.items()}
            | {
                "error": round(best.amfpt / exact - 1, 7),
                "error_at_tenth_radius": round(small / shrunk - 1, 7),
                "hits": best.hits,
            }
        )
        traps += [
            {"domain": name, "n": n, "x": x, "y": y, "radius": significant(size, 9)}
            for x, y in centres
        ]
    return pd.DataFrame(rows), pd.DataFrame(traps)
