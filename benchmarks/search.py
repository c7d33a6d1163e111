"""Time to the best-known value, median of five seeds."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, basinhopping, minimize

import narrowcapture as nc
from benchmarks.timing import ROOT, once
from narrowcapture.model.objective import Objective
from narrowcapture.model.traps import fault
from narrowcapture.search.derivative_free import simplex, swarm
from narrowcapture.search.hopping import Hopper
from narrowcapture.search.settings import Settings
from narrowcapture.search.stages import Search

SEEDS, GIVE_UP = range(5), 20.0  # seconds


def whole_search(objective: Objective, target: float, seed: int) -> None:
    def reached(progress):
        return progress.merit <= target

    best = Search(objective.domain, objective.radii, seed, Settings(), reached).run()
    assert best.value <= target


def refinement_alone(objective: Objective, target: float, seed: int) -> None:
    hopper = Hopper(objective, np.random.default_rng(seed))
    start = objective.domain.sample(hopper.rng, len(objective.radii))
    assert hopper.run(start, 20, np.inf, lambda: hopper.best.value <= target).value <= target


def scipy_hopping(objective: Objective, target: float, seed: int) -> None:
    """SciPy gets our own care: steps that stay inside, and the point limit first."""
    domain, n, rng = objective.domain, len(objective.radii), np.random.default_rng(seed)
    unit, deadline = 0.1, time.perf_counter() + GIVE_UP  # L-BFGS-B's first step is one unit

    def scaled(function: Callable, x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = function(unit * x.view(complex))
        return (value, unit * gradient.view(float)) if value < np.inf else (0.0, 0 * x)

    def local(_: object, x: np.ndarray, **__: object) -> OptimizeResult:
        for function, gtol in ((objective.point_limit, 2e-4), (objective, 3e-8)):
            options = {"gtol": gtol, "ftol": 1e-14}
            result = minimize(
                partial(scaled, function), x, jac=True, method="L-BFGS-B", options=options
            )
            x = result.x
        if fault(domain, unit * x.view(complex), objective.radii):
            result.fun = 0.0
        return result

    def step(x: np.ndarray) -> np.ndarray:
        moved = x.view(complex) + 0.7 / np.sqrt(n) / unit * rng.standard_normal(2 * n).view(complex)
        return np.where(domain.contains(unit * moved), moved, x.view(complex)).view(float)

    basinhopping(
        lambda x: 0.0,
        domain.sample(rng, n).view(float) / unit,
        niter=10**6,
        T=1e-4,
        minimizer_kwargs={"method": local},
        take_step=step,
        callback=lambda _, value, __: value <= target or time.perf_counter() > deadline,
        rng=seed,
    )


def derivative_free(objective: Objective, seconds: float, seed: int) -> float:
    """The merit after `seconds`: a quarter for the swarm, the rest for Nelder–Mead."""
    domain, rng, start = objective.domain, np.random.default_rng(seed), time.perf_counter()
    best, z = np.inf, domain.sample(rng, len(objective.radii))

    def value(until: float, trial: np.ndarray) -> float:
        nonlocal best, z
        if time.perf_counter() > start + until:
            raise TimeoutError
        if (found := objective.point_limit(trial)[0]) < best:
            best, z = found, trial.copy()
        return found

    for stage in (
        lambda: swarm(partial(value, seconds / 4), domain, z, 40, 10**6, rng),
        lambda: simplex(partial(value, seconds), z, 10**9),
    ):
        with suppress(TimeoutError):
            stage()
    return objective(z)[0]


def run() -> Iterator[str]:
    known = pd.read_csv(ROOT / "config/published/best_known.csv").query("n in (25, 50)")
    nc.optimize(nc.Ellipse(), [0.05] * 3)  # load the compiled code
    yield (
        "| N | κ | whole search | refinement alone | SciPy | SciPy / whole | SciPy / refinement "
        "| swarm and simplex in 20× our time | best known |\n" + "| ---: " * 9 + "|"
    )
    ratios = []
    for row in known.sort_values(["n", "eccentricity"]).itertuples():
        objective = Objective(nc.Ellipse(row.eccentricity), np.full(row.n, 0.05))
        whole, alone, theirs = (
            np.median([once(partial(method, objective, row.merit + 1e-7, seed)) for seed in SEEDS])
            for method in (whole_search, refinement_alone, scipy_hopping)
        )
        reached = np.median([derivative_free(objective, 20 * whole, seed) for seed in SEEDS])
        ratios.append([theirs / whole, theirs / alone])
        yield (
            f"| {row.n} | {row.eccentricity:g} | {1e3 * whole:.0f} ms | {1e3 * alone:.0f} ms | "
            f"{1e3 * theirs:.0f} ms | {theirs / whole:.1f} | {theirs / alone:.1f} | "
            f"{reached:.5f} | {row.merit:.5f} |"
        )
    whole, alone = np.exp(np.log(ratios).mean(axis=0))
    yield f"\nGeometric means: whole search {whole:.1f}×, refinement alone {alone:.1f}× (target 5×)"
