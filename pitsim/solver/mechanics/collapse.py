"""How far the metal beneath the pits is from giving way."""

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.location import CellFinder
from pitsim.geometry.simplex import CELL_DEGREE, CurvedMesh, centre_point, linear_to_nodes
from pitsim.geometry.wall import Wall
from pitsim.solver.plastic_history import EQUIVALENT, PlasticHistory

# The places along a line, as shares of its length. They crowd at the wall, as the strain does.
SHARES = np.linspace(0, 1, 41) ** 3


def section_strain(wall: Wall, history: PlasticHistory) -> float:
    """The greatest mean plastic strain along a line from the wall straight to the back face."""
    return float(np.trapezoid(history.at(_lines(wall))[..., EQUIVALENT], SHARES).max(initial=0))


class Sections:
    """The same lines, fixed in a mesh whose values lie at its cells' quadrature points."""

    def __init__(self, wall: Wall, metal: CurvedMesh) -> None:
        d, lines = metal.dimension, _lines(wall)
        self._cells, self._to_nodes = metal.cells, linear_to_nodes(d, CELL_DEGREE[d])
        self._places = CellFinder(metal).shapes_at(lines.reshape(-1, d))

    def nodal(self, values: Array) -> Array:
        by_cell = values.reshape(len(self._cells), -1) @ self._to_nodes.T
        return np.bincount(self._cells.ravel(), by_cell.ravel()) / np.bincount(self._cells.ravel())

    def means(self, values: Array) -> Array:
        """Along each line."""
        nodes, shapes = self._places
        along = (self.nodal(values)[nodes] * shapes).sum(axis=1).clip(min=0)
        return np.trapezoid(along.reshape(-1, len(SHARES)), SHARES)


def _lines(wall: Wall) -> Array:
    faces_down = wall.normals(centre_point(wall.dimension))[:, 0, -1] < 0
    starts = wall.nodes[np.unique(wall.corners[faces_down])]
    points = starts[:, None].repeat(len(SHARES), axis=1)
    points[..., -1] -= (starts[:, -1:] + wall.block.thickness) * SHARES
    return points
