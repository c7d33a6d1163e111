"""From a problem to a curved mesh, graded toward every corner."""

from contextlib import suppress

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from netgen.meshing import Mesh, MeshingParameters, NgException

from narrowcapture.arrays import Complex, Real
from narrowcapture.domains.base import Domain
from narrowcapture.domains.sides import Sides
from narrowcapture.domains.smooth import SmoothDomain
from narrowcapture.errors import InputError
from narrowcapture.exact.mesh.boundary import Boundary, boundary, free_area, hole_radii

# Now and then the front fails to close, and the next of these is tried. Past 0.5 Netgen would no
# longer grade the mesh toward a small trap.
GRADINGS = (0.45, 0.4, 0.33, 0.25, 0.15)
REPAIRS = 6  # rounds of shrinking the elements that a curved side folds
# Where an element's Jacobian is checked: at its corners and the middles of its sides.
CHECKS = [(0.001, 0.001), (0.998, 0.001), (0.001, 0.998), (0.5, 0), (0, 0.5), (0.5, 0.5)]


class Mesher:
    """Meshes of one problem. Each boundary is named by its trap's number, or −1 for the wall."""

    def __init__(self, domain: Domain, z: Complex, radii: Real) -> None:
        self.domain, self.z, self.radii = domain, z, radii
        self._repairs: list[tuple[complex, float]] = []
        self._triangulate(level=0)

    def mesh(self, level: int, order: int) -> ng.Mesh:
        """Triangles curved to this `order`, with `level` + 1 layers at each corner."""
        if level and isinstance(self.domain, SmoothDomain):
            self._triangulate(level)
        triangles = self._triangles.Copy()
        triangles.SetGeometry(self._geometry)
        mesh = ng.Mesh(triangles)
        if self._singular:
            mesh.RefineHP(level + 1, 0.2)
        mesh.Curve(order)
        return mesh

    def _triangulate(self, level: int) -> None:
        wall, corners = _wall(self.domain, level)
        self.holes = hole_radii(wall, self.z, self.radii)
        outline = boundary(wall, corners, self.z, self.holes)
        if not len(outline.owner):
            raise InputError("the traps cover the whole domain")
        if (outline.owner < 0).all():
            raise InputError("no trap reaches far enough inside the wall to absorb anything")
        self.area, self.meshed_area = (free_area(wall, self.z, r) for r in (self.radii, self.holes))
        self._geometry, self._singular = _geometry(outline, self.z), outline.singular.any()
        for _ in range(REPAIRS):
            self._triangles = _triangles(self._geometry, [*outline.narrows, *self._repairs])
            if not (folds := _folds(ng.Mesh(self._triangles))):
                break
            self._repairs += folds


def _triangles(geometry: SplineGeometry, sizes: list[tuple[complex, float]]) -> Mesh:
    """By the advancing front. Netgen's Delaunay mesher is quicker, but can loop for ever."""
    for grading in GRADINGS:
        settings = MeshingParameters(
            maxh=0.3, grading=grading, curvaturesafety=1, optsteps2d=1, delaunay2d=False
        )
        for place, size in sizes:
            settings.RestrictH(place.real, place.imag, 0, size)
        with suppress(NgException):
            return geometry.GenerateMesh(settings)
    raise InputError("these traps and this wall cannot be meshed")


def _wall(domain: Domain, level: int) -> tuple[Sides, np.ndarray]:
    """The wall's sides, and which of their starts are corners.

    A smooth wall becomes a polygon whose sides lie on it in the mean, with twice as many at each
    level. Its error falls as the cube of their length.
    """
    if isinstance(domain, SmoothDomain):
        (z,) = domain.rings(192 * 2**level)
        sides = Sides.of([z - (np.roll(z, 1) - 2 * z + np.roll(z, -1)) / 12])
        return sides, np.zeros(len(sides), bool)
    sides = Sides.of(domain.rings(0))
    steps = sides.end - sides.start
    return sides, np.abs(np.angle(steps / steps[sides.preceding])) > np.radians(3)


def _geometry(outline: Boundary, z: Complex) -> SplineGeometry:
    geometry = SplineGeometry()
    for node, singular in zip(outline.nodes, outline.singular, strict=True):
        geometry.AppendPoint(node.real, node.imag, hpref=float(singular))
    for (start, end), owner in zip(outline.ends.tolist(), outline.owner.tolist(), strict=True):
        if owner < 0:
            geometry.Append(["line", start, end], bc=str(owner))
            continue
        # An arc is a rational quadratic, whose middle point is where its end tangents meet.
        a, b = outline.nodes[[start, end]] - z[owner]
        apex = z[owner] + (a + b) / 2 - 0.5j * (b - a) * np.tan(np.angle(b / a) / 2)
        middle = geometry.AppendPoint(apex.real, apex.imag)
        geometry.Append(["spline3", start, middle, end], bc=str(owner))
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
