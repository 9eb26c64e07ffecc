"""How large the cells should be, on the wall and away from it."""

from dataclasses import dataclass, replace

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.block import Block
from pitsim.geometry.bridges import find_gaps
from pitsim.geometry.curvature import crests, curvatures
from pitsim.geometry.simplex import CurvedMesh, centre_point, edges_of, node_points, unit
from pitsim.geometry.wall import Wall

LIP_ZONE = 0.3  # of the pit's radius
CREST_FLOOR = 0.5  # along a tightly curved crest, of the smallest size elsewhere
SHELL_CELL = 1.4  # in a pipe's bending lengths, for each unit of a resolution's growth
STRATUM_FLOOR = {1: 0.1, 2: 0.5}  # the same in a thin layer of stress, by the wall's dimension
RUN, FEW_RUNS = 64, 40  # points in a run of a size field; runs that are quicker tried all at once


@dataclass(frozen=True)
class Resolution:
    """Cell sizes, as fractions of the pit's radius unless stated."""

    wall: float
    turn: float  # the angle in radians through which one facet may bend
    lip: float
    smallest: float
    hole: float  # at the edge of a lid's hole, where the flux is singular; of the hole's radius
    growth: float  # gain in size with each unit of distance, far from the wall
    layer: float  # near the wall cells grow slowly, over about this many of its facets
    beneath: float = 1.0  # the size asked of the metal's cells at the wall, over its facets' size
    axis: float = 1.0  # the size of the facet on an axis of symmetry, over that of the rest
    # Depths, and the most that a facet may descend at each; in the mesh's unit, not the radius.
    strata: tuple[tuple[float, float], ...] = ()

    def refined(self, factor: float) -> "Resolution":
        sizes = ("wall", "turn", "lip", "smallest", "hole", "growth")
        strata = tuple((depth, descent / factor) for depth, descent in self.strata)
        return replace(
            self, strata=strata, **{name: getattr(self, name) / factor for name in sizes}
        )


def wall_sizes(wall: Wall, resolution: Resolution) -> Array:
    """The length that edges should have at each node."""
    radius = wall.radii[wall.node_pits]
    gaps, bends = find_gaps(wall), curvatures(wall)
    # The stress in thin metal varies over the geometric mean of its thickness and the radius.
    thin = np.minimum(
        radius * _ligament(wall), 2 * gaps.radii * gaps.bridges.clip(0.04 * gaps.radii)
    )
    sizes = resolution.wall * np.minimum(radius, 2 * np.sqrt(thin))
    sizes[wall.held[:, 0]] *= resolution.axis
    if resolution.strata:
        floor = STRATUM_FLOOR[wall.dimension] * resolution.smallest * radius
        sizes = np.minimum(sizes, np.maximum(_through_strata(wall, resolution), floor))
    edge = np.where(wall.held[:, -1], 0.0, np.inf)
    edge[crests(wall)] = 0
    near_edge = graded(wall, np.minimum(edge, LIP_ZONE * radius), 1.0) < 0.99 * LIP_ZONE * radius
    # Curvature is singular at the lip and at a crest, and a ridge sharpens into a crest by itself.
    # Chasing those would refine without end; only a hollow, where the stress is, goes finer.
    lip = resolution.lip * radius * _flare_factors(wall)[wall.node_pits]
    least = np.where(near_edge, lip, resolution.smallest * radius)
    for bending, floor in ((bends, least), (-bends, lip)):
        sizes = np.minimum(sizes, np.maximum(resolution.turn / _greatest(wall, bending), floor))
    if wall.dimension == 2 and len(sharp := crests(wall)):
        tangents = unit(CurvedMesh(wall.nodes, sharp).derivatives(node_points(1))[:, :2, 0])
        turns = np.linalg.norm(tangents[:, 1] - tangents[:, 0], axis=1) + 1e-100
        lengths = np.linalg.norm(wall.nodes[sharp[:, 1]] - wall.nodes[sharp[:, 0]], axis=1)
        floor = CREST_FLOOR * resolution.smallest * radius[sharp[:, 2]]
        np.minimum.at(sizes, sharp, np.maximum(resolution.turn * lengths / turns, floor)[:, None])
    return graded(wall, np.minimum(sizes, edge + lip), resolution.growth / 3)


def largest_cell(block: Block, resolution: Resolution) -> float:
    """A pipe's wall bends over the root of its radius times its thickness, even far from pits."""
    if not block.curvature:
        return np.inf
    return SHELL_CELL * resolution.growth * float(np.sqrt(block.thickness / abs(block.curvature)))


def size_drift(wall: Wall, resolution: Resolution) -> Array:
    """The length of each facet's edges over the length that they should have."""
    sizes = wall_sizes(wall, resolution)[wall.cells[:, wall.dimension + 1 :]]
    return wall.edge_lengths() / sizes


