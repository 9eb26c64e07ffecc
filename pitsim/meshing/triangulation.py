"""New triangles for a wall in 3D: Mmg divides it, and the nodes go back on its curved shape."""

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.projection import nearest_places
from pitsim.geometry.simplex import CurvedMesh, area_vectors, edges_of, elevate, find, keys
from pitsim.geometry.wall import Wall
from pitsim.meshing.feature_lines import FeatureLines
from pitsim.meshing.mmg import remesh_surface
from pitsim.meshing.slivers import POOR, triangle_quality, without_slivers


def divide_surface(wall: Wall, sizes: Array, curved: Wall | None) -> CurvedMesh:
    """Divide a wall anew. If it was cut from facets of `curved`, nodes near that return to it."""
    old = FeatureLines.of(wall)
    points, triangles, new = _run_mmg(wall, sizes, old, straight=curved is not None)
    for _ in range(2):
        wanted = nearest_places(wall, points).sample(wall, sizes)
        points, triangles, new, wanted = without_slivers(points, triangles, new, wanted)
        relaxed = _relaxed(points, triangles, wanted, new)
        _project(relaxed, np.arange(len(points)), new, wall, old)
        points = _where_harmless(points, relaxed, triangles)
    _project(points, np.arange(len(points)), new, wall, old)
    mesh = elevate(points, triangles)
    found = find(keys(new.pieces), keys(mesh.cells[:, edges_of(2)]).ravel())
    nodes, middles = mesh.nodes, FeatureLines(mesh.cells[:, 3:].ravel()[found, None], new.kinds)
    _project(nodes, np.arange(len(points), len(nodes)), middles, wall, old)
    if curved is not None:
        _restore(mesh, curved, np.concatenate([new.pieces.ravel(), middles.pieces.ravel()]))
    return mesh


def _run_mmg(
    wall: Wall, sizes: Array, curves: FeatureLines, straight: bool
) -> tuple[Array, Indices, FeatureLines]:
    triangles, edges, kinds = wall.corners, curves.pieces[:, :2], curves.kinds
    if not straight:
        triangles, edges = wall.halves(), CurvedMesh(wall.nodes, curves.pieces).halves()
        kinds = kinds.repeat(2)
    count = triangles.max() + 1
    points, triangles, edges, kinds = remesh_surface(
        wall.nodes[:count],
        triangles,
        sizes[:count],
        ridges=edges,
        kinds=kinds,
        corners=np.flatnonzero(curves.corners(len(wall.nodes))),
        deviation=0.2 * float(sizes.max()),
    )
    return points, triangles, FeatureLines(edges[kinds > 0], kinds[kinds > 0])


def _relaxed(points: Array, triangles: Indices, sizes: Array, curves: FeatureLines) -> Array:
    """Even out Mmg's triangles. A vertex on a curve slides along it, and a corner stays."""
    nodes, every = points.copy(), triangles[:, edges_of(2)].reshape(-1, 2)
    every, along = (np.vstack([pairs, pairs[:, ::-1]]) for pairs in (every, curves.pieces))
    sliding = ~curves.corners(len(nodes))[along[:, 0]]
    own, other = np.vstack([every[~np.isin(every[:, 0], along)], along[sliding]]).T
    stiffness = 1 / (sizes[own] + sizes[other])
    shares = (stiffness / np.bincount(own, stiffness)[own])[:, None]
    for _ in range(3):
        np.add.at(nodes, own, 0.6 * shares * (nodes[other] - nodes[own]))
    return nodes


def _where_harmless(old: Array, new: Array, triangles: Indices) -> Array:
    """The new places, but for the corners of triangles that they would spoil."""
    before, places = old[triangles], new.copy()
    facing, least = area_vectors(before[:, 1:] - before[:, :1]), triangle_quality(before)
    for _ in range(4):
        after = places[triangles]
        turned = (area_vectors(after[:, 1:] - after[:, :1]) * facing).sum(axis=1) <= 0
        spoiled = triangles[turned | (triangle_quality(after) < np.minimum(least, POOR))]
        places[spoiled] = old[spoiled]
    return places


def _project(
    nodes: Array, chosen: Indices, new: FeatureLines, wall: Wall, old: FeatureLines
) -> None:
    """Put the chosen nodes on the wall, and those of its rim and crests on those curves."""
    free = np.setdiff1d(chosen, new.pieces)
    if len(free):
        nodes[free] = nearest_places(wall, nodes[free]).sample(wall, wall.nodes)
    for kind in np.unique(new.kinds)[::-1]:
        curve = CurvedMesh(wall.nodes, old.pieces[old.kinds == kind])
        bound = np.unique(new.pieces[new.kinds == kind])
        nodes[bound] = nearest_places(curve, nodes[bound]).sample(curve, curve.nodes)


def _restore(mesh: CurvedMesh, curved: Wall, on_curves: Indices) -> None:
    """Undo the sag of straight facets, which is a small share of their size."""
    places = nearest_places(curved, mesh.nodes)
    moves = places.sample(curved, curved.nodes) - mesh.nodes
    moves[on_curves] *= mesh.nodes[on_curves] != 0
    near = np.linalg.norm(moves, axis=1) < 0.01 * curved.edge_lengths().max(axis=1)[places.cells]
    mesh.nodes[near] += moves[near]
