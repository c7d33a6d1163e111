"""`solve_exact`: the true mean capture time in the user's units, by the solver that suits."""

import warnings
from dataclasses import dataclass, field
from importlib.util import find_spec
from types import ModuleType
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from narrowcapture.arrays import Complex, Indices, Real, as_coordinates, as_points
from narrowcapture.domains.base import Domain
from narrowcapture.domains.smooth import SmoothDomain
from narrowcapture.errors import AccuracyWarning, InputError
from narrowcapture.exact.series import solution as series
from narrowcapture.limits import MAX_EXACT, MAX_MESH, positive
from narrowcapture.model.bound import standard_bound
from narrowcapture.model.problem import Problem, pose
from narrowcapture.model.traps import fault

SERIES_TOLERANCE, MESH_TOLERANCE = 1e-8, 1e-5


class Field(Protocol):
    """What both solvers give, in the standard frame."""

    mean: float
    error: float
    cause: str  # of that error

    @property
    def shares(self) -> Real: ...

    def u(self, z: Complex) -> Real: ...


@dataclass(frozen=True, eq=False)
class ExactSolution:
    """The solution of D Δu = −1, with u = 0 on the traps and no flux through the wall."""

    mean_time: float  # the mean of u over the trap-free region
    shares: Real  # (N,) each trap's share of the captures, for a uniform start; 0 if dropped
    error: float  # estimated relative error of the mean, our changes to the wall included
    converged: bool  # whether `error` meets the tolerance
    _field: Field = field(repr=False)
    _problem: Problem = field(repr=False)

    @property
    def kept(self) -> Indices:
        """The indices of the traps that were not dropped by `merge`."""
        return self._problem.kept

    @property
    def repeated(self) -> int:
        """How many traps were dropped as copies of another."""
        return self._problem.repeated

    @property
    def outside(self) -> int:
        """How many were dropped as wholly outside the wall."""
        return self._problem.outside

    @property
    def lower_bound(self) -> float:
        """That for the kept traps; 0 if, laid apart, they could cover the domain."""
        radii = self._problem.radii
        return standard_bound(radii) * self._problem.time_unit if radii @ radii < 1 else 0.0

    def u(self, points: ArrayLike) -> Real:
        """The mean capture time from `points`, shape (..., 2): 0 in a trap, NaN past the wall."""
        problem, xy = self._problem, as_coordinates(points, "points")
        if xy.shape[-1:] != (2,):
            raise InputError(f"points must have shape (..., 2), not {xy.shape}")
        z = problem.domain.standard(xy.reshape(-1, 2))
        free = problem.domain.clearance(z)[0] > -1e-9
        values = np.where(free, 0, np.nan)
        tree = KDTree(np.clip(as_points(z), -1e9, 1e9))
        for trapped in tree.query_ball_point(as_points(problem.z), problem.radii):
            free[trapped] = False
        if free.any():
            values[free] = self._field.u(z[free])
        return problem.time_unit * values.reshape(xy.shape[:-1])

    def solves(self, problem: Problem) -> bool:
        """Whether this is the solution for that wall and those traps, in any order."""
        own, domain = self._problem, problem.domain
        walls = [d.points(np.concatenate(d.rings(64))) for d in (domain, own.domain)]
        if len(problem.z) != len(own.z) or walls[0].shape != walls[1].shape:
            return False
        pairs = (walls, [np.column_stack([as_points(p.z), p.radii]) for p in (problem, own)])
        return all(
            KDTree(first).query(second)[0].max() < 1e-9 * size
            for (first, second), size in zip(pairs, (domain.scale, 1), strict=True)
        )


def solve_exact(
    domain: Domain,
    centres: ArrayLike,
    radii: ArrayLike,
    diffusivity: float = 1.0,
    tolerance: float | None = None,
    *,
    merge: bool = False,
) -> ExactSolution:
    """Solve the full problem for circular traps of any size.

    Parameters
    ----------
    domain : Domain
    centres : array_like, shape (N, 2)
        In the domain's unit of length.
    radii : float or array_like, shape (N,)
    diffusivity : float
        In length²/time.
    tolerance : float, optional
        For the relative error. By default 1e-8 for separate traps in an ellipse or a near-disk,
        and 1e-5 for a wall made from points or for traps that merge.
    merge : bool
        Take the traps as measured: what absorbs is their union, cut off by the wall. Repeats, and
        traps wholly outside, are dropped and counted.

    Returns
    -------
    ExactSolution

    Warns
    -----
    AccuracyWarning
        If the tolerance cannot be met. The result then has `converged=False`.

    Examples
    --------
    >>> square = nc.Polygon([[0, 0], [1, 0], [1, 1], [0, 1]])
    >>> round(nc.solve_exact(square, [[0, 0]], 0.2, merge=True).mean_time, 4)
    0.6725
    """
    if tolerance is not None and positive(tolerance, "tolerance") >= 1:
        raise InputError(f"tolerance is relative, and must be below 1, not {tolerance:g}")
    limit = exact_limit(domain, merge)
    problem = pose(domain, centres, radii, diffusivity, limit, "the exact solver", merge)
    if problem.misfit and problem.outside > len(problem.z):
        warnings.warn(problem.misfit, AccuracyWarning, stacklevel=2)
    z, sizes = problem.z, problem.radii
    solved: Field
    if isinstance(domain, SmoothDomain) and len(z) <= MAX_EXACT and not fault(domain, z, sizes):
        solved = series.Solution(domain, z, sizes, tolerance or SERIES_TOLERANCE)
        tolerance = tolerance or (MESH_TOLERANCE if domain.shape_error else SERIES_TOLERANCE)
    else:
        tolerance = tolerance or MESH_TOLERANCE
        solved = mesh_solver().converge(domain, z, sizes, tolerance)

    from_shape = _change_of_shape(problem, solved.mean)
    error = float(solved.error + from_shape)
    if not error <= tolerance:
        cause = (
            "the wall is not exactly that of the given points"
            if from_shape > solved.error
            else solved.cause
        )
        warnings.warn(
            f"the exact solver reached a relative error of {error:.1e}, not {tolerance:g}: {cause}",
            AccuracyWarning,
            stacklevel=2,
        )
    shares = np.zeros(len(z) + problem.repeated + problem.outside)
    shares[problem.kept] = solved.shares
    mean = float(solved.mean * problem.time_unit) if solved.mean > 0 else np.nan
    return ExactSolution(mean, shares, error, error <= tolerance, solved, problem)


def exact_limit(domain: Domain, merge: bool = False) -> int:
    """The most traps that can be solved for."""
    return MAX_EXACT if isinstance(domain, SmoothDomain) and not merge else MAX_MESH


def mesh_solver() -> ModuleType:
    """Imported only when it is needed, so that the paper's jobs never load NGSolve."""
    if find_spec("ngsolve") is None:
        raise InputError(
            "the exact time for a polygon or for merged traps needs NGSolve, which is not "
            "installed: it has no wheel for Linux on ARM, and must be built there"
        )
    from narrowcapture.exact.mesh import elements

    return elements


def _change_of_shape(problem: Problem, mean: float) -> float:
    """How far our reading of the user's points moves the mean: measured, if the wall was fitted."""
    given = problem.as_given()
    if given is None:
        return problem.domain.shape_error
    try:
        other = mesh_solver().converge(given.domain, given.z, given.radii, 1e-4)
    except InputError:  # no trap lies in the polygon, or there is no mesh solver
        return problem.domain.shape_error
    ratio = mean * problem.time_unit / (other.mean * given.time_unit)
    return abs(ratio - 1) + other.error + given.domain.shape_error
