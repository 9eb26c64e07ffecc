"""Bounds on a life, beside what Monte Carlo and plain interval analysis make of it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pitsim.reliability.evidence import tails
from pitsim.reliability.evidence.curves import Bounds
from pitsim.reliability.evidence.propagation import Propagation, monte_carlo
from pitsim.reliability.inputs.evidence import Evidence
from pitsim.reliability.outcome import Z95, Estimate, reliability_index

MONTE_CARLO_SAMPLES = 100_000
LEAST_IN_TAIL = 30  # samples below a quantile, for it to be read off directly


@dataclass(frozen=True)
class LifeBounds:
    """The life at a reliability is between `design_life` and `optimistic_life`."""

    unit: str
    reliability: float
    reliability_index: float
    design_life: float
    optimistic_life: float
    standard_error: float  # of the design life
    # NaN when the quantile is beyond the samples.
    monte_carlo: float
    # Of plain interval analysis; NaN when an input is random.
    minimum: float
    maximum: float

    @staticmethod
    def envelope(rivals: list[LifeBounds]) -> LifeBounds:
        """What holds whichever of several models is right."""
        return replace(
            min(rivals, key=lambda each: each.design_life),
            optimistic_life=max(each.optimistic_life for each in rivals),
            monte_carlo=min(each.monte_carlo for each in rivals),
            minimum=min(each.minimum for each in rivals),
            maximum=max(each.maximum for each in rivals),
        )


def bound_life(
    propagation: Propagation, bounds: Bounds, target: float, unit: str
) -> tuple[LifeBounds, Bounds]:
    """The bounds at a probability of failure, and the Monte Carlo sample they are set beside."""
    sparse = bounds.sampled and target * bounds.low.shape[1] < LEAST_IN_TAIL
    if sparse and tails.is_affordable(propagation):
        (design, error), (optimistic, _) = (_rare(propagation, s, target) for s in (1, -1))
        expected = Estimate.from_error(target, 0.1 * target)
        least = design - Z95 * error
        if math.isfinite(least) and tails.hidden_modes(propagation, 1, least, expected):
            error = math.inf
    else:
        design, optimistic = bounds.plausibility.quantile(target), bounds.belief.quantile(target)
        error = _quantile_error(bounds, target)
    count = min(propagation.samples or propagation.allowance.calls // 10, MONTE_CARLO_SAMPLES)
    plain = monte_carlo(propagation.response, propagation.space, count, propagation.rng)
    lives = (
        design,
        max(optimistic, design),
        math.hypot(error, propagation.surrogate_error(design)),
        plain.belief.quantile(target) if target * count >= 10 else math.nan,
        *_interval_analysis(propagation, bounds),
    )
    # Where the model failed, the life may be anything down to nothing.
    index = float(reliability_index(target))
    return LifeBounds(unit, 1 - target, index, *np.maximum(lives, 0.0).tolist()), plain


def _quantile_error(bounds: Bounds, target: float) -> float:
    """The design life's error, from the foot of its 95% interval; infinite past the samples."""
    if not bounds.sampled:
        return 0.0
    level = target - Z95 * math.sqrt(target * (1 - target) / bounds.low.shape[1])
    if level <= 0:
        return math.inf
    least, design = (float(bounds.plausibility.quantile(p)) for p in (level, target))
    return 0.0 if least == design else (design - least) / Z95


def _rare(propagation: Propagation, sense: int, target: float) -> tuple[float, float]:
    runs = tails.descents(propagation, sense, math.inf, target)
    return tails.mean_and_error([run.quantile(target) for run in runs])


def _interval_analysis(propagation: Propagation, bounds: Bounds) -> tuple[float, float]:
    space = propagation.space
    if space.random:
        return math.nan, math.nan
    if bounds.sampled:
        hulls = {name: Evidence.from_rows([[*e.hull, 1]]) for name, e in space.evidence.items()}
        bounds = replace(propagation, space=replace(space, evidence=hulls), plan=None).bounds()
    return bounds.low.min(), bounds.high.max()
