"""Tells the corners that a wall was meant to have from those that facets give it."""

from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array, Indices, Mask
from pitsim.geometry.simplex import unit
from pitsim.meshing.imported.facets import Facets

# In degrees. A half circle in four facets turns by 45 at each node, and is still a half circle.
CORNER_ANGLE = 50.0
# With no angle stated, a lesser turn is a corner too if it is so many times those beside it.
LEAST_KINK, STANDING_OUT = 10.0, 6.0


@dataclass(frozen=True, eq=False)
class Corners:
    sides: Indices  # the points of each sharp side
    tips: Indices  # 3D: the points of cones
    hollow: Array  # the places of those that concentrate stress without limit


def find_corners(facets: Facets, angle: float | None) -> Corners:
    turns = np.degrees(facets.turns)
    sharp = np.abs(turns) > (angle or CORNER_ANGLE) + 1e-6
    if angle is None:
        sharp |= _kinks(facets, np.abs(turns))
    sides = facets.sides[facets.joints[:, 0]]
    tips = _tips(facets, sides[sharp], angle) if facets.dimension == 2 else sides[:0, 0]
    bowl = np.bincount(sides.ravel(), np.repeat(turns, facets.dimension), len(facets.points))
    hollow = np.union1d(sides[sharp & (turns > 0)], tips[bowl[tips] > 0])
    return Corners(sides[sharp], tips, facets.points[hollow])


def _kinks(facets: Facets, turns: Array) -> Mask:
    """Turns that stand out from all others nearby, but for those along the same line."""
    count, (one, other) = len(facets.corners), facets.neighbours.T
    # The facets on one side of a kink face nearly one way, and their neighbours do too.
    beside = np.zeros(len(turns))
    for own in (one, other):
        ends = facets.corners[own]
        gentle = turns < LEAST_KINK
        bend = np.zeros(len(facets.points))
        np.maximum.at(bend, facets.sides[facets.joints[gentle, 0]], turns[gentle, None])
        steep = np.bincount(facets.neighbours[~gentle].ravel(), minlength=count)
        crowded = np.bincount(
            facets.sides[facets.joints[~gentle, 0]].ravel(), minlength=len(facets.points)
        )
        isolated = (steep[own] == 1) & (crowded[ends].max(axis=1) <= facets.dimension)
        beside = np.maximum(beside, np.where(isolated, bend[ends].max(axis=1), np.inf))
    return (turns >= LEAST_KINK) & (turns > STANDING_OUT * beside)


def _tips(facets: Facets, sharp: Indices, angle: float | None) -> Indices:
    """A cone's facets meet at small angles, but leave a gap if they are laid flat."""
    corners = facets.points[facets.corners]
    ahead, behind = (unit(np.roll(corners, k, axis=1) - corners) for k in (1, -1))
    angles = np.arccos((ahead * behind).sum(axis=2).clip(-1, 1))
    gaps = 1 - np.bincount(facets.corners.ravel(), angles.ravel()) / (2 * np.pi)
    gaps[facets.on_rim], gaps[sharp] = 0, 0
    around = np.zeros(len(gaps))
    np.maximum.at(around, facets.edges, np.abs(gaps[facets.edges[:, ::-1]]))
    turns = 2 * np.degrees(np.arccos(1 - gaps.clip(0, 1)))
    standing_out = (turns > (angle or 2 * LEAST_KINK)) & (gaps > STANDING_OUT * around)
    return np.flatnonzero(standing_out | (turns > 1.5 * (angle or CORNER_ANGLE)))
