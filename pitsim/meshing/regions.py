"""Meshes of the metal and of the electrolyte. They share the wall's nodes and nothing else."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.quality import cell_quality
from pitsim.geometry.simplex import (
    CurvedMesh,
    MeshingError,
    determinants,
    edges_of,
    elevate,
    find,
    keys,
    sides_of,
)
from pitsim.geometry.wall import Wall
from pitsim.meshing.block_faces import Face, Wireframe
from pitsim.meshing.boundary_layer import regular_rows
from pitsim.meshing.filling import fill_polygon, fill_shell
from pitsim.meshing.sizing import Resolution, SizeField

METAL, ABOVE = -1, -2  # beside these two parts, each pit's cavity is one, under the pit's number
MAX_NODES = 2**21
MAX_ROWS = 5
LEAST_JACOBIAN = 0.15  # of a new curved cell, as a share of the straight one's


@dataclass(frozen=True, eq=False)
class Region(CurvedMesh):
    """A volume mesh whose first nodes are those of the wall, in the wall's order.

    `faces` holds the nodes of the boundary's facets by name: "wall", "passive", "bulk" (where
    the potential is zero), "mirror", and "other" for the rest.
    """

    faces: dict[str, Indices]
    held: list[Indices]  # for each axis, the vertices that cannot move along it


def mesh_regions(wall: Wall, resolution: Resolution) -> tuple[Region, ...]:
    """The metal around a wall, and then the electrolyte if the block has one."""
    frame = Wireframe(wall, resolution)
    faces = [(face, *_classify(face, frame)) for face in frame.faces()]
    rows = min(int(resolution.layer // 3), MAX_ROWS)
    shells: dict[int, list[Indices]] = defaultdict(list)
    shells[METAL].append(wall.corners)
    for pit in wall.pit_numbers:
        shells[pit].append(wall.corners[wall.pits == pit])
    for face, _, parts in faces:
        for part in parts:
            shells[part].append(face.simplices)
    cells = {METAL: _fill(frame, np.vstack(shells.pop(METAL)), frame.metal_size, rows)}
    if wall.block.has_electrolyte:
        cells |= {part: _fill(frame, np.vstack(shells[part]), frame.size, 0) for part in shells}
    if len(frame.points) >= MAX_NODES:
        raise MeshingError(f"the mesh has more than {MAX_NODES} vertices")
    metal_faces = [(name, face) for face, name, parts in faces if METAL in parts]
    metal = _region(wall, frame.points, cells.pop(METAL), metal_faces, frame.hole_nodes[:0])
    if not wall.block.has_electrolyte:
        return (metal,)

    above = _lid_copies(frame, [face for face, name, _ in faces if name == "lid"], faces)
    if ABOVE in cells:
        cells[ABOVE] = above[cells[ABOVE]]
    wet = [
        (name, Face(f.axis, f.level, above[f.simplices] if part == ABOVE else f.simplices))
        for f, name, parts in faces
        for part in parts
        if part != METAL and name != "mouth"
    ]
    fluid = np.vstack(list(cells.values()))
    return metal, _region(wall, frame.points, fluid, wet, frame.hole_nodes)


def _classify(face: Face, frame: Wireframe) -> tuple[str, list[int]]:
    """The name of a face, and the parts that it bounds."""
    block = frame.block
    centre = frame.points[face.simplices[0]].mean(axis=0)
    level = face.axis == block.vertical
    side = "mirror" if face.axis in block.mirrors and face.level == 0 else "other"
    if centre[-1] > 0:
        return ("bulk" if level else side), [ABOVE]
    below = _part_at(frame.wall, centre)
    if not (level and face.level == 0):
        return side, [below]
    parts = [below, ABOVE] if block.height > 0 else [below]
    if below == METAL:
        return "passive", parts
    if block.hole_radius is not None:
        off_centre = np.linalg.norm(block.hole_centres - centre[:-1], axis=1).min()
        if off_centre > block.hole_radius:
            return "lid", parts
    return ("mouth" if block.height > 0 else "bulk"), parts


def _part_at(wall: Wall, position: Array) -> int:
    """A point is in a pit if a ray from it to the bottom of the block crosses the wall oddly."""
    # Off the side faces, where the wall ends, and off the edges between facets.
    inward = np.where(position[:-1] > 0, -1, 1) * np.array([1.0, 0.618])[: wall.dimension]
    corners = wall.nodes[wall.corners]
    plan = corners[:, :, :-1] - (position[:-1] + 1e-8 * inward)
    shares = np.stack(
        [(-1) ** k * determinants(np.delete(plan, k, axis=1)) for k in range(plan.shape[1])], axis=1
    )
    hit = np.flatnonzero((shares > 0).all(axis=1) | (shares < 0).all(axis=1))
    heights = (shares[hit] * corners[hit, :, -1]).sum(axis=1) / shares[hit].sum(axis=1)
    hit, heights = hit[heights < position[-1]], heights[heights < position[-1]]
    return int(wall.pits[hit[heights.argmax()]]) if len(hit) % 2 else METAL


def _fill(frame: Wireframe, boundary: Indices, size: SizeField, rows: int) -> Indices:
    if frame.block.dimension == 2:
        inner = frame.add(regular_rows(frame.wall, rows, frame.points[boundary]))
        new, cells = fill_polygon(frame.points, [boundary], size, inner)
    else:
        new, cells = fill_shell(frame.points, boundary, size)
    frame.add(new)
    corners = frame.points[cells]
    inverted = determinants(corners[:, 1:] - corners[:, :1]) < 0
    cells[inverted, :2] = cells[inverted, 1::-1]
    return cells


def _lid_copies(
    frame: Wireframe, lid: list[Face], faces: list[tuple[Face, str, list[int]]]
) -> Indices:
    """Point numbers for the solution above the block. A lid's two sides have their own points."""
    numbers = np.arange(len(frame.points))
    if lid:
        holes = [face.simplices for face, name, _ in faces if name == "mouth"]
        open_points = np.concatenate([frame.hole_nodes, *(hole.ravel() for hole in holes)])
        copied = np.setdiff1d(np.vstack([face.simplices for face in lid]), open_points)
        numbers[copied] = frame.add(frame.points[copied])
    return numbers


