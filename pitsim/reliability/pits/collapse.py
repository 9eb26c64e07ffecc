"""What a surrogate learns from simulations in which the section gave way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pitsim.arrays import Array, Mask, Values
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


def collapse_severities(
    x: Array, histories: Sequence[History], deepest: Array, part: Values
) -> list[Array]:
    """Curves over time that pass 1 at collapse. `x` and `deepest` have a row for each history."""
    depths = np.array([history.pits[:, DEPTH, -1].max() for history in histories])
    collapsed = np.array([history.status == "collapsed" for history in histories])
    at_once = collapsed & np.array([history.end == 0 for history in histories])
    exact, unexplained, severities = collapsed & ~at_once, at_once, []
    if exact.any():
        expected = _critical_depths(x, depths, exact, part)
        unexplained = at_once & (expected > depths * BEYOND**2)
        below = np.where(unexplained, expected, np.minimum(expected, depths / BEYOND))
        above = np.maximum(expected, depths * BEYOND)
        critical = np.select([exact, at_once], [depths, below], above)
        severities.append(deepest / critical[:, None])
    if unexplained.any():  # by a preload, say: all that is known is which side each run is on
        severities.append(np.where(at_once, BEYOND, 1 / BEYOND)[:, None] * np.ones_like(deepest))
    return severities


def _critical_depths(x: Array, depths: Array, exact: Mask, part: Values) -> Array:
    """Where each section would give way, judged by those that did so while their pits grew.

    The logarithm of the stress on what is then left of it is taken to be a plane over the inputs.
    """
    thickness, stress = part["thickness"], np.maximum(part["stress"], part[COMPRESSION])
    stress = np.maximum(stress, 1.0)  # residual stress may be all that there is
    net = np.log(stress / (1 - depths / thickness))[exact]
    offsets = x - x[exact].mean(axis=0)
    normal = offsets[exact].T @ offsets[exact] + RIDGE * np.eye(x.shape[1])
    limit = net.mean() + offsets @ np.linalg.solve(normal, offsets[exact].T @ (net - net.mean()))
    return np.maximum(thickness * (1 - stress / np.exp(limit)), depths / 2)
