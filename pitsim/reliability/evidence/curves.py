"""The belief and plausibility curves that bound the distribution of a response."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pitsim.arrays import Array

SLACK = 1e-12  # on sums of masses
BATCHES = 20
STORED_POINTS = 400


@dataclass(frozen=True, eq=False)
class StepDistribution:
    """A step distribution function."""

    values: Array
    cumulative: Array

    @classmethod
    def of(cls, values: Array, weight: Array) -> "StepDistribution":
        """Build from a table of values whose rows are weighted and whose columns count alike."""
        samples = values.shape[1]
        # Merging sorted rows is several times quicker than sorting the table with its weights.
        merged = np.sort(values, axis=1).ravel()
        order = np.argsort(merged, kind="stable")
        # Without sampling, steps must be exact: a million masses need extended precision.
        precision = np.longdouble if samples == 1 else float
        cumulative = np.cumsum(weight.repeat(samples)[order], dtype=precision)
        return cls(merged[order], np.asarray(cumulative / cumulative[-1], dtype=float))

    def probability(self, value: Any) -> Any:
        """The mass at or below a value."""
        reached = np.searchsorted(self.values, value, side="right")
        return np.where(reached > 0, self.cumulative[reached - 1], 0.0)

    def quantile(self, probability: Any) -> Any:
        """The least value at which the curve reaches a probability."""
        return self.values[np.searchsorted(self.cumulative, probability - SLACK)]


@dataclass(frozen=True, eq=False)
class Bounds:
    """The extremes of a response: a row for each box and a column for each random sample."""

    low: Array
    high: Array
    weight: Array

    @classmethod
    def exactly(cls, values: Any) -> "Bounds":
        """A fixed value, or a plain sample: belief and plausibility coincide."""
        row = np.array(values, dtype=float).reshape(1, -1)
        return cls(row, row, np.ones(1))

    @cached_property
    def plausibility(self) -> StepDistribution:
        """The upper distribution function, which lies to the left."""
        return StepDistribution.of(self.low, self.weight)

    @cached_property
    def belief(self) -> StepDistribution:
        """The lower distribution function, which lies to the right."""
        return StepDistribution.of(self.high, self.weight)

    @property
    def sampled(self) -> bool:
        return self.low.shape[1] > 1

    def mass_below(self, limit: float) -> Array:
        """Belief and plausibility of lying below a limit, for each sample: (2, samples)."""
        return np.array([self.weight @ (each < limit) for each in (self.high, self.low)])

    def batch(self, number: int) -> "Bounds":
        if not self.sampled:
            return self
        return Bounds(self.low[:, number::BATCHES], self.high[:, number::BATCHES], self.weight)

    def table(self, unit: str) -> dict[str, Array]:
        """Both curves as values against probability: every step, or a few hundred of them."""
        if self.low.size <= STORED_POINTS:
            steps = np.append(self.plausibility.cumulative, self.belief.cumulative)
            levels = steps[np.unique(steps.round(12), return_index=True)[1]]
        else:
            # Closer together in the tails, where limits are.
            levels = np.sin(np.linspace(0, np.pi / 2, STORED_POINTS + 1)[1:]) ** 2
        levels = np.append(0.0, levels)
        suffix = re.sub(r"\W+", "_", f"_{unit.replace('m^0.5', 'sqrt_m')}").rstrip("_")
        return {
            "probability": levels,
            f"value_at_plausibility{suffix}": self.plausibility.quantile(levels),
            f"value_at_belief{suffix}": self.belief.quantile(levels),
        }


def table_name(rival: str, quantity: str) -> str:
    """Where the results keep a quantity's curves; `rival` is empty for a lone model."""
    return "_".join(filter(None, ("bounds", rival, quantity)))


def sampling_error(statistic: Callable[..., Any], *bounds: Bounds) -> Any:
    """The standard error of a statistic of some bounds, from its scatter over batches."""
    if not any(each.sampled for each in bounds):
        return np.zeros_like(statistic(*bounds))
    batches = np.array([statistic(*(each.batch(n) for each in bounds)) for n in range(BATCHES)])
    with np.errstate(invalid="ignore"):
        scatter = batches.std(axis=0, ddof=1) / np.sqrt(BATCHES)
    # Infinite values agree only when they are all the same.
    return np.where((batches == batches[0]).all(axis=0), 0.0, np.nan_to_num(scatter, nan=np.inf))
