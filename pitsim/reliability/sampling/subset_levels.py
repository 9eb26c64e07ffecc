"""One run of subset simulation (Au and Beck 2001), with all its chains advanced together."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array

type Score = Callable[[Array], Array]

CHAIN_LENGTH = 10
SMALLEST_PROBABILITY = 1e-16
_BEST_ACCEPTANCE = 0.44


@dataclass(frozen=True)
class Level:
    """Sorted scores of samples known to score at most `bound`, an event of this probability."""

    probability: float
    bound: float
    scores: Array


@dataclass(frozen=True)
class Descent:
    """Nested levels, which together give the lower tail of the score's distribution."""

    levels: list[Level]
    points: list[Array]

    def probability_below(self, threshold: float) -> float:
        level = self.levels[self._depth(threshold)]
        return level.probability * int(np.searchsorted(level.scores, threshold)) / len(level.scores)

    def points_below(self, threshold: float) -> Array:
        depth = self._depth(threshold)
        return self.points[depth][: np.searchsorted(self.levels[depth].scores, threshold)]

    def quantile(self, probability: float) -> float:
        level = [level for level in self.levels if level.probability >= probability][-1]
        rank = int(probability / level.probability * len(level.scores))
        return float(level.scores[min(rank, len(level.scores) - 1)])

    @property
    def resolution(self) -> float:
        """A 95% bound on what the last level missed, taking each chain as one sample."""
        last = self.levels[-1]
        return min(3 * last.probability * CHAIN_LENGTH / len(last.scores), 1.0)

    def _depth(self, threshold: float) -> int:
        return sum(level.bound >= threshold for level in self.levels) - 1


def descend(
    score: Score,
    shape: tuple[int, int],
    threshold: float,
    rng: np.random.Generator,
    reach: float = 1.0,
    floor: float = SMALLEST_PROBABILITY,
) -> Descent:
    """Add levels until the score is often below `threshold` and the probability below `reach`.

    `shape` is the number of samples in a level and their dimension. No level is added to one
    less likely than `floor`.
    """
    u = rng.standard_normal(shape)
    scores = score(u)
    descent = Descent([], [])
    probability, bound, spread = 1.0, math.inf, 0.6
    while True:
        order = np.argsort(scores)
        u, scores = u[order], scores[order]
        descent.levels.append(Level(probability, bound, scores))
        descent.points.append(u)
        bound, kept = _next_bound(scores)
        share = kept / len(scores)
        arrived = bound < threshold and probability * share < reach
        if arrived or not kept or probability < floor:
            return descent
        probability *= share
        seeds = np.resize(rng.permutation(kept), len(scores) // CHAIN_LENGTH)
        u, scores, spread = _grow_chains(score, u[seeds], scores[seeds], bound, spread, rng)


def _next_bound(scores: Array) -> tuple[float, int]:
    """The score that a tenth of the samples are at or below, and how many are."""
    kept = int(np.searchsorted(scores, scores[len(scores) // CHAIN_LENGTH - 1], side="right"))
    if kept == len(scores):
        # A plateau: step to whatever lies below it.
        kept = int(np.searchsorted(scores, scores[-1]))
    return float(scores[max(kept - 1, 0)]), kept


def _grow_chains(
    score: Score, u: Array, scores: Array, bound: float, spread: float, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """Adaptive conditional sampling (Papaioannou and others 2015), efficient in any dimension."""
    states = [(u, scores)]
    for step in range(1, CHAIN_LENGTH):
        proposed = math.sqrt(1 - spread**2) * u + spread * rng.standard_normal(u.shape)
        proposed_scores = score(proposed)
        accepted = proposed_scores <= bound
        u = np.where(accepted[:, None], proposed, u)
        scores = np.where(accepted, proposed_scores, scores)
        states.append((u, scores))
        spread = min(spread * math.exp((accepted.mean() - _BEST_ACCEPTANCE) / step**0.5), 1.0)
    points, values = zip(*states, strict=True)
    return np.concatenate(points), np.concatenate(values), spread
