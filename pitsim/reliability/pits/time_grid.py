"""The few times at which samples are followed, chosen so that straight lines between them do."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pitsim.arrays import Array
from pitsim.reliability.pits.history import DEPTH, RATE, History

LEAST_NODES = 49
# Of each quantity, as a share of it. The rate enters Kondo's rule alone, and may be further off.
TOLERANCE, RATE_TOLERANCE = 1e-3, 5e-3


def grid(histories: Sequence[History], end: float) -> Array:
    """Times from zero to `end`, closer together while the pits grow fastest for their size."""
    if end == 0:
        return np.array([0.0, 1e-30])
    fine = end * np.append(0.0, np.geomspace(1e-7, 1.0, 600))
    depths = np.array([each.on(fine)[:, DEPTH].max(axis=0) for each in histories])
    depth = np.log(np.maximum(depths, 1e-3 * depths.max())).mean(axis=0)
    travelled = np.append(0.0, np.abs(np.diff(depth)).cumsum())
    progress = travelled / max(travelled[-1], 1e-9) + np.sqrt(fine / end)
    return np.interp(np.linspace(0.0, progress[-1], LEAST_NODES), progress, fine)


def subdivided(times: Array, count: int) -> Array:
    """About `count` times: these, and at least one inside each of their intervals."""
    parts = max(2, count // len(times))
    inside = times[:-1, None] + np.diff(times)[:, None] * np.arange(1, parts) / parts
    return np.union1d(times, inside)


def thin(times: Array, pits: Array, kept: Array, most: int) -> tuple[Array, Array]:
    """The positions of up to `most` of the times, with those in `kept`, that stand for them all.

    Also gives, at each of them, by how much lines to its neighbours still miss the tolerance.
    """
    shares = np.full((pits.shape[1], 1), TOLERANCE)
    shares[RATE] = RATE_TOLERANCE
    size = np.abs(pits)
    allowed = shares * np.maximum(size, 1e-4 * size.max(axis=2, keepdims=True)) + 1e-300
    nodes = np.flatnonzero(np.isin(times, kept))
    while True:
        miss = np.abs(pits - _straight(times, pits, nodes))
        worst = _worst_in_each_interval((miss / allowed).max(axis=(0, 1)), nodes)
        if not len(worst) or len(nodes) >= most:
            break
        # Half at a time, so that the last places go to the worst intervals.
        nodes = np.union1d(nodes, worst[: (most - len(nodes) + 1) // 2])
    after = np.maximum.reduceat(np.maximum(miss - allowed, 0.0), nodes, axis=2)
    return nodes, np.maximum(after, np.roll(after, 1, axis=2))


def _straight(times: Array, pits: Array, nodes: Array) -> Array:
    return np.apply_along_axis(lambda y: np.interp(times, times[nodes], y[nodes]), 2, pits)


def _worst_in_each_interval(excess: Array, nodes: Array) -> Array:
    """Where `excess` is greatest between two nodes, if above 1; the worst first."""
    order = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 1)]
    first = np.unique(np.searchsorted(nodes, order), return_index=True)[1]
    return order[np.sort(first)]
