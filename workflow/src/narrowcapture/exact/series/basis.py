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
from narrowcapture.domains.green import DH, DT, H, T
from narrowcapture.domains.smooth import SmoothDomain
from narrowcapture.model.problem import Problem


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

    def __init__(self, problem: Problem) -> None:
        domain, z, radii = problem.domain, problem.z, problem.radii
        assert isinstance(domain, SmoothDomain)
        self.domain, self.z, self.radii = domain, z, radii
        self.slip = radii * problem.resistance  # on a rim u = slip ∂u/∂r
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
        half, pole = np.exp(chart[T] / 2)[:, None], np.exp(self.poles[T] / 2)
        direct, image = half / pole, half / pole.conj()
        sinh, cosh = direct - 1 / direct, image + 1 / image  # both doubled
        if isinstance(where, Rims):
            sinh[np.arange(len(sinh)), where.owner] = 2 * np.sinh(where.own_gap / 2)
        logs = np.log(np.abs(sinh)) + np.log(np.abs(cosh))
        green = chart[H, :, None].real + self.poles[H].real - logs / (2 * np.pi)
        return Sampled(
            chart, green, sinh / cosh, self.rho, 2 * direct / sinh - 1, 2 * image / cosh - 1
        )


@dataclass(frozen=True, eq=False)
class Sampled:
    """The basis at M points; arrays have shape (M, N).

    Coefficients are ordered c, the a_j, and then order by order the real and imaginary parts of
    b_jk for the traps that have that order.
    """

    chart: Complex
    green: Real
    phi: Complex
    rho: Real
    coth: Complex  # of (t − t_j)/2
    tanh: Complex  # of (t − t̄_j)/2

    def matrix(self, orders: Indices) -> Real:
        """The value of every basis function at every point."""
        columns = [np.ones((len(self.green), 1)), -np.pi * self.green]
        for _, _, inner, outer in self._powers(orders):
            columns += [(outer + inner).real, (outer - inner).imag]
        return np.hstack(columns)

    def slopes(self, orders: Indices, normal: Complex) -> Real:
        """The same for their derivatives along `normal`."""
        along = (self.chart[DT] * normal)[:, None]
        from_h = np.pi * (self.chart[DH] * normal.conj()).real[:, None]
        columns = [0 * from_h, (along * (self.coth + self.tanh)).real / 4 - from_h]
        for k, traps, inner, outer in self._powers(orders):
            rate = k * along * (self.coth - self.tanh)[:, traps] / 2
            columns += [(rate * (outer - inner)).real, (rate * (outer + inner)).imag]
        return np.hstack(columns)

    def series(self, orders: Indices, coefficients: Real) -> tuple[Real, Complex]:
        """u, and ∇u as ∂/∂x + i ∂/∂y."""
        start = 1 + len(orders)
        a, log_phi_slope = coefficients[1:start], (self.coth - self.tanh) / 2
        u, along_strip = coefficients[0] - np.pi * self.green @ a, (self.coth + self.tanh) @ a / 4
        for k, traps, inner, outer in self._powers(orders):
            real, imaginary = coefficients[start : start + 2 * len(traps)].reshape(2, -1)
            b, start = real + 1j * imaginary, start + 2 * len(traps)
            u += (inner @ b + outer @ b.conj()).real
            along_strip += k * np.einsum(
                "ij,ij->i", log_phi_slope[:, traps], outer * b.conj() - inner * b
            )
        return u, (along_strip * self.chart[DT]).conj() - np.pi * self.chart[DH]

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
