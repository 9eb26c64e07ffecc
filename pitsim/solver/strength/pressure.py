"""The volume that a pipe holds. Pressure does its work on that, so it follows the wall."""

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.simplex import CurvedMesh, area_vectors, quadrature

# The flux of (x, 0, z) / 2 through a closed surface is its volume. None passes through the ends of
# a pipe along y while they stay square, nor through a plane of symmetry that holds its axis.
ACROSS = np.array([0.5, 0.0, 0.5])
ALTERNATING = np.cross(np.eye(3)[:, None], np.eye(3))


class Bore:
    """The inner face, of a pipe whose axis is the y axis."""

    def __init__(self, nodes: Array, facets: Indices) -> None:
        self.facets, self._count = facets, len(nodes)
        self._points, weights = quadrature(2)
        face = CurvedMesh(nodes, facets)
        flux = face.sample(self._points) * ACROSS * area_vectors(face.derivatives(self._points))
        self._sides = weights * np.sign(flux.sum(axis=(1, 2)))[:, None]

    def forces(self, nodes: Array) -> Array:
        """Of a unit pressure, on the nodes where they now are."""
        (place, first, second), shapes = self._factors(nodes)
        weighted = self._sides[..., None]
        by_facet = shapes[0].T @ (weighted * ACROSS * np.cross(first, second))
        by_facet += shapes[1].T @ (weighted * np.cross(second, place))
        by_facet += shapes[2].T @ (weighted * np.cross(place, first))
        forces = np.zeros((self._count, 3))
        np.add.at(forces, self.facets, by_facet)
        return forces

    def slopes(self, nodes: Array) -> Array:
        """Of those forces against the places of each facet's nodes."""
        factors, shapes = self._factors(nodes)
        scales, half = (ACROSS, np.ones(3), np.ones(3)), np.zeros((len(self.facets), 6, 3, 6, 3))
        for one, other, third in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            turn = (self._sides[..., None] * factors[third]) @ ALTERNATING.reshape(9, 3).T
            pairs = np.einsum("qm,qn->mnq", shapes[one], shapes[other]).reshape(36, -1)
            block = (pairs @ turn).reshape(-1, 6, 6, 3, 3) * np.outer(scales[one], scales[other])
            half += block.transpose(0, 1, 3, 2, 4)
        square = half.reshape(-1, 18, 18)
        return square + square.mT

    def _factors(self, nodes: Array) -> tuple[list[Array], list[Array]]:
        """The three factors of the product whose integral is the volume, and their shapes."""
        face, points = CurvedMesh(nodes, self.facets), self._points
        tangents = face.derivatives(points)
        factors = [face.sample(points) * ACROSS, tangents[:, :, 0], tangents[:, :, 1]]
        return factors, [points.values, points.slopes[:, 0], points.slopes[:, 1]]
