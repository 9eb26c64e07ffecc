"""Tell the number that an instrument writes for a lost pixel from a true height.

A mark gives itself away twice: it repeats exactly on a surface whose readings scatter, and the
surface around it jumps to it instead of sloping toward it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pitsim.arrays import Array, Indices, Mask
from pitsim.measurements.scans.heightmap import MAD_TO_STD, sample_pixels

_USUAL_MARKS = r"-?(99+9(\.9+)?|3276[78]|65535|214748\.?3\.?64[0-8])"
_STEEPEST = 5  # depth over width; no probe or beam reaches the floor of a narrower shaft
_SURFACE = 0.3  # of the pixels; a level top as large as this is the surface itself
_MOST_MARKS = 4
_MANY = 100_000  # pixels


@dataclass(frozen=True)
class Mark:
    """A height in metres that stands apart, and how many pixels have it."""

    value: float
    count: int
    is_lost: bool  # if not, they may as well be the floor of a pit


@dataclass(frozen=True)
class _Patches:
    """The connected patches of one height whose rims are cliffs."""

    pixels: Indices
    jumps: Array  # for each pixel, from its patch up to the surface around it
    widths: Array  # of its patch, in pixels

    @classmethod
    def of(cls, heights: Array, pixels: Indices, noise: float, alike: float) -> Self | None:
        """`alike` is the chance that two true readings side by side are equal."""
        rim, jumps, ahead = map(np.concatenate, zip(*_rims(heights, pixels), strict=True))
        is_cliff = abs(jumps) > 2 * (np.sign(jumps) * ahead).clip(0) + 3 * noise
        if not is_cliff.any():
            return None
        patch = _number_patches(heights.shape, pixels)
        sides, cliffs, total, size = (
            np.bincount(patch[rim], weights, patch.max() + 1)
            for weights in (None, is_cliff, jumps, abs(jumps))
        )
        sides = sides.clip(1)
        # A patch too large for chance needs fewer cliffs, as a sloping surface may pass its height.
        share = np.where((alike < 0.2) & (np.bincount(patch) >= 6), 0.4, 0.75)
        stands_apart = (cliffs > share * sides) & (size / sides > (3 + 6 / np.sqrt(sides)) * noise)
        if not (kept := stands_apart[patch]).any():
            return None
        widths = np.bincount(patch) * (2 if len(heights) == 1 else 4) / sides
        return cls(pixels[kept], (total / sides)[patch[kept]], widths[patch[kept]])


def remove_marks(heights: Array, pitch: float, scale: float) -> list[Mark]:
    """Put NaN in place of marks. `scale` is the file's unit of height, in metres."""
    marks: list[Mark] = []
    tried = set()
    for _ in range(_MOST_MARKS):  # one mark can hide another
        runs = _sample_runs(heights)
        if not runs.size:
            break
        before = len(marks)
        for value in (each for each in _suspects(heights, runs) if each not in tried):
            tried.add(value)
            marks += filter(None, [_examine(heights, value, runs, pitch, scale)])
        if len(marks) == before:
            break
    return marks


def _sample_runs(heights: Array) -> Array:
    """A sample of three heights in a line, along x or y, as three rows."""
    rows, columns = np.unravel_index(sample_pixels(heights), heights.shape)
    runs = []
    for down, across in ((0, 1), (1, 0)):
        has = (rows + 2 * down < heights.shape[0]) & (columns + 2 * across < heights.shape[1])
        r, c = rows[has], columns[has]
        runs.append([heights[r + n * down, c + n * across] for n in range(3)])
    both = np.hstack(runs)
    return both[:, np.isfinite(both).all(axis=0)]


def _noise(runs: Array) -> float:
    """Estimate noise from second differences, which omit the slope, and at least as rounding."""
    steps, bends = abs(runs[1] - runs[0]), abs(np.diff(runs, 2, axis=0))
    rounding = min(steps.min(where=steps > 0, initial=np.inf) / 2, np.median(steps))
    return float(max(MAD_TO_STD * np.median(bends) / np.sqrt(6), rounding))


