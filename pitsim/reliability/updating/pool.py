"""Weighted samples of the posterior with their lives, from which every estimate is read."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
from scipy import special

from pitsim.arrays import Array, take
from pitsim.reliability.annual import YEAR
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.outcome import Z95, Estimate, Importance, Life
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import BLOCK_NUMBERS, fails
from pitsim.reliability.sampling.importance import importance_of
from pitsim.reliability.updating.likelihood import Likelihood
from pitsim.reliability.updating.mixture import NormalMixture
from pitsim.reliability.updating.particles import normalised

# The model is not asked about samples this much lighter than the heaviest, whose inputs are absurd.
_NEGLIGIBLE = 1e-22
# The life of a sample that has failed from the start, and of one that has no answer.
_AT_ONCE, _UNANSWERED = -1.0, -2.0
_ANNUAL_TIMES = 2000
_SLIGHT = 1e-6


@dataclass(frozen=True)
class Pool:
    """The samples in order of life. `unknown` counts those dropped as having no likelihood."""

    points: Array
    log_weights: Array
    lives: Array
    drawn: int
    unknown: int

    @classmethod
    def draw(
        cls, likelihood: Likelihood, proposal: NormalMixture, count: int, rng: np.random.Generator
    ) -> Pool:
        points, drawn = proposal.draw(count, rng)
        log_weights = likelihood.log_posterior(points) - drawn
        weights = normalised(log_weights)
        kept = weights > _NEGLIGIBLE * weights.max()
        lives = lives_of(likelihood.problem, points[kept])
        # Only those that were drawn in the bulk of the prior or the posterior are worth a word.
        likely = drawn >= np.median(drawn)
        unknown = int((np.isnan(log_weights) & likely).sum())
        return cls.ordered(points[kept], log_weights[kept], lives, count, unknown)

    @classmethod
    def ordered(cls, points: Array, logs: Array, lives: Array, drawn: int, unknown: int) -> Pool:
        """From samples in any order."""
        order = np.argsort(lives)
        return cls(points[order], logs[order], lives[order], drawn, unknown)

    def __add__(self, other: Pool) -> Pool:
        return self.ordered(
            np.concatenate([self.points, other.points]),
            np.concatenate([self.log_weights, other.log_weights]),
            np.concatenate([self.lives, other.lives]),
            self.drawn + other.drawn,
            self.unknown + other.unknown,
        )

    @cached_property
    def weights(self) -> Array:
        return normalised(self.log_weights)

    @property
    def unanswered(self) -> Array:
        return self.lives == _UNANSWERED

    @cached_property
    def _sums(self) -> Array:
        """The weights and their squares, summed over the first so many samples."""
        return np.pad(np.cumsum([self.weights, self.weights**2], axis=1), ((0, 0), (1, 0)))

    def failed_by(self, times: Array) -> tuple[Array, Array]:
        """The probability of failure by each time, and its standard error."""
        return self.between(np.full(len(times), -np.inf), times)

    def between(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """The probability of failure in each span if the part survives to it, and its error."""
        first, last = (self._sums.take(np.searchsorted(self.lives, t), 1) for t in (starts, ends))
        within, left = last - first, self._sums[:, -1:] - first
        with np.errstate(all="ignore"):
            p = np.where(left[0] > 1e-12, np.minimum(within[0] / left[0], 1.0), 1.0)
            variance = (1 - p) ** 2 * within[1] + p**2 * np.maximum(left[1] - within[1], 0)
            return p, np.sqrt(variance) / np.maximum(left[0], 1e-12)

    def annual(self, times: Array) -> tuple[Array, Array]:
        """The probability of failure in the year up to each time, and its standard error."""
        return self.between(np.where(times > YEAR, times - YEAR, -np.inf), times)

    def estimates(self, times: Array, floor: float) -> list[Estimate]:
        """An estimate for each time. The samples must reach the failures as rare as `floor`."""
        estimates: list[Estimate] = []
        bound, doubt = 1.0, float(self.weights[self.unanswered].sum())
        for p, error in np.transpose(self.failed_by(times))[::-1].tolist():
            estimate = Estimate.from_error(p, error)
            if not estimate.converged and estimate.upper < (_SLIGHT if estimates else floor):
                # An early time with so little risk needs no closer look.
                most = min(max(floor, 3 * estimate.upper), bound)
                estimate = replace(Estimate.at_most(most), converged=bool(estimates))
            elif doubt:
                estimate = estimate.doubting(max(estimate.lower - doubt, 0.0))
            estimates.append(estimate)
            bound = estimate.upper
        return estimates[::-1]

    def life(self, target: float, end: float, annual: bool) -> Life:
        """When the probability, or the annual one, first passes the target, up to `end`."""
        if annual:
            times = np.linspace(0, end, _ANNUAL_TIMES + 1)
            # The first year counts the failures at the start, so its end may be a peak.
            times = np.union1d(times, min(YEAR, end) * np.geomspace(1e-6, 1, 300))
            p, error = self.annual(times)
        else:
            times = np.unique(np.maximum(self.lives[np.isfinite(self.lives)], 0.0))
            # Just before and just after each life, so that a jump stays one.
            times = np.column_stack([times, np.nextafter(times, np.inf)]).ravel()
            p, error = self.failed_by(times)
        doubt = float(self.weights[self.unanswered].sum())
        # One heavy sample is no reason to move the early end back to its own life.
        early = p + np.minimum(Z95 * error, p)
        time, lower, upper = (
            _first_passing(times, curve, target) for curve in (p, early, p - Z95 * error - doubt)
        )
        if time > 1e29:
            return Life(min(lower, end), relation="more than")
        if time < 1e-300:
            return Life(0.0, 0.0, upper if 1e-300 < upper < 1e29 else 0.0)
        return Life(time, lower, upper if upper < 1e29 else None)

    def importance(self, space: InputSpace, time: float) -> Importance | None:
        """How far failure moves each input from its posterior, in that one's normal scores."""
        failed, scores = self.lives < time, space.scores(self.points).copy()
        for column in scores.T:
            order = np.argsort(column)
            below = self.weights[order].cumsum() - self.weights[order] / 2
            column[order] = special.ndtri(np.clip(below, 1e-15, 1 - 1e-15))
        return importance_of(InputSpace(space.random), scores[failed], time, self.weights[failed])


