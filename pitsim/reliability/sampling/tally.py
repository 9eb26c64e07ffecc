"""Counts failures among independent samples, a block at a time."""

from __future__ import annotations

import math

import numpy as np

from pitsim.arrays import Array, take
from pitsim.reliability.first_passage import START
from pitsim.reliability.life import life_from_curve
from pitsim.reliability.outcome import Z95, Estimate, Importance, Life, Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import BLOCK_NUMBERS, fails
from pitsim.reliability.sampling.importance import LEAST_FAILURES, FailureMoments, importance_of

POPULATION_STREAM = 1
# Lives are counted in bins 0.1% wide, from 1e-13 s to 1e26 s.
_BIN, _FIRST_LOG, _BINS = 1e-3, -30.0, 90_000
_FIRST_BLOCK = 2048
# Of the samples that fail by about the life, which are kept to tell what matters then.
_KEPT_NUMBERS = 2**19


class Tally:
    """Monte Carlo counts. Memory does not grow with the number of samples."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.samples = 0
        self._rng = problem.rng(POPULATION_STREAM)
        self._by_life = problem.over_time and problem.model.has_life
        self._failures = np.zeros(len(problem.times), dtype=np.int64)
        self._undefined = np.zeros_like(self._failures)
        self._lives = np.zeros(_BINS if problem.over_time else 0, dtype=np.int64)
        # The life at the target is surely before this, so later failures need no exact time.
        self._horizon = math.inf
        self._early: list[tuple[Array, Array]] = []
        self._moments = FailureMoments(problem.space)

    def extend_to(self, samples: int) -> None:
        """Draw until there are this many samples."""
        dimension = self.problem.space.dimension
        width = dimension + (0 if self._by_life else len(self.problem.times))
        while (count := min(samples - self.samples, max(BLOCK_NUMBERS // width, 256))) > 0:
            if self.problem.over_time and not self._by_life:
                count = min(count, max(4 * self.samples, _FIRST_BLOCK))
            u = self._rng.standard_normal((count, dimension))
            self.samples += count
            failed = self._count_lives(u) if self._by_life else self._count_margins(u)
            self._moments.add(u[failed])

    def needed_for(self, relative_error: float) -> float:
        """The samples that give this error at the last time, and twice it at the target."""
        last = max(self._failures[-1], 1) / self.samples
        needed = (1 - last) / last / relative_error**2
        target = self.problem.target_probability
        if self.problem.over_time and (self._by_life or last > target):
            return max(needed, (1 - target) / target / (2 * relative_error) ** 2)
        return needed

    def outcome(self) -> Outcome:
        """The estimates so far."""
        counts = zip(self._failures.tolist(), self._undefined.tolist(), strict=True)
        curve = [_estimate(failures, undefined, self.samples) for failures, undefined in counts]
        problem, life = self.problem, None
        if self._by_life or self._failures[-1] >= problem.target_probability * self.samples:
            life = self._life_from_histogram() if problem.over_time else None
        elif problem.over_time:
            life = life_from_curve(problem, curve)
        return Outcome(curve, life, self._importance(life), {"samples": self.samples})

    def _importance(self, life: Life | None) -> Importance | None:
        if life and life.is_known:
            failed = np.concatenate([u[lives <= life.time] for u, lives in self._early])
            if len(failed) >= LEAST_FAILURES:
                return importance_of(self.problem.space, failed, life.time)
        return self._moments.importance(self.problem.times[-1])

    def _count_margins(self, u: Array) -> Array:
        problem = self.problem
        horizon = min(self._horizon, problem.times[-1])
        times, values = np.union1d(problem.times, horizon), problem.space.values(u)
        margins = problem.limit_state(values, times)
        failed, outputs = fails(margins), np.searchsorted(times, problem.times)
        self._failures += failed.sum(axis=0)[outputs]
        self._undefined += np.isnan(margins).sum(axis=0)[outputs]
        if problem.over_time:
            lives = np.full(len(u), np.inf)
            if (early := failed[:, np.searchsorted(times, horizon)]).any():
                failed_by = times[failed[early].argmax(axis=1)]
                lives[early] = problem.first_failure(take(values, early), failed_by)
            self._rank(u, lives)
        return failed[:, -1]

    def _count_lives(self, u: Array) -> Array:
        times = self.problem.times
        lives = self.problem.life(self.problem.space.values(u))
        undefined = np.isnan(lives)
        self._undefined += undefined.sum()
        lives = np.where(undefined | (lives <= 0), -1.0, lives)
        first_failed = np.searchsorted(times, lives, side="right")
        self._failures += np.bincount(first_failed, minlength=len(times) + 1)[:-1].cumsum()
        self._rank(u, lives)
        return first_failed < len(times)

    def _rank(self, u: Array, lives: Array) -> None:
        position = (np.log(np.maximum(lives, 1e-300)) - _FIRST_LOG) / _BIN
        self._lives += np.bincount(np.clip(position, 0, _BINS - 1).astype(int), minlength=_BINS)
        rank = self.problem.target_probability * self.samples
        safely_later = self._ranked_life(rank + 6 * math.sqrt(rank) + 30 + self._undefined[-1])
        earliest = START * self.problem.times[-1]
        self._horizon = min(self._horizon, max(safely_later * (1 + 2 * _BIN), earliest))
        if sum(kept.size for kept, _ in self._early) < _KEPT_NUMBERS:
            early = np.isfinite(lives) & (lives <= self._horizon)
            self._early.append((u[early], lives[early]))

    def _life_from_histogram(self) -> Life | None:
        target = self.problem.target_probability
        rank = target * self.samples
        reach = Z95 * math.sqrt(rank * (1 - target))
        # Samples with no answer rank first, and only the upper end takes them as safe.
        latest = rank + reach + self._undefined[-1]
        if rank - reach < 1:
            bound = self._ranked_life(latest + 1)
            return Life(bound, relation="less than") if math.isfinite(bound) else None
        life, lower, upper = map(self._ranked_life, (rank, rank - reach, latest))
        if math.isinf(life):
            return Life(float(self.problem.times[-1]), relation="more than")
        # The interval is never narrower than the bins can resolve.
        lower, upper = min(lower, life * (1 - _BIN)), max(upper, life * (1 + _BIN))
        return Life(life, lower, upper if math.isfinite(upper) else None)

    def _ranked_life(self, rank: float) -> float:
        below = self._lives.cumsum()
        index = int(np.searchsorted(below, rank))
        if index == 0 or index >= _BINS - 1:
            return math.inf if index else 0.0
        within = (rank - below[index - 1]) / self._lives[index]
        return math.exp(_FIRST_LOG + (index + within) * _BIN)


def _estimate(failures: int, undefined: int, samples: int) -> Estimate:
    """Samples with no answer count as failures, and as safe only in the lower bound."""
    estimate = Estimate.from_count(failures, samples)
    answered = Estimate.from_count(failures - undefined, samples)
    return estimate.doubting(answered.lower) if undefined else estimate
