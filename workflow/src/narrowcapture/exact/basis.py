"""Functions that satisfy the PDE and the reflecting wall exactly, in the standard frame.

    u = c − π Σ_j a_j G(z, p_j) + Σ_j Σ_k Re[ b_jk (ρ_j/φ_j)^k + b̄_jk (ρ_j φ_j)^k ],   Σ a_j = 1.

The pole p_j lies inside trap j, and φ_j = sinh((t − t_j)/2) / cosh((t − t̄_j)/2) maps the domain
onto the unit disk and p_j to 0. So each bracket is a multipole with its mirror image in the wall,
and the wall needs no unknowns. ρ_j is |φ_j| on the rim.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from narrowcapture.arrays import Complex, Indices, Real
from narrowcapture.domains.base import Domain
from narrowcapture.domains.green import DH, DT, H, T


@dataclass(frozen=True, eq=False)
class Rims:
    """Quadrature nodes on the traps' rims."""

    owner: Indices
    normal: Complex  # out of the trap
    weight: Real  # a share of the owner's circumference
    chart: Complex
    own_gap: Complex  # t − t_owner, free of cancellation however small the trap

    def mean(self, values: Real) -> Real:
        """The mean of `values` over each rim."""
        return np.bincount(self.owner, self.weight * values).astype(float)


class Basis:
    """The poles of one arrangement, and the basis functions about them."""

    def __init__(self, domain: Domain, z: Complex, radii: Real) -> None:
        self.domain, self.z, self.radii = domain, z, radii
        self._tiny = radii < 1e-3 * domain.clearance(z)[0]
        # Near the wall a pole is moved off centre, until |φ| is level on its rim.
        self.shift, self.poles = np.zeros_like(z), domain.chart(z)
        for last in [False] * 12 + [True]:
            rims = self.rims(np.full(len(z), 16))
            own = rims.chart[T] - self.poles[T, rims.owner].conj()
            level = np.log(np.abs(np.sinh(rims.own_gap / 2) / np.cosh(own / 2))).reshape(-1, 16)
            tilt = np.where(
                self._tiny, 0, 2 * (level * np.exp(2j * np.pi * np.arange(16) / 16)).mean(axis=1)
            )
            if last or np.abs(tilt).max() < 1e-2:
                break
            self.shift = _moebius(0.7 * tilt / np.maximum(1, np.abs(tilt)), self.shift)
            self.poles = domain.chart(z + radii * self.shift)
        self.rho = np.exp(level.min(axis=1))

    def rims(self, counts: Indices) -> Rims:
        """`counts[j]` nodes on rim j, equally spaced as seen from its pole."""
        owner = np.repeat(np.arange(len(counts)), counts)
        turn = np.concatenate([np.exp(2j * np.pi * np.arange(count) / count) for count in counts])
        shift, centre, radius = self.shift[owner], self.z[owner], self.radii[owner]
        normal = _moebius(turn, shift)
        weight = (1 - np.abs(shift) ** 2) / np.abs(1 + shift.conj() * turn) ** 2 / counts[owner]
        chart = self.domain.chart(centre + radius * normal)
        halfway = self.domain.chart(centre + radius * normal / 2)
        simpson = radius * normal * (self.poles[DT, owner] + 4 * halfway[DT] + chart[DT]) / 6
        gap = np.where(self._tiny[owner], simpson, chart[T] - self.poles[T, owner])
        return Rims(owner, normal, weight, chart, gap)

    def at(self, where: Rims | Complex) -> "Sampled":
        """The basis on the rims, or at the points of a chart."""
        chart = where.chart if isinstance(where, Rims) else where
        gap = chart[T, :, None] - self.poles[T]
        if isinstance(where, Rims):
            gap[np.arange(len(gap)), where.owner] = where.own_gap
        direct, image = gap / 2, (chart[T, :, None] - self.poles[T].conj()) / 2
        sinh, cosh = np.sinh(direct), np.cosh(image)
        logs = np.log(2 * np.abs(sinh)) + np.log(2 * np.abs(cosh))
        green = chart[H, :, None].real + self.poles[H].real - logs / (2 * np.pi)
        return Sampled(chart, direct, image, green, sinh / cosh, self.rho)


@dataclass(frozen=True, eq=False)
class Sampled:
    """The basis at M points; arrays have shape (M, N).

    Coefficients are ordered c, the a_j, and then order by order the real and imaginary parts of
    b_jk for the traps that have that order.
    """

    chart: Complex
    direct: Complex
    image: Complex
    green: Real
    phi: Complex
    rho: Real

    def matrix(self, orders: Indices) -> Real:
        """The value of every basis function at every point."""
        columns = [np.ones((len(self.green), 1)), -np.pi * self.green]
        for _, _, inner, outer in self._powers(orders):
            columns += [(outer + inner).real, (outer - inner).imag]
        return np.hstack(columns)

    def value(self, orders: Indices, coefficients: Real) -> Real:
        return self.matrix(orders) @ coefficients

    def gradient(self, orders: Indices, coefficients: Real) -> Complex:
        """∇u, as ∂/∂x + i ∂/∂y."""
        start = 1 + len(orders)
        coth, tanh = 1 / np.tanh(self.direct), np.tanh(self.image)
        along_strip = (coth + tanh) @ coefficients[1:start] / 4
        log_phi_slope = (coth - tanh) / 2
        for k, traps, inner, outer in self._powers(orders):
            real, imaginary = coefficients[start : start + 2 * len(traps)].reshape(2, -1)
            b, start = real + 1j * imaginary, start + 2 * len(traps)
            along_strip += k * (log_phi_slope[:, traps] * (outer * b.conj() - inner * b)).sum(
                axis=1
            )
        return (along_strip * self.chart[DT]).conj() - np.pi * self.chart[DH]

    def _powers(self, orders: Indices) -> Iterator[tuple[int, Indices, Complex, Complex]]:
        """k, the traps of order k or more, and their (ρ/φ)^k and (ρφ)^k."""
        traps, base = np.arange(len(orders)), np.array([self.rho / self.phi, self.rho * self.phi])
        power = np.ones_like(base)
        for k in range(1, orders.max() + 1):
            if not (kept := orders[traps] >= k).all():
                traps, base, power = traps[kept], base[..., kept], power[..., kept]
            power = power * base
            yield k, traps, power[0], power[1]


def _moebius(w: np.ndarray, centre: Complex) -> Complex:
    """The map of the unit disk onto itself that takes 0 to `centre`."""
    return (w + centre) / (1 + centre.conj() * w)
