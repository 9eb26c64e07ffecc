"""The depth at which each simulation's section gave way, or would have."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pitsim.arrays import Array, Values
from pitsim.reliability.pits.history import DEPTH, RATE, History
from pitsim.reliability.pits.loads import COMPRESSION

# Keeps a slope near zero where the simulations that collapsed say little of it.
RIDGE = 1e-4
# Where a run only bounds the depth, it is put at least this far beyond the bound.
BEYOND = 1.02


def as_if_grown(x: Array, histories: Sequence[History]) -> list[History]:
    """A pit that collapsed under its first load grows as its nearest neighbour does, in proportion.

    A surrogate would otherwise learn from it that pits under such loads stand still.
    """
    grown = list(histories)
    for row, own in enumerate(histories):
        others = [k for k, h in enumerate(histories) if h.end and len(h.pits) == len(own.pits)]
        if own.status == "collapsed" and not own.end and others:
            nearest = histories[others[np.linalg.norm(x[others] - x[row], axis=1).argmin()]]
            first = nearest.pits[..., :1]
            ratio = np.divide(own.pits, first, out=np.ones_like(first), where=first > 0)
            ratio[:, RATE] = ratio[:, DEPTH]  # its own is that of a broken section
            grown[row] = replace(nearest, pits=nearest.pits * ratio)
    return grown


def collapse_depths(x: Array, histories: Sequence[History], part: Values) -> Array:
    """One for each row of `x`, the design's coordinates, of which some have collapsed.

    A section gives way at a stress on what is left of it, whose logarithm is taken to be a plane
    over the inputs. That stands in where a run ended first, or collapsed under its first load.
    """
    depths = np.array([history.pits[:, DEPTH, -1].max() for history in histories])
    collapsed = np.array([history.status == "collapsed" for history in histories])
    exact = collapsed & np.array([history.end > 0 for history in histories])
    thickness, stress = part["thickness"], np.maximum(part["stress"], part[COMPRESSION])
    stress = np.maximum(stress, 1.0)  # a preload alone can break a section
    net = np.log(stress / (1 - depths / thickness))
    if exact.any():
        offsets, level = x - x[exact].mean(axis=0), net[exact].mean()
        normal = offsets[exact].T @ offsets[exact] + RIDGE * np.eye(x.shape[1])
        limit = level + offsets @ np.linalg.solve(normal, offsets[exact].T @ (net[exact] - level))
    else:
        limit = net[collapsed].min()
    expected = np.maximum(thickness * (1 - stress / np.exp(limit)), depths / 2)
    bounded = np.where(
        collapsed, np.minimum(expected, depths / BEYOND), np.maximum(expected, depths * BEYOND)
    )
    return np.where(exact, depths, bounded)
