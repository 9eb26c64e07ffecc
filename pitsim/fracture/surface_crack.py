"""Grows many surface cracks together, each until it meets a limit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pitsim.arrays import Array, Values, take

# Steps are in ln(depth x half-length). They start small, since near its threshold a crack's
# rate changes quickly with its size.
FIRST_STEP, STEP_GROWTH, LONGEST_STEP, MOST_STEPS = 1e-4, 1.7, 0.3, 400
_RATE_RANGE = (1e-200, 1e100)


class CrackFront(Protocol):
    """How a crack is driven and what ends it; `x` holds one value of each input per crack."""

    def intensities(self, depth: Array, half_length: Array, x: Values) -> Array:
        """K at the deepest point and at the surface, as two rows."""

    def relative_rates(self, depth: Array, half_length: Array, x: Values) -> Array:
        """The rates of ln(depth) and ln(half-length), as two rows."""

    def overload(self, depth: Array, half_length: Array, x: Values) -> Array:
        """The logarithm of the largest ratio to a limit; the part fails at zero."""


@dataclass(frozen=True)
class CrackPath:
    """One row for each step and one column for each crack, which stays put once it has failed."""

    time: Array
    depth: Array
    half_length: Array

    def at(self, time: Array) -> tuple[Array, Array]:
        """The depth and half-length of each crack at its own time."""
        cracks = np.arange(self.time.shape[1])
        after = np.clip((self.time <= time).sum(axis=0), 1, len(self.time) - 1)
        start, end = self.time[after - 1, cracks], self.time[after, cracks]
        share = np.clip((time - start) / np.maximum(end - start, 1e-300), 0.0, 1.0)
        depth, half_length = (
            size[after - 1, cracks] * (size[after, cracks] / size[after - 1, cracks]) ** share
            for size in (self.depth, self.half_length)
        )
        return depth, half_length


def grow(front: CrackFront, depth: Array, half_length: Array, x: Values) -> CrackPath:
    """Grow cracks from these sizes at time zero until they fail."""
    states = [np.array([np.log(depth), np.log(half_length), np.zeros(len(depth))])]
    overload = front.overload(depth, half_length, x)
    growing, step = np.arange(len(depth)), FIRST_STEP
    for _ in range(MOST_STEPS):
        growing, overload = growing[overload < 0], overload[overload < 0]
        states.append(states[-1].copy())
        if not len(growing):
            break
        own, start = take(x, growing), states[-1][:, growing]
        end = _advance(front, start, step, own)
        before, overload = overload, front.overload(*_sizes(end), own)
        if (past := overload >= 0).any():
            margins = before[past], overload[past]
            end[:, past] = _to_limit(front, start[:, past], step, margins, take(own, past))
        end[2, np.isnan(overload)] = np.nan
        states[-1][:, growing] = end
        step = min(step * STEP_GROWTH, LONGEST_STEP)
    log_depth, log_half_length, time = np.stack(states, axis=1)
    return CrackPath(time, np.exp(log_depth), np.exp(log_half_length))


def _to_limit(
    front: CrackFront, start: Array, step: float, margins: tuple[Array, Array], x: Values
) -> Array:
    """Shorten a step that passed a limit so that it ends on it, by false position."""
    below, above = margins
    short, long = np.zeros(len(below)), np.full(len(below), step)
    for _ in range(3):
        trial = short + (long - short) * below / (below - above)
        end = _advance(front, start, trial, x)
        overload = front.overload(*_sizes(end), x)
        safe = overload < 0
        short, below = np.where(safe, trial, short), np.where(safe, overload, below)
        long, above = np.where(safe, long, trial), np.where(safe, above, overload)
    return end


def _advance(front: CrackFront, state: Array, step: float | Array, x: Values) -> Array:
    """One classical Runge-Kutta step of ln(depth), ln(half-length) and time."""

    def slope(point: Array) -> Array:
        rates = np.clip(front.relative_rates(*_sizes(point), x), *_RATE_RANGE)
        return np.vstack([rates, np.ones(rates.shape[1])]) / rates.sum(axis=0)

    first = slope(state)
    second = slope(state + step / 2 * first)
    third = slope(state + step / 2 * second)
    fourth = slope(state + step * third)
    return state + step / 6 * (first + 2 * (second + third) + fourth)


def _sizes(state: Array) -> tuple[Array, Array]:
    return np.exp(state[0]), np.exp(state[1])
