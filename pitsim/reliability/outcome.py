"""What a method finds."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from scipy import special

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.reliability.samples import StudyTable

Z95 = 1.959963984540054
# A sampled probability has converged when its 95% interval is narrower than this, either way.
HALF_WIDTH = 0.3


@dataclass(frozen=True)
class Estimate:
    """A probability of failure with its 95% interval, or with the bounds that a method gives."""

    probability: float
    lower: float
    upper: float
    standard_error: float
    converged: bool
    is_upper_bound: bool = False

    @classmethod
    def from_count(cls, failures: int, samples: int) -> Estimate:
        """Estimate from independent samples, with Clopper and Pearson's exact interval."""
        if failures == 0:
            return cls.at_most(-math.expm1(math.log(0.05) / samples))
        p, survivors = failures / samples, samples - failures
        lower = float(special.betaincinv(failures, survivors + 1, 0.025))
        upper = float(special.betaincinv(failures + 1, survivors, 0.975)) if survivors else 1.0
        error = math.sqrt(p * (1 - p) / samples)
        return cls(p, lower, upper, error, converged=(upper - lower) / 2 < HALF_WIDTH * p)

    @classmethod
    def from_error(cls, probability: float, error: float, coverage: float = Z95) -> Estimate:
        """Estimate from a standard error; the interval reaches `coverage` times as far."""
        half = coverage * error
        lower, upper = max(probability - half, 0.0), min(probability + half, 1.0)
        return cls(probability, lower, upper, error, converged=half < HALF_WIDTH * probability)

    @classmethod
    def from_runs(cls, probabilities: Array) -> Estimate:
        """Pool two or more independent estimates."""
        return cls.from_error(*mean_and_error(probabilities))

    @classmethod
    def exact(cls, probability: float) -> Estimate:
        """A probability that no sampling went into."""
        return cls(float(probability), float(probability), float(probability), 0.0, converged=True)

    @classmethod
    def at_most(cls, bound: float) -> Estimate:
        """No failure was seen, which bounds the probability and does not make it zero."""
        return cls(bound, 0.0, bound, bound / Z95, converged=False, is_upper_bound=True)

    def doubting(self, lower: float) -> Estimate:
        """Widen the interval down to `lower`, which holds if unanswered samples are safe."""
        settled = self.probability - lower < HALF_WIDTH * self.probability
        return replace(self, lower=min(lower, self.lower), converged=self.converged and settled)

    @property
    def relative_error(self) -> float:
        """The coefficient of variation."""
        unknown = self.is_upper_bound or self.probability <= 0
        return math.inf if unknown else self.standard_error / self.probability


@dataclass(frozen=True)
class Life:
    """The time at which reliability falls to the target, in seconds, with its interval."""

    time: float
    lower: float | None = None
    upper: float | None = None
    relation: Literal["equal to", "more than", "less than"] = "equal to"
    interpolated: bool = False
    # Where the probability may jump at the life, the first time known to be past the jump.
    passed: float | None = None

    @property
    def reached(self) -> float:
        """When to ask what causes the failures that end the life."""
        return self.passed or self.time

    @property
    def is_known(self) -> bool:
        """Whether it is a time after the start, and not just a bound."""
        return self.relation == "equal to" and self.time > 0


@dataclass(frozen=True)
class Importance:
    """Each random input's share in the failures up to a time, with its standard error."""

    shares: dict[str, float]
    errors: dict[str, float]
    time: float

    @classmethod
    def of(cls, names: Iterable[str], shares: Array, errors: Array, time: float) -> Importance:
        """Gather the shares by name, with the largest first."""
        rows = list(zip(names, shares.tolist(), errors.tolist(), strict=True))
        rows.sort(key=lambda row: -row[1])
        return cls({row[0]: row[1] for row in rows}, {row[0]: row[2] for row in rows}, float(time))


@dataclass
class Outcome:
    """One estimate for each time, and whatever else a method or model has to say."""

    estimates: list[Estimate] = field(default_factory=list)
    life: Life | None = None
    importance: Importance | None = None
    summary: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, StudyTable] = field(default_factory=dict)
    warnings: list[Caution] = field(default_factory=list)
    # Sentences on how the user's files were read. They are notes, and call for no action.
    readings: list[str] = field(default_factory=list)
    # Lines of the printed answer: in place of those on the probability, and after all the rest.
    headline: list[str] = field(default_factory=list)
    answer: list[str] = field(default_factory=list)
    # Standard normal points that fail and their weights, if the method has them to share.
    failures: tuple[Array, Array] | None = None
    # The probability of having failed by the life, where an annual target sets that.
    at_life: float | None = None

    def warn(self, code: str, text: str) -> None:
        """Add a warning. One that is given twice is stored once."""
        self.warnings.append(Caution(code, text))


def mean_and_error(runs: Array) -> tuple[float, float, float]:
    """The mean, its standard error and Student's factor for a 95% interval."""
    error = float(runs.std(ddof=1)) / math.sqrt(len(runs))
    return float(runs.mean()), error, float(special.stdtrit(len(runs) - 1, 0.975))


def reliability_index(probability: Any) -> Any:
    """The generalised reliability index, exact far into the tail."""
    return -special.ndtri(probability)
