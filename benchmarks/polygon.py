"""A typical cell, a pixel contour of a few hundred corners, against the ellipse of its area."""

import resource
from collections.abc import Iterator
from functools import partial

import numpy as np

import narrowcapture as nc
from benchmarks.timing import once
from tests.shapes import pixel_contour, scattered


def run() -> Iterator[str]:
    points = pixel_contour(size=30)
    cell = nc.Polygon(points)
    ellipse, radii = nc.Ellipse(a=1.2 * cell.scale, b=cell.scale / 1.2), [0.03 * cell.scale] * 10
    calls = {
        "evaluate": lambda domain, centres: nc.evaluate(domain, centres, radii),
        "solve_exact": lambda domain, centres: nc.solve_exact(domain, centres, radii, 1, 1e-5),
        "first_passage": lambda domain, centres: nc.first_passage(domain, centres, radii),
        "optimize": lambda domain, _: nc.optimize(domain, radii),
    }
    in_cell, in_ellipse = (scattered(d, np.random.default_rng(0), 10) for d in (cell, ellipse))
    yield f"{len(cell.sides)} corners, 10 traps"
    for (name, call), target in zip(
        calls.items(), ("about 1", "about 1", "a few", "under 10"), strict=True
    ):
        call(cell, in_cell), call(ellipse, in_ellipse)  # load the compiled code
        ours = once(lambda call=call: call(nc.Polygon(points), in_cell))
        smooth = once(partial(call, ellipse, in_ellipse))
        yield f"{name}: {ours:.2f} s (target {target} s), {ours / smooth:.0f}× the ellipse"
    yield f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MB (under 1000)"
