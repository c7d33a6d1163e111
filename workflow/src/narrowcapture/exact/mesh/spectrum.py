"""The survival curve on one mesh, as a sum of exponentials, by Lanczos's method.

With A and M the stiffness and mass matrices, S(t) is a matrix element of exp(−t M⁻¹A) between the
constant 1 and the start. A Krylov space of A⁻¹M grown from 1 gives its first moments exactly, and
the slowest modes best.
"""

import ngsolve as ng
import numpy as np
from scipy.linalg import eigh_tridiagonal

from narrowcapture.arrays import Complex, Real
from narrowcapture.errors import InputError
from narrowcapture.exact.mesh.elements import Solution


class Spectrum:
    """S(t) = Σ weights exp(−rates t), with the slowest rate first. Standard frame."""

    def __init__(self, solution: Solution, start: complex | None, steps: int) -> None:
        self._solution, space = solution, solution.space
        u, v = space.TnT()
        mass = ng.BilinearForm(u * v * ng.dx, symmetric=True).Assemble().mat
        work, weighted = ng.GridFunction(space).vec, ng.GridFunction(space).vec

        def times_mass(vector: Real) -> Real:
            work.FV().NumPy()[:] = vector
            weighted.data = mass * work
            return weighted.FV().NumPy().copy()

        basis = np.zeros((steps + 1, space.ndof))
        basis[0, : space.mesh.nv] = 1  # the hats add up to 1
        norm = np.sqrt(basis[0] @ times_mass(basis[0]))
        basis[0] /= norm
        diagonal: list[float] = []
        beside: list[float] = []
        load = times_mass(basis[0])
        for step in range(steps):
            vector = solution.solve(load)
            diagonal.append(float(vector @ load))
            vector -= diagonal[-1] * basis[step]
            if step:
                vector -= beside[-1] * basis[step - 1]
            # Rounding error has brought back a little of all the earlier vectors.
            vector -= (basis[: step + 1] @ times_mass(vector)) @ basis[: step + 1]
            load = times_mass(vector)
            beside.append(float(np.sqrt(vector @ load)))
            basis[step + 1], load = vector / beside[-1], load / beside[-1]
        times, modes = eigh_tridiagonal(diagonal, beside[:-1])
        times, modes, basis = times[::-1], modes[:, ::-1], basis[:steps]

        self.rates = 1 / np.maximum(times, 1e-14 * times[0])  # what starts on a rim is gone at once
        self._slowest = modes[:, 0] @ basis
        if start is None:
            self.weights, self.shares = solution.meshed_share * modes[0] ** 2, solution.shares
        else:
            at_start = _evaluation(solution, start)
            self.weights = norm * modes[0] * (basis @ at_start @ modes)
            flux = solution.fluxes(solution.solve(at_start), at_start)
            self.shares = flux / flux.sum()

    @property
    def mean(self) -> float:
        return float(self.weights @ (1 / self.rates))

    @property
    def std(self) -> float:
        return float(np.sqrt(2 * self.weights @ self.rates**-2 - self.mean**2))

    def survival(self, t: Real) -> Real:
        return np.exp(-t[..., None] * self.rates) @ self.weights

    def density(self, t: Real) -> Real:
        return np.exp(-t[..., None] * self.rates) @ (self.weights * self.rates)

    def rate_gradient(self) -> Complex:
        """That of the slowest rate with respect to the centres."""
        mode = self._solution.function(self._slowest)
        return -self._solution.shape_gradient(mode, self.rates[0] * mode * mode)


def _evaluation(solution: Solution, start: complex) -> Real:
    """The vector that gives a function's value at `start`."""
    place, found = solution.locate(np.array([start]))
    if not found[0]:
        raise InputError("the start is too close to a trap for the mesh to tell them apart")
    form = ng.LinearForm(solution.space)
    form += solution.space.TestFunction()(place[0].real, place[0].imag)
    return form.Assemble().vec.FV().NumPy().copy()
