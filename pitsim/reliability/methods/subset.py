"""Subset simulation, with its error taken from independent runs."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Literal

import numpy as np
from pydantic import Field

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.reliability.life import search_life
from pitsim.reliability.methods.base import Method, limit_for_inputs
from pitsim.reliability.models.base import life_margin
from pitsim.reliability.outcome import Estimate, Life, Outcome, mean_and_error
from pitsim.reliability.problem import Problem
from pitsim.reliability.sampling.importance import FailureMoments, importance_of
from pitsim.reliability.sampling.missed_modes import PLAIN_TO_SEE, overlooked, sample_modes
from pitsim.reliability.sampling.subset_levels import SMALLEST_PROBABILITY, Descent, Score, descend
from pitsim.reliability.sampling.wide_samples import sample_widely

LEAST_RUNS = 10
# Times before the last shape the curve but are not the answer, so they need less precision.
EARLIER_ERROR = 0.1
LIFE_ERROR = 0.05
MOST_NUMBERS = 2**22
CHECK_SAMPLES = 200_000
# Samples with no answer leave the life open once they are this share of the target.
NOTABLE_SHARE = 0.01
_MISSED = Caution(
    "subset_lost",
    "Subset simulation lost its way to a region of failure, so the result is from importance "
    "sampling instead. In a min or max, divide each margin by its usual size.",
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
        return self._time_by_time(problem)

    def at_time(self, problem: Problem, index: int) -> Outcome:
        """The estimate at one of the problem's times."""
        last = index == len(problem.times) - 1
        error = self.relative_error if last else max(self.relative_error, EARLIER_ERROR)
        return self._solve(problem, problem.times[index], error, index)

    def add_life(self, problem: Problem, outcome: Outcome) -> None:
        """Find the life from the estimates at the problem's times, and what matters then."""
        error, stream = max(self.relative_error, LIFE_ERROR), len(problem.times)
        deep = self._reaching(problem.target_probability)
        if problem.course.abrupt:
            # Nothing is interpolated, so it does not matter how far below the target a time is.
            deep = self.model_copy(
                update={"smallest_probability": problem.target_probability / 100}
            )
        solve = cache(lambda time: deep._solve(problem, time, error, stream))
        life = search_life(problem, outcome.estimates, lambda time: solve(time).estimates[0])
        outcome.life = life
        if life and life.is_known:
            at_life = solve(life.reached)
            outcome.importance = at_life.importance or outcome.importance
            outcome.warnings += at_life.warnings

    def whole_curve(self, problem: Problem) -> Outcome:
        """One descent in the life passes every time on its way."""
        unit_time, target = np.ones(1), problem.target_probability
        thresholds = np.log(np.maximum(problem.times, 1e-20))
        runs, log_lives, at_life = _Runs(problem, thresholds), [], FailureMoments(problem.space)

        def log_life(u: Array) -> Array:
            return life_margin(problem.life(problem.space.values(u)), unit_time)[:, 0]

        deep, rng = self._reaching(target), problem.rng(_STREAM, 0)
        for descent in deep._descents(problem, log_life, rng, thresholds[0], target):
            runs.add(descent)
            log_lives.append(descent.quantile(target))
            at_life.add_run(descent.points_below(log_lives[-1]))
            if runs.enough(self.relative_error):
                break
            if runs.drag_on and _strayed(problem, {problem.times[-1]: runs.last}, rng):
                return self._time_by_time(problem)
        life = _life(np.exp(log_lives), float(problem.times[-1]))
        if runs.undefined > NOTABLE_SHARE * target:
            life = replace(life, upper=None)
        outcome = replace(runs.outcome(problem.times[-1]), life=life)
        if life.is_known:
            outcome.importance = at_life.importance(life.time) or outcome.importance
        strayed = _strayed(problem, _key_estimates(problem, outcome), rng)
        return self._time_by_time(problem) if strayed else outcome

    def _time_by_time(self, problem: Problem) -> Outcome:
        latest_first = [self.at_time(problem, k) for k in reversed(range(len(problem.times)))]
        estimates = [outcome.estimates[0] for outcome in reversed(latest_first)]
        warnings = [warning for outcome in latest_first for warning in outcome.warnings]
        outcome = replace(latest_first[0], estimates=estimates, warnings=warnings)
        if problem.over_time:
            self.add_life(problem, outcome)
        return outcome

    def _reaching(self, target: float) -> Subset:
        floor = min(self.smallest_probability, target)
        return self.model_copy(update={"smallest_probability": floor})

    def _solve(self, problem: Problem, time: float, error: float, stream: int) -> Outcome:
        margin, rng = problem.margin_at(time), problem.rng(_STREAM, stream)
        runs, calls_before = _Runs(problem, np.zeros(1)), problem.calls
        space, modes = problem.space, None
        check = partial(overlooked, problem.scouting_at(time), space.dimension, rng=rng)
        for descent in self._descents(problem, margin, rng, 0.0):
            runs.add(descent)
            if runs.enough(error) or (runs.drag_on and (modes := check(runs.last)) is not None):
                break
        outcome = runs.outcome(time)
        shape = (min(problem.calls - calls_before, CHECK_SAMPLES), space.dimension)
        modes = check(runs.last) if modes is None else modes
        # Fresh samples, since those of a check were singled out for their result.
        if modes is not None:
            sampled = sample_modes(margin, modes, rng)
            importance = importance_of(space, sampled.points, time, sampled.weights)
            outcome = replace(
                outcome, estimates=[sampled.estimate], importance=importance, warnings=[_MISSED]
            )
        probability = self._missed(margin, outcome.estimates[0], shape, rng)
        if probability is None:
            return outcome
        estimate, failed = sample_widely(margin, probability, (5 * shape[0], shape[1]), rng)
        importance = importance_of(space, failed, time)
        return replace(outcome, estimates=[estimate], importance=importance, warnings=[_MISSED])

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
        self._moments.add_run(descent.points_below(self._thresholds[-1]))

    @property
    def undefined(self) -> float:
        """The probability of a sample with no answer."""
        return float(np.mean(self._undefined))

    @property
    def last(self) -> Estimate:
        """The estimate at the last threshold."""
        return self._estimate(np.array(self._probabilities)[:, -1])

    @property
    def drag_on(self) -> bool:
        """Whether it is time to ask if further runs would only miss the leading mode too."""
        return len(self._probabilities) in (LEAST_RUNS, 5 * LEAST_RUNS)

    def enough(self, relative_error: float) -> bool:
        if len(self._probabilities) < LEAST_RUNS:
            return len(self._probabilities) >= 3 and not np.any(self._probabilities)
        last = self.last
        return last.is_upper_bound or last.relative_error <= relative_error

    def outcome(self, time: float) -> Outcome:
        return Outcome(
            estimates=[self._estimate(column) for column in np.array(self._probabilities).T],
            importance=self._moments.importance(time),
            summary={"runs": len(self._probabilities)},
        )

    def _estimate(self, runs: Array) -> Estimate:
        if not runs.any():
            return Estimate.at_most(self._resolution)
        estimate = Estimate.from_runs(runs)
        answered = Estimate.from_runs(runs - self._undefined)
        return estimate.doubting(answered.lower) if any(self._undefined) else estimate


def _key_estimates(problem: Problem, outcome: Outcome) -> dict[float, Estimate]:
    """The estimates at the last time, at the first that has converged, and at the life."""
    curve = list(zip(problem.times, outcome.estimates, strict=True))
    estimates = dict([curve[-1], *[each for each in curve if each[1].converged][:1]])
    if (life := outcome.life) and life.is_known and life.lower:
        target = problem.target_probability
        estimates[life.lower] = Estimate.from_error(target, LIFE_ERROR * target)
    return estimates


def _strayed(problem: Problem, estimates: dict[float, Estimate], rng: np.random.Generator) -> bool:
    """Whether descents in the life have missed a mode at any of these times."""
    return any(
        overlooked(problem.scouting_at(time), problem.space.dimension, found, rng) is not None
        for time, found in estimates.items()
    )


def _life(lives: Array, last_time: float) -> Life:
    if lives.max() > 1e29:
        return Life(min(float(lives.min()), last_time), relation="more than")
    mean, error, coverage = mean_and_error(np.where(lives < 1e-29, 0.0, lives))
    return Life(mean, max(mean - coverage * error, 0.0), mean + coverage * error)


METHOD = Subset
