"""The first-order reliability method, checked by sampling."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, TypedDict

import numpy as np
from pydantic import Field
from scipy import special

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.life import search_life
from pitsim.reliability.methods.base import Method, limit_for_inputs
from pitsim.reliability.outcome import HALF_WIDTH, Estimate, Importance, Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.sampling.design_points import (
    DesignPoint,
    Sampled,
    find_design_points,
    sample_around,
    unshared,
)
from pitsim.reliability.sampling.importance import importance_of
from pitsim.reliability.sampling.subset_levels import Score
from pitsim.reliability.wording import at_times

AGREEMENT = 0.1
# A further design point matters if it adds this share to the probability.
NOTABLE_SHARE = 0.001
MOST_NUMBERS = 2**24
_START_RADIUS = 3.0
_STREAM = 3


@dataclass(frozen=True)
class _Solution:
    """The solution at one time. `probability` is NaN where the approximation does not apply."""

    points: list[DesignPoint]
    # What each point adds to the probability of the side away from the origin.
    parts: Array
    sampled: Sampled

    @property
    def check(self) -> Estimate:
        return self.sampled.estimate

    @property
    def probability(self) -> float:
        if not self.points:
            return math.nan
        far = float(np.minimum(self.parts.sum(), 1.0))
        return far if self.points[0].index >= 0 else 1 - far

    @property
    def estimate(self) -> Estimate:
        """An approximation has no error of its own, so its interval spans the sampling check's."""
        probability, check = self.probability, self.check
        if math.isnan(probability):
            return replace(check, converged=False)
        lower, upper = min(probability, check.lower), max(probability, check.upper)
        error = math.hypot(probability - check.probability, check.standard_error)
        close = max(probability - lower, upper - probability) < HALF_WIDTH * probability
        converged = close and check.converged
        return Estimate(probability, lower, upper, error, converged)

    @property
    def disagrees(self) -> bool:
        probability, check = self.probability, self.check
        slack = AGREEMENT * min(probability, 1 - probability) + 1e-15 * check.upper
        return probability < check.lower - slack or probability > check.upper + slack

    def importance(self, space: InputSpace, time: float) -> Importance | None:
        """The squared direction cosines. Their error reaches to the sampling check's shares."""
        sampled = importance_of(space, self.sampled.points, time, self.sampled.weights)
        if sampled is None or not self.parts.sum() > 0:
            return sampled
        cosines = space.scores(np.array([p.gradient / abs(p.gradient).max() for p in self.points]))
        squares = cosines**2 / (cosines**2).sum(axis=1, keepdims=True)
        shares = self.parts / self.parts.sum() @ squares
        checked, errors = np.array([(sampled.shares[k], sampled.errors[k]) for k in space.random]).T
        return Importance.of(space.random, shares, np.hypot(shares - checked, errors), time)


