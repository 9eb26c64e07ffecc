"""The error of a Gumbel law that was fitted to a few maxima, carried into a study's intervals.

The study is run again with each quantile of the law at either end of its own 95% interval. Those
ends follow from the fit's pivots, whose distribution depends only on the number of maxima.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache

import numpy as np
from scipy import special

from pitsim.arrays import Array
from pitsim.distributions import Distribution
from pitsim.reliability.outcome import Estimate, Life, Outcome
from pitsim.reliability.problem import Problem

# The interval draws a warning once the fit raises its upper end by this factor.
NOTABLE = 3.0
_FITS = 4000
_VARIATES = np.linspace(-4, 80, 169)


@dataclass(frozen=True)
class BandEdge(Distribution):
    """A fitted law at one edge of its confidence band; `shift` is ln(blocks in the part)."""

    maxima: int = 0
    shift: float = 0.0
    level: float = 0.5

    def from_normal(self, z: Array) -> Array:
        fitted, scale = super().from_normal(z), self.arguments["scale"]
        variate = (fitted - self.arguments["loc"]) / scale + self.shift
        errors = quantile_errors(self.maxima, self.level)
        return np.maximum(fitted + scale * np.interp(variate, _VARIATES, errors), 1e-3 * fitted)


@cache
def quantile_errors(maxima: int, level: float) -> Array:
    """A percentile of (true - fitted quantile) / fitted scale, at each reduced variate."""
    x = np.random.default_rng(0).gumbel(size=(_FITS, min(maxima, 200)))
    scale = x.std(axis=1, keepdims=True)
    for _ in range(25):  # the equation of maximum likelihood, damped
        weighted = (x * special.softmax(-x / scale, axis=1)).sum(axis=1, keepdims=True)
        scale = (scale + x.mean(axis=1, keepdims=True) - weighted) / 2
    location = -scale * np.log(np.exp(-x / scale).mean(axis=1, keepdims=True))
    errors = np.quantile((_VARIATES - location) / scale - _VARIATES, level, axis=0)
    return errors * math.sqrt(x.shape[1] / maxima)


def widen_for_fits(problem: Problem, outcome: Outcome, run: Callable[[Problem], Outcome]) -> None:
    """Widen the estimates and the life by the error of each fitted law."""
    fitted = problem.study.scanned.fitted
    covered = bool(outcome.estimates) and not problem.study.method.takes_evidence
    names = [name for name in fitted if covered and name in problem.space.random]
    if left_out := [name for name in fitted if name not in names]:
        outcome.warn(
            "fit_error_left_out",
            f"The error of the law fitted for {', '.join(left_out)} is not in the intervals. "
            "Allow for it by the standard error of that law's mean.",
        )
    if not names:
        return
    edges = [[run(_at_edge(problem, name, level)) for level in (0.025, 0.975)] for name in names]
    before = outcome.estimates[-1]
    outcome.estimates = [
        _widened(each, [[edge.estimates[k] for edge in pair] for pair in edges])
        for k, each in enumerate(outcome.estimates)
    ]
    if outcome.life:
        outcome.life = _widened_life(outcome.life, [[e.life for e in pair] for pair in edges])
    counts = " and ".join(f"{name} ({fitted[name][0]} maxima)" for name in names)
    outcome.answer.append(f"The intervals include the error of the law fitted for {counts}")
    if outcome.estimates[-1].upper > NOTABLE * before.upper:
        outcome.warn(
            "fitted_law_uncertain",
            f"The law fitted for {counts} leaves the probability open up to "
            f"{outcome.estimates[-1].upper:.2g}. Go by the interval, or scan a larger area.",
        )


def _at_edge(problem: Problem, name: str, level: float) -> Problem:
    law = problem.space.random[name]
    maxima, shift = problem.study.scanned.fitted[name]
    own = {each.name: getattr(law, each.name) for each in fields(Distribution)}
    edge = BandEdge(**own, maxima=maxima, shift=shift, level=level)
    space = replace(problem.space, random=problem.space.random | {name: edge})
    study = replace(problem.study, times=problem.times)
    return replace(problem, study=study, space=space, calls=0, undefined_examples=[])


def _widened(estimate: Estimate, pairs: list[list[Estimate]]) -> Estimate:
    """Independent errors add as squares, here in the reliability index."""

    def score(probability: float) -> float:
        return float(special.ndtri(np.clip(probability, 1e-300, 1 - 1e-16)))

    centre = score(estimate.probability)
    highs = [estimate.upper, *(max(each.probability for each in pair) for pair in pairs)]
    lows = [min(0.0 if e.is_upper_bound else e.probability for e in pair) for pair in pairs]
    up = math.hypot(*(max(score(p) - centre, 0.0) for p in highs))
    down = math.hypot(*(max(centre - score(p), 0.0) for p in (estimate.lower, *lows)))
    upper = max(float(special.ndtr(centre + up)), estimate.upper)
    if estimate.is_upper_bound:
        return Estimate.at_most(upper)
    return replace(
        estimate, lower=min(float(special.ndtr(centre - down)), estimate.lower), upper=upper
    )


def _widened_life(life: Life, pairs: list[list[Life | None]]) -> Life:
    def least(edge: Life | None) -> float:
        return 0.0 if edge is None or edge.relation == "less than" else edge.time

    def most(edge: Life | None) -> float:
        return math.inf if edge is None or edge.relation == "more than" else edge.time

    earliest = [min(map(least, pair)) for pair in pairs]
    if life.relation == "more than":
        return replace(life, time=min(life.time, *earliest))
    if not life.is_known:
        return life
    latest = [life.upper or life.time, *(max(map(most, pair)) for pair in pairs)]
    earliest.append(life.time if life.lower is None else life.lower)
    down = math.hypot(*(math.log(life.time / min(max(t, 1e-30), life.time)) for t in earliest))
    up = math.hypot(*(math.log(max(t, life.time) / life.time) for t in latest))
    upper = life.time * math.exp(up) if up < 100 else None
    return replace(life, lower=life.time * math.exp(-down), upper=upper)
