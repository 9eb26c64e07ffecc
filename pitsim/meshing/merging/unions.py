"""Unions of closed curves by Shapely, and of closed surfaces by Manifold."""

from dataclasses import replace

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.block import Block
from pitsim.geometry.simplex import CurvedMesh, MeshingError, area_vectors, components, elevate
from pitsim.geometry.wall import Wall

# Points, and straight facets with their normals pointing out.
type Solid = tuple[Array, Indices]

# Times that facets are halved for the union, by their dimension, before the last cut at the nodes.
HALVINGS = {1: 3, 2: 1}


def solid_of(mesh: CurvedMesh) -> Solid:
    return mesh.nodes, mesh.halves()


def closed(wall: Wall) -> tuple[Wall, Indices]:
    """Close a wall with its images in the mirror planes and in the passive plane.

    Also gives the node that each new one is an image of.
    """
    mirrors = (*wall.block.mirrors, wall.block.vertical)
    return replace(wall, block=replace(wall.block, mirrors=mirrors)).unfolded()[:2]


def united(solids: list[Solid], block: Block) -> Wall:
    """The wall of the union's modelled part, in straight facets, less any metal cut loose."""
    points, facets = (_union_2d if block.dimension == 2 else _union_3d)(solids, block)
    planes = [*block.mirrors, block.vertical]
    points[:, planes] *= np.abs(points[:, planes]) > 1e-9
    facets = facets[~(points[facets][:, :, planes] == 0).all(axis=1).any(axis=1)]
    piece = components(facets, len(points))[facets[:, 0]]
    corners = points[facets]
    heights = corners[:, :, -1].mean(axis=1) * area_vectors(corners[:, 1:] - corners[:, :1])[:, -1]
    hollow = np.bincount(piece, heights)[piece] > 1e-12
    used, facets = np.unique(facets[hollow], return_inverse=True)
    mesh = elevate(points[used], facets)
    return Wall(mesh.nodes, mesh.cells, piece[hollow], block)


def _union_2d(solids: list[Solid], block: Block) -> Solid:
    import shapely

    lines = [shapely.multilinestrings(shapely.linestrings(points[ends])) for points, ends in solids]
    rings = shapely.get_parts(shapely.line_merge(lines))
    outlines = [shapely.Polygon(ring.coords) for ring in rings]
    union = shapely.union_all(
        shapely.make_valid(outlines, method="structure", keep_collapsed=False)
    )
    (left, right), (bottom, top) = block.bounds(0), block.bounds(1)
    pits = shapely.get_parts(union & shapely.box(left, bottom, right, top))
    points, facets, count = [], [], 0
    for pit in shapely.orient_polygons(pits[shapely.area(pits) > 0]):
        ring = shapely.get_coordinates(shapely.remove_repeated_points(pit.exterior, 1e-8))[:-1]
        numbers = count + np.arange(len(ring))
        points.append(ring)
        facets.append(np.column_stack([numbers, np.roll(numbers, -1)]))
        count += len(ring)
    return np.vstack(points), np.vstack(facets)


def _union_3d(solids: list[Solid], block: Block) -> Solid:
    from manifold3d import Manifold, ManifoldError, Mesh64, OpType

    bodies = []
    for points, facets in solids:
        used, local = np.unique(facets, return_inverse=True)
        mesh = Mesh64(points[used], np.ascontiguousarray(local, dtype=np.uint64))
        try:
            bodies.append(Manifold(mesh))
        except ManifoldError as error:
            raise MeshingError(f"a wall is not a closed surface ({error})") from error
    union = Manifold.batch_boolean(bodies, OpType.Add).trim_by_plane((0, 0, -1), 0)
    for axis in block.mirrors:
        union = union.trim_by_plane(tuple(np.eye(3)[axis]), 0)
    mesh = union.simplify(1e-7).to_mesh64()
    return np.array(mesh.vert_properties[:, :3]), np.array(mesh.tri_verts, dtype=int)
