"""Places on a curved mesh, and the nearest one to any point."""

from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.simplex import CurvedMesh, Points, centre_point, lattice

CANDIDATES = 6


@dataclass(frozen=True, eq=False)
class Places:
    """Points given by a cell each and their reference coordinates in it."""

    cells: Indices
    coordinates: Array

    def sample(self, mesh: CurvedMesh, nodal: Array) -> Array:
        values = Points.at(self.coordinates).values
        return np.einsum("pn,pn...->p...", values, nodal[mesh.cells[self.cells]])


def nearest_places(mesh: CurvedMesh, points: Array) -> Places:
    """For points close to a curve or surface, the nearest places on it."""
    from scipy.spatial import KDTree

    d = mesh.dimension
    centre = centre_point(d).coordinates
    seeds = centre + 0.75 * (lattice(d, 3).coordinates - centre)
    positions = mesh.sample(Points.at(seeds)).reshape(-1, points.shape[1])
    count = min(CANDIDATES, len(positions))
    found = KDTree(positions).query(points, range(1, count + 1))[1].ravel()
    cells, targets = found // len(seeds), np.repeat(points, count, axis=0)
    coordinates = _descend(mesh.nodes[mesh.cells[cells]], seeds[found % len(seeds)], targets)
    misses = np.linalg.norm(Places(cells, coordinates).sample(mesh, mesh.nodes) - targets, axis=1)
    best = misses.reshape(-1, count).argmin(axis=1) + count * np.arange(len(points))
    return Places(cells[best], coordinates[best])


def _descend(nodes: Array, coordinates: Array, targets: Array) -> Array:
    """Gauss-Newton steps, kept inside the cell."""
    for _ in range(4):
        basis = Points.at(coordinates)
        tangents = basis.slopes @ nodes
        miss = targets - (basis.values[:, None] @ nodes)[:, 0]
        metric = tangents @ tangents.transpose(0, 2, 1)
        # A union of solids can leave a facet with no area.
        floor = 1e-12 * np.trace(metric, axis1=1, axis2=2)[:, None, None] + 1e-100
        step = np.linalg.solve(metric + floor * np.eye(metric.shape[1]), tangents @ miss[..., None])
        coordinates = coordinates + step[..., 0]
        weights = np.column_stack([1 - coordinates.sum(axis=1), coordinates]).clip(min=0)
        coordinates = weights[:, 1:] / weights.sum(axis=1, keepdims=True)
    return coordinates
