"""New facets for a wall, with their nodes on its present curved shape."""

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.bridges import node_normals
from pitsim.geometry.curvature import crests
from pitsim.geometry.projection import Places, nearest_places
from pitsim.geometry.simplex import (
    CurvedMesh,
    MeshingError,
    area_vectors,
    edges_of,
    find,
    lattice,
    node_points,
    unit,
)
from pitsim.geometry.wall import Wall
from pitsim.meshing.triangulation import divide_surface


def remesh_wall(wall: Wall, sizes: Array, curved: Wall | None = None) -> tuple[Wall, Places]:
    """A wall with edges of these nodal sizes, and where its nodes lie on the old one.

    `curved` is the wall that a surface of straight facets was cut from, if it was.
    """
    if wall.dimension == 1:
        cells, places = _divide_curve(wall, sizes)
        mesh = CurvedMesh(places.sample(wall, wall.nodes), cells)
    else:
        mesh = divide_surface(wall, sizes, curved)
        places = nearest_places(wall, mesh.nodes)
    new = Wall(mesh.nodes, mesh.cells, wall.pits[places.cells[mesh.cells[:, -1]]], wall.block)
    for axis in range(wall.block.dimension):
        low, high = wall.block.bounds(axis)
        held = new.held[:, axis]
        new.nodes[held, axis] = np.where(new.nodes[held, axis] < (low + high) / 2, low, high)
    return _untwisted(new), places


@np.errstate(invalid="ignore")  # a facet with no area has no normal, and counts as twisted
def _untwisted(wall: Wall) -> Wall:
    """A facet that lies across a crest is twisted: its normals stray from that of its corners.
    Its edges are straightened until they do not."""
    d, corners = wall.dimension, wall.nodes[wall.corners]
    flat = unit(area_vectors(corners[:, 1:] - corners[:, :1]))
    straight = wall.nodes[wall.cells[:, edges_of(d)]].mean(axis=2)
    for _ in range(8):
        twisted = ~((wall.normals(node_points(d)) * flat[:, None]).sum(axis=2) > 0.8).all(axis=1)
        if not twisted.any():
            return wall.moved(wall.nodes)
        middles = wall.cells[twisted, d + 1 :]
        wall.nodes[middles] += 0.4 * (straight[twisted] - wall.nodes[middles])
    raise MeshingError("a facet of the wall is twisted")


def with_volumes_of(old: Wall, new: Wall) -> Wall:
    """Quadratics through points of a curved wall fall a little inside it, every time they are
    made. A uniform shift of each pit's wall gives that back."""
    shifts = (old.volumes - new.volumes) / new.integrals(np.ones(len(new.nodes)))
    return new.moved(new.nodes + shifts[new.node_pits, None] * node_normals(new) * ~new.held)


def chains(wall: Wall) -> list[Indices]:
    """The facets of each separate piece of a curve, in order."""
    following = find(wall.cells[:, 1], wall.cells[:, 0])
    pieces = [[first] for first in np.setdiff1d(np.arange(len(following)), following)]
    for piece in pieces:
        while following[piece[-1]] >= 0:
            piece.append(following[piece[-1]])
    return [np.array(piece) for piece in pieces]


def _divide_curve(wall: Wall, sizes: Array) -> tuple[Indices, Places]:
    cells, facets, coordinates = [], [], []
    count = 0
    corners = crests(wall)
    for chain in chains(wall):
        breaks = _breaks(wall, chain, corners, sizes)
        arcs = zip([0, *breaks], np.split(chain, breaks), strict=True)
        along = np.concatenate([[0], *(at + _spread(wall, arc, sizes)[1:] for at, arc in arcs)])
        index = np.minimum(along.astype(int), len(chain) - 1)
        facets.append(chain[index])
        coordinates.append(along - index)
        cells.append(count + np.arange(0, len(along) - 1, 2)[:, None] + [0, 2, 1])
        count += len(along)
    return np.vstack(cells), Places(np.concatenate(facets), np.concatenate(coordinates)[:, None])


def _breaks(wall: Wall, chain: Indices, corners: Indices, sizes: Array) -> Indices:
    """The crests along a chain, less those that have all but met another or the lip."""
    cells = wall.cells[chain]
    lengths = CurvedMesh(wall.nodes, cells).edge_lengths()[:, 0] / sizes[cells[:, 2]]
    along, kept = np.concatenate([[0], np.cumsum(lengths)]), [0]
    for place in np.flatnonzero(np.isin(cells[:, 0], corners)):
        if min(along[place] - along[kept[-1]], along[-1] - along[place]) > 0.3:
            kept.append(int(place))
    return np.array(kept[1:], dtype=int)


def _spread(wall: Wall, arc: Indices, sizes: Array) -> Array:
    """New nodes along a smooth run of facets, counted in facets from its start."""
    samples = 16
    points = lattice(1, samples)
    piece = CurvedMesh(wall.nodes, wall.cells[arc])
    steps = np.linalg.norm(np.diff(piece.sample(points), axis=1), axis=2).ravel()
    length = np.concatenate([[0], np.cumsum(steps)])
    nodal = np.append(sizes[piece.cells[:, [0, 2]]], sizes[piece.cells[-1, 1]])
    size = np.interp(length[:-1] + steps / 2, length[:: samples // 2], nodal)
    edges = np.concatenate([[0], np.cumsum(steps / size)])
    ends = np.interp(np.linspace(0, edges[-1], max(int(edges[-1] + 0.8), 1) + 1), edges, length)
    nodes = np.interp(np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), ends)
    return np.interp(nodes, length, np.arange(len(length)) / samples)
