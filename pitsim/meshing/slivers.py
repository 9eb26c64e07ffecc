"""Removes the specks and slivers that Mmg keeps because they are steep.

Where crests run into each other, or into the lip, the strip of wall between them shrinks to
nothing. Mmg preserves every such feature, however small, so it has to be closed here.
"""

from collections import defaultdict

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.simplex import MeshingError, area_vectors
from pitsim.meshing.feature_lines import CREST, FeatureLines

# An edge shorter than this share of the size asked for is collapsed.
SHORT = 0.3
# Below the first quality a triangle's longest edge is swapped, and below the second even a curve.
POOR, FLAT = 0.4, 0.2
MAX_ROUNDS = 6


def triangle_quality(corners: Array) -> Array:
    """1 if equilateral, and 0 if flat."""
    sides = corners - np.roll(corners, 1, axis=-2)
    areas = np.linalg.norm(area_vectors(sides[..., :2, :]), axis=-1)
    return 2 * np.sqrt(3) * areas / ((sides**2).sum(axis=(-2, -1)) + 1e-300)


def without_slivers(
    points: Array, triangles: Indices, curves: FeatureLines, sizes: Array
) -> tuple[Array, Indices, FeatureLines, Array]:
    """`sizes` are those asked for at the points, and are returned for the points that are left."""
    for _ in range(MAX_ROUNDS):
        edges = triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
        lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
        shares = lengths / sizes[edges].min(axis=1)
        short = edges[shares.argsort()[: np.count_nonzero(shares < SHORT)]]
        poor = triangles[triangle_quality(points[triangles]) < POOR]
        if not len(short) and not len(poor):
            break
        surface = _Surface(points, triangles, curves)
        changed = [surface.collapse(a, b, SHORT * sizes[[a, b]].min()) for a, b in short.tolist()]
        changed += [surface.swap(triangle) for triangle in poor.tolist()]
        if not any(changed):
            break
        used, triangles, curves = surface.arrays()
        points, sizes = surface.points[used], sizes[used]
    return points, triangles, curves, sizes


class _Surface:
    """`fans[a][b]` is the third corner of the triangle that has the edge from a to b."""

    def __init__(self, points: Array, triangles: Indices, curves: FeatureLines) -> None:
        self.points = points.copy()
        self.fans: dict[int, dict[int, int]] = defaultdict(dict)
        self.kinds: dict[int, dict[int, int]] = defaultdict(dict)  # of the curves from a to b
        for triangle in triangles.tolist():
            self._add(*triangle)
        if sum(map(len, self.fans.values())) != triangles.size:
            raise MeshingError("the wall branches along an edge")
        for (a, b), kind in zip(curves.pieces.tolist(), curves.kinds.tolist(), strict=True):
            self._mark(a, b, kind)

    def arrays(self) -> tuple[Indices, Indices, FeatureLines]:
        """The points in use, and the triangles and curves numbered among those."""
        rows = [(a, b, c) for a, fan in self.fans.items() for b, c in fan.items() if a < min(b, c)]
        used, triangles = np.unique(rows, return_inverse=True)
        marked = [(a, b, k) for a, to in self.kinds.items() for b, k in to.items() if a < b]
        pieces = np.array(marked, dtype=int).reshape(-1, 3)
        return used, triangles, FeatureLines(np.searchsorted(used, pieces[:, :2]), pieces[:, 2])

    def collapse(self, a: int, b: int, longest: float) -> bool:
        if b not in self.fans[a] or np.linalg.norm(self.points[a] - self.points[b]) > longest:
            return False
        gone, kept = sorted((a, b), key=self._rank)
        if not self._planes(gone) <= self._planes(kept) or self._would_pinch(gone, kept):
            return False
        place = self.points[[gone, kept] if self._rank(a) == self._rank(b) else [kept]].mean(axis=0)
        if self._would_turn_over(gone, kept, place) or self._would_turn_over(kept, gone, place):
            return False
        self.points[kept] = place
        around = list(self.fans[gone].items())
        for pair in around:
            self._remove(gone, *pair)
        for pair in around:
            if kept not in pair:
                self._add(kept, *pair)
        for other in list(self.kinds[gone]):
            kind = self._unmark(gone, other)
            if other != kept:
                self._mark(kept, other, kind)
        return True

    def swap(self, triangle: list[int]) -> bool:
        """Swap a triangle's longest edge for the other diagonal; a curve on it takes the detour."""
        corners = self.points[triangle]
        opposite = np.linalg.norm(corners[[1, 2, 0]] - corners[[2, 0, 1]], axis=1).argmax()
        tip, a, b = np.roll(triangle, -opposite).tolist()
        quality, far = triangle_quality(corners), self.fans[b].get(a)
        if self.fans[a].get(b) != tip or (b in self.kinds[a] and quality > FLAT):
            return False
        if far is None:
            if self._planes(tip):
                return False
        elif far in self._neighbours(tip) or not self._swap_is_better(tip, a, far, b):
            return False
        self._remove(tip, a, b)
        if far is not None:
            self._remove(far, b, a)
            self._add(tip, a, far)
            self._add(tip, far, b)
        if b in self.kinds[a]:
            kind = self._unmark(a, b)
            self._mark(a, tip, kind)
            self._mark(tip, b, kind)
        return True

    def _swap_is_better(self, tip: int, a: int, far: int, b: int) -> bool:
        old, new = (
            self.points[[[tip, a, b], [far, b, a]]],
            self.points[[[tip, a, far], [tip, far, b]]],
        )
        facing = (_areas(new) @ _areas(old)[1] > 0).all()
        return bool(facing and triangle_quality(new).min() > triangle_quality(old).min())

    def _would_pinch(self, a: int, b: int) -> bool:
        tips = {self.fans[a].get(b), self.fans[b].get(a)}
        across_rim = None not in tips and bool(self._planes(a) and self._planes(b))
        return across_rim or not self._neighbours(a) & self._neighbours(b) <= tips

    def _would_turn_over(self, moved: int, other: int, place: Array) -> bool:
        pairs = [pair for pair in self.fans[moved].items() if other not in pair]
        old = self.points[np.array([(moved, *pair) for pair in pairs], dtype=int).reshape(-1, 3)]
        new = old.copy()
        new[:, 0] = place
        turned = (_areas(old) * _areas(new)).sum(axis=1) <= 0
        return bool((turned & (triangle_quality(old) > FLAT)).any())

    def _rank(self, a: int) -> tuple[int, int]:
        """The more planes and curves hold a vertex, the more its place matters."""
        return len(self._planes(a)), len(self.kinds[a])

    def _planes(self, a: int) -> set[int]:
        return set(self.kinds[a].values()) - {CREST}

    def _neighbours(self, a: int) -> set[int]:
        return {*self.fans[a], *self.fans[a].values()}

    def _add(self, a: int, b: int, c: int) -> None:
        self.fans[a][b], self.fans[b][c], self.fans[c][a] = c, a, b

    def _remove(self, a: int, b: int, c: int) -> None:
        del self.fans[a][b], self.fans[b][c], self.fans[c][a]

    def _mark(self, a: int, b: int, kind: int) -> None:
        """A crest that falls on the rim is rim."""
        self.kinds[a][b] = self.kinds[b][a] = min(kind, self.kinds[a].get(b, CREST))

    def _unmark(self, a: int, b: int) -> int:
        del self.kinds[b][a]
        return self.kinds[a].pop(b)


def _areas(corners: Array) -> Array:
    return area_vectors(corners[:, 1:] - corners[:, :1])
