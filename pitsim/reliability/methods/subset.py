"""Subset simulation, with its error taken from independent runs."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from pitsim.reliability.arrays import Array
from pitsim.reliability.life import search_life
from pitsim.reliability.methods.base import Method, limit_for_inputs
from pitsim.reliability.models.base import life_margin
from pitsim.reliability.outcome import Estimate, Life, Outcome, mean_and_error
from pitsim.reliability.problem import Problem
from pitsim.reliability.sampling.importance import FailureMoments
from pitsim.reliability.sampling.levels import SMALLEST_PROBABILITY, Descent, Score, descend
from pitsim.reliability.sampling.wide import sample_widely

LEAST_RUNS = 10
# Times before the last shape the curve but are not the answer, so they need less precision.
EARLIER_ERROR = 0.1
LIFE_ERROR = 0.05
MOST_NUMBERS = 2**22
CHECK_SAMPLES = 200_000
# The first level's plain samples already see any region that adds to a probability this high.
PLAIN_TO_SEE = 0.01
# Samples with no answer leave the life open once they are this share of the target.
NOTABLE_SHARE = 0.01
_MISSED = (
    "Subset simulation lost its way to a region of failure, so the result is from sampling widely "
    "instead. In a min or max, divide each margin by its usual size."
)
_STREAM = 2
# Only a sample with no answer scores below this.
_LOWEST = float(np.finfo(float).min)


class Subset(Method):
    """Reaches a rare failure through a chain of likelier events."""

    name: Literal["subset"] = "subset"
    samples: int = Field(default=4000, ge=100, le=200_000, description="In each level of each run.")
    relative_error: float = Field(
        0.05, ge=1e-3, le=1, description="The coefficient of variation to aim for."
    )
    max_calls: int = Field(
        2 * 10**7, ge=1, le=10**9, description="No further run starts after this many calls."
    )
    smallest_probability: float = Field(
        default=SMALLEST_PROBABILITY, ge=1e-60, le=0.01, description="The search ends below this."
    )

    citations = (
        "Au, S.-K. and Beck, J. L. (2001). Estimation of small failure probabilities in high "
        "dimensions by subset simulation. Probabilistic Engineering Mechanics 16(4), 263-277.",
    )

    def check_size(self, dimension: int) -> None:
        limit_for_inputs("samples", self.samples, MOST_NUMBERS // dimension)

    def run(self, problem: Problem) -> Outcome:
        if problem.over_time and problem.model.has_life:
            return self.whole_curve(problem)
        latest_first = [self.at_time(problem, k) for k in reversed(range(len(problem.times)))]
        estimates = [outcome.estimates[0] for outcome in reversed(latest_first)]
        life = self.life(problem, estimates) if problem.over_time else None
        warnings = list({warning for outcome in latest_first for warning in outcome.warnings})
        return replace(latest_first[0], estimates=estimates, life=life, warnings=warnings)

    def at_time(self, problem: Problem, index: int) -> Outcome:
        """The estimate at one of the problem's times."""
        last = index == len(problem.times) - 1
        error = self.relative_error if last else max(self.relative_error, EARLIER_ERROR)
        return self._solve(problem, problem.times[index], error, index)

    def life(self, problem: Problem, estimates: list[Estimate]) -> Life | None:
        """The life at the target, given the estimates at the problem's times."""
        error, stream = max(self.relative_error, LIFE_ERROR), len(problem.times)
        deep = self._reaching(problem.target_probability)
        return search_life(
            problem, estimates, lambda time: deep._solve(problem, time, error, stream).estimates[0]
        )

    def whole_curve(self, problem: Problem) -> Outcome:
        """One descent in the life passes every time on its way."""
        unit_time, target = np.ones(1), problem.target_probability
        thresholds = np.log(np.maximum(problem.times, 1e-20))
        runs, log_lives = _Runs(problem, thresholds), []

        def log_life(u: Array) -> Array:
            return life_margin(problem.life(problem.space.values(u)), unit_time)[:, 0]

        deep, rng = self._reaching(target), problem.rng(_STREAM, 0)
        for descent in deep._descents(problem, log_life, rng, thresholds[0], target):
            runs.add(descent)
            log_lives.append(descent.quantile(target))
            if runs.enough(self.relative_error):
                break
        life = _life(np.exp(log_lives), float(problem.times[-1]))
        if runs.undefined > NOTABLE_SHARE * target:
            life = replace(life, upper=None)
        return replace(runs.outcome(), life=life)

    def _reaching(self, target: float) -> Subset:
        floor = min(self.smallest_probability, target)
        return self.model_copy(update={"smallest_probability": floor})

    def _solve(self, problem: Problem, time: float, error: float, stream: int) -> Outcome:
        margin, rng = problem.margin_at(time), problem.rng(_STREAM, stream)
        runs, calls_before = _Runs(problem, np.zeros(1)), problem.calls
        for descent in self._descents(problem, margin, rng, 0.0):
            runs.add(descent)
            if runs.enough(error):
                break
        outcome = runs.outcome()
        shape = (min(problem.calls - calls_before, CHECK_SAMPLES), problem.space.dimension)
        probability = self._missed(margin, outcome.estimates[0], shape, rng)
        if probability is None:
            return outcome
        # Fresh samples, since those of the check were singled out for their result.
        estimate, failed = sample_widely(margin, probability, (5 * shape[0], shape[1]), rng)
        moments = FailureMoments(problem.space)
        moments.add(failed)
        return replace(
            outcome, estimates=[estimate], importance=moments.shares(), warnings=[_MISSED]
        )

    def _missed(
        self, margin: Score, found: Estimate, shape: tuple[int, int], rng: np.random.Generator
    ) -> float | None:
        """The probability by wide sampling, if that shows the descents to have lost their way."""
        if found.is_upper_bound:
            least = min(found.upper, self.smallest_probability)
            check = sample_widely(margin, least, shape, rng)[0]
            return check.probability if check.lower > least else None
        if found.probability > PLAIN_TO_SEE:
            return None
        check = sample_widely(margin, found.probability, shape, rng)[0]
        lost = check.lower > 1.1 * found.upper or (check.converged and not found.converged)
        return check.probability if lost else None

    def _descents(
        self,
        problem: Problem,
        margin: Score,
        rng: np.random.Generator,
        threshold: float,
        reach: float = 1.0,
    ) -> Iterator[Descent]:
        def score(u: Array) -> Array:
            return np.nan_to_num(margin(u), nan=-np.inf, neginf=_LOWEST, posinf=np.inf)

        shape = (self.samples, problem.space.dimension)
        for run in itertools.count():
            # Two runs are the fewest that give an error.
            if run >= 2 and problem.calls >= self.max_calls:
                return
            yield descend(score, shape, threshold, rng, reach, self.smallest_probability)


