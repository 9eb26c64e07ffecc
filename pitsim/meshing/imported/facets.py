"""A wall of straight facets: segments in the plane, or triangles in space."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from pitsim.arrays import Array, Indices, Mask
from pitsim.geometry.simplex import area_vectors, components, unit
from pitsim.meshing.imported.cells import fingerprints


@dataclass(frozen=True, eq=False)
class Facets:
    points: Array
    corners: Indices

    @property
    def dimension(self) -> int:
        return self.corners.shape[1] - 1

    @cached_property
    def _area_vectors(self) -> Array:
        corners = self.points[self.corners]
        return area_vectors(corners[:, 1:] - corners[:, :1]) / self.dimension

    @cached_property
    def areas(self) -> Array:
        return np.linalg.norm(self._area_vectors, axis=1)

    @cached_property
    def normals(self) -> Array:
        return self._area_vectors / (self.areas[:, None] + 1e-300)

    @cached_property
    def centres(self) -> Array:
        return self.points[self.corners].mean(axis=1)

    @cached_property
    def edges(self) -> Indices:
        pairs = list(combinations(range(self.dimension + 1), 2))
        return self.corners[:, pairs].reshape(-1, 2)

    @cached_property
    def edge_lengths(self) -> Array:
        return np.linalg.norm(np.diff(self.points[self.edges], axis=1)[:, 0], axis=1)

    @cached_property
    def vertex_normals(self) -> Array:
        return unit(summed(self.corners, self._area_vectors[:, None], len(self.points)) + 1e-150)

    @cached_property
    def slots(self) -> Indices:
        """For each side of each facet in turn, the places of its ends in `corners.ravel()`."""
        local = [[0], [1]] if self.dimension == 1 else [[0, 1], [1, 2], [2, 0]]
        first = np.arange(0, self.corners.size, self.dimension + 1)
        return (first[:, None, None] + local).reshape(-1, self.dimension)

    @cached_property
    def sides(self) -> Indices:
        return self.corners.ravel()[self.slots]

    @cached_property
    def _sharing(self) -> tuple[Indices, Indices]:
        _, side, count = np.unique(
            fingerprints(self.sides), return_inverse=True, return_counts=True
        )
        return side, count[side]

    @property
    def uses(self) -> Indices:
        """How many facets have each side."""
        return self._sharing[1]

    @cached_property
    def joints(self) -> Indices:
        """The pairs of sides at which two facets meet."""
        inner = np.flatnonzero(self.uses == 2)
        return inner[np.argsort(self._sharing[0][inner], kind="stable")].reshape(-1, 2)

    @property
    def neighbours(self) -> Indices:
        """The two facets at each joint."""
        return self.joints // (self.dimension + 1)

    @cached_property
    def turns(self) -> Array:
        """Give each joint's turn in radians, positive in a hollow if normals face the metal."""
        one, other = self.neighbours.T
        change = self.normals[other] - self.normals[one]
        sign = np.sign((change * (self.centres[other] - self.centres[one])).sum(axis=1))
        return sign * 2 * np.arcsin((np.linalg.norm(change, axis=1) / 2).clip(max=1))

    @property
    def rim(self) -> Indices:
        return self.sides[self.uses == 1]

    @cached_property
    def on_rim(self) -> Mask:
        return np.isin(np.arange(len(self.points)), self.rim)

    @cached_property
    def pieces(self) -> Indices:
        """For each facet, the number of the connected piece that it belongs to."""
        return components(self.neighbours, len(self.corners))

    @property
    def volumes(self) -> Array:
        """Between each piece and the plane of height zero."""
        return np.bincount(self.pieces, self.centres[:, -1] * self._area_vectors[:, -1])

    @property
    def radius(self) -> float:
        """The radius of the half-disc or hemisphere as large as the largest piece."""
        volume = np.abs(self.volumes).max()
        return float(
            np.sqrt(2 * volume / np.pi) if self.dimension == 1 else np.cbrt(1.5 * volume / np.pi)
        )

    def part(self, chosen: Mask | slice = slice(None)) -> "Facets":
        """Some of the facets, with no unused points."""
        used, corners = np.unique(self.corners[chosen], return_inverse=True)
        return Facets(self.points[used], corners.reshape(-1, self.dimension + 1))

    def split(self) -> list["Facets"]:
        return [self.part(self.pieces == piece) for piece in range(self.pieces.max() + 1)]

    def flipped(self, which: Mask) -> "Facets":
        return Facets(self.points, np.where(which[:, None], self.corners[:, ::-1], self.corners))

    def facing_metal(self) -> "Facets":
        """Turn the facets so that every normal points out of its pit."""
        count, (one, other) = len(self.corners), self.neighbours.T
        if self.dimension == 1:
            clash = self.joints[:, 0] % 2 == self.joints[:, 1] % 2
        else:
            clash = self.sides[self.joints[:, 0], 0] == self.sides[self.joints[:, 1], 0]
        # The two faces of each facet are linked to those that continue them.
        links = np.column_stack([one, other + count * clash])
        sheet = components(np.vstack([links, (links + count) % (2 * count)]), 2 * count)
        alike = self.flipped(sheet[:count] > sheet[count:])
        return alike.flipped(alike.volumes[alike.pieces] < 0)

    def mirrored(self, axis: int) -> "Facets":
        """Together with the image in the plane on which this coordinate is zero."""
        numbers = np.arange(len(self.points))
        image = np.where(self.points[:, axis] == 0, numbers, numbers + len(numbers))
        flip = np.where(np.arange(self.dimension + 1) == axis, -1, 1)
        corners = np.vstack([self.corners, image[self.corners][:, ::-1]])
        return Facets(np.vstack([self.points, self.points * flip]), corners).part()


def summed(index: Indices, vectors: Array, count: int) -> Array:
    """The sum of the vectors at each index."""
    rows = np.broadcast_to(vectors, (*index.shape, vectors.shape[-1]))
    columns = rows.reshape(index.size, vectors.shape[-1]).T
    return np.column_stack([np.bincount(index.ravel(), column, count) for column in columns])


def chain(points: Array) -> Facets:
    """The segments through points of the plane, in their order."""
    return Facets(points, np.arange(len(points) - 1)[:, None] + [0, 1])
