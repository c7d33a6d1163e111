"""The mean capture time of a given arrangement, by the paper's formula and corrected."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from narrowcapture.arrays import Complex, Real
from narrowcapture.domains import green
from narrowcapture.domains.base import Domain
from narrowcapture.errors import AccuracyWarning
from narrowcapture.limits import MAX_EVALUATE, positive
from narrowcapture.model.objective import SHIFT, Objective
from narrowcapture.model.traps import standard_traps

TRUSTED = 0.05  # the largest relative correction that passes without a warning


@dataclass(frozen=True, eq=False)
class Evaluation:
    """An arrangement and its capture times. Times are in units of length²/diffusivity.

    A time that its formula makes negative is NaN. The merits are those of the same picture
    scaled to area π, with D = 1.
    """

    centres: Real  # (N, 2)
    radii: Real  # (N,)
    amfpt: float  # the paper's asymptotic average mean first passage time, ū0
    amfpt_corrected: float  # with the traps' finite size allowed for
    merit: float  # eᵀGA, the paper's merit for equal traps
    weighted_merit: float  # eᵀ𝒩GA, its merit for unequal traps
    shares: Real  # (N,) each trap's share of the captures, A/ΣA


def evaluate(
    domain: Domain, centres: ArrayLike, radii: ArrayLike, diffusivity: float = 1.0
) -> Evaluation:
    """The asymptotic mean capture time for traps at `centres`, shape (N, 2).

    `radii` is one number or N. Warns with `AccuracyWarning` if the traps are too large or too
    crowded for the formula.
    """
    time_unit = domain.scale**2 / positive(diffusivity, "diffusivity")
    z, sizes = standard_traps(domain, centres, radii, MAX_EVALUATE, "evaluation")
    objective, chart = Objective(domain, sizes), domain.chart(z)

    # The mean of u over rim j vanishes if π (Ka)_j + load_j is the same for all j. The paper
    # neglects the load ε²/4; docs/method.md derives the correction.
    load = sizes**2 / 4
    unit, loaded = objective.solve(green.matrix(chart), np.stack([np.ones(len(z)), load], 1)).T
    shares = unit / unit.sum()
    amfpt = np.pi * (1 / unit.sum() - SHIFT)
    shift_of_shares = (loaded - shares * loaded.sum()) / np.pi
    monopoles = amfpt + (2 * shares - shift_of_shares) @ load - 2 * load @ load
    dipoles = _dipoles(chart, shares - shift_of_shares, sizes)
    corrected = (monopoles - dipoles) / (1 - sizes @ sizes)
    _warn_if_unreliable(amfpt, corrected, dipoles)

    green_times_strengths = (amfpt / np.pi - objective.self_energy * shares) / 2
    return Evaluation(
        centres=np.array(centres, float).reshape(-1, 2),
        radii=np.broadcast_to(radii, len(z)).astype(float),
        amfpt=float(amfpt * time_unit if amfpt > 0 else np.nan),
        amfpt_corrected=float(corrected * time_unit if corrected > 0 else np.nan),
        merit=float(green_times_strengths.sum()),
        weighted_merit=float(objective.nu @ green_times_strengths),
        shares=shares,
    )


def _dipoles(chart: Complex, shares: Real, radii: Real) -> float:
    """Σ 2 ε² |∇u|²: the time saved because a trap levels the slope that it sits in."""
    slope = np.pi * np.abs(green.field(chart, shares))
    return 2 * ((radii * slope) ** 2).sum()


def _warn_if_unreliable(amfpt: float, corrected: float, dipoles: float) -> None:
    if not corrected > 0:
        problem = "and its correction break down"
    elif amfpt <= 0:
        problem = "is negative, so there is no asymptotic time: use the corrected one"
    elif abs(amfpt / corrected - 1) > TRUSTED:
        problem = f"is {amfpt / corrected - 1:+.0%} off the corrected time: use the corrected one"
    elif dipoles > TRUSTED * corrected:
        problem = "rests on large errors that happen to cancel"
    else:
        return
    warnings.warn(
        f"for traps this large or crowded the asymptotic formula {problem}; "
        "solve_exact (--exact) gives the true time",
        AccuracyWarning,
        stacklevel=3,
    )
