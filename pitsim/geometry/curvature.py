"""Curvature and kinks of a wall, from the turn of its normal between facets.

A facet's own second derivative would miss whatever bend has gathered at its ends.
"""

from functools import lru_cache

import numpy as np

from pitsim.arrays import Array, Indices, Mask
from pitsim.geometry.simplex import centre_point, components, node_points, sides_of
from pitsim.geometry.wall import Wall

# Facets that meet over the metal at more than this angle, in radians, form a crest.
CREST_ANGLE = {1: 0.35, 2: 0.45}
# In 3D a lesser kink than this is only a flaw of the facets if it dies out within this share of
# the pit's radius. Taken for a crest, it would be kept for ever.
SHARP_ANGLE, SPUR = 0.9, 0.2


def curvatures(wall: Wall) -> Array:
    """Across each side of each facet: positive in a hollow, and zero at a crest or the lip."""
    return _turns(wall)[0]


def crests(wall: Wall) -> Indices:
    """The nodes of the sides that are sharp edges of the metal: side, node."""
    curvature, kinked = _turns(wall)
    return _sides(wall, kinked & (curvature <= 0))


def creases(wall: Wall) -> Indices:
    """The crests, and the sharp hollow edges that a user's own wall may start with."""
    return _sides(wall, _turns(wall)[1])


def _sides(wall: Wall, chosen: Mask) -> Indices:
    once = wall.neighbours > np.arange(len(wall.cells))[:, None]
    return wall.cells[:, sides_of(wall.dimension)][chosen & once]


@lru_cache(maxsize=2)
def _turns(wall: Wall) -> tuple[Array, Mask]:
    d, other = wall.dimension, wall.neighbours
    centres, normals = wall.sample(centre_point(d)), wall.normals(centre_point(d))
    step, turn = centres[other, 0] - centres, normals[other, 0] - normals
    # Beyond a side of the block lies the facet's mirror image.
    rim = wall.rim
    step[rim.facets, rim.sides], turn[rim.facets, rim.sides] = 0, 0
    facets, sides, axes = (a[rim.axes < d] for a in (rim.facets, rim.sides, rim.axes))
    planes = wall.nodes[rim.nodes[rim.axes < d, 0], axes]
    step[facets, sides, axes] = 2 * (planes - centres[facets, 0, axes])
    turn[facets, sides, axes] = -2 * normals[facets, 0, axes]
    curvature = (step * turn).sum(axis=2) / ((step * step).sum(axis=2) + 1e-300)

    at_sides = wall.normals(node_points(d))[:, sides_of(d)[:, -1]]
    facing = (other[other] == np.arange(len(other))[:, None, None]).argmax(axis=2)
    cosines = np.where(other < 0, 1, (at_sides * at_sides[other, facing]).sum(axis=2))
    kinked = cosines < np.cos(CREST_ANGLE[d])
    bends = np.where(kinked & (curvature < 0), 0.0, curvature)
    if d == 2 and (slight := kinked & (cosines > np.cos(SHARP_ANGLE))).any():
        kinked[slight] = ~_are_spurs(wall, kinked, slight)
    return bends, kinked


def _are_spurs(wall: Wall, kinked: Mask, slight: Mask) -> Mask:
    """Each edge is listed twice, as a side of both its facets."""
    ends, count = wall.cells[:, sides_of(2)[:, :2]], len(wall.nodes)
    loose = (np.bincount(ends[kinked].ravel(), minlength=count) == 2) & ~wall.held.any(axis=1)
    edges = ends[slight]
    chain = components(edges, count)[edges[:, 0]]
    lengths = np.linalg.norm(wall.nodes[edges[:, 0]] - wall.nodes[edges[:, 1]], axis=1)
    short = np.bincount(chain, lengths / 2)[chain] < SPUR * wall.radii[wall.node_pits[edges[:, 0]]]
    return short & (np.bincount(chain, loose[edges].any(axis=1))[chain] > 0)