class SizeField:
    """Sizes that grow with the distance from points where they are given.

    Growth sets in over each point's delay. The points are kept in runs, and a run that lies too
    far away to give the least size is passed over.
    """

    def __init__(
        self, points: Array, sizes: Array, growth: float, delays: Array, largest: float = np.inf
    ) -> None:
        """No cell is larger than `largest` below the passive plane."""
        self._growth, self._largest = growth, largest
        self._all = np.vstack([points.T, sizes, delays])
        order = np.lexsort(np.floor(points / (RUN**0.5 * np.median(sizes))).T[::-1])
        padded = np.pad(order, (0, -len(order) % RUN), mode="edge")
        self._runs = runs = self._all[:, padded].reshape(len(self._all), -1, RUN)
        centres = runs[:-2].mean(axis=2)
        self._radii = np.linalg.norm(runs[:-2] - centres[..., None], axis=0).max(axis=1)
        self._best = np.vstack([centres, runs[-2].min(axis=1), runs[-1].max(axis=1)])

    def __call__(self, position: Array) -> float:
        return min(self._graded(position), self._largest + self._growth * max(position[-1], 0))

    def _graded(self, position: Array) -> float:
        if len(self._radii) <= FEW_RUNS:
            return float(self._sizes(self._all, position).min())
        bounds = self._sizes(self._best, position, self._radii)
        likely = self._sizes(self._runs[:, bounds.argmin()], position).min()
        rivals = self._runs[:, bounds <= likely].reshape(len(self._all), -1)
        return float(self._sizes(rivals, position).min(initial=likely))

    def _sizes(self, sources: Array, position: Array, nearer: Array | None = None) -> Array:
        offsets = sources[:-2] - position[:, None]
        distances = np.sqrt(np.einsum("ip,ip->p", offsets, offsets))
        if nearer is not None:
            distances = np.maximum(distances - nearer, 0)
        return sources[-2] + self._growth * distances**2 / (distances + sources[-1])


def vertex_sizes(wall: Wall) -> tuple[Array, Array]:
    """The wall's vertices, and the mean length of the edges that meet at each."""
    ends = wall.cells[:, edges_of(wall.dimension)].ravel()
    count = np.bincount(ends)
    total = np.bincount(ends, np.repeat(wall.edge_lengths().ravel(), 2))
    used = np.flatnonzero(count)
    return wall.nodes[used], total[used] / count[used]


def _flare_factors(wall: Wall) -> Array:
    """Give each pit's factor for a flared lip, which lags its facet and upsets the charge balance.

    In 3D that balance has more room, and finer lips cost far more.
    """
    flare = np.zeros(len(wall.pit_numbers))
    if wall.dimension == 1:
        facets = wall.rim.facets[wall.rim.axes == 1]
        downward = -wall.normals(centre_point(1))[facets, 0, 1]
        np.maximum.at(flare, wall.pit_index[facets], downward)
    return (1.7 - 2 * flare).clip(0.6, 1)


def _through_strata(wall: Wall, resolution: Resolution) -> Array:
    """Give the length at each node over which the wall descends as far as a facet may."""
    upright = wall.normals(node_points(wall.dimension))[..., -1]
    slopes = _greatest(wall, np.sqrt((1 - upright**2).clip(min=0)))
    return np.interp(-wall.nodes[:, -1], *np.transpose(resolution.strata)) / slopes


def _greatest(wall: Wall, by_side: Array) -> Array:
    """Take the greatest of the positive values on the facets next to each node."""
    greatest = np.full(len(wall.nodes), 1e-100)
    np.maximum.at(greatest, wall.cells, by_side.max(axis=1, keepdims=True))
    return greatest


def _ligament(wall: Wall) -> Array:
    """Measure from each node to the nearest outer face that the wall does not already end on."""
    block = wall.block
    gap = wall.nodes[:, -1] + block.thickness
    if len(wall.lip):
        gap = np.minimum(gap, block.side_gaps(wall.nodes))
    return np.maximum(gap, 1e-12)


def graded(wall: Wall, sizes: Array, growth: float) -> Array:
    """Lowers nodal values until they rise by at most `growth` for each length along the wall."""
    edges = wall.halves()[:, edges_of(wall.dimension)].reshape(-1, 2)
    start, end = np.vstack([edges, edges[:, ::-1]]).T
    gain = growth * np.linalg.norm(wall.nodes[start] - wall.nodes[end], axis=1)
    while (excess := sizes[end] > 1.001 * (sizes[start] + gain)).any():
        np.minimum.at(sizes, end[excess], (sizes[start] + gain)[excess])
    return sizes