@dataclass(frozen=True)
class PosteriorSpace(InputSpace):
    """Maps standard normal points to samples of the posterior, for a model's own findings.

    The first coordinate picks a sample by the rank of its life, so points that are spread wider
    reach the rare failures, as they do in the prior.
    """

    points: Array = field(default_factory=lambda: np.zeros((0, 0)))
    weights: Array = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, prior: InputSpace, points: Array, weights: Array) -> PosteriorSpace:
        given = {each.name: getattr(prior, each.name) for each in fields(InputSpace)}
        return cls(**given, points=points, weights=weights)

    def values(self, u: Array) -> dict[str, Array]:
        rows = np.searchsorted(self.weights.cumsum(), special.ndtr(-u[:, 0]))
        return super().values(self.points[np.minimum(rows, len(self.points) - 1)])

    def standard_points(self) -> Array:
        """The points that `values` maps to each of the samples in turn."""
        u = np.zeros_like(self.points)
        u[:, 0] = -special.ndtri(np.minimum(self.weights.cumsum() - self.weights / 2, 1.0))
        return u

    def nominal(self) -> dict[str, Array]:
        return super().values((self.weights @ self.points)[None])


def lives_of(problem: Problem, u: Array) -> Array:
    """Each sample's life. Unless the model has one, it is infinite past the last time."""
    if problem.over_time and problem.model.has_life:
        lives = problem.life(problem.space.values(u))
        return np.where(np.isnan(lives), _UNANSWERED, np.where(lives <= 0, _AT_ONCE, lives))
    rows = max(BLOCK_NUMBERS // len(problem.times), 256)
    blocks = [_first_failures(problem, u[k : k + rows]) for k in range(0, len(u), rows)]
    return np.concatenate([np.zeros(0), *blocks])


def _first_failures(problem: Problem, u: Array) -> Array:
    values, times = problem.space.values(u), problem.times
    margins = problem.limit_state(values)
    failing = fails(margins).any(axis=1)
    first = fails(margins[failing]).argmax(axis=1)
    found = np.zeros(len(first))
    if problem.over_time and len(first):
        found = problem.first_failure(take(values, failing), times[first])
    safe_at = np.where(first > 0, np.maximum(times[first - 1], 1e-300), 0.0)
    found = np.maximum(found, safe_at)
    lives = np.full(len(u), np.inf)
    lives[failing] = np.where(found > 0, found, _AT_ONCE)
    return np.where(np.isnan(margins).any(axis=1), _UNANSWERED, lives)


def _first_passing(times: Array, curve: Array, target: float) -> float:
    if not (passed := curve >= target).any():
        return math.inf
    k = int(passed.argmax())
    around = slice(max(k - 1, 0), k + 1)
    return float(np.interp(target, curve[around], times[around]))
