"""Quadratic simplices: the reference cell, and meshes of curved cells in any dimension."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import basix
import numpy as np

from pitsim.arrays import Array, Indices

CELL_TYPES = {1: basix.CellType.interval, 2: basix.CellType.triangle, 3: basix.CellType.tetrahedron}
QUADRATURE_DEGREE = 4
# Of the quadrature in a volume, by its dimension. Degree 2 keeps the full order of quadratic cells;
# the 1 / r of an axisymmetric model needs more.
CELL_DEGREE = {2: 4, 3: 2}
# The straight cells that a quadratic one falls into when it is cut at its mid-edge nodes.
HALVES = {1: [[0, 2], [2, 1]], 2: [[0, 5, 4], [5, 1, 3], [4, 3, 2], [3, 4, 5]]}


class MeshingError(Exception):
    """No valid mesh was found for a wall."""


@cache
def _element(dimension: int) -> Any:
    equispaced = basix.LagrangeVariant.equispaced
    return basix.create_element(basix.ElementFamily.P, CELL_TYPES[dimension], 2, equispaced)


@cache
def edges_of(dimension: int) -> Indices:
    """The two vertices that each mid-edge node lies between, in the order of the nodes."""
    return np.array(basix.topology(CELL_TYPES[dimension])[1])


@cache
def sides_of(dimension: int) -> Indices:
    """The nodes of each side of a cell, in the order of a cell of one dimension less."""
    return np.array(_element(dimension).entity_closure_dofs[dimension - 1])


@dataclass(frozen=True, eq=False)
class Points:
    """Points of the reference cell, with the shape functions there."""

    coordinates: Array
    values: Array  # point, node
    slopes: Array  # point, direction, node

    @classmethod
    def at(cls, coordinates: Array) -> "Points":
        table = _element(coordinates.shape[1]).tabulate(1, np.ascontiguousarray(coordinates))
        return cls(coordinates, table[0, :, :, 0], table[1:, :, :, 0].transpose(1, 0, 2).copy())


@cache
def node_points(dimension: int) -> Points:
    return Points.at(_element(dimension).points)


@cache
def centre_point(dimension: int) -> Points:
    return Points.at(np.full((1, dimension), 1 / (dimension + 1)))


@cache
def lattice(dimension: int, divisions: int) -> Points:
    equispaced = basix.LatticeType.equispaced
    return Points.at(basix.create_lattice(CELL_TYPES[dimension], divisions, equispaced, True))


@cache
def quadrature(dimension: int, degree: int = QUADRATURE_DEGREE) -> tuple[Points, Array]:
    points, weights = basix.make_quadrature(CELL_TYPES[dimension], degree)
    return Points.at(points), weights


@cache
def linear_to_nodes(dimension: int, degree: int = QUADRATURE_DEGREE) -> Array:
    """Takes values at a cell's quadrature points to its nodes, by the nearest linear function."""
    points, weights = quadrature(dimension, degree)
    known, wanted = (
        np.column_stack([np.ones(len(each.coordinates)), each.coordinates])
        for each in (points, node_points(dimension))
    )
    return wanted @ np.linalg.solve(known.T * weights @ known, known.T * weights)


@cache
def from_quadrature(points: Points) -> Array:
    """Takes a quadratic on a curve or surface from its quadrature points to these."""
    return points.values @ np.linalg.inv(quadrature(points.coordinates.shape[1])[0].values)


