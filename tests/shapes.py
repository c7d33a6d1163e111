"""Domains and curves that several test files use."""

import numpy as np

import narrowcapture as nc
from tests.clone import ROOT

EVEN = 2 * np.pi * np.arange(256) / 256

DOMAINS = {
    "disk": nc.Ellipse,
    "ellipse": lambda: nc.Ellipse(0.802),
    "thin": lambda: nc.Ellipse(0.995),
    "tall": lambda: nc.Ellipse(a=7.5, b=12),
    "three lobes": lambda: nc.NearDisk(0.25, 3),
    "bean": lambda: nc.Outline(nc.read_outline(ROOT / "config/examples/cell.csv")),
}


def xy(z):
    return np.column_stack([z.real, z.imag])


def scattered(domain, rng, count, gap=0.15):
    """Random points, `gap` (of the domain's size) from each other and from the wall."""
    chosen = []
    for point in domain.points(domain.sample(rng, 100 * count)):
        distances = [np.linalg.norm(point - other) for other in chosen]
        if min(domain.wall_distance(point)[0], *distances, np.inf) > gap * domain.scale:
            chosen.append(point)
        if len(chosen) == count:
            return np.array(chosen)
    raise AssertionError("no room")
