"""Patch recovery on the wall, after Zienkiewicz and Zhu (1992).

The strain of quadratic cells is a little too high in one part of each facet and too low in the
rest. Left in, that error would etch a ripple into the wall, and a loaded wall amplifies ripples.
A quadratic fitted over the neighbouring facets averages it out.
"""

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.simplex import centre_point, quadrature
from pitsim.geometry.wall import Wall

# A neighbour whose normal has a smaller cosine than this with the facet's lies beyond a crest.
SAME_SIDE = 0.5


class Recovery:
    """Built for one set of facets, and valid as long as they move smoothly."""

    def __init__(self, wall: Wall) -> None:
        whole, _, source = wall.unfolded()
        d, count = wall.dimension, len(wall.cells)
        points, weights = quadrature(d)
        patches = _neighbours(whole.corners)[:count]
        normals = whole.normals(centre_point(d))[:, 0]
        alike = np.einsum("fki,fi->fk", normals[patches], normals[:count]) > SAME_SIDE
        shares = ((patches >= 0) & alike)[:, :, None] * weights

        # A facet's mirror image has its samples at the images of their points.
        middles = whole.nodes[whole.cells].sum(axis=1) * wall.nodes[wall.cells].sum(axis=1)[source]
        positions = wall.sample(points)[source] * np.where(middles < 0, -1, 1)[:, None]
        corners = wall.nodes[wall.corners]
        flatten = np.linalg.pinv(corners[:, 1:] - corners[:, :1])
        around = positions[patches].reshape(count, -1, d + 1)
        known = _monomials((around - corners[:, :1]) @ flatten)
        own = _monomials((positions[:count] - corners[:, :1]) @ flatten)
        weighted = (known * shares.reshape(count, -1, 1)).transpose(0, 2, 1)
        self._patches = source[patches]
        self._fit = own @ np.linalg.solve(weighted @ known, weighted)

    def __call__(self, samples: Array) -> Array:
        """From values at the quadrature points to better ones there: facet, point, component."""
        return self._fit @ samples[self._patches].reshape(len(samples), -1, samples.shape[2])


def _neighbours(corners: Indices) -> Indices:
    """For each facet, those that share a vertex with it, itself included; padded with -1."""
    vertices = corners.ravel()
    order = np.argsort(vertices, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(vertices[order], vertices[order])
    around = np.full((vertices.max() + 1, rank.max() + 1), -1)
    around[vertices[order], rank] = order // corners.shape[1]
    found = np.sort(around[corners].reshape(len(corners), -1), axis=1)
    found[:, 1:][found[:, 1:] == found[:, :-1]] = -1
    found = -np.sort(-found, axis=1)
    return found[:, : (found >= 0).sum(axis=1).max()]


def _monomials(points: Array) -> Array:
    linear = np.concatenate([np.ones_like(points[..., :1]), points], axis=-1)
    first, second = np.triu_indices(linear.shape[-1])
    return linear[..., first] * linear[..., second]
