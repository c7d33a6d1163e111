"""The finite-element solution on one mesh, and on finer ones until it settles. Standard frame."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import ngsolve as ng
import numpy as np
from ngsolve import ds, dx, grad

from narrowcapture.arrays import Complex, Real
from narrowcapture.exact.mesh.boundary import SWELL
from narrowcapture.exact.mesh.meshing import Mesher
from narrowcapture.model.problem import Problem

LEVELS = 7
MOST_UNKNOWNS = 2_000_000  # past which no finer level is tried
STEEPEST = 30  # the factor by which a level cuts the error, at most


class Solution:
    """u with elements of order 3 + `level`.

    On a reactive rim u = ε r ∂u/∂r, with r the trap's resistance. A hole of radius ρ that stands
    for a smaller trap also carries the ring between them: u = ρ (r + log(ρ/ε)) ∂u/∂r.
    """

    error = np.inf  # of the mean, relative; `converge` sets it
    cause = "the mesh cannot be refined that far"

    def __init__(self, mesher: Mesher, level: int) -> None:
        self.mesh = mesh = mesher.mesh(level, order=3 + level)
        self._problem, self._holes, self._area = mesher.problem, mesher.holes, mesher.area
        self._depth = np.log(self._holes / self._problem.radii)
        self._owner = np.array(mesh.GetBoundaries(), int)
        # For each trap, then each window, and last the reflecting wall, as owner −1.
        lengths = self._holes * (self._problem.resistance + self._depth)
        lengths = np.concatenate([lengths, np.zeros(len(self._problem.windows)), [np.inf]])
        self._absorbing = lengths[self._owner] == 0
        leak = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)[self._owner]
        self._leak = ng.CoefficientFunction(leak.tolist()) if leak.any() else None

        rims = ng.Region(mesh, ng.BND, ng.BitArray(self._absorbing.tolist()))
        self.space = space = ng.H1(mesh, order=3 + level, dirichlet=rims)
        u, v = space.TnT()
        self._energy = energy = ng.BilinearForm(space, symmetric=True, condense=True)
        energy += grad(u) * grad(v) * dx(bonus_intorder=2)  # curved elements are not polynomial
        if self._leak is not None:
            energy += self._leak * u * v * ds(bonus_intorder=2)
        self._inverse = energy.Assemble().mat.Inverse(space.FreeDofs(True), "sparsecholesky")
        self._load = ng.LinearForm(v * dx).Assemble().vec.FV().NumPy().copy()
        self._u = self.solve(self._load)
        self.mean = float(self._load @ self._u / self._area)
        self._meshed = float(self._load[: mesh.nv].sum())
        self._folded = abs(self._meshed - mesher.meshed_area) / self._area
        self.meshed_share = self._meshed / self._area  # the rest lies between traps and holes

    def solve(self, load: Real) -> Real:
        """A⁻¹ load. The elements' inner unknowns have been eliminated, and are found last."""
        energy, right = self._energy, self.function(load).vec
        result = right.CreateVector()
        right.data += energy.harmonic_extension_trans * right
        result.data = self._inverse * right
        result.data += energy.harmonic_extension * result
        result.data += energy.inner_solve * right
        return result.FV().NumPy().copy()

    def function(self, vector: Real) -> ng.GridFunction:
        function = ng.GridFunction(self.space)
        function.vec.FV().NumPy()[:] = vector
        return function

    @cached_property
    def floor(self) -> float:
        """The relative error that no level mends: of folded elements, and of swollen holes.

        Between reactive rims particles pass, so closing a gap δ matters as its conductance √δ.
        """
        swell = self._depth * (self._depth <= SWELL)
        resistance = self._problem.resistance
        passing = np.sqrt(swell) * resistance / (1 + resistance)
        blocked = passing @ self.shares[: len(swell)] if passing.any() else 0
        return float(self._folded + swell.max(initial=0) ** 2 + blocked)

    def is_final(self, change: float, tolerance: float) -> bool:
        """Whether a `change` from the last level meets the tolerance, or is lost in the floor."""
        return change + self.floor <= tolerance or change < min(self.floor / 4, 10 * tolerance)

    @cached_property
    def shares(self) -> Real:
        flux = self.fluxes(self._u, self._load)
        rings = self._holes**2 - self._problem.radii**2  # where particles start unmeshed
        rings = np.append(rings, np.zeros(len(self._problem.windows))) * (flux != 0)
        if rings.any():
            flux += rings / rings.sum() * (self._area - self._meshed)
        return flux / flux.sum()  # which is the area, but for rounding in the smallest elements

    def fluxes(self, vector: Real, load: Real) -> Real:
        """The flux of A⁻¹ load into each trap and window.

        Where it vanishes on the boundary, that is the weak form's residual for the hats there.
        """
        u, hats = self.function(vector), self._hats
        residual = load[: self.mesh.nv] - self._assembled(grad(u) * grad(hats) * self._dx)
        if self._leak is None:
            return self._by_owner(residual, self._absorbing)
        rule = ds(bonus_intorder=2 * self.space.globalorder)
        residual -= self._assembled(self._leak * u * hats * rule)
        order = 2 * self.space.globalorder + 2
        leaked = ng.Integrate(self._leak * u, self.mesh, ng.BND, order, region_wise=True)
        total = self._by_owner(residual, self._absorbing)
        return total + np.bincount(self._owner + 1, np.array(leaked), len(total) + 1)[1:]

    @cached_property
    def gradient(self) -> Complex:
        """That of the mean with respect to the centres."""
        u = self.function(self._u)
        return self.shape_gradient(u, 2 * u) / self._area

    def shape_gradient(self, u: ng.GridFunction, gain: Any) -> Complex:
        """That of ∫(gain − |∇u|²) where it is stationary in u: Hadamard's formula in area form."""
        slope, hat = grad(u), grad(self._hats)
        stresses = ((gain - slope * slope) * hat[k] + 2 * slope[k] * (slope * hat) for k in (0, 1))
        x, y = (self._by_owner(self._assembled(s * self._dx), self._owner >= 0) for s in stresses)
        return np.column_stack([x, y]).view(complex).ravel()[: len(self._problem.z)]

    def u(self, z: Complex) -> Real:
        """At points of the trap-free region."""
        problem, wide = self._problem, np.flatnonzero(self._depth)
        point, trap = np.nonzero(np.abs(z[:, None] - problem.z[wide]) < self._holes[wide])
        trap, z, values = wide[trap], z.copy(), np.ones(len(z))
        offset, resistance = z[point] - problem.z[trap], problem.resistance[trap]
        depth = np.log(np.abs(offset) / problem.radii[trap])
        values[point] = (resistance + depth) / (resistance + self._depth[trap])
        z[point] = problem.z[trap] + offset / np.abs(offset) * self._holes[trap] * (1 + 1e-6)
        z, found = self.locate(z)
        if found.any():
            places = self.mesh(z[found].real.copy(), z[found].imag.copy())
            values[found] *= self.function(self._u)(places)[:, 0]
        return values * found

    def locate(self, z: Complex) -> tuple[Complex, np.ndarray]:
        """The points, those that the mesh just misses moved into it; and which are then in it."""
        problem, moved, missing = self._problem, z.copy(), np.arange(len(z))
        for step in (0, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3):
            if step:
                moved[missing] = z[missing] + step * problem.way_in(z[missing])
            places = self.mesh(moved[missing].real.copy(), moved[missing].imag.copy())
            if not len(missing := missing[places["nr"] < 0]):
                break
        return moved, ~np.isin(np.arange(len(z)), missing)

    @cached_property
    def _hats(self) -> Any:
        return ng.H1(self.mesh, order=1).TestFunction()

    @property
    def _dx(self) -> Any:
        """For integrals against the hats, the same rule as for the solution."""
        return dx(bonus_intorder=2 * self.space.globalorder - 2)

    def _assembled(self, integral: Any) -> Real:
        form = ng.LinearForm(self._hats.space)
        form += integral
        return form.Assemble().vec.FV().NumPy().copy()

    def _by_owner(self, at_nodes: Real, chosen: np.ndarray) -> Real:
        """The sums over each owner's `chosen` boundaries. Two that meet share their node."""
        edges = self.mesh.ngmesh.Elements1D().NumPy()
        edges = edges[chosen[edges["index"] - 1]]
        nodes, owner = edges["nodes"][:, :2] - 1, self._owner[edges["index"] - 1]
        each = at_nodes[nodes] / np.bincount(nodes.ravel())[nodes]
        count = len(self._problem.z) + len(self._problem.windows)
        return np.bincount(owner, each.sum(axis=1), count).astype(float)


def levels(problem: Problem, near: complex | None = None) -> Iterator[Solution]:
    """Solutions of rising order, with deeper layers at the corners; finer `near` a point.

    Each has under half the error of the one before, so a change bounds what is left.
    """
    mesher = Mesher(problem, near)
    for level in range(LEVELS):
        yield (solution := Solution(mesher, level))
        if level and solution.space.ndof > MOST_UNKNOWNS:
            return


def converge(problem: Problem, tolerance: float) -> Solution:
    """The first level at which the mean has stopped changing."""
    solutions, change = levels(problem), 0.0
    solution = next(solutions)
    for finer in solutions:
        change = trusted(abs(solution.mean / finer.mean - 1), change)
        solution, finer.error = finer, change + finer.floor
        if finer.is_final(change, tolerance):
            break
    return solution


def trusted(change: float, earlier: float) -> float:
    """Errors of opposite sign can make a change small by chance, but not the `earlier` one too."""
    return max(change, earlier / STEEPEST)


def rough(problem: Problem) -> Solution:
    """One solution, with no estimate of its error, which is usually near 1e-5."""
    return Solution(Mesher(problem), 1)