class _Runs:
    """The spread of independent runs, which the usual formula for one run understates."""

    def __init__(self, problem: Problem, thresholds: Array) -> None:
        self._thresholds = thresholds
        self._probabilities: list[list[float]] = []
        self._undefined: list[float] = []
        self._resolution = 0.0
        self._moments = FailureMoments(problem.space)

    def add(self, descent: Descent) -> None:
        self._probabilities.append([descent.probability_below(c) for c in self._thresholds])
        self._undefined.append(descent.probability_below(_LOWEST))
        self._resolution = max(self._resolution, descent.resolution)
        self._moments.add(descent.points_below(self._thresholds[-1]))

    @property
    def undefined(self) -> float:
        """The probability of a sample with no answer."""
        return float(np.mean(self._undefined))

    def enough(self, relative_error: float) -> bool:
        if len(self._probabilities) < LEAST_RUNS:
            return len(self._probabilities) >= 3 and not np.any(self._probabilities)
        last = self._estimate(np.array(self._probabilities)[:, -1])
        return last.is_upper_bound or last.relative_error <= relative_error

    def outcome(self) -> Outcome:
        return Outcome(
            estimates=[self._estimate(column) for column in np.array(self._probabilities).T],
            importance=self._moments.shares(),
            summary={"runs": len(self._probabilities)},
        )

    def _estimate(self, runs: Array) -> Estimate:
        if not runs.any():
            return Estimate.at_most(self._resolution)
        estimate = Estimate.from_runs(runs)
        answered = Estimate.from_runs(runs - self._undefined)
        return estimate.doubting(answered.lower) if any(self._undefined) else estimate


def _life(lives: Array, last_time: float) -> Life:
    if lives.max() > 1e29:
        return Life(min(float(lives.min()), last_time), relation="more than")
    mean, error, coverage = mean_and_error(np.where(lives < 1e-29, 0.0, lives))
    return Life(mean, max(mean - coverage * error, 0.0), mean + coverage * error)


METHOD = Subset
