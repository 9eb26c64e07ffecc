"""Pit histories for many samples, on one grid of times."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pitsim.arrays import Array, Values, take
from pitsim.reliability.pits.history import BROKEN, RATE, History
from pitsim.reliability.pits.time_grid import grid, subdivided, thin

# A history of up to half as many rows keeps them all.
MOST_NODES = 320

type PitMargin = Callable[[Array, Values], Array]


@dataclass(frozen=True)
class Tracks:
    """`pits` has the shape (pit, quantity, sample, time); the rest have one value per sample."""

    times: Array
    pits: Array
    broken_at: Array
    known_until: Array

    @classmethod
    def of(cls, histories: Sequence[History], times: Array) -> Tracks:
        """One sample for each history."""
        pits = [history.on(times) for history in histories]
        if len({len(each) for each in pits}) > 1:
            # Pits that start merged in some samples cannot be matched, so take their envelope.
            pits = [each.max(axis=0, keepdims=True) for each in pits]
        return cls(
            times,
            np.stack(pits, axis=2),
            np.array([each.end if each.status in BROKEN else np.inf for each in histories]),
            np.array([each.known_until for each in histories]),
        )

    @classmethod
    def of_one(cls, history: History, lean: int = 0) -> Tracks:
        """A single history: the likeliest, or with `lean` the most severe (1) or mildest (-1)."""
        even = grid([history], history.end)
        times = subdivided(np.union1d(even, history.times), 4000)
        if lean:
            mild, severe = history.limits(times)
            pits = severe if lean > 0 else mild
        else:
            pits = history.on(times)
        few = len(history.times) <= MOST_NODES // 2
        nodes, miss = thin(times, pits, np.append(even, history.times if few else []), MOST_NODES)
        miss[:, RATE] *= -1
        pits = pits[:, :, nodes]
        pits = np.maximum(pits + lean * miss, pits / 100)
        return replace(cls.of([history], times[nodes]), pits=pits[:, :, None])

    def repeated(self, count: int) -> Tracks:
        """A single history, shared by many samples."""
        pits = np.broadcast_to(self.pits, (*self.pits.shape[:2], count, len(self.times)))
        ends = (np.broadcast_to(end, count) for end in (self.broken_at, self.known_until))
        return Tracks(self.times, pits, *ends)


def state_at(times: Array, pit: Array, when: Array) -> Array:
    """One pit's quantities, each sample at its own time; held at the last one after it."""
    after = np.clip(np.searchsorted(times, when), 1, len(times) - 1)
    share = np.minimum((when - times[after - 1]) / (times[after] - times[after - 1]), 1.0)
    samples = np.arange(len(after))
    return pit[:, samples, after - 1] * (1 - share) + pit[:, samples, after] * share


def first_time(times: Array, pit: Array, margin: PitMargin, x: Values) -> tuple[Array, Array]:
    """When `margin(state, x)` first reaches zero, or infinity; and the most that it reaches."""
    margins = margin(pit, {name: column[:, None] for name, column in x.items()})
    after = np.argmax(margins >= 0, axis=1)
    highest = margins.max(axis=1)
    found = np.where(highest >= 0, times[0], np.where(np.isnan(highest), np.nan, np.inf))
    rows = np.flatnonzero((highest >= 0) & (after > 0))
    if len(rows):
        after = after[rows]
        ends = pit[:, rows, after - 1], pit[:, rows, after]
        share = _root(ends, margin, take(x, rows))
        found[rows] = times[after - 1] + share * (times[after] - times[after - 1])
    return found, highest


def _root(ends: tuple[Array, Array], margin: PitMargin, x: Values) -> Array:
    """The share of the way between two states at which the margin is zero."""
    from scipy.optimize.elementwise import find_root

    def between(share: Array, rows: Array) -> Array:
        rows = rows.astype(int)
        return margin(ends[0][:, rows] * (1 - share) + ends[1][:, rows] * share, take(x, rows))

    rows = np.arange(ends[0].shape[1])
    return find_root(between, (0.0, 1.0), args=(rows,), tolerances={"xatol": 1e-10}).x
