"""Why most traps may lie outside the wall: another unit, or swapped axes."""

from collections.abc import Callable

import numpy as np

from narrowcapture.arrays import Real

SCALES = (1e-3, 1e3, 1e-6, 1e6)
SAMPLE = 2000  # points that are tried


def misfit(points: Real, extent: Real, inside: Callable[[Real], np.ndarray]) -> str | None:
    """Advice, if most `points` are not `inside` the wall with these two corners."""
    some = points[:: 1 + len(points) // SAMPLE]
    share = inside(some).mean()
    if share >= 0.5:
        return None
    remedies = {"x and y seem swapped: name them in the other order with --columns": some[:, ::-1]}
    remedies |= {f"they fit with --trap-scale {scale:g}": some * scale for scale in SCALES}
    ratio = np.abs(extent).max() / max(np.abs(some).max(), 1e-300)

    def fit(remedy: str) -> float:  # shrinking traps to a speck inside the wall is no fit
        moved = remedies[remedy]
        spread = np.ptp(moved, axis=0).max() / np.ptp(extent, axis=0).max()
        return inside(moved).mean() * (len(moved) == 1 or spread > 0.02)

    advice = max(remedies, key=fit)
    if fit(advice) < max(0.5, 1.5 * share):
        guess = f" (about {ratio:.2g} would match their sizes)" * (not 0.5 < ratio < 2)
        advice = (
            f"if their units differ, as by a pixel's size, give --trap-scale{guess} or --wall-scale"
        )
    spans = (_spans(np.array([points.min(axis=0), points.max(axis=0)])), _spans(extent))
    return (
        f"most traps lie outside the wall: they span {spans[0]}, and the wall {spans[1]}; {advice}"
    )


def _spans(corners: Real) -> str:
    (left, bottom), (right, top) = corners
    return f"x {left:.6g} to {right:.6g}, y {bottom:.6g} to {top:.6g}"
