"""The boundary of the trap-free region: what is left of the wall's sides and of the traps' rims."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from narrowcapture.arrays import Complex, Indices, Real, as_points
from narrowcapture.domains.base import angles
from narrowcapture.domains.sides import Sides
from narrowcapture.errors import InputError
from narrowcapture.exact.mesh.wall import CORNER, REFLECTING, Wall
from narrowcapture.model.traps import overlapping_pairs

NEAR = 0.3  # of a radius: a narrower gap needs smaller elements
GRAZING = 5e-4  # of a radius: a narrower gap, or a shallower overlap, cannot be meshed
SWELL = 2e-3  # of a radius: the most that a hole is enlarged to avoid those
SMALLEST = 1e-4  # the radius of the hole that stands for a smaller trap
SNAP = 1e-5  # of a radius: closer junctions are one
ARCS = 8  # on a whole rim
OFF_GRID = 0.4371  # a fraction at which nothing happens to lie, even for points on a grid


@dataclass(frozen=True, eq=False)
class Boundary:
    """Pieces with the region on their left, each straight or an arc that turns left by `turn`."""

    nodes: Complex
    ends: Indices  # (pieces, 2)
    owner: Indices  # a trap's number, or as for the wall's sides
    turn: Real
    layers: Real  # of graded elements at each node, where u may be singular
    narrows: list[tuple[complex, float]]  # places, and the size of element that each needs


def hole_radii(wall: Sides, z: Complex, radii: Real) -> Real:
    """The radii of the mesh's holes, where the traps' own cannot be meshed.

    A tiny trap gets a larger hole, well clear of everything else. A trap that grazes another or the
    wall, as those measured on a grid do, swells until it crosses it or misses it cleanly.
    """
    holes, rng = radii.copy(), np.random.default_rng(0)
    for trap in np.flatnonzero(radii < SMALLEST):
        room = np.delete(np.abs(z - z[trap]) - radii, trap).min(
            initial=np.abs(wall.gaps(z[[trap]])[0, 0])
        )
        holes[trap] = np.clip(1e-3 * room, radii[trap], SMALLEST)
    for _ in range(30):
        i, j = overlapping_pairs(z, holes, NEAR)
        smaller = j[np.abs(np.abs(z[i] - z[j]) - holes[i] - holes[j]) < GRAZING * holes[j]]
        near, _, foot = _feet(wall, z, holes)
        at_wall = near[np.abs(np.abs(foot - z[near]) / holes[near] - 1) < GRAZING]
        if not len(grazing := np.union1d(smaller, at_wall)):
            break
        holes[grazing] = radii[grazing] * (1 + SWELL * rng.random(len(grazing)))
    return holes


def free_area(wall: Wall, z: Complex, radii: Real) -> float:
    """The area of the trap-free region: that inside its pieces' chords, and their bulges."""
    start, end, _, turn, _ = _free_pieces(wall, z, radii)
    bulge = turn / 12 + turn**3 / 360  # over the chord's square
    sharp = np.abs(turn) > 1e-2
    bulge[sharp] = (turn - np.sin(turn))[sharp] / (8 * np.sin(turn[sharp] / 2) ** 2)
    return (start.conj() * end).imag.sum() / 2 + np.abs(end - start) ** 2 @ bulge


def boundary(wall: Wall, z: Complex, radii: Real) -> Boundary:
    """The free region's pieces, joined at their common nodes."""
    start, end, owner, turn, narrows = _free_pieces(wall, z, radii)
    if not len(owner):
        raise InputError("the traps cover the whole domain")
    on_rim = (owner >= 0) & (owner < len(z))
    reach = np.full(len(owner), 1e-13)
    reach[on_rim] = SNAP * radii[owner[on_rim]]
    nodes, ends = _joined(np.column_stack([start, end]).ravel(), reach.repeat(2))
    distinct = ends[:, 0] != ends[:, 1]
    ends, owner, turn = ends[distinct], owner[distinct], turn[distinct]
    if (owner == REFLECTING).all():
        raise InputError("no trap reaches far enough inside the wall to absorb anything")

    lowest, highest = np.full(len(nodes), owner.max()), np.full(len(nodes), REFLECTING)
    np.minimum.at(lowest, ends, owner[:, None])
    np.maximum.at(highest, ends, owner[:, None])
    distance, side = KDTree(as_points(wall.sides.start)).query(as_points(nodes))
    layers = np.maximum(CORNER * (lowest != highest), wall.layers[side] * (distance < 1e-12))
    return Boundary(nodes, ends, owner, turn, layers, narrows)


