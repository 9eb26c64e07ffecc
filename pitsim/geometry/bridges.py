"""Where walls face each other through thin metal."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pitsim.arrays import Array, Indices, Mask
from pitsim.geometry.curvature import curvatures
from pitsim.geometry.simplex import components, node_points, unit
from pitsim.geometry.wall import Wall

# The far side is sought at these depths into the metal, as shares of the pit's radius.
PROBES = (0.02, 0.06, 0.18, 0.5)
# Two sides of one pit form a bridge if they are within 20 degrees of parallel, and else a crest.
PARALLEL, FACING = -np.cos(np.radians(20)), -0.3


@dataclass(frozen=True, eq=False)
class Gaps:
    """For each node, the thickness of the metal behind it; infinite where none was found."""

    thickness: Array
    bridging: Mask
    radii: Array  # of the smaller of the two pits
    across: Indices  # the node on the far side

    @property
    def bridges(self) -> Array:
        return np.where(self.bridging, self.thickness, np.inf)


@lru_cache(maxsize=2)
def find_gaps(wall: Wall) -> Gaps:
    own_radii = wall.radii[wall.node_pits]
    count = len(own_radii)
    gaps = Gaps(np.full(count, np.inf), np.zeros(count, bool), own_radii.copy(), np.arange(count))
    if len(wall.pit_numbers) == 1 and _is_convex(wall):
        return gaps
    from scipy.spatial import KDTree

    tree, normals, spacing = KDTree(wall.nodes), node_normals(wall), np.zeros(len(own_radii))
    np.maximum.at(spacing, wall.cells, wall.edge_lengths().max(axis=1, keepdims=True) / 2)
    for depth in PROBES:
        other = tree.query(wall.nodes + depth * own_radii[:, None] * normals)[1]
        across = wall.nodes - wall.nodes[other]
        cosine = (normals * normals[other]).sum(axis=1)
        to_plane = (across * normals[other]).sum(axis=1)
        thickness = np.maximum(to_plane, np.linalg.norm(across, axis=1) - spacing[other])
        apart = wall.node_pits != wall.node_pits[other]
        thinner = (apart | ((cosine < FACING) & (to_plane > 0))) & (thickness < gaps.thickness)
        gaps.thickness[thinner] = thickness[thinner]
        gaps.bridging[thinner] = (apart | (cosine < PARALLEL))[thinner]
        gaps.across[thinner] = other[thinner]
        gaps.radii[thinner] = np.minimum(own_radii, own_radii[other])[thinner]
    if wall.dimension == 2:
        _add_islands(wall, gaps)
    return gaps


def with_roofs(wall: Wall, gaps: Gaps) -> Gaps:
    """Metal between a wall and the passive surface is half of a bridge to the wall's image."""
    upward = node_normals(wall)[:, -1]
    cosine, thickness = 1 - 2 * upward**2, -2 * wall.nodes[:, -1]
    thinner = (upward > 0) & (cosine < FACING) & (thickness < gaps.thickness)
    return replace(
        gaps,
        thickness=np.where(thinner, thickness, gaps.thickness),
        bridging=np.where(thinner, cosine < PARALLEL, gaps.bridging),
        radii=np.where(thinner, wall.radii[wall.node_pits], gaps.radii),
        across=np.where(thinner, np.arange(len(thinner)), gaps.across),
    )


def node_normals(wall: Wall) -> Array:
    """The mean of the facets' normals, kept within the planes that the rim lies on."""
    total = np.zeros_like(wall.nodes)
    np.add.at(total, wall.cells, wall.normals(node_points(wall.dimension)))
    return unit(total * ~wall.held + 1e-12)


def _is_convex(wall: Wall) -> bool:
    """Then no part of a pit's wall faces another through the metal."""
    normals = wall.normals(node_points(wall.dimension))[:, -1]
    beyond = np.where(wall.neighbours < 0, np.arange(len(normals))[:, None], wall.neighbours)
    smooth = (normals[beyond] * normals[:, None]).sum(axis=2).min() > 0.7
    return bool(smooth and curvatures(wall).min() * wall.radii[0] > -5)


def _add_islands(wall: Wall, gaps: Gaps) -> None:
    """A pillar among merged pits is as thick as its top, though no two sides are parallel."""
    pieces = wall.rim.nodes[wall.rim.axes == 2]
    if not len(pieces):
        return
    loop = components(pieces, len(wall.nodes))
    middles, loops = pieces[:, 2], loop[pieces[:, 2]]
    lengths = np.linalg.norm(wall.nodes[pieces[:, 0]] - wall.nodes[pieces[:, 1]], axis=1)
    outward = (wall.nodes[middles] * node_normals(wall)[middles]).sum(axis=1)
    area = np.bincount(loops, lengths * outward / 2, len(loop))
    perimeter = np.bincount(loops, lengths, len(loop)) + 1e-300
    width = np.where(area < 0, -4 * area / perimeter, np.inf)[loop]
    thinner = width < gaps.bridges
    gaps.thickness[thinner], gaps.bridging[thinner] = width[thinner], True
