"""What the model, the search and the plots may know about a domain."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from narrowcapture.arrays import Complex, Indices, Real, as_complex, as_points
from narrowcapture.domains import green


class Domain(ABC):
    """A bounded, simply connected region with a smooth reflecting wall.

    Methods that take `points` of shape (N, 2) work in the user's units. Those that take complex
    `z` work in the *standard frame*, where the area is π: user = origin + factor · z.
    A new shape sets these attributes and defines `wall` and `raw_chart`.
    """

    origin: complex
    factor: complex
    resolution: int  # equal steps of the wall's parameter that resolve it
    rotations: float = 1  # order of the rotation group about z = 0; infinite for the disk
    mirrored: bool = False  # whether z → z̄ is a symmetry
    error: float = 0.0  # estimated error of the Green's function, beyond rounding

    @abstractmethod
    def wall(self, angle: Real, derivative: int = 0) -> Complex:
        """The wall, or a derivative, anticlockwise and 2π-periodic in `angle`."""

    @abstractmethod
    def raw_chart(self, z: Complex, offset: float) -> Complex:
        """The chart of `domains.green`, with `offset` added to h. NaN well outside the wall."""

    # The user's units

    @property
    def scale(self) -> float:
        """The radius of the disk of equal area."""
        return abs(self.factor)

    @property
    def area(self) -> float:
        return np.pi * self.scale**2

    def standard(self, points: ArrayLike, name: str = "points", item: str = "point") -> Complex:
        """The user's points in the standard frame."""
        return (as_complex(points, name, item) - self.origin) / self.factor

    def points(self, z: Complex) -> Real:
        """Points of the standard frame in the user's units."""
        return as_points(self.origin + self.factor * z)

    def boundary(self, count: int = 512) -> Real:
        """`count` points along the wall, anticlockwise."""
        return self.points(self.wall(angles(count)))

    def wall_distance(self, points: ArrayLike) -> Real:
        """The distance to the nearest point of the wall, negative outside."""
        return self.scale * self.clearance(self.standard(points))[0]

    def green(self, points: ArrayLike, sources: ArrayLike) -> Real:
        """G(point, source): ΔG = 1/|Ω| − δ, with no flux through the wall and zero mean."""
        return green.between(self.chart(self.standard(points)), self.chart(self.standard(sources)))

    def green_matrix(self, points: ArrayLike) -> Real:
        """G between the points, with its regular part R on the diagonal."""
        matrix = green.matrix(self.chart(self.standard(points)))
        matrix[np.diag_indices_from(matrix)] += np.log(self.scale) / (2 * np.pi)
        return matrix

    # The standard frame

    def chart(self, z: Complex) -> Complex:
        """The chart whose Green's function has zero mean."""
        return self.raw_chart(z, self._offset)

    def contains(self, z: Complex) -> np.ndarray:
        return np.abs(self.chart(z)[green.T].imag) < np.pi / 2

    def clearance(self, z: Complex) -> tuple[Real, Complex]:
        """The signed distance to the wall and its gradient, the inward normal."""
        nearest = self._wall_tree.query(np.clip(as_points(z), -1e9, 1e9))[1]
        return self._from_wall(z, nearest, self._wall_tree.n)

    def surely_clear(self, z: Complex, radii: Real) -> bool:
        """A quick test that these disks are inside the wall. False if it cannot tell."""
        return False

    def clearances(self, z: Complex) -> tuple[Real, Complex]:
        """The same for the two nearest stretches of wall, shape (2, N); infinite if only one."""
        count = min(self.resolution, 1024)
        distance = np.abs(z[:, None] - self.wall(angles(count)))
        dips = (distance <= np.roll(distance, 1, 1)) & (distance < np.roll(distance, -1, 1))
        nearest = np.argpartition(np.where(dips, distance, np.inf), 1)[:, :2].T
        clearance, inward = self._from_wall(z, nearest, count)
        second = dips[np.arange(len(z)), nearest[1]] & (clearance[1] > 0)
        clearance[1, ~second] = np.inf
        return clearance, inward

    def _from_wall(self, z: Complex, node: Indices, count: int) -> tuple[Real, Complex]:
        """Distance and normal at the foot of `z`, which is next to that `node` of `count`."""
        step = 2 * np.pi / count
        angle: np.ndarray = step * node
        low, high = angle - step, angle + step
        for _ in range(8):  # Newton's method on the squared distance, kept within the bracket
            gap, tangent = self.wall(angle) - z, self.wall(angle, 1)
            speed = np.abs(tangent) ** 2
            curvature = np.maximum(speed + (gap.conj() * self.wall(angle, 2)).real, 1e-6 * speed)
            move = (gap.conj() * tangent).real / curvature
            angle = np.clip(angle - move, low, high)
            if np.all(np.abs(move) < 1e-7 * step):
                break
        inward = 1j * tangent / np.abs(tangent)
        return np.copysign(np.abs(gap), -(gap.conj() * inward).real), inward

    def sample(self, rng: np.random.Generator, count: int) -> Complex:
        """`count` independent, uniformly distributed points."""
        low, high = self.box
        found = np.empty(0, complex)
        while len(found) < count:
            z = rng.uniform(low, high, (2 * count + 8, 2)).view(complex).ravel()
            found = np.concatenate([found, z[self.contains(z)]])
        return found[:count]

    @cached_property
    def box(self) -> tuple[Real, Real]:
        """The lower left and upper right corners of the bounding box."""
        return self._wall_tree.mins, self._wall_tree.maxes

    @cached_property
    def deepest(self) -> tuple[complex, float]:
        """A point about as far from the wall as any, and its distance."""
        low, high = self.box
        best, span = complex(*(low + high) / 2), (high - low) / 2
        for count in (41, 9, 9, 9):
            grid = np.linspace(-1, 1, count)
            z = (best + span[0] * grid + 1j * span[1] * grid[:, None]).ravel()
            distance = self.clearance(z)[0]
            best, span = z[distance.argmax()], span * 2 / (count - 1)
        return best, distance.max()

    @cached_property
    def _wall_tree(self) -> KDTree:
        return KDTree(as_points(self.wall(angles(8 * self.resolution))))

    @cached_property
    def _offset(self) -> float:
        """Half the constant that zeroes the mean of G.

        Green's identity with φ = |z|²/4 gives ∫G = ∮ G ∂φ/∂n + ∫φ/|Ω| − φ(z0), and
        ∫φ = ∮ φ ∂φ/∂n / 2. The trapezoidal rule is spectrally accurate on both.
        """
        angle = angles(self.resolution)
        z, source = self.wall(angle), self.deepest[0]
        flux = (z.conj() * self.wall(angle, 1)).imag * np.pi / self.resolution
        values = green.between(self.raw_chart(z, 0.0), self.raw_chart(np.array([source]), 0.0))
        integral = flux @ (values[:, 0] + np.abs(z) ** 2 / (8 * np.pi)) - abs(source) ** 2 / 4
        return -integral / (2 * np.pi)


def angles(count: int) -> Real:
    """`count` equal steps of [0, 2π)."""
    return 2 * np.pi * np.arange(count) / count