def _free_pieces(
    wall: Wall, z: Complex, radii: Real
) -> tuple[Complex, Complex, Indices, Real, list[tuple[complex, float]]]:
    """Cut sides and rims wherever they cross. The start, end, owner and turn of the free pieces."""
    sides = wall.sides
    on_rim = [list(angles(ARCS) + OFF_GRID) for _ in z]
    on_side = [[0.0, 1.0] for _ in sides.start]
    narrows = [*_cut_rims(z, radii, on_rim), *_cut_sides(sides, z, radii, on_rim, on_side)]

    pieces = []  # start, a point within, end, owner, turn
    within = np.array([[0], [OFF_GRID], [1]])
    for k, cuts in enumerate(on_side):
        along = np.sort(cuts)
        along = (1 - within) * along[:-1] + within * along[1:]
        points = sides.start[k] * (1 - along) + sides.end[k] * along
        turns = wall.turn[k] * (along[2] - along[0])
        pieces += [
            (*piece, wall.owner[k], turn) for piece, turn in zip(points.T, turns, strict=True)
        ]
    for k, cuts in enumerate(on_rim):
        angle = np.sort(np.mod(cuts, 2 * np.pi))[::-1]  # clockwise
        turns = np.diff(angle, append=angle[0] - 2 * np.pi)
        points = z[k] + radii[k] * np.exp(1j * (angle + within * turns))
        pieces += [(*piece, k, turn) for piece, turn in zip(points.T, turns, strict=True)]
    start, inner, end, owner, turn = map(np.array, zip(*pieces, strict=True))
    of_wall = (owner < 0) | (owner >= len(z))
    free = ~_covered(inner, owner, z, radii) & (of_wall | _inside(sides, inner))
    return start[free], end[free], owner[free], turn[free], narrows


def _feet(wall: Sides, z: Complex, radii: Real) -> tuple[Indices, Indices, Complex]:
    """Each trap and side that are near each other, and the side's point nearest to the centre."""
    lines = shapely.linestrings(as_points(np.column_stack([wall.start, wall.end])))
    reach = (1 + NEAR) * radii
    trap, side = shapely.STRtree(lines).query(shapely.points(as_points(z)), "dwithin", reach)
    step = (wall.end - wall.start)[side]
    along = np.clip(((z[trap] - wall.start[side]) / step).real, 0, 1)
    return trap, side, wall.start[side] + along * step


def _cut_rims(z: Complex, radii: Real, on_rim: list[list[float]]) -> list[tuple[complex, float]]:
    """Add the angles at which rims cross. Returns the narrows between them."""
    narrows = []
    for i, j in overlapping_pairs(z, radii, NEAR).T:
        (large, small), apart = radii[[i, j]], abs(z[j] - z[i])
        toward, gap = np.angle(z[j] - z[i]), apart - large - small
        if gap >= 0:
            narrows.append((z[j] - small * np.exp(1j * toward), _across_gap(gap, small)))
        elif apart > large - small:
            half = np.arccos(np.clip((apart**2 + large**2 - small**2) / (2 * apart * large), -1, 1))
            for turn in (toward - half, toward + half):
                point = z[i] + large * np.exp(1j * turn)
                on_rim[i].append(turn)
                on_rim[j].append(np.angle(point - z[j]))
                narrows.append((point, _across_gap(-gap, small)))
    return narrows


def _cut_sides(
    wall: Sides, z: Complex, radii: Real, on_rim: list[list[float]], on_side: list[list[float]]
) -> list[tuple[complex, float]]:
    """Add the places at which rims cross the wall. Returns the narrows between the two."""
    narrows = []
    for trap, k, foot in zip(*_feet(wall, z, radii), strict=True):
        step, radius = wall.end[k] - wall.start[k], radii[trap]
        t = (z[trap] - wall.start[k]) / step  # along the side, and across it
        if (gap := abs(foot - z[trap]) - radius) >= 0:
            narrows.append((foot, _across_gap(gap, radius)))
            continue
        half = np.sqrt(max(0, (radius / abs(step)) ** 2 - t.imag**2))
        for along in (t.real - half, t.real + half):
            if -1e-9 <= along <= 1 + 1e-9:
                point = wall.start[k] + along * step
                on_side[k].append(np.clip(along, 0, 1))
                on_rim[trap].append(np.angle(point - z[trap]))
                narrows.append((point, _across_gap(radius - abs(t.imag * step), radius)))
    return narrows


def _across_gap(gap: float, radius: float) -> float:
    """The length of a rim's element whose bulge is well within this gap, or depth of overlap."""
    return 1.5 * np.sqrt(max(gap, GRAZING * radius) * radius)


def _covered(points: Complex, owner: Indices, z: Complex, radii: Real) -> np.ndarray:
    """Which points lie in a trap other than their owner."""
    covered = np.zeros(len(points), bool)
    within = KDTree(as_points(points)).query_ball_point(as_points(z), radii)
    for trap, found in enumerate(within):
        covered[found] |= owner[found] != trap
    return covered


def _inside(wall: Sides, points: Complex) -> np.ndarray:
    outer, *holes = (as_points(wall.start[wall.ring == k]) for k in range(wall.ring.max() + 1))
    return shapely.contains_xy(shapely.Polygon(outer, holes), points.real, points.imag)


def _joined(tips: Complex, reach: Real) -> tuple[Complex, Indices]:
    """The distinct nodes among the pieces' tips, and the two of each piece."""
    near = KDTree(as_points(tips)).query_ball_point(as_points(tips), reach)
    links = np.repeat(np.arange(len(tips)), [*map(len, near)]), np.concatenate(near)
    node = connected_components(coo_array((np.ones(len(links[0])), links)), directed=False)[1]
    return tips[np.unique(node, return_index=True)[1]], node.reshape(-1, 2)
