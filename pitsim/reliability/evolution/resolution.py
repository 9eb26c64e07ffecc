"""Choosing the steps and the cells of a density evolution, and checking those that users give."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from pitsim.arrays import Array
from pitsim.reliability.evolution.density import DensityGrid
from pitsim.reliability.evolution.transport import Scheme

DEFAULT_STEPS = 100
BINS = 50
# A pulse is kept this much narrower than the response's scatter. Its width then adds about 0.5%
# to the probability at a reliability index of three.
SHARPNESS = 30
SECANT = 0.25  # of the reliability index, over which that scatter is measured
# Further out than this many cells, a position would lose the digits that place it in its cell.
FARTHEST = 2.0**40


def step_times(outputs: Array, step: float) -> Array:
    """Times from zero, at most `step` apart, that land on every output time."""
    ends = np.union1d(outputs, 0.0)
    counts = np.ceil(np.diff(ends) / step - 1e-9).clip(1).astype(int)
    spans = map(np.linspace, ends[:-1], ends[1:], counts + 1)
    return np.concatenate([[0.0], *(span[1:] for span in spans)])


def choose_cell(paths: Array, outputs: Array, scheme: Scheme) -> float:
    """A cell so fine that the scheme's own smearing is small at each of the output steps."""
    spreads = [_spread_near_zero(paths[:, step]) for step in outputs]
    lower, upper = usual_range(paths)
    spread = min((each for each in spreads if each > 0), default=upper - lower)
    return max(spread / (SHARPNESS * pulse_width(paths, scheme)), finest_cell(paths))


def pulse_width(paths: Array, scheme: Scheme) -> float:
    """Roughly the most cells by which a scheme smears a pulse, as a standard deviation."""
    steps = paths.shape[1]
    return {"upwind": steps**0.5 / 2, "lax-wendroff": steps ** (1 / 3), "tvd": 2.0}[scheme]


def usual_range(paths: Array) -> tuple[float, float]:
    """The range that holds all but the outermost paths, with some room; never empty."""
    finite = paths[np.isfinite(paths)]
    lower, upper = np.quantile(finite, [2e-4, 1 - 2e-4]) if finite.size else (0.0, 0.0)
    room = 0.05 * (upper - lower) or 1e-3 * abs(upper) or 1e-30
    return float(lower - room), float(upper + room)


def following_grid(
    paths: Array, kept: Array, scheme: Scheme, cell: float | None = None
) -> DensityGrid:
    """A grid whose bins cover the paths at each kept step.

    Without a `cell`, the pulses are about half as wide as a typical bin, which smooths a picture.
    """
    lower, upper = np.transpose([usual_range(paths[:, step]) for step in kept])
    width = pulse_width(paths, scheme)
    cell = cell or max(float(np.median(upper - lower)) / (2 * BINS * width), finest_cell(paths))
    lower, upper = within_reach(np.array([lower, upper]), cell)
    return DensityGrid.covering(lower - 3 * width * cell, upper + 3 * width * cell, cell, BINS)


def finest_cell(paths: Array) -> float:
    """The narrowest cell with which the usual paths stay within reach."""
    return 2 * float(np.abs(usual_range(paths)).max()) / FARTHEST


def within_reach(paths: Array, cell: float) -> Array:
    """Infinite values brought far from the grid; one that is no number goes to the failed side."""
    return np.clip(np.where(np.isnan(paths), -np.inf, paths), -FARTHEST * cell, FARTHEST * cell)


def largest_courant_number(paths: Array, cell: float) -> float:
    """The most cells that any path crosses in one step."""
    return float(np.abs(np.diff(paths)).max(initial=0.0) / cell)


def _spread_near_zero(values: Array) -> float:
    """The change of the response per unit of reliability index, where it crosses zero.

    For a normal response this is the standard deviation. A skewed one can be far denser there.
    """
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return 0.0
    rarest = 1 / (len(values) + 1)
    score = ndtri(np.clip(np.mean(values < 0), rarest, 1 - rarest))
    near, inward = np.quantile(values, ndtr([score, score - math.copysign(SECANT, score)]))
    if near * inward < 0 and abs(near) > abs(inward):
        # A least margin that dates from a singular start leaps once it is below zero. Nothing is
        # then smeared back across zero to offset what is smeared over, so cells must be finer.
        return float(abs(inward)) / (4 * SECANT)
    return float(abs(near - inward)) / SECANT
