"""The exact solver against quadratic finite elements, each at its cheapest setting for 1e-4."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import narrowcapture as nc
from benchmarks.timing import fastest
from tests.fem import finite_elements


def run() -> Iterator[str]:
    for n, eccentricity, radius in (
        (10, 0.802, 0.05),
        (50, 0.802, 0.05),
        (50, 0.995, 0.05),
        (50, 0.802, 1e-3),
    ):
        domain, radii = nc.Ellipse(eccentricity), np.full(n, radius)
        problem = domain, nc.optimize(domain, radii, effort=0.2).centres, radii
        fine = partial(nc.solve_exact, *problem)
        truth = fine().mean_time
        solvers = (partial(fine, tolerance=tolerance) for tolerance in (0.1, 1e-2, 1e-3, 1e-4))
        meshes = (partial(finite_elements, *problem, per_rim) for per_rim in range(8, 100, 2))
        ours = next(solver for solver in solvers if abs(solver().mean_time / truth - 1) < 1e-4)
        theirs = next(mesh for mesh in meshes if abs(mesh()[0] / truth - 1) < 1e-4)
        quick, slow, full = fastest(ours, theirs, fine)
        yield (
            f"N = {n}, κ = {eccentricity}, ε = {radius}: {1e3 * quick:.1f} ms against "
            f"{1e3 * slow:.0f} ms with {len(theirs()[3]):,} unknowns: {slow / quick:.0f}× faster "
            f"(aim 20×); 1e-8 takes {1e3 * full:.0f} ms"
        )
