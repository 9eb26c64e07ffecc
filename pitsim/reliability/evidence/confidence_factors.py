"""Quantification of margins and uncertainties: the confidence factor of Xie (2017)."""

import math
from dataclasses import asdict, dataclass
from typing import TypedDict

from pitsim.reliability.evidence.curves import BATCHES, Bounds, sampling_error
from pitsim.reliability.margins import Side
from pitsim.reliability.outcome import Z95

VERDICTS = ("not acceptable", "too close to call", "acceptable")  # worst first


@dataclass(frozen=True)
class Reach:
    """Three quantiles of a quantity, seen from what it faces across the margin."""

    near_median: float
    far_median: float
    tail: float

    @classmethod
    def of(cls, bounds: Bounds, upward: bool, coverage: float) -> "Reach":
        near, far = bounds.belief, bounds.plausibility
        if not upward:
            near, far = far, near
        tail = near.quantile(tail_level(upward, coverage))
        return cls(float(near.quantile(0.5)), float(far.quantile(0.5)), float(tail))

    @property
    def uncertainty(self) -> float:
        return 0.0 if self.tail == self.far_median else abs(self.tail - self.far_median)


@dataclass(frozen=True)
class Confidence:
    """A response against one limit."""

    response: Reach
    limit: Reach
    side: Side

    @classmethod
    def of(cls, response: Bounds, limit: Bounds, side: Side, coverage: float) -> "Confidence":
        upper = side == "upper"
        return cls(Reach.of(response, upper, coverage), Reach.of(limit, not upper, coverage), side)

    @property
    def margin(self) -> float:
        """The gap between the medians, negative when the response is beyond its limit."""
        gap = self.limit.near_median - self.response.near_median
        return gap if self.side == "upper" else -gap

    @property
    def uncertainty(self) -> float:
        return self.response.uncertainty + self.limit.uncertainty

    @property
    def factor(self) -> float:
        """Margin over uncertainty, which must exceed one."""
        if self.uncertainty == 0:
            return math.inf if self.margin > 0 else -math.inf if self.margin else 0.0
        ratio = self.margin / self.uncertainty
        # Infinity over infinity comes from a model that failed, and shows no margin.
        return -math.inf if math.isnan(ratio) else ratio


class Judgement(TypedDict):
    """A response against one limit, as the summary stores it."""

    side: Side
    coverage: float
    margin: float
    uncertainty: float
    confidence_factor: float
    standard_error: float
    verdict: str
    # Each holds the fields of a `Reach`, and under "curve" the name of its table.
    response: dict[str, float | str]
    limit: dict[str, float | str]


class NamedJudgement(Judgement):
    """A judgement with the name and the SI unit of its margin."""

    name: str
    unit: str


def tail_level(upward: bool, coverage: float) -> float:
    return (1 + coverage) / 2 if upward else (1 - coverage) / 2


def judge(
    response: Bounds, limit: Bounds, side: Side, coverage: float, quantile_error: float = 0.0
) -> Judgement:
    """A response against one limit. `quantile_error` is what a surrogate leaves in each."""
    found = Confidence.of(response, limit, side, coverage)
    error = float(
        sampling_error(lambda y, t: Confidence.of(y, t, side, coverage).factor, response, limit)
    )
    if quantile_error and found.uncertainty > 0:
        # One quantile enters the margin, and two the uncertainty.
        lever = math.hypot(1, found.factor, found.factor) / found.uncertainty
        error = math.hypot(error, lever * quantile_error)
    samples = [each.low.shape[1] for each in (response, limit) if each.sampled]
    if samples and min(samples) * (1 - coverage) / 2 < BATCHES:
        error = math.inf  # the batches do not reach the tail, and would understate it
    return {
        "side": side,
        "coverage": coverage,
        "margin": found.margin,
        "uncertainty": found.uncertainty,
        "confidence_factor": found.factor,
        "standard_error": error,
        "verdict": verdict(found.factor, error),
        "response": asdict(found.response),
        "limit": asdict(found.limit),
    }


def verdict(factor: float, error: float) -> str:
    """Judge a confidence factor, unless its 95% interval reaches across one."""
    if factor - Z95 * error > 1:
        return "acceptable"
    return "too close to call" if factor + Z95 * error > 1 else "not acceptable"
