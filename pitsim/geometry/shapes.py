"""Finely divided walls of ideal pits, from which the first mesh is made."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.block import Block
from pitsim.geometry.simplex import CurvedMesh, area_vectors, elevate, unit
from pitsim.geometry.wall import REVERSED, Wall

# Halvings of a quarter circle or an octant, enough to make its facets exact to about 1e-7.
HALVINGS = {2: 8, 3: 5}


def ellipsoid(block: Block, centre: Sequence[float], semi_axes: Sequence[float], pit: int) -> Wall:
    """The lower half of an ellipse or ellipsoid, less what the block's mirrors stand for."""
    d = block.dimension
    corners = np.diag([1.0] * (d - 1) + [-1.0])
    mesh = elevate(corners, np.arange(d)[None])
    for _ in range(HALVINGS[d]):
        mesh = elevate(unit(mesh.nodes), mesh.halves())
    missing = tuple(axis for axis in range(d - 1) if axis not in block.mirrors)
    nodes = unit(mesh.nodes) * semi_axes
    part = _facing_down(CurvedMesh(nodes, mesh.cells), replace(block, mirrors=missing), pit)
    whole = part.unfolded()[0]
    return Wall(whole.nodes + np.array([*centre, 0.0]), whole.cells, whole.pits, block)


def flat_floor(block: Block, depth: float) -> Wall:
    """A level wall from side to side of the block, as in a pencil electrode."""
    spans = [block.bounds(axis) for axis in range(block.vertical)]
    corners: Array = np.stack(np.meshgrid(*spans, [-depth]), axis=-1).reshape(-1, block.dimension)
    cells = [[0, 1]] if block.dimension == 2 else [[0, 1, 3], [0, 3, 2]]
    return _facing_down(elevate(corners, np.array(cells)), block, 0)


def _facing_down(mesh: CurvedMesh, block: Block, pit: int) -> Wall:
    corners = mesh.nodes[mesh.corners]
    upward = area_vectors(corners[:, 1:] - corners[:, :1])[:, -1].sum() > 0
    cells = mesh.cells[:, REVERSED[mesh.dimension]] if upward else mesh.cells
    return Wall(mesh.nodes, cells, np.full(len(cells), pit), block)
