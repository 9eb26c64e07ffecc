"""Split a scan into its sweeps of potential."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from pitsim.arrays import Array, Indices, Mask

_LARGEST_WOBBLE = 0.025  # V; a turn by less is not a sweep
_LEAST_JITTER = 0.0005  # V; less, as from rounding to millivolts, moves no fit
_LONGEST_RAMP = 60  # rows


def split_sweeps(potential: Array, current: Array) -> list[Indices]:
    """Split a scan where its trend turns or jumps, then join pieces that cover different ground.

    The joining serves scans that go down from open circuit, jump back, and go up. Ramps to the
    starting potential are left out.
    """
    steps, span, noise = abs(np.diff(potential)), np.ptp(potential), _jitter(potential)
    jumps = np.flatnonzero(steps > max(20 * np.median(steps), 0.05 * span)) + 1
    wobble = max(0.005, 0.005 * span, min(0.05 * span, _LARGEST_WOBBLE), min(10 * noise, span / 3))
    cuts = [0]
    for start, end in pairwise([0, *jumps, len(potential)]):
        turns = _turns(potential[start:end].tolist(), wobble)
        cuts += [*(start + turn for turn in turns), end]
    pieces = [_end_to_end(potential, start, end) for start, end in pairwise(cuts) if end > start]
    pieces = [piece for piece in pieces if len(piece) > 2]
    if np.mean(_reversals(potential)) > 0.3:  # what is mostly jitter must stand out from it
        pieces = [piece for piece in pieces if np.ptp(potential[piece]) > 10 * noise]
    sweeps: list[Indices] = []
    for piece in _without_ramps(potential, current, pieces):
        last, this = potential[sweeps[-1] if sweeps else piece], potential[piece]
        overlap = min(last.max(), this.max()) - max(last.min(), this.min())
        if sweeps and overlap < 0.2 * min(np.ptp(last), np.ptp(this)):
            sweeps[-1] = np.append(sweeps[-1], piece)
        else:
            sweeps.append(piece)
    return sweeps


def without_jitter(potential: Array, current: Array, sweep: Indices, places: Indices) -> Array:
    """Put a sweep's potentials on their trend, if they jitter and the current does not follow.

    Such jitter is the voltmeter's. Fitted as it stands it would bias slopes and current. `places`
    are the points' rows in the file, of which some may have been left out.
    """
    steady, noise = potential.copy(), _scatter(potential[sweep])
    if noise < _LEAST_JITTER:
        return steady
    steps = abs(np.diff(potential[sweep]))
    breaks = (np.diff(sweep) != 1) | (steps > 3 * np.median(steps) + 8 * noise)
    for rows in np.split(sweep, np.flatnonzero(breaks) + 1):
        if len(rows) < 12 or _follows(potential[rows], current[rows]):
            continue
        time = places[rows] - places[rows[0]]
        line = np.polyval(np.polyfit(time, potential[rows], 1), time)
        if np.std(potential[rows] - line) < 2 * noise:
            steady[rows] = line
        elif _jitter(potential[rows]):
            steady[rows] = line + uniform_filter1d(potential[rows] - line, 15)
    return steady


def _follows(potential: Array, current: Array) -> bool:
    """Whether the current wavers as the potential does, which shows that the metal felt it."""
    logs = np.log(abs(current))
    slope = np.gradient(uniform_filter1d(logs, 9))[1:-1] * (potential[-1] - potential[0])
    return bool(np.mean(np.sign(np.diff(potential, 2) * np.diff(logs, 2) * slope)) > 0.4)


def _scatter(potential: Array) -> float:
    """The standard deviation about the trend, from second differences."""
    return float(1.4826 / np.sqrt(6) * np.median(abs(np.diff(potential, 2))))


def _reversals(potential: Array) -> Mask:
    steps = np.diff(potential)
    return steps[1:] * steps[:-1] < 0


def _jitter(potential: Array) -> float:
    """The scatter, if it often turns the potential round; uneven steps alone do not."""
    return _scatter(potential) if _reversals(potential).sum() >= 4 else 0.0


def _end_to_end(potential: Array, start: int, end: int) -> Indices:
    """The rows from one extreme to the other, without a short run the other way at either end."""
    first, last = sorted((potential[start:end].argmin(), potential[start:end].argmax()))
    return np.arange(start + first, start + last + 1)


def _without_ramps(potential: Array, current: Array, pieces: list[Indices]) -> list[Indices]:
    """Drop the few quick rows that lead up to the piece with the most, in either direction."""
    if not pieces:
        return []
    spans = np.array([np.ptp(potential[piece]) for piece in pieces])
    is_hold = spans <= spans.max() / 8
    main = int(np.argmax(np.where(is_hold, 0, [len(piece) for piece in pieces])))
    rows, step = len(pieces[main]), _mean_step(potential[pieces[main]])

    def is_ramp(piece: Indices) -> bool:
        haste = _mean_step(potential[piece]) / step
        return 3 * len(piece) < rows and haste > (1.5 if len(piece) < _LONGEST_RAMP else 10)

    first, *rest = [piece for piece in pieces[:main] if not is_ramp(piece)] + pieces[main:]
    return [first[_quick_start(potential[first], current[first]) :], *rest]


def _mean_step(potential: Array) -> float:
    return float(np.ptp(potential) / (len(potential) - 1))


def _quick_start(potential: Array, current: Array) -> int:
    """The rows of a ramp that runs on into a steady sweep, unless their currents continue it."""
    rows, third = np.arange(len(potential)), len(potential) // 3
    if third < 4:
        return 0
    line = np.polyfit(rows[third:], potential[third:], 1)
    step, misses = abs(line[0]), abs(potential - np.polyval(line, rows))
    is_off = misses > 3 * _scatter(potential) + step / 2
    count = int(is_off.argmin()) + 1
    if not 1 < count <= third or is_off[third:].mean() > 0.1:
        return 0
    is_quick = _mean_step(potential[:count]) > 2 * step
    trends = np.sign(np.diff(current[[0, count - 2, count, count + 3]]))
    return count if is_quick and np.ptp(trends[1:] if count == 2 else trends) else 0


def _turns(potential: list[float], noise: float) -> list[int]:
    """The points just past each reversal that is larger than `noise`."""
    turns, direction, extreme = [], 0.0, 0
    for index, value in enumerate(potential):
        change = value - potential[extreme]
        if change * direction > 0:
            extreme = index
        elif abs(change) > noise:
            turns += [extreme + 1] if direction else []
            direction, extreme = change, index
    return turns
