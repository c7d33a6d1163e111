"""Descent on the exact mean time, from a minimum of the asymptotic one."""

import warnings
from collections.abc import Callable

import numpy as np

from narrowcapture.arrays import Complex, Real
from narrowcapture.domains.base import Domain
from narrowcapture.errors import AccuracyWarning
from narrowcapture.exact.series.basis import Basis
from narrowcapture.exact.series.collocation import converge, fit
from narrowcapture.model.traps import fault
from narrowcapture.search.lbfgs import descend


def polished(
    domain: Domain, z: Complex, radii: Real, stop: Callable[[], bool] = lambda: False
) -> tuple[Complex, float]:
    """The centres after the descent and their exact mean time, in the standard frame."""
    # The mean's error is the square of the residual, so low orders serve for the descent.
    rough = converge(Basis(domain, z, radii), 1e-4)
    as_merit = len(z) / (2 * np.pi)

    def mean_time(z: Complex) -> tuple[float, Complex]:
        if stop() or fault(domain, z, radii):
            return np.inf, z
        solution = fit(Basis(domain, z, radii), rough.orders)
        return as_merit * solution.mean, as_merit * solution.gradient

    if rough.error <= 1e-4:
        z = descend(mean_time, z, 2e-6, steps=100)[1]
    else:
        message = "the centres were not polished: the exact solver cannot resolve these traps"
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    final = converge(rough.basis if z is rough.basis.z else Basis(domain, z, radii), 1e-5)
    return z, final.mean if final.error <= 1e-4 else np.nan
