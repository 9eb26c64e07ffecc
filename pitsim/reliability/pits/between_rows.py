"""What the rows of a history leave open about the times between them.

A curve that bends one way lies between its chord and the lines that continue it from either side.
That room is nil on a straight history and shrinks with the square of the rows' spacing.
"""

from __future__ import annotations

import numpy as np

from pitsim.arrays import Array

# Two rows show no bend. A size may then go as the cube root of time, as under a steady current,
# or as its square.
_POWERS = (3.0, 0.5)


def interval_of(times: Array, at: Array) -> Array:
    """The number of the row before each time."""
    return np.clip(np.searchsorted(times, at, side="right") - 1, 0, len(times) - 2)


def limits(times: Array, rows: Array, at: Array, slopes: Array | None = None) -> Array:
    """The least and the greatest values at `at`. Time is the last axis of `rows` and `slopes`."""
    k = interval_of(times, at)
    spans, steps = np.diff(times), np.diff(rows)
    start, end, share = rows[..., k], rows[..., k + 1], (at - times[k]) / spans[k]
    chord = start + share * (end - start)
    if slopes is None and len(times) == 2:
        curves = np.array([start, end])
    else:
        first, last = _bends(steps / spans, slopes)
        curves = chord + spans[k] * _departures(first[..., k], last[..., k], share)
    # Only beside a turn can a curve leave the range of its two rows.
    padded = np.concatenate([steps[..., :1], steps, steps[..., -1:]], axis=-1)
    before, after = padded[..., :-2], padded[..., 2:]
    reach = np.where(before * after < 0, np.minimum(np.abs(before), np.abs(after)), 0.0)[..., k]
    least, most = np.maximum(np.minimum(start, end) - reach, 0.0), np.maximum(start, end) + reach
    found = np.clip([curves.min(axis=0), curves.max(axis=0)], least, most)
    return np.where((share > 0) & (share < 1), found, chord)


def limits_of_size(times: Array, rows: Array, at: Array) -> Array:
    """The least and greatest values between rows of a depth or width whose rate is not known."""
    if len(times) > 2:
        return limits(times, rows, at)
    share = (at - times[0]) / (times[1] - times[0])
    start, end = rows[..., :1], rows[..., 1:]
    curves = [(start**p * (1 - share) + end**p * share) ** (1 / p) for p in _POWERS]
    return np.sort(curves, axis=0)


def slope_error(times: Array, rows: Array, slopes: Array) -> Array:
    """How far slopes that were estimated from the rows themselves may be off, at each row."""
    if len(times) == 2:
        return slopes * np.abs(np.diff(rows)) / rows.max(axis=-1, keepdims=True)
    parabolas = np.gradient(rows, times, axis=-1, edge_order=2)
    error = np.abs(parabolas - slopes)
    # At either end both estimates are the same parabola, so the chord is the other one there.
    ends = [0, -1]
    error[..., ends] = np.abs((np.diff(rows) / np.diff(times))[..., ends] - slopes[..., ends])
    return error


def _bends(chords: Array, slopes: Array | None) -> tuple[Array, Array]:
    """By how much a curve may be steeper than each chord at its start, and flatter at its end."""
    if slopes is not None:
        return slopes[..., :-1] - chords, chords - slopes[..., 1:]
    turns = -np.diff(chords)
    # Growth may start at any speed, so nothing holds the first interval from the left.
    first = np.concatenate([1e6 * turns[..., :1], turns], axis=-1)
    return first, np.concatenate([turns, turns[..., -1:]], axis=-1)


def _departures(first: Array, last: Array, share: Array) -> Array:
    """How far a curve may leave its chord: to the nearer line, or by a parabola either way."""
    nearer = np.sign(first) * np.minimum(np.abs(first) * share, np.abs(last) * (1 - share))
    parabolas = np.array([first, last]) * share * (1 - share)
    return np.where(first * last > 0, [nearer, np.zeros_like(nearer)], parabolas)
