"""The paper's two optimizers: pymoo's particle swarm and SciPy's Nelder–Mead."""

from collections.abc import Callable

import numpy as np
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import Problem
from pymoo.optimize import minimize as pymoo_minimize
from scipy.optimize import minimize

from narrowcapture.arrays import Complex, Real
from narrowcapture.domains.base import Domain

Value = Callable[[Complex], float]

WORST = 1e9  # stands for infinity, which both libraries would subtract from itself


class _Placement(Problem):
    """A particle is N points of the bounding box; one outside the wall takes a spare place."""

    def __init__(self, value: Value, domain: Domain, spare: Complex) -> None:
        low, high = domain.box
        n = len(spare)
        super().__init__(n_var=2 * n, n_obj=1, xl=np.tile(low, n), xu=np.tile(high, n))
        self.value, self.domain, self.spare = value, domain, spare

    def arrangement(self, x: Real) -> Complex:
        z = np.ascontiguousarray(x).view(complex)
        return np.where(self.domain.contains(z), z, self.spare)

    def _evaluate(self, x: Real, out: dict, *args: object, **kwargs: object) -> None:
        out["F"] = np.array([min(self.value(self.arrangement(row)), WORST) for row in x])


def swarm(
    value: Value,
    domain: Domain,
    start: Complex,
    size: int,
    generations: int,
    rng: np.random.Generator,
) -> tuple[float, Complex]:
    """The best arrangement seen by a swarm of `start` and `size` − 1 random ones."""
    n = len(start)
    problem = _Placement(value, domain, domain.sample(rng, n))
    particles = np.vstack([start, domain.sample(rng, (size - 1) * n).reshape(-1, n)]).view(float)
    algorithm = PSO(pop_size=size, sampling=particles.clip(problem.xl, problem.xu))
    result = pymoo_minimize(
        problem, algorithm, ("n_gen", generations), seed=int(rng.integers(2**32))
    )
    return float(result.F[0]), problem.arrangement(result.X)


def simplex(value: Value, start: Complex, steps: int) -> tuple[float, Complex]:
    """Nelder–Mead from `start`, with Gao and Han's coefficients for many dimensions."""
    x = start.view(float)
    result = minimize(
        lambda x: min(value(x.view(complex)), WORST),
        x,
        method="Nelder-Mead",
        options={
            "initial_simplex": np.vstack([x, x + 0.2 / np.sqrt(len(start)) * np.eye(len(x))]),
            "maxiter": steps,
            "xatol": 1e-5,
            "fatol": 1e-11,
            "adaptive": True,
        },
    )
    return float(result.fun), result.x.view(complex)