def _region(
    wall: Wall, points: Array, corners: Indices, faces: list[tuple[str, Face]], pinned: Indices
) -> Region:
    d = wall.block.dimension
    mesh = elevate(points, corners)
    cells = _with_wall_nodes(mesh, wall)
    used = np.union1d(cells, wall.cells)
    nodes, cells = mesh.nodes[used], np.searchsorted(used, cells)
    sides = cells[:, sides_of(d)].reshape(-1, sides_of(d).shape[1])
    groups: dict[str, list[Indices]] = {name: [] for name in ("passive", "bulk", "mirror", "other")}
    groups["wall"] = [wall.corners]
    held = [[wall.corners.ravel(), np.searchsorted(used, pinned)] for _ in range(d)]
    for name, face in faces:
        simplices = np.searchsorted(used, face.simplices)
        groups[name if name in groups else "other"].append(simplices)
        held[face.axis].append(simplices.ravel())
    named, side_keys = {}, keys(sides[:, :d])
    for name, parts in groups.items():
        found = find(keys(np.vstack([corners[:0, :d], *parts])), side_keys)
        if (found < 0).any():
            raise MeshingError("the cells do not fit their boundary")
        named[name] = sides[found]
    return Region(nodes, cells, named, [np.unique(np.concatenate(part)) for part in held])


def unfold_cells(wall: Wall, regions: tuple[Region, ...]) -> Wall:
    """Straighten the few edges of the wall whose curve folds a cell. The regions are updated."""
    wall = wall.moved(wall.nodes.copy())
    count, d = len(wall.nodes), wall.block.dimension
    straight = wall.nodes.copy()
    straight[wall.cells[:, d:]] = wall.nodes[wall.cells[:, edges_of(d - 1)]].mean(axis=2)
    for _ in range(12):
        middles = []
        for region in regions:
            region.nodes[:count] = wall.nodes
            mesh = CurvedMesh(region.nodes, region.cells[curved_cells(region.cells, count)])
            every = np.arange(len(mesh.cells))
            bent = cell_quality(mesh, every) < LEAST_JACOBIAN * cell_quality(mesh, every[:0])
            middles.append(mesh.cells[bent, d + 1 :].ravel())
        moved = np.unique(np.concatenate(middles))
        moved = moved[moved < count]
        if not len(moved):
            return wall
        wall.nodes[moved] += 0.4 * (straight[moved] - wall.nodes[moved])
    raise MeshingError("a curved cell is folded")


def _with_wall_nodes(mesh: CurvedMesh, wall: Wall) -> Indices:
    """The cells, with the wall's own mid-edge nodes in place of the straight edges' midpoints."""
    d = mesh.dimension
    wall_edges = keys(wall.cells[:, edges_of(d - 1)]).ravel()
    found = find(keys(mesh.cells[:, edges_of(d)]), wall_edges)
    middles = np.where(found >= 0, wall.cells[:, d:].ravel()[found], mesh.cells[:, d + 1 :])
    return np.hstack([mesh.corners, middles])


def curved_cells(cells: Indices, wall_nodes: int) -> Indices:
    """Find the cells with an edge on the wall."""
    first_middle = 3 if cells.shape[1] == 6 else 4
    return np.flatnonzero((cells[:, first_middle:] < wall_nodes).any(axis=1))
