"""Plane sections of a run's walls, and the part of the block that its pictures show."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pitsim.arrays import Array, Mask
from pitsim.geometry.block import rolled
from pitsim.results.fields import Frame, Piece
from pitsim.results.result import Result, walls

MAX_WALLS = 31
DIVISIONS = 4  # of a facet's edge, into straight pieces


@dataclass(frozen=True)
class Bend:
    """Rolls up a pipe's stored wall, keeping it level at x = `crown`. A plate stays as it is."""

    curvature: float = 0.0
    crown: float = 0.0

    def __call__(self, points: Array) -> Array:
        if not self.curvature:
            return points
        shift = self.crown * np.eye(points.shape[-1])[0]
        return rolled(points - shift, self.curvature) + shift


FLAT = Bend()


@dataclass(frozen=True)
class Section:
    """A vertical plane along x (axis 0) or y (axis 1), at `level` of the other coordinate."""

    axis: int
    level: float = 0.0
    bend: Bend = FLAT  # of what is drawn in it

    def outline(self, wall: Piece) -> Array:
        """The wall in this plane, as segments that follow one sense: segment, end, coordinate."""
        if wall.cells.shape[1] == 3:
            return _segments(wall.points[wall.cells, :2])
        starts = self._triangles(wall.points[wall.cells])
        ends = np.roll(starts, -1, axis=1)
        here, there = (points[..., 1 - self.axis] - self.level for points in (starts, ends))

        def crossings(edges: Mask) -> Array:
            share = here[edges] / (here[edges] - there[edges])
            return starts[edges] + share[:, None] * (ends[edges] - starts[edges])

        rising, falling = (here <= 0) & (there > 0), (here > 0) & (there <= 0)
        return np.stack([crossings(rising), crossings(falling)], axis=1)[..., [self.axis, 2]]

    def _triangles(self, nodes: Array) -> Array:
        """The quadratic facets near this plane, divided into flat ones."""
        offsets = nodes[..., 1 - self.axis] - self.level
        nodes = nodes[np.abs(offsets).min(axis=1) <= np.ptp(offsets, axis=1)]
        grid = [(i, j) for i in range(DIVISIONS) for j in range(DIVISIONS - i)]
        upright = [[(i, j), (i + 1, j), (i, j + 1)] for i, j in grid]
        between = [[(i, j), (i, j + 1), (i - 1, j + 1)] for i, j in grid if i]
        b, c = np.reshape([*upright, *between], (-1, 2)).T / DIVISIONS
        a = 1 - b - c
        shapes = [*(s * (2 * s - 1) for s in (a, b, c)), 4 * a * b, 4 * b * c, 4 * c * a]
        return (np.transpose(shapes) @ nodes).reshape(-1, 3, 3)


@dataclass(frozen=True, eq=False)
class Outlines:
    """The walls of a run, at evenly spread output times if it has very many."""

    frames: list[Frame]
    walls: list[Piece]
    dimension: int | str
    block: dict[str, Any]
    mirrors: list[int]

    @classmethod
    def of(cls, result: Result) -> Self:
        summary = result.summary
        frames = [summary["fields"][i] for i in spread(len(summary["fields"]), MAX_WALLS)]
        found = [wall for _, wall in walls(result, frames)]
        dimension = summary["input"]["geometry"]["dimension"]
        return cls(frames, found, dimension, summary["block"], summary["mirror_axes"])

    @property
    def is_solid(self) -> bool:
        return self.dimension == 3

    @property
    def is_pipe(self) -> bool:
        return "curvature_1_m" in self.block

    @property
    def times(self) -> list[float]:
        return [frame["time_s"] for frame in self.frames]

    def sections(self) -> list[Section]:
        """Choose the sections; in 3D they cut the deepest point of the most stressed pit."""
        if not self.is_solid:
            return [Section(0)]
        wall = self.walls[-1]
        points = wall.points[wall.values["pit"] == wall.values["pit"][wall.values["scf"].argmax()]]
        # The middle of the floor, since on a flat one any point may be the deepest.
        floor = points[points[:, 2] <= 0.98 * points[:, 2].min()]
        centre = floor[np.linalg.norm(floor - floor.mean(axis=0), axis=1).argmin()]
        levels = [0.0 if axis in self.mirrors else float(centre[axis]) for axis in (0, 1)]
        bend = Bend(self.block.get("curvature_1_m", 0.0), levels[0])
        return [Section(0, levels[1], bend), Section(1, levels[0])]

    def window(self, section: Section, margin: float) -> Array:
        """Left, right, bottom and top of a view of all walls, with a margin by their size."""
        points = section.bend(np.vstack([wall.points for wall in self.walls]))
        low, high, vertical = points.min(axis=0), points.max(axis=0), 2 if self.is_solid else 1
        left, right = low[section.axis], high[section.axis]
        bottom, top = low[vertical], max(high[vertical], 0)
        if self.is_pipe and -bottom > self.block["metal_thickness_m"] / 5:  # show what is left
            bottom = min(bottom, -self.block["metal_thickness_m"])
        height, width, span = top - bottom, right - left, (high - low)[:vertical].max()
        gap = margin * max(height, min(span / 2, 2 * height), span / 10)
        side = max(gap, (height + 2 * gap - width) / 2)  # never taller than wide
        return np.array([left - side, right + side, bottom - gap, top + 0.6 * gap])


def spread(count: int, most: int) -> list[int]:
    """At most `most` of `count` places: at equal strides from the first, and the last."""
    stride = max(1, -(-(count - 1) // (most - 1)))
    return sorted({*range(0, count, stride), count - 1}) if count else []


def _segments(nodes: Array) -> Array:
    """Quadratic curves, each given by its ends and its middle, as straight pieces."""
    s = np.linspace(0, 1, DIVISIONS + 1)
    shapes = np.stack([(1 - s) * (1 - 2 * s), s * (2 * s - 1), 4 * s * (1 - s)], axis=1)
    points = shapes @ nodes
    return np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 2)
