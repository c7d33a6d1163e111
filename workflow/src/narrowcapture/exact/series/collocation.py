"""Fit the basis to the condition on the rims, and integrate the result. Standard frame, D = 1."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from narrowcapture.arrays import Complex, Indices, Real
from narrowcapture.exact.series.basis import Basis

MAX_ORDER = 800
MAX_UNKNOWNS = 8_000


@dataclass(frozen=True, eq=False)
class Fit:
    """The solution with multipoles up to `orders[j]` at trap j."""

    basis: Basis
    orders: Indices
    coefficients: Real
    mean: float  # of u over the trap-free region
    gradient: Complex  # of the mean, with respect to the centres
    shares: Real
    residuals: Real  # the largest misfit of the condition on each rim

    @property
    def error(self) -> float:
        """By the maximum principle u is nowhere further off than on the rims."""
        return float(self.residuals.max() / abs(self.mean))


def converge(basis: Basis, tolerance: float) -> Fit:
    """Raise the order of each trap until its rim meets the tolerance, or nothing helps."""
    start = 1 if tolerance >= 0.05 else 3 if len(basis.z) <= 300 else 2
    best = last = fit(basis, np.full(len(basis.z), start))
    while best.error > tolerance:
        # Residuals fall geometrically, from about the mean time at order 0.
        relative = np.clip(last.residuals / abs(last.mean), 1e-300, 0.5)
        wanted = np.ceil((last.orders + 1) * np.log(tolerance / 3) / np.log(relative))
        wanted = np.clip(wanted, last.orders + 1, np.minimum(3 * last.orders + 4, MAX_ORDER))
        orders = np.where(relative > tolerance / 3, wanted, last.orders).astype(np.intp)
        while (2 * orders + 1).sum() > MAX_UNKNOWNS:
            orders = np.maximum(orders - 1, last.orders)
        if (orders == last.orders).all():
            break
        last = fit(basis, orders)
        if last.error < best.error:
            best = last
        elif best.error < 1e-3 or not np.isfinite(last.error):
            break  # rounding error has the upper hand
    return best


def fit(basis: Basis, orders: Indices) -> Fit:
    """Collocate at 2 k + 1 nodes a rim, and check at twice as many."""
    n, radii = len(orders), basis.radii
    rims = basis.rims(2 * orders + 1)
    sampled = basis.at(rims)
    conditions = sampled.matrix(orders)
    if basis.slip.any():
        conditions -= basis.slip[rims.owner, None] * sampled.slopes(orders, rims.normal)
    total = np.zeros(conditions.shape[1])
    total[1 : n + 1] = 1  # Σ a_j = 1
    right = np.append(np.zeros(len(conditions)), 1)
    factors = lu_factor(np.vstack([conditions, total]), overwrite_a=True, check_finite=False)
    coefficients = lu_solve(factors, right, check_finite=False)
    a = coefficients[1 : n + 1]

    rims = basis.rims(4 * orders + 2)
    sampled = basis.at(rims)
    u, slope = sampled.series(orders, coefficients)
    u_r = (slope * rims.normal.conj()).real
    slip = basis.slip[rims.owner]
    residual = u - slip * u_r
    # Green's identity with v = π Σ a_j G(·, p_j), which has Δv = 1, no flux through the wall and
    # zero mean, turns ∫u into integrals over the rims. The last term is the effect of the
    # residual, which leaves the mean with an error of second order.
    v = np.pi * sampled.green @ a
    v_r = -(sampled.series(0 * orders, coefficients)[1] * rims.normal.conj()).real
    v_in_traps = rims.mean(v) - radii**2 / 8 + a * (1 - np.abs(basis.shift) ** 2) / 4
    free = 1 - radii @ radii
    mean = (
        2 * radii @ rims.mean(v * u_r - u * v_r - residual * u_r) + radii**2 @ v_in_traps
    ) / free
    # Hadamard's formula: moving a rim changes ∫u by −∮ pressure (normal · displacement).
    pressure = u_r**2 + slip * u_r * (2 + u_r / radii[rims.owner])
    pressure -= (slip > 0) * (slope * rims.normal.conj()).imag ** 2
    push: np.ndarray = rims.mean(pressure * rims.normal.real) + 1j * rims.mean(
        pressure * rims.normal.imag
    )
    residuals = np.zeros(n)
    np.maximum.at(residuals, rims.owner, np.abs(residual))
    shares = (a - radii**2) / free
    return Fit(
        basis, orders, coefficients, float(mean), -2 * radii * push / free, shares, residuals
    )
