"""`first_passage`: the whole law of the capture time, in the user's units."""

import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from narrowcapture.arrays import Real, as_numbers
from narrowcapture.domains.base import Domain
from narrowcapture.errors import AccuracyWarning, InputError
from narrowcapture.exact.solver import (
    MESH_TOLERANCE,
    change_of_shape,
    checked_tolerance,
    mesh_solver,
    warn_if_missed,
)
from narrowcapture.limits import MAX_MESH
from narrowcapture.model.problem import Problem, pose

if TYPE_CHECKING:
    from narrowcapture.exact.mesh.spectrum import Spectrum

TIMES = np.geomspace(1e-7, 30, 400)  # at which curves are compared, in units of the slowest mode's
BULK = 0.05  # of the mean: from this time on the curve must meet the tolerance


@dataclass(frozen=True, eq=False)
class FirstPassage:
    """The law of the time until a particle is captured. Times are in length²/diffusivity."""

    mean: float
    std: float
    decay_rate: float  # the slowest: the principal eigenvalue
    shares: Real  # of the captures: each trap's, and then each window's
    error: float  # relative for the first three; absolute for the shares and the survival
    converged: bool  # whether `error` meets the tolerance
    resolved_from: float  # the curve before this time is only interpolated
    _spectrum: "Spectrum" = field(repr=False)
    _time_unit: float = field(repr=False)

    def survival(self, t: ArrayLike) -> Any:
        """The chance of not having been captured by time `t`."""
        times, early = self._times(t)
        late = self._spectrum.survival(np.maximum(times, self._onset)).clip(0, 1)
        return np.where(times < self._onset, 1 - self._lost * early**self._power, late)[()]

    def density(self, t: ArrayLike) -> Any:
        """The probability density of the capture time, −dS/dt."""
        times, early = self._times(t)
        late = self._spectrum.density(np.maximum(times, self._onset)).clip(0)
        with np.errstate(divide="ignore"):
            rising = self._lost * self._power * early ** (self._power - 1) / self._onset
        return (np.where(times < self._onset, rising, late) / self._time_unit)[()]

    def quantile(self, p: ArrayLike) -> Any:
        """The time by which the share `p` of the particles has been captured."""
        share = as_numbers(p, "p")
        if not ((share >= 0) & (share <= 1)).all():
            raise InputError("p must lie between 0 and 1")
        left = np.clip(1 - share, 1e-17, 1 - self._lost)
        bracket = self._onset, 60 / self._spectrum.rates[0]
        late = find_root(lambda t, left: self._spectrum.survival(t) - left, bracket, args=(left,)).x
        early = self._onset * np.minimum(share / self._lost, 1) ** (1 / self._power)
        times = np.where(share <= self._lost, early, np.where(share < 1, late, np.inf))
        self._warn_if_early(times)
        return (times * self._time_unit)[()]

    def times(self, count: int = 300) -> Real:
        """Resolved times that show the curve until one particle in a thousand is left."""
        first = max(self.resolved_from, 1e-4 * self.mean)
        last = max(2 * first, self.quantile(0.999))
        return first + (last - first) * np.linspace(0, 1, count) ** 2

    # Before `resolved_from` the captured share is the power of t that joins the curve smoothly.

    @property
    def _onset(self) -> float:
        return self.resolved_from / self._time_unit

    @property
    def _lost(self) -> float:
        return max(1e-15, float(1 - self._spectrum.survival(np.array(self._onset))))

    @property
    def _power(self) -> float:
        density = float(self._spectrum.density(np.array(self._onset)))
        return max(0.1, self._onset * density / self._lost)

    def _times(self, t: ArrayLike) -> tuple[Real, Real]:
        """The times in the standard frame, and as shares of the onset, up to 1."""
        times = as_numbers(t, "t") / self._time_unit
        if not (times >= 0).all():
            raise InputError("t must not be negative or NaN")
        self._warn_if_early(times)
        return times, np.minimum(times / self._onset, 1)

    def _warn_if_early(self, times: Real) -> None:
        early = (times > 0) & (times < self._onset * (1 - 1e-12))
        if early.any() and self._lost > 10 * self.error:
            message = (
                f"times below {self.resolved_from:.3g} are too short to resolve: the curve there, "
                f"where {self._lost:.2g} of the particles are captured, is only interpolated"
            )
            warnings.warn(message, AccuracyWarning, stacklevel=4)


def first_passage(
    domain: Domain,
    centres: ArrayLike,
    radii: ArrayLike,
    diffusivity: float = 1.0,
    start: ArrayLike | None = None,
    reactivity: ArrayLike | None = None,
    windows: ArrayLike = (),
    merge: bool = False,
    *,
    tolerance: float = MESH_TOLERANCE,
) -> FirstPassage:
    """The law of the capture time: its moments, shares, survival curve, density and quantiles.

    Parameters
    ----------
    domain, centres, radii, diffusivity, reactivity, windows, merge
        As for `solve_exact`.
    start : (x, y), optional
        Where the particle starts. By default, uniformly over the trap-free region.
    tolerance : float
        For the result's `error`.

    Returns
    -------
    FirstPassage

    Examples
    --------
    >>> law = nc.first_passage(nc.Ellipse(), [], [], start=(0, 0), windows=[(1, 0, 0.4)])
    >>> print(f"{law.mean:.4f} {law.survival(law.quantile(0.25)):.4f}")
    2.5543 0.7500
    """
    checked_tolerance(tolerance)
    given = {"merge": merge, "reactivity": reactivity, "windows": windows}
    problem = pose(domain, centres, radii, diffusivity, MAX_MESH, "the exact solver", **given)
    z = None if start is None else problem.start(start)
    spectrum, from_mesh, onset, mean = converged_spectrum(problem, z, tolerance)
    from_shape, unit = change_of_shape(problem, mean), problem.time_unit
    error = warn_if_missed(
        problem, from_mesh, from_shape, tolerance, "the mesh cannot be refined that far"
    )
    moments = spectrum.mean * unit, spectrum.std * unit, float(spectrum.rates[0] / unit)
    shares = problem.as_listed(spectrum.shares)
    return FirstPassage(*moments, shares, error, error <= tolerance, onset * unit, spectrum, unit)


def converged_spectrum(
    problem: Problem, start: complex | None, tolerance: float
) -> tuple["Spectrum", float, float, float]:
    """The spectrum, its error, the time from which its curve is resolved, and the mean of u."""
    elements = mesh_solver()
    from narrowcapture.exact.mesh.spectrum import Spectrum

    levels = elements.levels(problem, start)
    last, change = Spectrum(next(levels), start, steps=30), 0.0
    for level, solution in enumerate(levels, 1):
        spectrum = Spectrum(solution, start, steps=30 + 10 * level)
        times = TIMES / spectrum.rates[0]
        curves = np.abs(spectrum.survival(times) - last.survival(times))
        numbers = [np.array([s.mean, s.std, s.rates[0]]) for s in (last, spectrum)]
        changes = (
            numbers[0] / numbers[1] - 1,
            spectrum.shares - last.shares,
            curves[times > BULK * spectrum.mean],
        )
        last, change = spectrum, elements.trusted(np.abs(np.concatenate(changes)).max(), change)
        if solution.is_final(change, tolerance):
            break
    error = float(change + solution.floor)
    improper = (spectrum.density(times) < 0) | (spectrum.survival(times) > 1)
    unresolved = np.flatnonzero(improper | (curves > max(tolerance, error)))
    onset = times[min(unresolved.max(initial=0) + 1, len(times) - 1)]
    return spectrum, error, float(onset), solution.mean
