"""The flat faces of the block, cut where the wall and a lid's holes meet them, and meshed."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.wall import Wall
from pitsim.meshing.filling import fill_polygon
from pitsim.meshing.sizing import Resolution, SizeField, largest_cell, vertex_sizes


@dataclass(frozen=True, eq=False)
class Face:
    """A connected part of a plane with the same material all over each of its sides."""

    axis: int
    level: float
    simplices: Indices


class Wireframe:
    """The numbered points and the segments of every line on the block's planes."""

    def __init__(self, wall: Wall, resolution: Resolution) -> None:
        self.wall, self.block = wall, wall.block
        block, d = self.block, self.block.dimension
        self.points = wall.nodes.copy()
        self.levels = [list(block.bounds(axis)) for axis in range(d)]
        if block.height > 0:
            self.levels[-1].append(block.height)
        self._numbers = {tuple(wall.nodes[n]): n for n in wall.rim.nodes[:, : d - 1].ravel()}
        holes = [self._hole_edge(centre, resolution) for centre in block.hole_centres]
        self.hole_nodes = np.concatenate([np.zeros(0, dtype=int), *holes])
        self.size = self._size_field(resolution, 1.0)
        self.metal_size = self._size_field(resolution, resolution.beneath)
        self.lines = list(self._straight_lines()) + (holes if d == 3 else [])

    def add(self, points: Array) -> Indices:
        self.points = np.vstack([self.points, points])
        return np.arange(len(self.points) - len(points), len(self.points))

    def faces(self) -> Iterator[Face]:
        segments = [np.column_stack([line[:-1], line[1:]]) for line in self.lines]
        for axis, levels in enumerate(self.levels):
            for level in levels:
                if self.block.dimension == 2:
                    flat = (s for s in segments if (self.points[s, axis] == level).all())
                    yield from (Face(axis, level, piece) for piece in flat)
                else:
                    every = np.vstack([*segments, self.wall.rim.nodes[:, :2]])
                    flat = every[(self.points[every, axis] == level).all(axis=1)]
                    yield from self._polygons(axis, level, flat)

    def _size_field(self, resolution: Resolution, at_wall: float) -> SizeField:
        points, sizes = vertex_sizes(self.wall)
        hole_sizes = np.full(len(self.hole_nodes), resolution.hole * (self.block.hole_radius or 0))
        return SizeField(
            np.vstack([points, self.points[self.hole_nodes]]),
            np.concatenate([at_wall * sizes, hole_sizes]),
            resolution.growth,
            np.concatenate([resolution.layer * sizes, hole_sizes]),
            largest_cell(self.block, resolution),
        )

    def _number(self, position: Array) -> int:
        if tuple(position) not in self._numbers:
            self._numbers[tuple(position)] = self.add(position[None])[0]
        return self._numbers[tuple(position)]

    def _hole_edge(self, centre: Array, resolution: Resolution) -> Indices:
        block = self.block
        assert block.hole_radius is not None
        if block.dimension == 2:
            offsets = np.array([[-1.0], [1.0]])
        else:
            count = 4 * int(np.ceil(np.pi / 2 / resolution.hole))
            turn = 2 * np.pi / count
            angles = turn * ((np.arange(count + 1) - count // 4) % count)
            angles = np.roll(angles[:-1], -count // 4 if block.mirrors == (1,) else 0)
            circle = np.column_stack([np.cos(angles), np.sin(angles)]).round(14) + 0.0
            # The polygon has the area of the circle.
            offsets = np.vstack([circle, circle[:1]]) * np.sqrt(turn / np.sin(turn))
        points = centre + block.hole_radius * offsets
        points = points[(points[:, list(block.mirrors)] >= 0).all(axis=1)]
        if block.mirrors and block.dimension == 3:
            points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
        return np.array([self._number(np.append(point, 0.0)) for point in points])

    def _straight_lines(self) -> Iterator[Indices]:
        d = self.block.dimension
        known = np.array(list(self._numbers))
        for fixed in combinations(range(d), d - 1):
            (along,) = set(range(d)) - set(fixed)
            for place in product(*(self.levels[axis] for axis in fixed)):
                cuts = known[(known[:, fixed] == place).all(axis=1), along]
                stops = np.unique([*self.levels[along], *cuts])
                points = np.insert(np.tile(place, (len(stops), 1)), along, stops, axis=1)
                yield from (self._divided(start, end) for start, end in pairwise(points))

    def _divided(self, start: Array, end: Array) -> Indices:
        length = float(np.linalg.norm(end - start))
        along = [0.0]
        while along[-1] < 1:  # in steps of half a cell
            along.append(along[-1] + self.size(start + along[-1] * (end - start)) / length / 2)
        halves = np.interp(1, along, np.arange(len(along)))
        count = max(round(halves / 2), 1)
        inner = np.interp(np.arange(1, count) * halves / count, np.arange(len(along)), along)
        numbers = self.add(start + inner[:, None] * (end - start))
        return np.array([self._number(start), *numbers, self._number(end)])

    def _polygons(self, axis: int, level: float, segments: Indices) -> Iterator[Face]:
        import shapely

        flat = np.delete(self.points, axis, axis=1)
        numbers = {tuple(flat[n]): n for n in np.unique(segments)}
        for polygon in shapely.polygonize(shapely.linestrings(flat[segments])).geoms:
            outlines = [polygon.exterior, *polygon.interiors]
            rings = [np.array(list(pairwise(numbers[p] for p in r.coords))) for r in outlines]
            new, triangles = fill_polygon(
                np.delete(self.points, axis, axis=1),
                rings,
                lambda p: self.size(np.concatenate([p[:axis], [level], p[axis:]])),
            )
            self.add(np.insert(new, axis, level, axis=1))
            yield Face(axis, level, triangles)
