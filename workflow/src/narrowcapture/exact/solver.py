"""`solve_exact`: the true mean capture time, in the user's units."""

import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from narrowcapture.arrays import Complex, Real, as_coordinates
from narrowcapture.domains.base import Domain
from narrowcapture.errors import AccuracyWarning, InputError
from narrowcapture.exact.series.basis import Basis
from narrowcapture.exact.series.collocation import Fit, converge
from narrowcapture.limits import MAX_EXACT, positive
from narrowcapture.model.traps import standard_traps


@dataclass(frozen=True, eq=False)
class ExactSolution:
    """The solution of D Δu = −1, with u = 0 on the traps and no flux through the wall."""

    mean_time: float  # the mean of u over the trap-free region
    shares: Real  # (N,) each trap's share of the captures, for a uniform start
    error: float  # estimated error of u and of its mean, relative to the mean
    converged: bool  # whether `error` meets the tolerance
    _fit: Fit = field(repr=False)
    _time_unit: float = field(repr=False)

    def u(self, points: ArrayLike) -> Real:
        """The mean capture time from `points`, shape (..., 2): 0 in a trap, NaN past the wall."""
        fit, basis, xy = self._fit, self._fit.basis, as_coordinates(points, "points")
        if xy.shape[-1:] != (2,):
            raise InputError(f"points must have shape (..., 2), not {xy.shape}")
        z = basis.domain.standard(xy.reshape(-1, 2))
        values = np.full(len(z), np.nan)
        inside = np.flatnonzero(basis.domain.clearance(z)[0] > -1e-9)
        for part in np.array_split(inside, 1 + len(inside) * len(fit.coefficients) // 2_000_000):
            trapped = (np.abs(z[part, None] - basis.z) <= basis.radii).any(axis=1)
            values[part[trapped]], free = 0, part[~trapped]
            values[free] = (
                basis.at(basis.domain.chart(z[free])).matrix(fit.orders) @ fit.coefficients
            )
        return self._time_unit * values.reshape(xy.shape[:-1])

    def solves(self, domain: Domain, z: Complex, radii: Real) -> bool:
        """Whether this is the solution for these traps, in any order, in the standard frame."""
        own = self._fit.basis
        if len(z) != len(own.z) or not np.allclose(
            domain.boundary(), own.domain.boundary(), rtol=0, atol=1e-9 * domain.scale
        ):
            return False
        nearest = np.abs(z[:, None] - own.z).argmin(axis=1)
        return bool(np.allclose([z, radii], [own.z[nearest], own.radii[nearest]], 1e-6, 1e-12))


def solve_exact(
    domain: Domain,
    centres: ArrayLike,
    radii: ArrayLike,
    diffusivity: float = 1.0,
    tolerance: float = 1e-8,
) -> ExactSolution:
    """Solve the full problem for circular traps at `centres`, shape (N, 2), of any `radii`.

    The resolution rises until the relative error meets `tolerance`. If it cannot, the result has
    `converged=False` and an `AccuracyWarning` says so.
    """
    if positive(tolerance, "tolerance") >= 1:
        raise InputError(f"tolerance is relative, and must be below 1, not {tolerance:g}")
    z, sizes = standard_traps(domain, centres, radii, MAX_EXACT, "the exact solver")
    time_unit = domain.scale**2 / positive(diffusivity, "diffusivity")
    fit = converge(Basis(domain, z, sizes), tolerance)
    from_wall = np.pi * domain.error / abs(fit.mean)
    error = max(fit.error, from_wall)
    if not error <= tolerance:
        cause = (
            "the domain's wall is not resolved that finely"
            if from_wall > fit.error
            else f"the rim of trap {fit.residuals.argmax() + 1} is worst resolved, as happens when "
            "traps nearly touch each other or the wall, or are very many"
        )
        warnings.warn(
            f"the exact solver reached a relative error of {error:.1e}, not {tolerance:g}: {cause}",
            AccuracyWarning,
            stacklevel=2,
        )
    mean = fit.mean * time_unit if fit.mean > 0 else np.nan
    return ExactSolution(mean, fit.shares, error, bool(error <= tolerance), fit, time_unit)
