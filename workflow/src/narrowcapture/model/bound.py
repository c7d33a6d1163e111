"""A mean capture time that no arrangement can beat. docs/method.md has the proof.

Each trap is given a round cell of its own, with a reflecting wall. The cells' areas add up to the
domain's, and are shared out so that the capture time from the wall is the same in all of them.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import lambertw

from narrowcapture.arrays import Real
from narrowcapture.domains.base import Domain
from narrowcapture.limits import MAX_EVALUATE, positive
from narrowcapture.model.traps import placeable_radii

CONSTANT = -3 / (16 * np.pi)  # as ε → 0 the bound says: merit ≥ −log(N)/8π + CONSTANT


def lower_bound(domain: Domain, radii: ArrayLike, diffusivity: float = 1.0) -> float:
    """A time below which no arrangement of these traps can bring the true mean capture time.

    Parameters
    ----------
    domain : Domain
        Only its area matters.
    radii : array_like, shape (N,)
        One radius for each trap, in the domain's unit of length.
    diffusivity : float
        In length²/time.

    Returns
    -------
    float
        In length²/diffusivity. One trap at the centre of a disk attains it.

    Examples
    --------
    >>> round(nc.lower_bound(nc.Ellipse(0.802), [0.05] * 10), 5)
    0.0574
    """
    sizes = placeable_radii(domain, radii, MAX_EVALUATE, "the lower bound")
    return standard_bound(sizes) * domain.scale**2 / positive(diffusivity, "diffusivity")


def standard_bound(radii: Real) -> float:
    """The bound at area π and D = 1, for traps that cover less than that area."""
    traps = np.maximum(radii, 1e-140) ** 2  # enlarging a trap only lowers the bound

    def cells(plateau: float) -> Real:
        """The ρ² for which ρ² log(ρ/ε)/2 − (ρ² − ε²)/4, the time from the wall, is `plateau`."""
        return traps * np.exp(1 + lambertw((4 * plateau / traps - 1) / np.e).real)

    # Cells with equal shares of the free area have plateaus on both sides of the common one.
    even = traps + (1 - traps.sum()) / len(traps)
    plateaus = (even * np.log(even / traps) - (even - traps)) / 4
    low, high = plateaus.min(), plateaus.max()
    plateau = brentq(lambda level: cells(level).sum() - 1, low / 2, 2 * high, xtol=1e-15 * low)
    area = cells(plateau)
    filled = traps / area
    integrals = area**2 * (-np.log(filled) / 4 + (1 - filled) * (filled - 3) / 8)
    return float(integrals.sum() / (area - traps).sum())
