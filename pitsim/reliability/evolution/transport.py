"""Finite-volume transport of one pulse of probability along each path.

Each pulse obeys dp/dt + v(t) dp/dz = 0. It covers few cells, so it is stored in a window that
follows it, not on the whole grid. Positions are in cells: cell j spans [j, j + 1).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pitsim.arrays import Array, Mask

type Scheme = Literal["upwind", "lax-wendroff", "tvd"]

# Cells that hold less than this share of a pulse leave its window; their mass stays in it.
NEGLIGIBLE = 1e-10
STEPS_PER_WINDOW = 12


@dataclass(frozen=True)
class Pulses:
    """Pulses of unit mass. `mass[i, q]` is the share of pulse q in cell `first[q] + i`."""

    first: NDArray[np.int64]
    mass: Array

    @property
    def cells(self) -> NDArray[np.int64]:
        return self.first + np.arange(len(self.mass))[:, None]


def follow(paths: Array, scheme: Scheme) -> Iterator[Pulses]:
    """Yield the pulses at each column of `paths` (points, steps + 1); each is valid until the next.

    Every scheme moves a pulse by one whole cell exactly, at a Courant number of one. So the whole
    cells of a longer move only shift the window, and the scheme carries the fraction that is left.
    """
    moves = np.ascontiguousarray(np.diff(paths, axis=1).T)
    pulses = Pulses(np.floor(paths[:, 0]).astype(np.int64), np.ones((1, len(paths))))
    yield pulses
    for start in range(0, len(moves), STEPS_PER_WINDOW):
        courants, whole_cells = np.modf(moves[start : start + STEPS_PER_WINDOW])
        pulses = _refit(pulses, *_reach(courants, scheme))
        for courant, shift in zip(courants, whole_cells.astype(np.int64), strict=True):
            _step(pulses.mass, courant, scheme)
            pulses = Pulses(pulses.first + shift, pulses.mass)
            yield pulses


def _reach(courants: Array, scheme: Scheme) -> tuple[int, int]:
    """The cells that a pulse can gain below and above itself in these steps."""
    if scheme == "lax-wendroff":  # its ripples also run upstream
        return len(courants), len(courants)
    return int((courants < 0).any(axis=1).sum()), int((courants > 0).any(axis=1).sum())


def _refit(pulses: Pulses, below: int, above: int) -> Pulses:
    """Cut each window down to its pulse, then add empty cells at both ends."""
    rows, count = pulses.mass.shape
    occupied = np.abs(pulses.mass) > NEGLIGIBLE
    lowest = occupied.argmax(axis=0)
    width = int((rows - occupied[::-1].argmax(axis=0) - lowest).max())
    lowest = np.minimum(lowest, rows - width)

    mass = np.zeros((below + width + above, count))
    kept = mass[below : below + width]
    flat_index = lowest * count + np.arange(count) + count * np.arange(width)[:, None]
    pulses.mass.take(flat_index, out=kept, mode="clip")
    kept *= pulses.mass.sum(axis=0) / kept.sum(axis=0)
    return Pulses(pulses.first + lowest - below, mass)


def _step(mass: Array, courant: Array, scheme: Scheme) -> None:
    """Pass each cell's outflow to its downstream neighbour, in place."""
    speed = np.abs(courant)
    rising = courant > 0
    outflow = speed * mass
    if scheme != "upwind":
        slope = _slope(mass, rising, scheme)
        slope *= 0.5 * courant * (1 - speed)
        outflow += slope
    mass -= outflow
    if not rising.any():
        mass[:-1] += outflow[1:]
    else:
        upward = outflow * rising
        mass[1:] += upward[:-1]
        mass[:-1] += outflow[1:] - upward[1:]


def _slope(mass: Array, rising: Mask, scheme: Scheme) -> Array:
    """The change of density across each cell: the downstream jump, or its superbee limit."""
    jumps = np.empty((len(mass) + 1, mass.shape[1]))
    jumps[0], jumps[-1] = mass[0], -mass[-1]
    np.subtract(mass[1:], mass[:-1], out=jumps[1:-1])
    below, above = jumps[:-1], jumps[1:]
    if scheme == "lax-wendroff":
        return np.where(rising, above, below) if rising.any() else below
    # Roe's superbee without the ratio of jumps, which is 0 / 0 wherever the pulse is absent.
    least, greatest = np.minimum(below, above), np.maximum(below, above)
    uphill, downhill = np.minimum(2 * least, greatest), np.maximum(2 * greatest, least)
    return np.maximum(uphill, np.minimum(downhill, 0, out=downhill), out=uphill)
