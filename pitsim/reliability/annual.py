"""The probability of failure within a year, of a part that has survived until then."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.reliability.life import life_from_curve
from pitsim.reliability.outcome import Estimate, Outcome
from pitsim.reliability.problem import Problem

YEAR = 365 * 86400.0
ANNUAL = "annual_failure_probability"
# Two ways to interpolate between the output times must agree to this share, or none is given.
_AGREE = 0.1


def add_annual(problem: Problem, outcome: Outcome) -> None:
    """Read the annual probability off the curve, and its life, unless the method has found them."""
    if ANNUAL in outcome.columns:
        return
    times, estimates = problem.times, outcome.estimates
    seen = np.array([0.0 if each.is_upper_bound else each.probability for each in estimates])
    bounds = [each.upper if each.is_upper_bound else np.nan for each in estimates]
    annual = np.where(np.isnan(bounds), annual_probability(times, seen), bounds)
    outcome.columns[ANNUAL] = annual
    if problem.study.annual_target is None or not problem.space.dimension:
        return
    if np.isnan(annual).any():
        raise InputError(
            f'{problem.study.source}: target.annual_probability: "{problem.study.method.name}" '
            'needs the probability year by year. Set output_every = "1 year", or drop [method].'
        )
    yearly = [_yearly(*each) for each in zip(estimates, annual.tolist(), strict=True)]
    outcome.life = life_from_curve(problem, yearly)
    if outcome.life:
        outcome.at_life = float(np.exp(np.interp(outcome.life.time, times, np.log(seen + 1e-300))))


def annual_probability(times: Array, probability: Array) -> Array:
    """NaN where the times are too far apart to tell.

    Unless zero is one of the times, failures at the very start count in the first year.
    """
    earlier = times - YEAR
    nearest = np.minimum(np.searchsorted(times, earlier - 1e-6 * YEAR), len(times) - 1)
    listed = np.abs(times[nearest] - earlier) < 1e-6 * YEAR
    before = np.tile(np.where(listed, probability[nearest], 0.0), (2, 1))
    if (between := ~listed & (earlier > 1e-6 * YEAR) & (probability > 0)).any():
        before[:, between] = _interpolated(times, probability, earlier[between])
    with np.errstate(all="ignore"):
        first, second = np.where(
            before >= 1, 1.0, np.maximum(probability - before, 0) / (1 - before)
        )
    return np.where(np.abs(first - second) <= _AGREE * first, first, np.nan)


def _interpolated(times: Array, probability: Array, wanted: Array) -> Array:
    """The index by parabolas through the nearest three times, in time and in its logarithm."""
    known = (times > 0) & (probability > 0) & (probability < 1)
    found = np.full((2, len(wanted)), np.nan)
    if (count := min(int(known.sum()), 3)) >= 2:
        at, index = times[known], special.ndtri(probability[known])
        first = np.clip(np.searchsorted(at, wanted) - 1, 0, len(at) - count)
        nodes = first + np.arange(count)[:, None]
        for row, (all_x, to) in enumerate([(np.log(at), np.log(wanted)), (at, wanted)]):
            x, curve = all_x[nodes], np.zeros(len(wanted))
            for k in range(count):
                others = np.delete(x, k, axis=0)
                curve += index[nodes[k]] * ((to - others) / (x[k] - others)).prod(axis=0)
            found[row] = special.ndtr(curve)
        found[:, (wanted < 0.7 * at[0]) | (wanted > at[-1])] = np.nan
    return np.where(wanted >= times[probability >= 1].min(initial=np.inf), 1.0, found)


def _yearly(estimate: Estimate, annual: float) -> Estimate:
    """The year's share of an estimate, with the error of the whole."""
    if estimate.is_upper_bound:
        return estimate
    lower = max(annual - (estimate.probability - estimate.lower), 0.0)
    upper = min(annual + (estimate.upper - estimate.probability), 1.0)
    return replace(estimate, probability=annual, lower=lower, upper=upper)
