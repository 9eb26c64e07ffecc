"""The pit wall: a curve or surface of quadratic facets, and its measures."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pitsim.arrays import Array, Indices, Mask
from pitsim.geometry.block import Block
from pitsim.geometry.simplex import CurvedMesh, Points, area_vectors, quadrature, sides_of, unit

# The node order that turns a facet over.
REVERSED = {1: [1, 0, 2], 2: [0, 2, 1, 3, 5, 4]}


@dataclass(frozen=True, eq=False)
class Rim:
    """The edge of a wall, all of which lies on the passive plane or on sides of the block."""

    facets: Indices
    sides: Indices  # which side of its facet each piece is
    nodes: Indices  # piece, node
    axes: Indices  # normal to the plane that each piece lies in


@dataclass(frozen=True, eq=False)
class Wall(CurvedMesh):
    """Normals point into the metal. Each facet carries the number of its connected pit."""

    pits: Indices
    block: Block

    def moved(self, nodes: Array) -> Self:
        wall = replace(self, nodes=nodes)
        for name in ("neighbours", "rim", "held", "lip", "pit_numbers", "pit_index", "node_pits"):
            wall.__dict__[name] = getattr(self, name)  # cached, and the same after a motion
        return wall

    @cached_property
    def neighbours(self) -> Indices:
        """The facet beyond each side of each facet, or -1."""
        names = self.cells[:, sides_of(self.dimension)[:, -1]].ravel()
        order = np.argsort(names, kind="stable")
        paired = np.flatnonzero(np.diff(names[order]) == 0)
        one, other, count = order[paired], order[paired + 1], self.dimension + 1
        beyond = np.full(len(names), -1)
        beyond[one], beyond[other] = other // count, one // count
        return beyond.reshape(-1, count)

    @cached_property
    def rim(self) -> Rim:
        facets, local = np.nonzero(self.neighbours < 0)
        nodes = self.cells[facets[:, None], sides_of(self.dimension)[local]]
        limits = np.array([self.block.bounds(axis) for axis in range(self.block.dimension)])
        distances = np.abs(self.nodes[nodes][..., None] - limits).max(axis=1).min(axis=2)
        return Rim(facets, local, nodes, distances.argmin(axis=1))

    @cached_property
    def held(self) -> Mask:
        """The coordinates of the rim's nodes that stay on their plane: node, axis."""
        held = np.zeros(self.nodes.shape, dtype=bool)
        held[self.rim.nodes, self.rim.axes[:, None]] = True
        return held

    @cached_property
    def lip(self) -> Indices:
        """The nodes on the passive plane."""
        return np.flatnonzero(self.held[:, -1])

    @cached_property
    def pit_numbers(self) -> Indices:
        return np.unique(self.pits)

    @cached_property
    def pit_index(self) -> Indices:
        """For each facet, the place of its pit among `pit_numbers`."""
        return np.searchsorted(self.pit_numbers, self.pits)

    @cached_property
    def node_pits(self) -> Indices:
        index = np.zeros(len(self.nodes), dtype=int)
        index[self.cells] = self.pit_index[:, None]
        return index

    @cached_property
    def _patches(self) -> tuple[Array, Array]:
        """The positions and area vectors at the quadrature points, for the whole block."""
        points, weights = quadrature(self.dimension)
        positions = self.sample(points)
        scale = weights * self.block.weight(positions)
        return positions, area_vectors(self.derivatives(points)) * scale[..., None]

    def integrals(self, nodal: Array) -> Array:
        """Of a nodal field over the wall of each pit."""
        areas = np.linalg.norm(self._patches[1], axis=2)
        values = self.sample(quadrature(self.dimension)[0], nodal)
        return np.bincount(self.pit_index, (values * areas).sum(axis=1))

    @cached_property
    def volumes(self) -> Array:
        """Of each pit, or its area in a plane model, by the divergence theorem."""
        positions, areas = self._patches
        return np.bincount(self.pit_index, (positions[..., -1] * areas[..., -1]).sum(axis=1))

    @cached_property
    def radii(self) -> Array:
        """Of the half-disc or hemisphere as large as each pit."""
        return self.block.radius_of(np.abs(self.volumes))

    def normals(self, points: Points) -> Array:
        return unit(area_vectors(self.derivatives(points)))

    def part(self, facets: Mask) -> "Wall":
        used, cells = np.unique(self.cells[facets], return_inverse=True)
        return Wall(self.nodes[used], cells, self.pits[facets], self.block)

    def unfolded(self) -> tuple["Wall", Indices, Indices]:
        """The wall of the whole block, and the node and facet that each of its own mirrors."""
        nodes, cells = self.nodes, self.cells
        node_source, facet_source = np.arange(len(nodes)), np.arange(len(cells))
        for axis in self.block.mirrors:
            copied = np.flatnonzero(nodes[:, axis] != 0)
            image = np.arange(len(nodes))
            image[copied] = len(nodes) + np.arange(len(copied))
            flip = np.where(np.arange(nodes.shape[1]) == axis, -1, 1)
            nodes = np.vstack([nodes, nodes[copied] * flip])
            cells = np.vstack([cells, image[cells][:, REVERSED[self.dimension]]])
            node_source = np.concatenate([node_source, node_source[copied]])
            facet_source = np.tile(facet_source, 2)
        block = replace(self.block, mirrors=())
        return Wall(nodes, cells, self.pits[facet_source], block), node_source, facet_source


def joined(walls: list[Wall]) -> Wall:
    """Separate walls of one block as one."""
    starts = np.cumsum([0] + [len(wall.nodes) for wall in walls[:-1]])
    return Wall(
        np.vstack([wall.nodes for wall in walls]),
        np.vstack([wall.cells + start for wall, start in zip(walls, starts, strict=True)]),
        np.concatenate([wall.pits for wall in walls]),
        walls[0].block,
    )
