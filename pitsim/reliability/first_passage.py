"""First passage: a part has failed by a time if its margin has been below zero at any before."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pitsim.arrays import Array, Values, take
from pitsim.reliability.samples import BLOCK_NUMBERS, sample_count

# The margin at an instant. The times are one row for all samples, or a row for each.
type InstantMargin = Callable[[Values, Array], Array]
# A time of each sample's own, at or near which its margin may turn.
type Landmark = Callable[[Values], Array]

# Time zero is often singular, so the start is this share of the last time.
START = 1e-9
_PASSAGE_HALVINGS = 24


@dataclass(frozen=True)
class Watch:
    """When to look at a margin, besides the times asked for. One that only falls needs no look."""

    times: Array = field(default_factory=lambda: np.zeros(0))
    landmarks: tuple[Landmark, ...] = ()
    offsets: Array = field(default_factory=lambda: np.zeros(1))  # from each landmark
    halvings: int = 8  # of each trough

    def lowest(self, margin: InstantMargin, values: Values, times: Array, found: Array) -> Array:
        """The least margin up to each of the rising `times`, given that `found` at them."""
        if not len(self.times):
            return found
        if len(self.times) == 1:
            at_start = np.where(times >= self.times, margin(values, self.times), np.inf)
            return np.where(at_start < found, at_start, found)
        blocks = [
            least_until(*self.trace(margin, block, times[0], times[-1]), times)
            for block in self._blocks(values)
        ]
        return np.minimum(found, np.concatenate(blocks))

    def first_failure(self, margin: InstantMargin, values: Values, failed_by: Array) -> Array:
        """When each sample first fails, given a time by which it has."""
        safe, failed = np.zeros(len(failed_by)), failed_by
        if len(self.times):
            safe, failed = self._bracket(margin, values, failed_by)
        # A formula may have no value before it starts to hold, which is no failure.
        ends_unanswered = np.isnan(margin(values, failed[:, None])[:, 0])
        for _ in range(_PASSAGE_HALVINGS):
            middle = (safe + failed) / 2
            found = margin(values, middle[:, None])[:, 0]
            fails = (found < 0) | (np.isnan(found) & ends_unanswered)
            safe, failed = np.where(fails, safe, middle), np.where(fails, middle, failed)
        return safe

    def trace(
        self, margin: InstantMargin, values: Values, first: float, last: float
    ) -> tuple[Array, Array]:
        """Times and margins of each sample, with the troughs that count from `first` to `last`."""
        shared = self.times[: np.searchsorted(self.times, last) + 2]
        margins = np.array(margin(values, shared))
        times = np.tile(shared, (len(margins), 1))
        if self.landmarks:
            own = np.hstack([mark(values)[:, None] + self.offsets for mark in self.landmarks])
            own = np.clip(np.nan_to_num(own), shared[0], shared[-1])
            times, margins = np.hstack([times, own]), np.hstack([margins, margin(values, own)])
            order = np.argsort(times, axis=1, kind="stable")
            times, margins = (np.take_along_axis(each, order, 1) for each in (times, margins))
        if (unanswered := np.isnan(margins)).any():
            margins[np.logical_and.accumulate(unanswered, axis=1)] = np.inf
        _deepen_troughs(margin, values, times, margins, first, self.halvings)
        return times, margins

    def _bracket(
        self, margin: InstantMargin, values: Values, failed_by: Array
    ) -> tuple[Array, Array]:
        """The last look at which each sample is safe, and the first at which it has failed."""
        last = failed_by.max()
        traces = [self.trace(margin, block, 0.0, last) for block in self._blocks(values)]
        times, margins = map(np.concatenate, zip(*traces, strict=True))
        failed = np.minimum(np.where(margins >= 0, np.inf, times).min(axis=1), failed_by)
        return np.where(times < failed[:, None], times, 0.0).max(axis=1), failed

    def _blocks(self, values: Values) -> list[Values]:
        rows = max(BLOCK_NUMBERS // (len(self.times) + len(self.landmarks) * len(self.offsets)), 1)
        return [take(values, slice(k, k + rows)) for k in range(0, sample_count(values), rows)]


def least_until(times: Array, margins: Array, until: Array) -> Array:
    """The least of each row of a trace, up to each of some rising times."""
    least = np.full((len(margins), len(until) + 1), np.inf)
    slots = np.searchsorted(until, times) + least.shape[1] * np.arange(len(least))[:, None]
    np.minimum.at(least.reshape(-1), slots.ravel(), margins.ravel())
    return np.minimum.accumulate(least[:, :-1], axis=1)


def _deepen_troughs(
    margin: InstantMargin, values: Values, times: Array, margins: Array, first: float, halvings: int
) -> None:
    """Move each look that is lower than its neighbours to the bottom of its trough, in place."""
    before, middle, after = margins[:, :-2], margins[:, 1:-1], margins[:, 2:]
    rows, columns = np.nonzero((middle < before) & (middle <= after))
    if not len(rows):
        return
    # A trough well above the least margin so far cannot set a new one.
    record = np.where(times <= first, margins, np.inf).min(axis=1)[rows]
    bottom = middle[rows, columns]
    rim = np.maximum(before[rows, columns], after[rows, columns])
    deep = ~(2 * bottom - rim > record)
    rows, columns, bottom = rows[deep], columns[deep], bottom[deep]
    if not len(rows):
        return
    left, centre, right = (times[rows, columns + k] for k in range(3))
    samples = take(values, rows)
    for _ in range(halvings):
        early, late = (left + centre) / 2, (centre + right) / 2
        at_early, at_late = margin(samples, np.column_stack([early, late])).T
        back = (at_early < bottom) & ~(at_late < at_early)
        on = (at_late < bottom) & ~back
        left, centre, right, bottom = (
            np.where(back, left, np.where(on, centre, early)),
            np.where(back, early, np.where(on, late, centre)),
            np.where(back, centre, np.where(on, right, late)),
            np.where(back, at_early, np.where(on, at_late, bottom)),
        )
    times[rows, columns + 1], margins[rows, columns + 1] = centre, bottom
