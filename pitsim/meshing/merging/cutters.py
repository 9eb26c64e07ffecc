"""Thin solids that reach from inside a pit to where its wall is shifted into the metal.

A union cannot resolve a surface that crosses itself, so each skin covers a patch that faces one
way, and the union of the skins does the crossing.
"""

import numpy as np

from pitsim.arrays import Array, Indices, Mask
from pitsim.geometry.curvature import crests
from pitsim.geometry.simplex import CurvedMesh, components, node_points, sides_of, unit
from pitsim.geometry.wall import Wall
from pitsim.meshing.merging.unions import Solid, solid_of

# The facets of a patch face within the angle of this cosine of its first one.
ONE_WAY = 0.5


def skins(wall: Wall, shift: Array, length: float) -> list[Solid]:
    normals = wall.normals(node_points(wall.dimension))
    links, solids = _smooth_links(wall), []
    for patch in _patches(links, unit(normals.sum(axis=1)), shift[wall.cells].max(axis=1)):
        # Neighbouring skins overlap, and each dips under the next, so that no crack is left.
        facets = patch.copy()
        for _ in range(2):
            facets[links[facets[links[:, 0]], 1]] = True
        used, cells = np.unique(wall.cells[facets], return_inverse=True)
        total = np.zeros((len(used), wall.block.dimension))
        np.add.at(total, cells, normals[facets])
        reach = shift[used] - 0.03 * length * ~np.isin(used, wall.cells[patch])
        outer = wall.nodes[used] + reach[:, None] * unit(total)
        inner = wall.nodes[used] - 0.4 * length * unit(total)
        solids.append(_between(CurvedMesh(outer, cells), CurvedMesh(inner, cells)))
    return solids


def _smooth_links(wall: Wall) -> Indices:
    """Pairs of neighbouring facets with no crest between them."""
    middles = wall.cells[:, sides_of(wall.dimension)[:, -1]]
    facets, sides = np.nonzero(~np.isin(middles, crests(wall)[:, -1]) & (wall.neighbours >= 0))
    return np.column_stack([facets, wall.neighbours[facets, sides]])


def _patches(links: Indices, normals: Array, shifts: Array) -> list[Mask]:
    """Grown from the most shifted facet that is left, over neighbours that face its way."""
    left, patches = shifts > 0, []
    while left.any():
        seed = np.where(left, shifts, -np.inf).argmax()
        # Seen from above, so that a flared wall and its image in the passive plane stay together.
        level = abs(normals[seed, -1]) < 0.95
        ways = unit(normals[:, :-1] + 1e-12) if level else np.abs(normals[:, -1:])
        alike = left & (ways @ ways[seed] > ONE_WAY)
        group = components(links[alike[links].all(axis=1)], len(left))
        patches.append(alike & (group == group[seed]))
        left = left & ~patches[-1]
    return patches


def _between(outer: CurvedMesh, inner: CurvedMesh) -> Solid:
    (top, facets), (bottom, _) = solid_of(outer), solid_of(inner)
    count, d = len(top), outer.dimension
    if d == 1:
        starts, ends = np.setdiff1d(*facets.T), np.setdiff1d(*facets.T[::-1])
        sides = [np.column_stack([tips, tips + count]) for tips in (starts, ends)]
    else:
        edges = facets[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
        a, b = edges[~np.isin(edges @ [count, 1], edges @ [1, count])].T
        sides = [np.column_stack([b, a, a + count]), np.column_stack([b, a + count, b + count])]
    return np.vstack([top, bottom]), np.vstack([facets, facets[:, ::-1] + count, *sides])
