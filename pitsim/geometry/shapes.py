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
# The facets across the side of a patch; and across its floor, for each width of the side.
SIDE_DIVISIONS, FLOOR_FINENESS, MAX_FLOOR_DIVISIONS = {2: 128, 3: 12}, 3, 200


def ellipsoid(block: Block, centre: Sequence[float], semi_axes: Sequence[float], pit: int) -> Wall:
    """The lower half of an ellipse or ellipsoid, less what the block's mirrors stand for."""
    d = block.dimension
    corners = np.diag([1.0] * (d - 1) + [-1.0])
    mesh = elevate(corners, np.arange(d)[None])
    for _ in range(HALVINGS[d]):
        mesh = elevate(unit(mesh.nodes), mesh.halves())
    return _placed(CurvedMesh(unit(mesh.nodes) * semi_axes, mesh.cells), block, centre, pit)


def patch(
    block: Block,
    centre: Sequence[float],
    floor: Sequence[float],
    rounding: float,
    depth: float,
    pit: int,
) -> Wall:
    """A level floor of these half-widths, with sides that rise as quarter ellipses so wide."""
    # Along each axis, from 0 to 1 crosses the floor, and from 1 to 2 climbs the side.
    side = np.linspace(1, 2, SIDE_DIVISIONS[block.dimension] + 1)
    counts = [min(int(FLOOR_FINENESS * half / rounding) + 1, MAX_FLOOR_DIVISIONS) for half in floor]
    mesh = _grid([np.concatenate([np.arange(count) / count, side]) for count in counts])
    beyond = (mesh.nodes - 1).clip(min=0)
    climb, lengths = (
        beyond.max(axis=1, keepdims=True),
        np.linalg.norm(beyond, axis=1, keepdims=True),
    )
    outward = rounding * np.sin(np.pi / 2 * climb) * beyond / np.where(lengths > 0, lengths, 1)
    heights = -depth * np.sin(np.pi / 2 * (1 - climb))
    nodes = np.hstack([mesh.nodes.clip(max=1) * floor + outward, heights])
    return _placed(CurvedMesh(nodes, mesh.cells), block, centre, pit)


def _grid(lines: Sequence[Array]) -> CurvedMesh:
    """Of a segment, or of a rectangle whose cells are cut along their rising diagonals."""
    points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    number = np.arange(points[..., 0].size).reshape(points.shape[:-1])
    if len(lines) == 1:
        return elevate(points, np.column_stack([number[:-1], number[1:]]))
    first, last = number[:-1, :-1], number[1:, 1:]
    triangles = np.stack([first, number[1:, :-1], last, first, last, number[:-1, 1:]], axis=-1)
    return elevate(points.reshape(-1, 2), triangles.reshape(-1, 3))


def _placed(quadrant: CurvedMesh, block: Block, centre: Sequence[float], pit: int) -> Wall:
    """A pit from its part with no negative x or y."""
    missing = tuple(axis for axis in range(block.vertical) if axis not in block.mirrors)
    part = _facing_down(quadrant, replace(block, mirrors=missing), pit)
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
