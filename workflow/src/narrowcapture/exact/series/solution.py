"""The series solution as the front door sees it. Standard frame."""

import numpy as np

from narrowcapture.arrays import Complex, Real
from narrowcapture.exact.series.basis import Basis
from narrowcapture.exact.series.collocation import converge
from narrowcapture.model.problem import Problem


class Solution:
    """`error` bounds that of u everywhere, relative to its mean."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._fit = fit = converge(Basis(problem), tolerance)
        self.mean, self.shares = fit.mean, fit.shares
        from_wall = np.pi * problem.domain.error / abs(fit.mean)
        self.error = max(fit.error, from_wall)
        self.cause = (
            "the domain's wall is not resolved that finely"
            if from_wall > fit.error
            else f"the rim of trap {fit.residuals.argmax() + 1} is worst resolved, as happens when "
            "traps nearly touch each other or the wall, or are very many"
        )

    def u(self, z: Complex) -> Real:
        """At points of the trap-free region."""
        fit, basis = self._fit, self._fit.basis
        parts = np.array_split(z, 1 + len(z) * len(fit.coefficients) // 2_000_000)
        matrices = (basis.at(basis.domain.chart(part)).matrix(fit.orders) for part in parts)
        return np.concatenate([matrix @ fit.coefficients for matrix in matrices])
