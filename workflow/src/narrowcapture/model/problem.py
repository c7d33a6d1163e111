"""The user's problem, checked once and put into the standard frame."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from narrowcapture.arrays import Complex, Indices, Real
from narrowcapture.domains.base import Domain
from narrowcapture.errors import InputError
from narrowcapture.limits import check_count, positive
from narrowcapture.model.misfit import misfit
from narrowcapture.model.traps import check_domain, fault, overlapping_pairs, standard_radii


@dataclass(frozen=True, eq=False)
class Problem:
    """Traps in a domain of area π, with D = 1."""

    domain: Domain
    z: Complex
    radii: Real
    time_unit: float  # the user's time for one of the standard frame
    kept: Indices  # which of the user's traps these are
    repeated: int = 0  # how many were dropped as copies of another ...
    outside: int = 0  # ... or as wholly outside the wall
    misfit: str | None = None  # advice, if most lie outside

    def as_given(self) -> "Problem | None":
        """The same traps in the polygon of the points that the wall was fitted to, if it was."""
        if (polygon := self.domain.as_given) is None:
            return None
        ratio = self.domain.scale / polygon.scale
        z = polygon.standard(self.domain.points(self.z))
        time_unit = self.time_unit / ratio**2
        return replace(self, domain=polygon, z=z, radii=self.radii * ratio, time_unit=time_unit)


def pose(
    domain: Domain,
    centres: ArrayLike,
    radii: ArrayLike,
    diffusivity: float,
    limit: int,
    work: str,
    merge: bool = False,
) -> Problem:
    """Traps must be separate and inside the wall, unless they are to `merge`."""
    check_domain(domain)
    time_unit = domain.scale**2 / positive(diffusivity, "diffusivity")
    z = domain.standard(centres, "centres", "trap")
    check_count(len(z), np.iinfo(np.intp).max if merge else limit, work)
    sizes = standard_radii(domain, radii, len(z))
    if not merge and not (reason := fault(domain, z, sizes)):
        return Problem(domain, z, sizes, time_unit, np.arange(len(z)))

    distinct = np.sort(np.unique(np.column_stack([z, sizes]), axis=0, return_index=True)[1])
    clearance = domain.clearance(z[distinct])[0]
    reaching = clearance > -sizes[distinct] * (1 - 1e-9)
    kept = distinct[reaching]
    dropped = len(z) - len(distinct), int((~reaching).sum())
    problem = Problem(domain, z[kept], sizes[kept], time_unit, kept, *dropped, _misfit(domain, z))
    advice = f"; {problem.misfit}" * bool(problem.misfit)
    if not merge:
        raise InputError(f"{reason}. {_offenders(problem, clearance[reaching])}{advice}")
    if not len(kept):
        raise InputError(f"none of the {len(z)} traps reaches inside the wall{advice}")
    check_count(len(kept), limit, work)
    return problem


def _misfit(domain: Domain, z: Complex) -> str | None:
    wall = domain.points(domain.rings(512)[0])
    extent = np.array([wall.min(axis=0), wall.max(axis=0)])
    return misfit(domain.points(z), extent, lambda points: domain.wall_distance(points) > 0)


def _offenders(problem: Problem, clearance: Real) -> str:
    overlapping = overlapping_pairs(problem.z, problem.radii) if len(problem.z) else problem.kept
    counts = {
        "overlapping another": len(np.unique(overlapping)),
        "across the wall": (clearance <= problem.radii).sum(),
        "wholly outside": problem.outside,
        "repeated": problem.repeated,
    }
    total = len(problem.z) + problem.outside + problem.repeated
    listed = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    return (
        f"Of {total} traps there are {listed}; "
        "--merge (merge=True in solve_exact) takes them as measured"
    )
