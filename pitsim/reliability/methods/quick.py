"""Importance sampling with few samples, which is the method for the rows of a list."""

from __future__ import annotations

from typing import Literal

import numpy as np
from pydantic import Field

from pitsim.arrays import Array
from pitsim.reliability.methods.base import Method
from pitsim.reliability.methods.importance_sampling import outcome_of
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import fails
from pitsim.reliability.sampling.mixture import FLOOR, Mixture, adapt
from pitsim.reliability.updating.pool import Pool, lives_of

_FIRST = 8192
# About this many failures are handed on, to be split among the modes.
_SHARED = 1500
_STREAM = 32


class Quick(Method):
    """Importance sampling around clusters of failures: rare probabilities from few samples."""

    name: Literal["quick"] = "quick"
    relative_error: float = Field(
        0.05, ge=1e-2, le=1, description="The coefficient of variation to aim for."
    )
    max_calls: int = Field(
        100_000, ge=_FIRST, le=10**6, description="The most samples drawn to reach that error."
    )

    def run(self, problem: Problem) -> Outcome:
        rng, quiet = problem.rng(_STREAM), problem.uncounted()
        target = problem.target_probability if problem.over_time else 0.0
        dimension, end = problem.space.dimension, float(problem.times[-1])
        mixture = adapt(lambda u: _rough_lives(quiet, u), dimension, end, rng, target)
        pool = _draw(quiet, mixture, _FIRST, rng)
        while pool.drawn < self.max_calls and (short := self._shortfall(problem, pool)) > 1:
            more = int(np.clip(1.1 * short - 1, 0.25, 3) * pool.drawn)
            pool += _draw(quiet, mixture, min(more, self.max_calls - pool.drawn), rng)
        outcome = outcome_of(quiet, pool)
        least = min(outcome.estimates[-1].probability, problem.target_probability)
        if pool.weights[pool.unanswered].sum() > 1e-3 * least:
            lives_of(problem, pool.points[pool.unanswered])  # which records them
        problem.calls = quiet.calls
        failed = int((pool.lives <= max(end, outcome.life.time if outcome.life else 0.0)).sum())
        some = slice(0, failed, 1 + failed // _SHARED)
        outcome.failures = pool.points[some], pool.weights[some]
        return outcome

    def _shortfall(self, problem: Problem, pool: Pool) -> float:
        """How many times as many samples the last time needs, or another at half the precision."""
        p, error = pool.failed_by(problem.times)
        errors: Array = np.where(p > FLOOR, error / np.maximum(p, FLOOR), 0.0)
        errors[:-1] *= 0.5 * (p[:-1] > 100 * FLOOR)
        if problem.over_time:
            target = problem.target_probability
            # The life needs the same, at the first sample that takes the curve to the target.
            at = pool.lives[
                np.searchsorted(pool.weights.cumsum(), [target]).clip(max=len(pool.lives) - 1)
            ]
            errors = np.append(errors, 0.5 * pool.failed_by(at[np.isfinite(at)])[1] / target)
        return float(errors.max() / self.relative_error) ** 2


def _rough_lives(problem: Problem, u: Array) -> Array:
    """The first output time at which each sample has failed, unless the model has a life."""
    if problem.over_time and problem.model.has_life:
        return lives_of(problem, u)
    return np.where(fails(problem.standard(u)), problem.times, np.inf).min(axis=1)


def _draw(problem: Problem, mixture: Mixture, count: int, rng: np.random.Generator) -> Pool:
    u, weights = mixture.draw(count, rng, evenly=True)
    return Pool.ordered(u, np.log(weights), lives_of(problem, u), count, 0)


METHOD = Quick