@dataclass(frozen=True, eq=False)
class CurvedMesh:
    """Quadratic cells, their nodes in Basix's order: the vertices, then one on each edge."""

    nodes: Array
    cells: Indices

    @property
    def dimension(self) -> int:
        """Of the cells; a surface has one less than the space that holds it."""
        return {3: 1, 6: 2, 10: 3}[self.cells.shape[1]]

    @property
    def corners(self) -> Indices:
        return self.cells[:, : self.dimension + 1]

    def sample(self, points: Points, nodal: Array | None = None) -> Array:
        """Positions, or another nodal field, at the same points of every cell."""
        values = (self.nodes if nodal is None else nodal)[self.cells]
        return values @ points.values.T if values.ndim == 2 else points.values @ values

    def derivatives(self, points: Points, nodal: Array | None = None) -> Array:
        """Of a vector field along the reference axes: cell, point, direction, component."""
        values = (self.nodes if nodal is None else nodal)[self.cells]
        slopes = points.slopes.reshape(-1, self.cells.shape[1])
        return (slopes @ values).reshape(len(values), *points.slopes.shape[:2], values.shape[2])

    def halves(self) -> Indices:
        """Straight cells through all the nodes of a curve or surface."""
        return self.cells[:, HALVES[self.dimension]].reshape(-1, self.dimension + 1)

    def halved(self) -> "CurvedMesh":
        """The same curve or surface, in quadratic cells of half the size."""
        d, finer = self.dimension, elevate(self.nodes, self.halves())
        ends = node_points(d).coordinates[np.array(HALVES[d])[:, edges_of(d)]]
        middles = self.sample(Points.at(ends.mean(axis=2).reshape(-1, d)))
        finer.nodes[finer.cells[:, d + 1 :].ravel()] = middles.reshape(-1, self.nodes.shape[1])
        return finer

    def edge_lengths(self) -> Array:
        ends = self.nodes[self.cells[:, edges_of(self.dimension)]]
        return np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2)


def elevate(points: Array, corners: Indices) -> CurvedMesh:
    """Straight cells as quadratic ones. The new nodes follow the given points."""
    ends = corners[:, edges_of(corners.shape[1] - 1)]
    _, first, edge = np.unique(keys(ends.reshape(-1, 2)), return_index=True, return_inverse=True)
    middles = points[ends.reshape(-1, 2)[first]].mean(axis=1)
    cells = np.hstack([corners, len(points) + edge.reshape(len(corners), -1)])
    return CurvedMesh(np.vstack([points, middles]), cells)


def keys(rows: Indices) -> Indices:
    """One number for each set of up to three vertices, whatever their order."""
    ordered = np.sort(rows, axis=-1).astype(np.int64)
    return (ordered << 21 * np.arange(rows.shape[-1])).sum(axis=-1)


def find(wanted: Indices, among: Indices) -> Indices:
    """Where each wanted key stands among others, or -1."""
    if not len(among):
        return np.full(wanted.shape, -1)
    order = np.argsort(among)
    place = order[np.minimum(np.searchsorted(among, wanted, sorter=order), len(among) - 1)]
    return np.where(among[place] == wanted, place, -1)


def components(links: Indices, count: int) -> Indices:
    """Numbers the connected groups of `count` things, given rows of linked ones."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = links[:, :1].repeat(links.shape[1], axis=1).ravel(), links.ravel()
    return connected_components(coo_array((np.ones(links.size), pairs), (count, count)), False)[1]


def determinants(matrices: Array) -> Array:
    """Written out, which for small matrices is many times faster than LAPACK."""
    a = np.moveaxis(matrices, (-2, -1), (0, 1))
    if len(a) == 1:
        return a[0, 0]
    if len(a) == 2:
        return a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0]
    return (
        a[0, 0] * (a[1, 1] * a[2, 2] - a[1, 2] * a[2, 1])
        - a[0, 1] * (a[1, 0] * a[2, 2] - a[1, 2] * a[2, 0])
        + a[0, 2] * (a[1, 0] * a[2, 1] - a[1, 1] * a[2, 0])
    )


def inverses(matrices: Array) -> Array:
    """Of matrices of two or three rows, written out for the same reason."""
    a = np.moveaxis(matrices, (-2, -1), (0, 1))
    if len(a) == 2:
        adjugate = np.array([[a[1, 1], -a[0, 1]], [-a[1, 0], a[0, 0]]])
    else:
        turns = ((1, 2), (2, 0), (0, 1))
        adjugate = np.array(
            [[a[i, k] * a[j, m] - a[i, m] * a[j, k] for i, j in turns] for k, m in turns]
        )
    return np.moveaxis(adjugate / determinants(matrices), (0, 1), (-2, -1)).copy()


def area_vectors(tangents: Array) -> Array:
    """Normals of a curve in the plane or a surface in space, as long as its Jacobian."""
    if tangents.shape[-1] == 2:
        return tangents[..., 0, ::-1] * [1, -1]
    return np.cross(tangents[..., 0, :], tangents[..., 1, :])


def unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
