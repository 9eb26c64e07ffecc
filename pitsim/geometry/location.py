"""Finds the cells of a volume mesh that points lie in."""

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.simplex import CurvedMesh, edges_of, inverses, keys, sides_of

MAX_STRIDES = 60
# In barycentric coordinates: a point this far outside a cell counts as in it.
SLACK = 1e-9


class CellFinder:
    """Starts at the cell with the nearest centre, and walks across sides towards each point.

    Cells count as straight, which misplaces a point by less than the bulge of an edge. A point
    outside the mesh gets the nearest place in the cell at which its walk meets the boundary.
    """

    def __init__(self, mesh: CurvedMesh) -> None:
        from scipy.spatial import KDTree

        self._mesh, corners = mesh, mesh.nodes[mesh.corners]
        self._origins = corners[:, 0]
        self._inverses = inverses(corners[:, 1:] - corners[:, :1])
        self._tree = KDTree(corners.mean(axis=1), balanced_tree=False, compact_nodes=False)
        self._neighbours = _neighbours(mesh)

    def sample(self, nodal: Array, points: Array) -> Array:
        """A quadratic field, with a row for each node, at these points."""
        nodes, shapes = self.shapes_at(points)
        return (shapes[:, None] @ nodal[nodes])[:, 0]

    def shapes_at(self, points: Array) -> tuple[Indices, Array]:
        """The nodes of each point's cell, and their shape functions there."""
        cells, weights = self.locate(points)
        ends = weights[:, edges_of(self._mesh.dimension)]
        shapes = np.hstack([weights * (2 * weights - 1), 4 * ends[..., 0] * ends[..., 1]])
        return self._mesh.cells[cells], shapes

    def locate(self, points: Array) -> tuple[Indices, Array]:
        """The cell of each point, and its barycentric coordinates there."""
        cells = self._tree.query(points, eps=1.0)[1]
        weights = np.empty((len(points), points.shape[1] + 1))
        walking = np.arange(len(points))
        for stride in range(MAX_STRIDES):
            here = cells[walking]
            offsets = points[walking] - self._origins[here]
            along = np.einsum("pi,pij->pj", offsets, self._inverses[here])
            weights[walking] = found = np.column_stack([1 - along.sum(axis=1), along])
            beyond = self._neighbours[here]
            found[beyond < 0] = 0
            side, rows = found.argmin(axis=1), np.arange(len(here))
            outside = found[rows, side] < -SLACK
            walking = walking[outside]
            if not len(walking) or stride == MAX_STRIDES - 1:
                break
            cells[walking] = beyond[rows, side][outside]
        weights = weights.clip(min=0)
        return cells, weights / weights.sum(axis=1, keepdims=True)


def _neighbours(mesh: CurvedMesh) -> Indices:
    """The cell beyond the side opposite each vertex, or -1."""
    d = mesh.dimension
    names = keys(mesh.cells[:, sides_of(d)[:, :d]]).ravel()
    order = np.argsort(names)
    paired = np.flatnonzero(np.diff(names[order]) == 0)
    one, other = order[paired], order[paired + 1]
    beyond = np.full(len(names), -1)
    beyond[one], beyond[other] = other // (d + 1), one // (d + 1)
    return beyond.reshape(-1, d + 1)
