"""Counts failures among independent samples, a block at a time."""

from __future__ import annotations

import math

import numpy as np

from pitsim.reliability.arrays import BLOCK_NUMBERS, Array, fails
from pitsim.reliability.life import life_from_curve
from pitsim.reliability.outcome import Z95, Estimate, Life, Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.sampling.importance import FailureMoments

POPULATION_STREAM = 1
LEAST_TIMES = 24
# Lives are counted in bins 0.1% wide, from 1e-13 s to 1e26 s.
_BIN, _FIRST_LOG, _BINS = 1e-3, -30.0, 90_000


class Tally:
    """Monte Carlo counts. Memory does not grow with the number of samples."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.samples = 0
        self._rng = problem.rng(POPULATION_STREAM)
        self._by_life = problem.over_time and problem.model.has_life
        refine = problem.over_time and not self._by_life
        self._grid = _subdivided(problem.times) if refine else problem.times
        self._failures = np.zeros(len(self._grid), dtype=np.int64)
        self._undefined = np.zeros_like(self._failures)
        self._lives = np.zeros(_BINS if self._by_life else 0, dtype=np.int64)
        self._recovered = 0
        self._moments = FailureMoments(problem.space)

    def extend_to(self, samples: int) -> None:
        """Draw until there are this many samples."""
        dimension = self.problem.space.dimension
        width = dimension + (0 if self._by_life else len(self._grid))
        while (count := min(samples - self.samples, max(BLOCK_NUMBERS // width, 256))) > 0:
            u = self._rng.standard_normal((count, dimension))
            failed = self._count_lives(u) if self._by_life else self._count_margins(u)
            self._moments.add(u[failed])
            self.samples += count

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
        outcome = Outcome(
            estimates=[curve[k] for k in np.searchsorted(self._grid, self.problem.times)],
            importance=self._moments.shares(),
            summary={"samples": self.samples},
        )
        if self._by_life:
            outcome.life = self._life_from_histogram()
        elif self.problem.over_time:
            outcome.life = life_from_curve(self._grid, curve, self.problem.target_probability)
        if self._recovered:
            outcome.warnings.append(
                f"{self._recovered} samples fail and are later safe again. Each probability is "
                "that of being failed at that time; that of having failed by then is higher."
            )
        return outcome

    def _count_margins(self, u: Array) -> Array:
        margins = self.problem.standard(u, self._grid)
        failed = fails(margins)
        self._failures += failed.sum(axis=0)
        self._undefined += np.isnan(margins).sum(axis=0)
        self._recovered += int((failed[:, :-1] & ~failed[:, 1:]).any(axis=1).sum())
        return failed[:, -1]

    def _count_lives(self, u: Array) -> Array:
        lives = self.problem.life(self.problem.space.values(u))
        undefined = np.isnan(lives)
        self._undefined += undefined.sum()
        lives = np.where(undefined | (lives <= 0), -1.0, lives)
        first_failed = np.searchsorted(self._grid, lives, side="right")
        self._failures += np.bincount(first_failed, minlength=len(self._grid) + 1)[:-1].cumsum()
        position = (np.log(np.maximum(lives, 1e-300)) - _FIRST_LOG) / _BIN
        self._lives += np.bincount(np.clip(position, 0, _BINS - 1).astype(int), minlength=_BINS)
        return first_failed < len(self._grid)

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


def _subdivided(times: Array) -> Array:
    """The times with more between them, so that the life is not read off a coarse curve."""
    parts = math.ceil(LEAST_TIMES / len(times))
    starts = np.append(0.0, times[:-1])
    between = starts[:, None] + (times - starts)[:, None] * np.arange(1, parts) / parts
    return np.union1d(times, between)


def _estimate(failures: int, undefined: int, samples: int) -> Estimate:
    """Samples with no answer count as failures, and as safe only in the lower bound."""
    estimate = Estimate.from_count(failures, samples)
    answered = Estimate.from_count(failures - undefined, samples)
    return estimate.doubting(answered.lower) if undefined else estimate
