"""An independent solution by quadratic, curved finite elements. It uses only the wall's points."""

from dataclasses import replace

import numpy as np
from matplotlib.path import Path
from scipy.spatial import Delaunay, KDTree
from skfem import Basis, ElementTriP2, MeshTri, MeshTri2, condense, solve
from skfem.models import laplace, unit_load


def graded_mesh(domain, centres, radii, per_rim):
    """Rings that widen geometrically from each trap, inside a triangular lattice."""
    h = min(2.5, 12 / np.sqrt(len(radii))) * domain.scale / per_rim
    dense = domain.boundary(20_000)
    length = np.cumsum(np.linalg.norm(dense - np.roll(dense, 1, axis=0), axis=1))
    tangent = np.diff(dense @ [1, 1j], prepend=dense[-1] @ [1, 1j])
    cost = length / h + np.cumsum(np.abs(np.angle(tangent / np.roll(tangent, 1)))) * per_rim / 6
    wall = dense[np.searchsorted(cost, np.linspace(0, cost[-1], int(cost[-1]), endpoint=False))]
    wall_tree, inside, traps = KDTree(dense), Path(wall).contains_points, KDTree(centres)

    points, step = wall, 2 * np.pi / per_rim
    for level in range(2 + int(np.log(max(1, h / step / radii.min())) / step)):
        turn = np.exp(1j * step * (np.arange(per_rim) + level / 2))
        r = radii * np.exp(step * level)
        z = ((centres @ [1, 1j])[:, None] + r[:, None] * turn).ravel()
        ring, size = np.column_stack([z.real, z.imag]), np.repeat(r * step, per_rim)
        if level:
            own = traps.query(ring)[1] == np.repeat(np.arange(len(radii)), per_rim)
            ring = ring[
                own & (size < h) & inside(ring) & (KDTree(points).query(ring)[0] > 0.6 * size)
            ]
        points = np.vstack([points, ring])
    low, high = wall.min(axis=0), wall.max(axis=0)
    x, y = np.meshgrid(np.arange(low[0], high[0], h), np.arange(low[1], high[1], 0.866 * h))
    x[::2] += h / 2
    grid = np.column_stack([x.ravel(), y.ravel()])
    distance, nearest = traps.query(grid)
    free = inside(grid) & (distance > radii[nearest]) & (KDTree(points).query(grid)[0] > 0.7 * h)
    points = np.vstack([points, grid[free]])

    triangles = Delaunay(points).simplices
    middles = points[triangles].mean(axis=1)
    distance, nearest = traps.query(middles)
    triangles = triangles[inside(middles) & (distance > radii[nearest])]
    mesh = MeshTri2.from_mesh(MeshTri(points.T.copy(), triangles.T.copy()))

    # Bend the boundary edges onto the rims and the wall.
    facets, nodes = mesh.boundary_facets(), mesh.doflocs.T.copy()
    on_rim = mesh.facets[0, facets] >= len(wall)
    rim_nodes, wall_nodes = len(points) + facets[on_rim], len(points) + facets[~on_rim]
    owner = (mesh.facets[0, facets[on_rim]] - len(wall)) // per_rim
    out = nodes[rim_nodes] - centres[owner]
    nodes[rim_nodes] = centres[owner] + out * (radii[owner] / np.linalg.norm(out, axis=1))[:, None]
    nodes[wall_nodes] = dense[wall_tree.query(nodes[wall_nodes])[1]]
    return replace(mesh, doflocs=nodes.T.copy()), facets[on_rim], owner


def finite_elements(domain, centres, radii, per_rim):
    """The mean time, the shares of the captures, and the nodes with u on them; D = 1."""
    mesh, rims, owner = graded_mesh(domain, np.asarray(centres), np.asarray(radii), per_rim)
    basis = Basis(mesh, ElementTriP2())
    stiffness, load = laplace.assemble(basis), unit_load.assemble(basis)
    u = solve(*condense(stiffness, load, D=basis.get_dofs(rims)))
    reaction = (load - stiffness @ u) / load.sum()
    shares = np.bincount(
        owner, reaction[mesh.nvertices + rims] + reaction[mesh.facets[:, rims]].mean(axis=0)
    )
    return load @ u / load.sum(), shares, basis.doflocs.T, u