def _suspects(heights: Array, runs: Array) -> list[float]:
    """The extremes, zero, and the height that is most often at one end of the largest steps."""
    steps = abs(runs[1] - runs[0])
    values, counts = np.unique(runs[:2, steps > 6 * np.median(steps)], return_counts=True)
    common = [values[counts.argmax()]] if counts.max(initial=0) > 3 else []
    return [float(each) for each in (np.nanmin(heights), np.nanmax(heights), 0, *common)]


def _examine(heights: Array, value: float, runs: Array, pitch: float, scale: float) -> Mark | None:
    mask, others = heights == value, runs[:, (runs != value).all(axis=0)]
    total = np.count_nonzero(mask)
    if not total or not others.size:
        return None
    if value == 0 and total > max(_MANY, _SURFACE * heights.size) and (others < 0).all():
        return None  # a large surface that was set to zero, which need not be traced
    steps = abs(others[1] - others[0])
    noise, alike = _noise(others), float(np.mean(steps == 0))
    pixels = np.flatnonzero(mask if total < _MANY else _ungrounded(heights, mask, value, noise))
    patches = _Patches.of(heights, pixels, noise, alike) if pixels.size else None
    if patches is None:
        return None
    count, jump = len(patches.pixels), float(np.median(patches.jumps))
    is_usual = bool(re.fullmatch(_USUAL_MARKS, f"{value / scale:.10g}"))
    reach = abs(jump) / (np.ptp(others) or np.inf)  # in ranges of the other heights
    is_top = jump < 0 and count > _SURFACE * heights.size
    if is_top and not is_usual and (value == 0 or reach < 1000):
        return None  # the surface itself, with pits in it
    scatters = alike < 0.6
    is_shaft = np.median(abs(patches.jumps) / patches.widths) > _STEEPEST * pitch
    signs = (
        scatters and count >= 3 and alike ** (count - 1) < 0.01,
        is_usual and abs(jump) > 0.2 * np.ptp(others),
        value == 0 and (is_shaft or (scatters and reach > 1)),
        is_shaft and reach > (2 if jump > 0 else 1000),  # a lesser spike may be dust
    )
    if not any(signs):
        return Mark(value, count, is_lost=False) if value == 0 and jump > 0 and count >= 3 else None
    # Where the surface passes through the mark's height, true readings have it too.
    lost = np.flatnonzero(mask) if 2 * count >= total else patches.pixels
    heights[np.unravel_index(lost, heights.shape)] = np.nan
    return Mark(value, len(lost), is_lost=True)


def _ungrounded(heights: Array, mask: Mask, value: float, noise: float) -> Mask:
    """The mask without what lies near a like reading. It spares most of the work on a large map."""
    grounded = (heights >= value - 3 * noise) & (heights <= value + 3 * noise) & ~mask
    for _ in range(8):
        for near, inside in ((grounded, mask), (grounded.T, mask.T)):
            near[1:] |= near[:-1] & inside[1:]
            near[:-1] |= near[1:] & inside[:-1]
    return mask & ~grounded


def _rims(heights: Array, pixels: Indices) -> Iterator[tuple[Indices, Array, Array]]:
    """Find in each direction the pixels on a rim, the step out from them, and the next step."""
    flat, (rows, columns) = heights.ravel(), heights.shape
    value = flat[pixels[0]]
    for stride, count in ((1, columns), (columns, rows)):
        place = pixels // stride % count
        for sign, room in ((1, count - 1 - place), (-1, place)):
            first = flat.take(pixels + sign * stride, mode="clip")
            rim = np.flatnonzero((room > 0) & (first != value) & ~np.isnan(first))
            second = flat.take(pixels[rim] + 2 * sign * stride, mode="clip")
            has_second = (room[rim] > 1) & (second != value) & ~np.isnan(second)
            yield rim, first[rim] - value, np.where(has_second, second - first[rim], 0)


def _number_patches(shape: tuple[int, ...], pixels: Indices) -> NDArray[np.int32]:
    """The patch of each pixel."""
    rows, columns = np.unravel_index(pixels, shape)
    # Empty rows are closed up to one, as a few pixels may lie all over a large map.
    rows = np.diff(rows, prepend=rows[0]).clip(max=2).cumsum()
    mask = np.zeros((rows[-1] + 1, shape[1]), dtype=bool)
    mask[rows, columns] = True
    return ndimage.label(mask)[0][rows, columns]
