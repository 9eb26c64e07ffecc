"""Teaches a Kriging surrogate the sign of a limit state over a population of samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.spatial import distance

from pitsim.arrays import Array
from pitsim.reliability.kriging import Kriging
from pitsim.reliability.samples import fails

# Between passes over the whole population, only its most doubtful samples are predicted.
WATCHED = 8192
CALLS_PER_PASS = 8
LEAST_CALLS = 4
PROBES = 6
RIM_EVERY = 3


@dataclass(frozen=True)
class Verdict:
    """What a surrogate says of each sample."""

    mean: Array
    std: Array

    @property
    def certainty(self) -> Array:
        """The U function: how many standard deviations separate a prediction from zero."""
        with np.errstate(over="ignore"):
            return np.abs(self.mean) / np.maximum(self.std, 1e-300)

    @property
    def doubt(self) -> Array:
        """The chance that a predicted sign is wrong."""
        return special.ndtr(-self.certainty)

    @property
    def failed(self) -> Array:
        return self.mean < 0


type LearningRule = Callable[[Verdict, Array], Array]
type Stop = Callable[[Verdict, int, int], bool]


def confidence_enhancement(verdict: Verdict, u: Array) -> Array:
    """The logarithm of (1 - confidence) x density x standard deviation."""
    log_density = -0.5 * np.einsum("ij,ij->i", u, u)
    log_doubt = special.log_ndtr(-np.minimum(verdict.certainty, 1e6))
    return log_doubt + log_density + np.log(np.maximum(verdict.std, 1e-300))


def least_certainty(verdict: Verdict, u: Array) -> Array:
    """The U function's choice."""
    return -verdict.certainty


class Learner:
    """Holds every model call made so far. Each gives all times, so later times reuse them."""

    def __init__(self, margins: Callable[[Array], Array], design: Array, budget: int) -> None:
        self._margins = margins
        self._budget = budget
        self.x, self.y = design, margins(design)
        self._probed = False
        self._used: list[int] = []
        self._log_theta: Array | None = None

    def learn(
        self, time: int, population: Array, rule: LearningRule, stop: Stop
    ) -> tuple[Verdict, bool]:
        """Add calls until `stop` holds on the whole population; False if the budget ran out."""
        while True:
            verdict = self._predict(self._fit(time, afresh=True), population, time)
            sure = self._tested(time) and stop(verdict, int(verdict.failed.sum()), len(population))
            if len(self.x) >= self._budget or len(self._used) >= len(population):
                return verdict, sure
            if not sure:
                self._refine(time, population, verdict, rule, stop)
            elif self._probed:
                return verdict, True
            else:
                self._probe(population, verdict)

    def add_time(self, column: Array, margins: Callable[[Array], Array]) -> int:
        """Take in the margins of the calls so far at one more time, which `margins` gives last."""
        self.y, self._margins = np.column_stack([self.y, column]), margins
        return self.y.shape[1] - 1

    def predict(self, time: int, points: Array) -> Array:
        """The surrogate's margin at any points."""
        return self._fit(time).mean(points)

    def _probe(self, population: Array, verdict: Verdict) -> None:
        """Try the samples farthest from every call, where a failure region could still hide."""
        self._probed = True
        unexplored = np.argsort(np.where(verdict.failed, 0.0, verdict.std))[-WATCHED:]
        for _ in range(min(PROBES, self._budget - len(self.x))):
            gaps = distance.cdist(population[unexplored], self.x).min(axis=1)
            self._call(population, unexplored, gaps)

    def _refine(
        self, time: int, population: Array, verdict: Verdict, rule: LearningRule, stop: Stop
    ) -> None:
        """Some calls, chosen among the most doubtful samples."""
        size = len(population)
        watched = np.argpartition(verdict.certainty, min(WATCHED, size - 1))[:WATCHED]
        failures = int(verdict.failed.sum() - verdict.failed[watched].sum())
        verdict = Verdict(verdict.mean[watched], verdict.std[watched])
        calls = max(CALLS_PER_PASS, size // (8 * WATCHED))
        for _ in range(min(calls, self._budget - len(self.x))):
            # The density draws calls to the centre of the limit state and leaves its rim
            # untried, so some go by doubt alone, as all do while no failure is in sight.
            in_sight = failures or verdict.failed.any()
            choose = rule if in_sight and len(self._used) % RIM_EVERY else least_certainty
            self._call(population, watched, choose(verdict, population[watched]))
            verdict = self._predict(self._fit(time), population, time, watched)
            if self._tested(time) and stop(verdict, failures + int(verdict.failed.sum()), size):
                return

    def _tested(self, time: int) -> bool:
        """A surrogate is not believed until the model has been tried where it was in doubt.

        Either the calls chosen so far lie on both sides of the limit state, or a long search
        has found only one side.
        """
        failed = fails(self.y[len(self.y) - len(self._used) :, time])
        long_search = len(failed) >= 2 * self.x.shape[1] + 10
        return long_search or (len(failed) >= LEAST_CALLS and 0 < int(failed.sum()) < len(failed))

    def _call(self, population: Array, watched: Array, merit: Array) -> None:
        chosen = int(watched[np.argmax(np.where(np.isin(watched, self._used), -np.inf, merit))])
        self._used.append(chosen)
        self.x = np.vstack([self.x, population[chosen]])
        self.y = np.vstack([self.y, self._margins(population[[chosen]])])

    def _fit(self, time: int, afresh: bool = False) -> Kriging:
        start = None if afresh else self._log_theta
        surrogate = Kriging.fit(self.x, self._tamed(time), start)
        self._log_theta = surrogate.log_theta
        return surrogate

    def _predict(
        self, surrogate: Kriging, population: Array, time: int, rows: Array | None = None
    ) -> Verdict:
        mean, std = surrogate.predict(population if rows is None else population[rows])
        # Samples that the model itself has judged are in no doubt.
        known = dict(zip(self._used[::-1], self._tamed(time)[::-1], strict=False))
        numbers = np.arange(len(population)) if rows is None else rows
        for position in np.flatnonzero(np.isin(numbers, self._used)):
            mean[position], std[position] = known[int(numbers[position])], 0.0
        return Verdict(mean, std)

    def _tamed(self, time: int) -> Array:
        """Margins of the same sign, without the wild values that would swamp a surrogate."""
        margins = self.y[:, time]
        # Judged by the first design, since later calls crowd around zero.
        first = np.abs(margins[: len(margins) - len(self._used)])
        typical = float(np.median(first[np.isfinite(first)])) if np.isfinite(first).any() else 1.0
        wild = ~(np.abs(margins) <= 20 * typical)
        reach = np.abs(margins[~wild]).max(initial=typical) or 1.0
        return np.where(wild, np.where(margins > 0, reach, -reach), margins)
