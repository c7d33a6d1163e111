"""A domain traced as points."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from narrowcapture.arrays import Complex, Real, as_complex
from narrowcapture.domains import curve
from narrowcapture.domains.base import angles
from narrowcapture.domains.conformal import MappedDomain
from narrowcapture.errors import AccuracyWarning, InputError
from narrowcapture.limits import MAX_OUTLINE, positive

LEAST_POINTS = 8
DOUBTFUL_WALL = 1e-4  # of the domain's size
ADVICE = "; if it is noisy or has corners, smooth it (smooth=True, or --smooth)"


class Outline(MappedDomain):
    """The region inside a smooth closed curve through `points`, shape (M, 2).

    The points may run either way, be unevenly spaced, and repeat the first at the end. With
    `smooth=True` the curve passes near noisy points instead; with a length, ripples shorter than
    that are removed. `displacement` is then the furthest that a point lies from the wall.
    """

    def __init__(self, points: ArrayLike, smooth: bool | float = False) -> None:
        given = _distinct(as_complex(points, "the outline's points", "outline point"))
        self.origin = given.mean()
        z = given = given - self.origin
        self._extent = np.abs(z).max()
        if smooth:
            z = curve.smoothed(z, None if smooth is True else positive(smooth, "smooth"))
        self._refuse_crossing(z, "the outline crosses itself")
        if (z.conj() * np.roll(z, -1)).imag.sum() < 0:
            z = z[::-1]
        self._spline, doubt, doubtful_place = curve.interpolate(z)
        angle = angles(max(8192, 2 * len(z)))
        dense = self._spline(angle)
        self._refuse_crossing(dense, "the smooth curve through the points crosses itself", ADVICE)
        area = np.pi * (dense.conj() * self._spline(angle, 1)).imag.mean()
        if not area > 1e-9 * self._extent**2:
            raise InputError("the outline encloses no area")
        self.factor = complex(positive(np.sqrt(area / np.pi), "the outline's size"))
        self.count = len(given)
        self.displacement = float(curve.distances(given, dense).max()) if smooth else 0.0

        place = curve.corner(z)
        self.resolve(
            ADVICE if place is None else f", with a corner near {self._name(place)}{ADVICE}"
        )
        if place is not None:
            problem = (
                f"has a corner near {self._name(place)}, which a smooth wall can only round off"
            )
        elif doubt > DOUBTFUL_WALL * self.scale:
            problem = f"is too rough or sparse near {self._name(doubtful_place)} to fix the wall"
        else:
            return
        message = f"the outline {problem} (the wall is uncertain by {doubt:.1g}){ADVICE}"
        warnings.warn(message, AccuracyWarning, stacklevel=2)

    def __repr__(self) -> str:
        return f"Outline({self.count} points, area={self.area:.6g})"

    def wall(self, angle: Real, derivative: int = 0) -> Complex:
        return self._spline(angle, derivative) / self.factor

    def _name(self, place: complex) -> str:
        z = place + self.origin
        digits = 4 - int(np.floor(np.log10(self._extent)))
        return f"({round(z.real, digits) + 0:g}, {round(z.imag, digits) + 0:g})"

    def _refuse_crossing(self, z: Complex, problem: str, advice: str = "") -> None:
        if (place := curve.crossing(z)) is not None:
            raise InputError(f"{problem} near {self._name(place)}{advice}")


def _distinct(z: Complex) -> Complex:
    """The points without immediate repeats, such as a last point that closes the curve."""
    if len(z) > MAX_OUTLINE:
        raise InputError(f"{len(z):,} outline points are past the limit of {MAX_OUTLINE:,}")
    if len(z):
        z = z[np.abs(np.roll(z, -1) - z) > 1e-9 * np.abs(z - z.mean()).max()]
    if len(z) < LEAST_POINTS:
        raise InputError(f"an outline needs at least {LEAST_POINTS} distinct points, not {len(z)}")
    if np.linalg.matrix_rank(np.stack([z.real - z.real[0], z.imag - z.imag[0]]), rtol=1e-9) < 2:
        raise InputError("the outline encloses no area: its points lie on one line")
    return z