class Form(Method):
    """Replaces the limit state by tangent planes at the most likely points of failure."""

    name: Literal["form"] = "form"
    starts: int = Field(9, ge=1, le=100, description="Searches for a design point, at each time.")
    check_samples: int = Field(
        4000, ge=100, le=10**6, description="For the sampling check, at each time."
    )

    def check_size(self, dimension: int) -> None:
        limit_for_inputs("check_samples", self.check_samples, MOST_NUMBERS // dimension)

    def run(self, problem: Problem) -> Outcome:
        solutions = [self._solve(problem, time, k) for k, time in enumerate(problem.times)]
        points = solutions[-1].points
        outcome = Outcome(
            estimates=[each.estimate for each in solutions],
            summary={
                "interval": "with its sampling check,",
                "design_points": [_describe(problem, point) for point in points],
            },
            columns={"sampling_check": [each.check.probability for each in solutions]},
            warnings=list(self._warnings(problem.times if problem.over_time else None, solutions)),
        )
        time, solution = problem.times[-1], solutions[-1]
        if problem.over_time:
            solve = cache(lambda time: self._solve(problem, time, len(solutions)))
            life = search_life(problem, outcome.estimates, lambda time: solve(time).estimate)
            outcome.life = life
            if life and life.is_known:
                time, solution = life.reached, solve(life.reached)
                self._judge_life(solution, outcome)
        outcome.importance = solution.importance(problem.space, time)
        return outcome

    def beyond(self, margin: Score, point: DesignPoint) -> float:
        """The probability on the far side of a design point; NaN where there is no telling."""
        return float(special.ndtr(-abs(point.index)))

    def _solve(self, problem: Problem, time: float, stream: int) -> _Solution:
        margin, dimension = problem.margin_at(time), problem.space.dimension
        rng = problem.rng(_STREAM, stream)
        starts, scouting = self._starts(dimension, rng), problem.scouting_at(time)
        points = _notable(find_design_points(margin, scouting, starts, rng))
        centres = np.array([point.u for point in points]).reshape(-1, dimension)
        mostly_fails = bool(points) and points[0].index < 0
        sampled = sample_around(margin, centres, self.check_samples, rng, mostly_fails)
        parts = np.array([self.beyond(margin, point) for point in points])
        return _Solution(points, parts * unshared(points, rng) if points else parts, sampled)

    def _judge_life(self, at_life: _Solution, outcome: Outcome) -> None:
        """The approximation can be good at the last time and poor at the life."""
        if not at_life.estimate.converged:
            outcome.summary["converged"] = False
            label = self.name.upper()
            outcome.warn(
                "check_disagrees_at_life",
                f'The sampling check does not bear {label} out at the life. Use "subset".',
            )

    def _starts(self, dimension: int, rng: np.random.Generator) -> Array:
        """The origin, then opposite pairs of points, at right angles while there is room."""
        frames = math.ceil(self.starts / (2 * dimension))
        axes = np.linalg.qr(rng.standard_normal((frames, dimension, dimension))).Q
        pairs = _START_RADIUS * np.stack([axes, -axes], axis=2).reshape(-1, dimension)
        return np.vstack([np.zeros(dimension), pairs])[: self.starts]

    def _warnings(self, times: Array | None, solutions: list[_Solution]) -> Iterator[Caution]:
        label = self.name.upper()
        found = np.array([len(each.points) for each in solutions])
        if (curved := np.isnan([each.probability for each in solutions]) & (found > 0)).any():
            yield Caution(
                "too_curved",
                f"The limit state is too curved for {label}{at_times(times, curved)}, so the "
                'result is that of its sampling check. Use "subset".',
            )
        if (found == 0).any():
            yield Caution(
                "no_design_point",
                f"{label} found no design point{at_times(times, found == 0)}, so the result is "
                'that of its sampling check. Use "subset".',
            )
        if (apart := np.array([each.disagrees for each in solutions])).any():
            last = solutions[np.flatnonzero(apart)[-1]]
            yield Caution(
                "check_disagrees",
                f"A sampling check disagrees with {label}{at_times(times, apart)}: it gives "
                f"{last.check.probability:.3g} against {last.probability:.3g}. "
                'Use "subset" or "monte-carlo".',
            )


def _notable(points: list[DesignPoint]) -> list[DesignPoint]:
    tails = [special.ndtr(-abs(point.index)) for point in points]
    return [p for p, tail in zip(points, tails, strict=True) if tail >= NOTABLE_SHARE * tails[0]]


class StoredDesignPoint(TypedDict):
    """A design point as the summary stores it, with its inputs in SI."""

    reliability_index: float
    inputs: dict[str, float]


def _describe(problem: Problem, point: DesignPoint) -> StoredDesignPoint:
    values = problem.space.values(point.u[None, :])
    inputs = {name: float(values[name][0]) for name in problem.space.random}
    return {"reliability_index": point.index, "inputs": inputs}


METHOD = Form
