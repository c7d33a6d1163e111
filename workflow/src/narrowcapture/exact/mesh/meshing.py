"""From a problem to a curved mesh, graded toward every corner."""

from contextlib import suppress

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from netgen.meshing import Mesh, MeshingParameters, NgException

from narrowcapture.arrays import Indices
from narrowcapture.domains.smooth import SmoothDomain
from narrowcapture.errors import InputError
from narrowcapture.exact.mesh.boundary import Boundary, boundary, free_area, hole_radii
from narrowcapture.exact.mesh.strips import in_strips
from narrowcapture.exact.mesh.wall import wall_of
from narrowcapture.model.problem import Problem

# Now and then the front fails to close, and the next of these is tried. Past 0.5 Netgen would no
# longer grade the mesh toward a small trap.
GRADINGS = (0.45, 0.4, 0.33, 0.25, 0.15)
REPAIRS = 6  # rounds of shrinking the elements that a curved side folds
TINY = 2e-5  # the size of element below which two nodes may come too close for Netgen
# Where an element's Jacobian is checked: at its corners and the middles of its sides.
CHECKS = [(0.001, 0.001), (0.998, 0.001), (0.001, 0.998), (0.5, 0), (0, 0.5), (0.5, 0.5)]


class Mesher:
    """Meshes of one problem, finer `near` a point. Each boundary is named by its owner's number."""

    def __init__(self, problem: Problem, near: complex | None = None) -> None:
        self.problem = problem
        self._sizes = [(tip, w.length / 4) for w in problem.windows for tip in w.path()[[0, -1]]]
        self._sizes += [] if near is None else [(near, 0.05)]
        self._triangulate(level=0)

    def mesh(self, level: int, order: int) -> ng.Mesh:
        """Triangles curved to this `order`, with `level` + 1 layers at each corner."""
        if level and isinstance(self.problem.domain, SmoothDomain):
            self._triangulate(level)
        triangles = self._triangles.Copy()
        triangles.SetGeometry(self._geometry)
        mesh = ng.Mesh(triangles)
        if self._singular:
            mesh.RefineHP(level + 1, 0.2)
        mesh.Curve(order)
        return mesh

    def _triangulate(self, level: int) -> None:
        wall, z, radii = wall_of(self.problem, level), self.problem.z, self.problem.radii
        self.holes = hole_radii(wall.sides, z, radii)
        outline = boundary(wall, z, self.holes)
        self.area, self.meshed_area = (free_area(wall, z, r) for r in (radii, self.holes))
        outline, strips = in_strips(outline, len(z))
        self._geometry = _geometry(outline, strips)
        self._singular = outline.layers.any()
        for _ in range(REPAIRS):
            self._triangles = _triangles(outline, self._geometry, [*outline.narrows, *self._sizes])
            if not (folds := _folds(ng.Mesh(self._triangles))):
                break
            self._sizes += folds


def _triangles(
    outline: Boundary, geometry: SplineGeometry, sizes: list[tuple[complex, float]]
) -> Mesh:
    """By the advancing front. Netgen's Delaunay mesher is quicker, but can loop for ever."""
    tiny = any(size < TINY for _, size in sizes)
    for grading in GRADINGS:
        settings = MeshingParameters(
            maxh=0.3, grading=grading, curvaturesafety=1, optsteps2d=1, delaunay2d=False
        )
        for place, size in sizes:
            settings.RestrictH(place.real, place.imag, 0, size)
        with suppress(NgException):
            if not (tiny and _welds(outline, settings)):
                return geometry.GenerateMesh(settings)
    cause = ": something that absorbs is too small, and too near a rim or the wall" if tiny else ""
    raise InputError(f"these traps and this wall cannot be meshed{cause}")


def _welds(outline: Boundary, settings: MeshingParameters) -> bool:
    """Whether Netgen takes two nodes of the boundary for one, as it does within about 3e-8.

    Its front would then leak through the wall, and never stop. Cutting up a piece adds as many
    nodes as segments, so a weld shows in their difference.
    """
    no_region = np.zeros_like(outline.ends)
    edges = _geometry(outline, no_region).GenerateMesh(settings)  # which owns the memory of `ends`
    ends = edges.Elements1D().NumPy()["nodes"][:, :2]
    return len(ends) - len(np.unique(ends)) != len(outline.ends) - len(np.unique(outline.ends))


def _geometry(outline: Boundary, strips: Indices) -> SplineGeometry:
    geometry = SplineGeometry()
    for node, layers in zip(outline.nodes, outline.layers, strict=True):
        geometry.AppendPoint(node.real, node.imag, hpref=layers)
    for (start, end), owner, turn, (left, right) in zip(
        outline.ends.tolist(), outline.owner, outline.turn, strips.tolist(), strict=True
    ):
        names = {"bc": str(owner), "leftdomain": left, "rightdomain": right}
        if abs(turn) < 1e-9:
            geometry.Append(["line", start, end], **names)
            continue
        # An arc is a rational quadratic, whose middle point is where its end tangents meet.
        a, b = outline.nodes[[start, end]]
        apex = (a + b) / 2 - 0.5j * (b - a) * np.tan(turn / 2)
        middle = geometry.AppendPoint(apex.real, apex.imag)
        geometry.Append(["spline3", start, middle, end], **names)
    return geometry


def _folds(mesh: ng.Mesh) -> list[tuple[complex, float]]:
    """Places along each element that a rim's bulge nearly folds, with the size that they need."""
    mesh.Curve(3)
    points = mesh.MapToAllElements(ng.IntegrationRule(CHECKS, [0] * len(CHECKS)), ng.VOL)
    jacobian = ng.Det(ng.specialcf.JacobianMatrix(2))(points).reshape(-1, len(CHECKS))
    places = (ng.x + 1j * ng.y)(points).reshape(jacobian.shape)
    folded = places[(jacobian / jacobian.mean(axis=1, keepdims=True)).min(axis=1) < 0.05]
    shortest = np.abs(folded[:, :3] - np.roll(folded[:, :3], 1, axis=1)).min(axis=1, initial=1)
    return [
        (place, 0.6 * size) for row, size in zip(folded, shortest, strict=True) for place in row
    ]
