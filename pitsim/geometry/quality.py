"""How far the cells of a mesh are from folding."""

from functools import cache

import basix
import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.simplex import CELL_TYPES, CurvedMesh, determinants, edges_of, lattice


def cell_quality(mesh: CurvedMesh, curved: Indices) -> Array:
    """1 for a regular straight cell. Above 0 only if the Jacobian is positive all through it.

    `curved` lists the cells that may have a curved edge; the others have a constant Jacobian.
    """
    d = mesh.dimension
    corners = mesh.nodes[mesh.corners]
    jacobian = determinants(corners[:, 1:] - corners[:, :1])
    least = least_jacobian(CurvedMesh(mesh.nodes, mesh.cells[curved]))
    jacobian[curved] = np.minimum(jacobian[curved], least)
    edges = corners[:, edges_of(d)[:, 0]] - corners[:, edges_of(d)[:, 1]]
    mean_square = np.einsum("cei,cei->c", edges, edges) / edges.shape[1]
    return jacobian / (mean_square ** (d / 2) * np.sqrt((d + 1) / 2**d))


def least_jacobian(mesh: CurvedMesh) -> Array:
    """A lower bound on the Jacobian in each cell: its least Bernstein coefficient."""
    d = mesh.dimension
    samples = determinants(mesh.derivatives(lattice(d, d)))
    return (samples @ _to_bernstein(d).T).min(axis=1)


@cache
def _to_bernstein(dimension: int) -> Array:
    """The Jacobian of a quadratic cell is a polynomial whose degree is the dimension."""
    element = basix.create_element(
        basix.ElementFamily.P, CELL_TYPES[dimension], dimension, basix.LagrangeVariant.bernstein
    )
    points = lattice(dimension, dimension).coordinates
    return np.linalg.inv(element.tabulate(0, points)[0, :, :, 0])
