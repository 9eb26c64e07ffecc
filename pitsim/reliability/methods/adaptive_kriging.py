"""Monte Carlo on a Kriging surrogate that is refined only where the sign is in doubt."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import special

from pitsim.arrays import Array
from pitsim.citations import XIE
from pitsim.reliability.life import life_from_curve, search_life
from pitsim.reliability.methods.base import Method, limit_for_inputs
from pitsim.reliability.outcome import Estimate, Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.sampling.active_learning import (
    Learner,
    LearningRule,
    Verdict,
    confidence_enhancement,
    least_certainty,
)
from pitsim.reliability.sampling.importance import importance_of
from pitsim.reliability.sampling.quasi_random import sobol_points
from pitsim.reliability.sampling.surrogate_check import is_refuted, refuted_warning
from pitsim.reliability.sampling.tally import POPULATION_STREAM

FIRST_POPULATION = 2**17
LAST_POPULATION = 2**21
MOST_NUMBERS = 2**25
WANTED_FAILURES = 1000
DESIGN_REACH = 3.0
_STREAM = 4


class AdaptiveKriging(Method):
    """For a costly model: tens of calls where sampling needs millions."""

    name: Literal["adaptive-kriging"] = "adaptive-kriging"
    learning: Literal["mce", "u"] = Field(
        "mce", description="Maximum confidence enhancement, or the U function."
    )
    samples: int | None = Field(
        None,
        ge=100,
        le=4 * 10**6,
        description="The population, the same as Monte Carlo's. By default, enough Sobol points.",
    )
    initial_points: int | None = Field(
        None, ge=3, le=1000, description="By default 2 for each input plus 2, and at least 12."
    )
    confidence: float = Field(
        0.9998, gt=0.5, lt=1, description="The share of the population expected to be signed right."
    )
    tolerance: float = Field(
        0.01, gt=0, le=1, description="Wrong signs expected, as a share of the failures."
    )
    max_calls: int = Field(300, ge=3, le=2000, description="The budget of model calls.")

    citations = (XIE,)

    @property
    def frugal(self) -> bool:
        return True

    def check_size(self, dimension: int) -> None:
        limit_for_inputs("samples", self.samples or 0, MOST_NUMBERS // dimension)
        limit_for_inputs("max_calls", self.max_calls, math.isqrt(2 * MOST_NUMBERS // dimension))

    def run(self, problem: Problem) -> Outcome:
        learner = Learner(problem.standard, self._design(problem), self.max_calls)
        rule = confidence_enhancement if self.learning == "mce" else least_certainty
        last = len(problem.times) - 1
        population = self._population(problem, FIRST_POPULATION)
        verdict, settled = learner.learn(last, population, rule, self._confident)
        while settled and (size := self._larger_size(population, verdict)):
            population = self._population(problem, size)
            verdict, settled = learner.learn(last, population, rule, self._confident)
        importance = importance_of(problem.space, population[verdict.failed], problem.times[-1])
        estimates = [_estimate(verdict, settled)]
        for time in reversed(range(last)):
            estimates.append(_estimate(*learner.learn(time, population, rule, self._confident)))
        outcome = Outcome(estimates[::-1], importance=importance)
        outcome.summary = {"samples": len(population), "confidence": 1 - verdict.doubt.mean()}
        judged = [(last, float(problem.times[-1]), verdict)]
        if problem.over_time:
            judged += self._add_life(problem, outcome, learner, population, rule)
        if any(is_refuted(problem, learner, population, self.max_calls, *j) for j in judged):
            outcome.warnings.append(refuted_warning())
            outcome.estimates = [replace(each, converged=False) for each in outcome.estimates]
        if problem.undefined:
            outcome.estimates = [replace(each, converged=False) for each in outcome.estimates]
        if problem.calls >= self.max_calls:
            outcome.warn(
                "calls_used_up",
                f"The surrogate used all its {self.max_calls} model calls. Raise method.max_calls.",
            )
        return outcome

    def _add_life(
        self,
        problem: Problem,
        outcome: Outcome,
        learner: Learner,
        population: Array,
        rule: LearningRule,
    ) -> list[tuple[int, float, Verdict]]:
        """Learn further times around the life. Returns its column, time and verdict, if known."""
        times = problem.times.tolist()

        def margins(u: Array) -> Array:
            rising, columns = np.unique(times, return_inverse=True)
            return problem.standard(u, rising)[:, columns]

        def learn(time: float) -> tuple[Verdict, bool]:
            times.append(time)
            # One call is one sample at all times, so those made so far are not counted again.
            column = problem.uncounted().margin_at(time)(learner.x)
            index = learner.add_time(column, margins)
            return learner.learn(index, population, rule, self._confident)

        def estimate_at(time: float) -> Estimate | None:
            return _estimate(*learn(time)) if len(learner.x) < self.max_calls else None

        life = life_from_curve(problem, outcome.estimates)
        # The times of a model with a life are the user's choice of where to spend its calls.
        if not problem.model.has_life or (life and life.is_known):
            life = search_life(problem, outcome.estimates, estimate_at)
        outcome.life = life
        if not (life and life.is_known):
            return []
        verdict, settled = learn(life.reached)
        at_life = importance_of(problem.space, population[verdict.failed], life.reached)
        outcome.importance = at_life or outcome.importance
        if not settled:
            outcome.summary["converged"] = False
        return [(len(times) - 1, life.reached, verdict)]

    def _design(self, problem: Problem) -> Array:
        """A Latin hypercube that reaches into the tails, where failure is."""
        from scipy.stats import qmc

        dimension = problem.space.dimension
        count = min(self.initial_points or max(12, 2 * dimension + 2), self.max_calls)
        cube = qmc.LatinHypercube(dimension, optimization="random-cd", rng=problem.rng(_STREAM))
        # With many inputs the corners of a wide cube lie far outside the population.
        reach = min(DESIGN_REACH, math.sqrt(3 + 30 / dimension))
        return reach * (2 * cube.random(count) - 1)

    def _population(self, problem: Problem, size: int) -> Array:
        rng, dimension = problem.rng(POPULATION_STREAM), problem.space.dimension
        if self.samples:
            return rng.standard_normal((self.samples, dimension))
        return special.ndtri(sobol_points(size, dimension, rng))

    def _larger_size(self, population: Array, verdict: Verdict) -> int | None:
        size, wanted = len(population), WANTED_FAILURES / max(int(verdict.failed.sum()), 1)
        most = min(LAST_POPULATION, 2 ** int(math.log2(MOST_NUMBERS / population.shape[1])))
        larger = min(size * 2 ** math.ceil(math.log2(wanted)), most)
        return int(larger) if larger > size and not self.samples else None

    def _confident(self, verdict: Verdict, failures: int, size: int) -> bool:
        """Confidence alone is met at once when failure is rare, so the error must be small too."""
        if self.learning == "u":
            return bool(verdict.certainty.min() >= 2)
        allowed = min((1 - self.confidence) * size, self.tolerance * max(failures, 1))
        return bool(verdict.doubt.sum() <= allowed)


def _estimate(verdict: Verdict, settled: bool) -> Estimate:
    """The sampling interval, widened by the signs expected to be wrong."""
    failed, doubt = verdict.failed, verdict.doubt
    estimate = Estimate.from_count(int(failed.sum()), len(failed))
    too_many, too_few = (float(doubt[side].sum()) / len(failed) for side in (failed, ~failed))
    if estimate.is_upper_bound:
        return Estimate.at_most(min(estimate.upper + too_few, 1.0))
    return replace(
        estimate,
        lower=max(estimate.lower - too_many, 0.0),
        upper=min(estimate.upper + too_few, 1.0),
        standard_error=math.hypot(estimate.standard_error, (too_many + too_few) / 2),
        converged=estimate.converged and settled,
    )


METHOD = AdaptiveKriging
