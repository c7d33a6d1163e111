"""The finite-element solution on one mesh, and on finer ones until it settles. Standard frame."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import ngsolve as ng
import numpy as np
from ngsolve import ds, dx, grad

from narrowcapture.arrays import Complex, Real
from narrowcapture.domains.base import Domain
from narrowcapture.exact.mesh.boundary import SWELL
from narrowcapture.exact.mesh.meshing import Mesher

LEVELS = 6
MOST_UNKNOWNS = 2_000_000  # past which no finer level is tried


class Solution:
    """u with elements of order 3 + `level`.

    A hole of radius ρ that stands for a smaller trap of radius ε carries the condition which the
    ring between them would impose, u = ρ log(ρ/ε) ∂u/∂r.
    """

    error = np.inf  # of the mean, relative; `converge` sets it
    cause = "the mesh cannot be refined that far"

    def __init__(self, mesher: Mesher, level: int) -> None:
        self._mesh = mesh = mesher.mesh(level, order=3 + level)
        self._domain, self._z, self._radii = mesher.domain, mesher.z, mesher.radii
        self._holes, self._area = mesher.holes, mesher.area
        self._depth = np.log(self._holes / self._radii)
        self._stands_in = self._depth > 0
        self._owner = np.array(mesh.GetBoundaries(), int)
        absorbing = np.append(~self._stands_in, False)[self._owner]
        leak = np.divide(1, self._holes * self._depth, out=0 * self._depth, where=self._stands_in)

        rims = ng.Region(mesh, ng.BND, ng.BitArray(absorbing.tolist()))
        space = ng.H1(mesh, order=3 + level, dirichlet=rims)
        u, v = space.TnT()
        energy = ng.BilinearForm(space, symmetric=True, condense=True)
        energy += grad(u) * grad(v) * dx(bonus_intorder=2)  # curved elements are not polynomial
        if leak.any():
            energy += ng.CoefficientFunction(np.append(leak, 0)[self._owner].tolist()) * u * v * ds
        load = ng.LinearForm(v * dx).Assemble()
        self._u = ng.GridFunction(space)
        ng.solvers.BVP(energy.Assemble(), load, self._u, inverse="sparsecholesky", print=False)
        self.mean = ng.InnerProduct(load.vec, self._u.vec) / self._area
        self.unknowns = space.ndof

        # No level mends swollen holes, or elements that fold and so cover some area twice.
        self._meshed = float(load.vec.FV().NumPy()[: mesh.nv].sum())
        folded = abs(self._meshed - mesher.meshed_area) / self._area
        self.floor = folded + self._depth[self._depth <= SWELL].max(initial=0) ** 2

    @cached_property
    def shares(self) -> Real:
        """The flux into each trap, as the weak form's residual for the hats on its rim."""
        flux = self._on_rims(lambda v: v - grad(self._u) * grad(v))
        rings = (self._holes**2 - self._radii**2) * (flux != 0)  # where particles start unmeshed
        if rings.any():
            flux += rings / rings.sum() * (self._area - self._meshed)
        return flux / self._area

    @cached_property
    def gradient(self) -> Complex:
        """That of the mean with respect to the centres, by Hadamard's formula in its area form."""
        u, slope = self._u, grad(self._u)

        def along(axis: int) -> Real:
            return self._on_rims(
                lambda v: (
                    (2 * u - slope * slope) * grad(v)[axis] + 2 * slope[axis] * (slope * grad(v))
                )
            )

        return np.column_stack([along(0), along(1)]).view(complex).ravel() / self._area

    def u(self, z: Complex) -> Real:
        """At points of the trap-free region. One that the mesh just misses is moved into it."""
        nearest = np.abs(z[:, None] - self._z[self._stands_in]) < self._holes[self._stands_in]
        point, trap = np.nonzero(nearest)
        trap, z, factor = np.flatnonzero(self._stands_in)[trap], z.copy(), np.ones(len(z))
        offset = z[point] - self._z[trap]
        factor[point] = np.log(np.abs(offset) / self._radii[trap]) / self._depth[trap]
        z[point] = self._z[trap] + offset / np.abs(offset) * self._holes[trap] * (1 + 1e-6)

        values, missing = np.zeros(len(z)), np.arange(len(z))
        for step in (0, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3):
            moved = z[missing] + step * self._domain.clearance(z[missing])[1] if step else z
            places = self._mesh(moved.real.copy(), moved.imag.copy())
            found = places["nr"] >= 0
            if found.any():
                values[missing[found]] = self._u(places[found])[:, 0]
            if not len(missing := missing[~found]):
                break
        return factor * values  # what is still missing lies on a rim

    def _on_rims(self, integrand: Callable[[Any], Any]) -> Real:
        """For each trap, the integral with v the sum of the hats on its rim; two rims share one."""
        hats = ng.H1(self._mesh, order=1).TestFunction()
        same_rule = dx(bonus_intorder=2 * self._u.space.globalorder - 2)  # as for the solution
        form = ng.LinearForm(integrand(hats) * same_rule)
        values = form.Assemble().vec.FV().NumPy()
        edges = self._mesh.ngmesh.Elements1D().NumPy()
        trap = self._owner[edges["index"] - 1]
        nodes, trap = edges["nodes"][trap >= 0, :2] - 1, trap[trap >= 0]
        each = values[nodes] / np.bincount(nodes.ravel())[nodes]
        return np.bincount(trap, each.sum(axis=1), len(self._z)).astype(float)


def converge(domain: Domain, z: Complex, radii: Real, tolerance: float) -> Solution:
    """Raise the order and deepen the corners' layers until the mean stops changing.

    Each level has under half the error of the one before, so the change bounds what is left.
    """
    mesher = Mesher(domain, z, radii)
    last = Solution(mesher, 0)
    for level in range(1, LEVELS):
        finer = Solution(mesher, level)
        change = abs(last.mean / finer.mean - 1)
        finer.error, last = change + finer.floor, finer
        if last.error <= tolerance or change < last.floor / 4 or last.unknowns > MOST_UNKNOWNS:
            break
    return last


def rough(domain: Domain, z: Complex, radii: Real) -> Solution:
    """One solution, with no estimate of its error, which is usually near 1e-6."""
    return Solution(Mesher(domain, z, radii), 1)
