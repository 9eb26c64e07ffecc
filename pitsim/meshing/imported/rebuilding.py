"""A smooth wall through the nodes of a faceted one, by interpolating subdivision.

Each edge is bent to the arc that leaves its ends square to the normals there, and is halved.
Circles and spheres are rebuilt exactly, and other shapes to fourth order.
"""

from typing import TYPE_CHECKING

import numpy as np

from pitsim.arrays import Array, Indices, Mask
from pitsim.geometry.simplex import CurvedMesh, components, edges_of, elevate, find, keys, unit
from pitsim.meshing.imported.cells import fingerprints
from pitsim.meshing.imported.corners import Corners
from pitsim.meshing.imported.facets import Facets, summed
from pitsim.meshing.imported.patches import CHUNK, fit_patches

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Subdivision ends at this edge length over the pit's radius, or before this many facets.
FINEST = {1: 0.008, 2: 0.09}
MOST_FACETS = 16_000
NEIGHBOURS = {1: 6, 2: 24}
FAR = 4  # times the distance of the near neighbours


def rebuild(facets: Facets, corners: Corners | None = None) -> CurvedMesh:
    """One pit's wall, finely divided. Its rim stays on the plane of height zero."""
    d = facets.dimension
    sharp, tips = (corners.sides, corners.tips) if corners else (facets.sides[:0], np.zeros(0))
    finest = FINEST[d] * facets.radius
    while True:
        mesh = _bent(facets, sharp, tips)
        if facets.edge_lengths.max() < finest or 2**d * len(mesh.cells) > MOST_FACETS:
            return mesh
        if d == 2:
            edges = keys(mesh.cells[:, edges_of(d)]).ravel()
            middles = mesh.cells[:, 3:].ravel()[find(keys(sharp), edges)]
            sharp = np.column_stack([sharp.ravel(), np.repeat(middles, 2)])
        facets = Facets(mesh.nodes, mesh.halves())


def _bent(facets: Facets, sharp: Indices, tips: Indices) -> CurvedMesh:
    d, mesh = facets.dimension, elevate(facets.points, facets.corners)
    fans, vertices = _fans(facets, sharp)
    normals = _normals(facets, fans, vertices, tips)[fans[:, edges_of(d)].reshape(-1, 2)]
    ends, middles = mesh.cells[:, edges_of(d)].reshape(-1, 2), mesh.cells[:, d + 1 :].ravel()
    normals[np.isin(ends, tips)] = 0
    rising = (ends[:, 0] < ends[:, 1])[:, None]
    ends = np.where(rising, ends, ends[:, ::-1])
    normals = np.where(rising[..., None], normals, normals[:, ::-1])
    # An edge has a facet on either hand, or one facet and the passive plane.
    _, first = np.unique(middles, return_index=True)
    last = len(middles) - 1 - np.unique(middles[::-1], return_index=True)[1]
    on_rim = (first == last) & (d == 2)
    others = np.where(on_rim[:, None, None], np.eye(d + 1)[-1], normals[last])
    chords = np.diff(facets.points[ends[first]], axis=1)
    tangents = _square_to(unit(chords), normals[first], others)
    cosine = (tangents * unit(chords)).sum(axis=2).mean(axis=1, keepdims=True)
    bulge = np.linalg.norm(chords, axis=2) * (tangents[:, 0] - tangents[:, 1]) / (4 + 4 * cosine)
    nodes = mesh.nodes.copy()
    nodes[middles[first]] += bulge
    heights = np.minimum(nodes[middles[first], -1], 0.25 * mesh.nodes[middles[first], -1])
    nodes[middles[first], -1] = np.where(on_rim, 0, heights)
    return CurvedMesh(nodes, mesh.cells)


def _square_to(chords: Array, normals: Array, others: Array) -> Array:
    """The directions nearest to the chords that are square to both normals."""
    along = chords - normals * (chords * normals).sum(axis=2, keepdims=True)
    across = others - normals * (others * normals).sum(axis=2, keepdims=True)
    share = (along * across).sum(axis=2) / ((across**2).sum(axis=2) + 1e-8)
    along = along - across * share[..., None]
    # Normals that lie nearly along the edge are no guide to its shape.
    usable = (along * chords).sum(axis=2, keepdims=True) > 0.4
    return unit(np.where(usable, along, chords))


def _fans(facets: Facets, sharp: Indices) -> tuple[Indices, Indices]:
    """A vertex has one fan of facets on each side of a corner. Gives the fan at each corner of
    each facet, and each fan's vertex."""
    smooth = ~np.isin(fingerprints(facets.sides[facets.joints[:, 0]]), fingerprints(sharp))
    one, other = facets.joints[smooth].T
    links = np.stack([facets.slots[one], facets.slots[other, ::-1]], axis=-1).reshape(-1, 2)
    fans = components(links, facets.corners.size)
    vertices = facets.corners.ravel()[np.unique(fans, return_index=True)[1]]
    return fans.reshape(facets.corners.shape), vertices


def _normals(facets: Facets, fans: Indices, vertices: Indices, tips: Indices) -> Array:
    points = facets.points[vertices]
    normals = unit(summed(fans, facets.normals[:, None], len(points)) + 1e-150)
    near, plain = _nearby(Facets(points, fans)), normals.copy()
    for start in range(0, len(points), CHUNK):
        rows = slice(start, start + CHUNK)
        neighbours, real = _closest(near[rows], points, points[rows], NEIGHBOURS[facets.dimension])
        offsets = points[neighbours] - points[rows, None]
        squares = np.where(real, (offsets**2).sum(axis=2), np.inf)
        weights = (squares.min(axis=1, keepdims=True) / squares) ** 2.5
        # The far end of a long flat facet would else have great leverage on a fillet beside it.
        usual = np.sort(squares)[:, [2 * facets.dimension**2 - 1]]
        weights[squares > FAR**2 * usual] = 0
        for _ in range(2):
            normals[rows] = fit_patches(offsets, normals[rows], weights, through_origin=True)[1]
    # No patch fits around the tip of a cone.
    by_tip = near @ (1.0 * np.isin(vertices, tips)) > 0
    return np.where(by_tip[:, None], plain, normals)


def _nearby(facets: Facets) -> "csr_array":
    """Which points are within two edges of which; three along a curve or from a rim."""
    from scipy.sparse import coo_array, diags_array, eye_array

    count, edges = len(facets.points), facets.edges
    step = coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(count, count))
    step = (step + step.T + eye_array(count)).tocsr()
    further = diags_array(1.0 * (facets.on_rim | (facets.dimension == 1)))
    return (step @ step + further @ step @ step @ step).tocsr()


def _closest(near: "csr_array", points: Array, own: Array, count: int) -> tuple[Indices, Mask]:
    """The closest few in each row, and which places of that table are filled."""
    rows = np.repeat(np.arange(len(own)), np.diff(near.indptr))
    distances = np.linalg.norm(points[near.indices] - own[rows], axis=1)
    order = np.lexsort((np.where(distances > 0, distances, np.inf), rows))
    rank = np.arange(len(rows)) - near.indptr[rows]
    kept = (rank < count) & (distances[order] > 0)
    table = np.full((len(own), count), -1)
    table[rows[kept], rank[kept]] = near.indices[order[kept]]
    return table, table >= 0
