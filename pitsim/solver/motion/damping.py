"""Damps the ripples that a wall picks up when its nodes slide along it.

This is continuous interior penalty (Burman and Hansbo, 2004): a speed in proportion to the kinks
between facets, which vanish on a smooth wall. Its mean over each facet is zero, so it removes no
metal. It also rounds a hollow corner, which would otherwise stay sharp and run ahead.
"""

from functools import cache

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.bridges import node_normals
from pitsim.geometry.curvature import crests
from pitsim.geometry.simplex import CurvedMesh, node_points, quadrature, sides_of, unit
from pitsim.geometry.wall import Wall

# The finest ripple then decays about as fast as sliding carries it past a node, so the damping
# does not shorten the time step.
PENALTY = 0.003


class Damping:
    def __init__(self, wall: Wall) -> None:
        d, beyond = wall.dimension, wall.neighbours
        self._nodes = wall.cells[:, sides_of(d)]  # facet, side, node of the side
        own = np.arange(len(beyond))[:, None]
        self._other = np.where(beyond < 0, own, beyond)[:, :, None]
        self._place = (wall.cells[self._other] == self._nodes[..., None]).argmax(axis=3)
        # Beyond a side of the block lies the facet's mirror image; at the lip, nothing.
        self._mirror = np.ones((*beyond.shape, 1, d + 1))
        rim = wall.rim
        self._mirror[rim.facets, rim.sides, 0, rim.axes] = np.where(rim.axes < d, -1, 1)
        sharp = crests(wall)
        self._smooth = ~np.isin(self._nodes[:, :, -1:], sharp[:, -1])
        self._lip = rim.nodes[rim.axes == d]
        self._smooth_lip = ~np.isin(self._lip[:, :2], sharp)

    def speeds(self, wall: Wall, velocity: Array) -> Array:
        """To add at the quadrature points, given the velocity without them."""
        d = wall.dimension
        normals = wall.normals(node_points(d))
        own, other = normals[:, sides_of(d)], normals[self._other, self._place] * self._mirror
        outward = _outward(d)[:, None, None] @ wall.derivatives(node_points(d))[:, sides_of(d)]
        kinks = ((other - own) * unit(outward[..., 0, :])).sum(axis=3) * self._smooth
        moving = velocity[self._nodes]
        across = (moving * own).sum(axis=3)
        sliding = np.linalg.norm(moving - across[..., None] * own, axis=3)
        strength = PENALTY * (sliding + np.abs(across * kinks)) * kinks
        return -strength.reshape(len(kinks), -1) @ _lifting(d) @ quadrature(d)[0].values.T

    def lip_speeds(self, wall: Wall, speed: Array) -> Array:
        """The nodal speeds, with the same damping along the lip, which is a front of its own.

        The potential is singular there, so its nodal values scatter enough to seed ripples.
        """
        if wall.dimension == 1 or not len(self._lip):
            return speed
        ends = self._lip[:, :2]
        tangents = CurvedMesh(wall.nodes, self._lip).derivatives(node_points(1))[:, :2, 0]
        turn = np.zeros_like(wall.nodes)
        np.add.at(turn, ends, unit(tangents) * [[-1], [1]])
        turn *= ~wall.held * np.where(wall.held[:, :-1].any(axis=1, keepdims=True), 2, 1)
        kinks = (turn * node_normals(wall)).sum(axis=1)[ends] * self._smooth_lip
        change = -(PENALTY * np.abs(speed[ends]) * kinks) @ _lifting(1)
        count = np.bincount(self._lip.ravel(), minlength=len(speed)).clip(min=1)
        return speed + np.bincount(self._lip.ravel(), change.ravel(), len(speed)) / count


@cache
def _outward(dimension: int) -> Array:
    """In the reference cell, from the opposite vertex to the middle of each side."""
    points, sides = node_points(dimension).coordinates, sides_of(dimension)
    return (dimension + 1) * (points[sides[:, -1]] - points.mean(axis=0))


@cache
def _lifting(dimension: int) -> Array:
    """The quadratics that stand for the outward slope at each node of each side."""
    points, weights = quadrature(dimension)
    mass = points.values.T * (weights / weights.sum()) @ points.values
    slopes = node_points(dimension).slopes[sides_of(dimension)]
    simpson = np.array([1.0] if dimension == 1 else [1 / 6, 1 / 6, 2 / 3])
    loads = np.einsum("sa,skan,k->skn", _outward(dimension), slopes, simpson)
    return loads.reshape(-1, len(mass)) @ np.linalg.inv(mass)
