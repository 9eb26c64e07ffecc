"""Belief and plausibility of failure, each with its sampling error."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pitsim.arrays import Array
from pitsim.reliability.evidence import tails
from pitsim.reliability.evidence.curves import Bounds
from pitsim.reliability.evidence.propagation import Propagation
from pitsim.reliability.outcome import Z95, Estimate
from pitsim.reliability.sampling.subset_levels import Descent

# Sampling goes on until the standard error is this share of the probability, where it can.
RELATIVE_ERROR = 0.025
MAX_SAMPLES = 2_000_000
# Where plain sampling would still err by more than this, subset simulation does better.
RARE_ERROR = 0.1


@dataclass(frozen=True)
class FailureBounds:
    """The least and the greatest probability of failure that the evidence allows."""

    belief: Estimate
    plausibility: Estimate

    @property
    def cautious(self) -> Estimate:
        """The plausibility, with an interval that reaches down past the belief."""
        return replace(self.plausibility, lower=min(self.belief.lower, self.plausibility.lower))


def bound_failure(
    propagation: Propagation, bounds: Bounds, thresholds: Array, floor: float = 0.0
) -> list[FailureBounds]:
    """The mass below each of some rising thresholds, from `bounds` and further samples.

    A plausibility that is surely below `floor` is not followed into the tail.
    """
    moments = _moments(bounds, thresholds)
    if bounds.sampled:
        while _worth_more_samples(propagation, moments[:, :, -1]):
            moments += _moments(propagation.bounds(), thresholds)
        curves = [[_estimate(*cell) for cell in curve] for curve in moments.transpose(1, 2, 0)]
    else:
        curves = [[Estimate.exact(p) for p in curve] for curve in moments[1].clip(0, 1)]
    wanted = curves[1][-1].upper >= floor and not propagation.samples
    if wanted and propagation.space.random and tails.is_affordable(propagation):
        _refine_rare(propagation, curves[1], 1, thresholds)
        if not propagation.space.evidence:
            curves[0] = curves[1]
        elif not (floor or tails.is_costly(propagation)):
            _refine_rare(propagation, curves[0], -1, thresholds)
    if surrogate := propagation.surrogate:
        pairs = zip(curves, surrogate.probability_error, strict=True)
        curves = [list(map(_widened, curve, widths)) for curve, widths in pairs]
    return [_ordered(*pair) for pair in zip(*curves, strict=True)]


def _moments(bounds: Bounds, thresholds: Array) -> Array:
    """The samples' count, sum and sum of squares, as (3, belief and plausibility, thresholds)."""
    masses = map(bounds.mass_below, thresholds)
    sums = [[np.full(2, m.shape[1]), m.sum(axis=1), (m * m).sum(axis=1)] for m in masses]
    return np.array(sums).transpose(1, 2, 0)


def _estimate(count: float, total: float, squares: float) -> Estimate:
    if total == 0:
        return Estimate.from_count(0, int(count))
    mean = min(total / count, 1.0)
    error = math.sqrt(max(squares / count - mean**2, 0) / (count - 1))
    return Estimate.from_error(float(mean), error)


def _worth_more_samples(propagation: Propagation, moments: Array) -> bool:
    """Whether more samples are needed, allowed, and enough to do the job."""
    assert propagation.plan is not None
    most = min(MAX_SAMPLES, propagation.allowance.calls / propagation.plan.calls_per_cell)
    if propagation.samples is not None or propagation.drawn >= most:
        return False
    errors = np.array([_estimate(*curve).relative_error for curve in moments.T])
    reachable = errors * math.sqrt(propagation.drawn / most) < RARE_ERROR
    return bool(np.any(reachable & (errors > RELATIVE_ERROR)))


def _refine_rare(
    propagation: Propagation, curve: list[Estimate], sense: int, thresholds: Array
) -> None:
    rare = [index for index, each in enumerate(curve) if each.relative_error > RARE_ERROR]
    # Earlier times only shape the curve, which is not worth many calls of a costly model.
    if tails.is_costly(propagation) and rare:
        rare = rare[-1:] if rare[-1] == len(curve) - 1 else []
    if not rare:
        return

    def enough(runs: list[Descent]) -> bool:
        answer = tails.probability_below(runs, thresholds[-1])
        return answer.converged or answer.is_upper_bound or rare[-1] < len(curve) - 1 or sense < 0

    runs = tails.descents(propagation, sense, thresholds[rare[0]], enough=enough)
    strayed = False
    for index in reversed(rare):
        plain, found = curve[index], tails.probability_below(runs, thresholds[index])
        if strayed or index == rare[-1]:
            sampled = tails.hidden_modes(propagation, sense, thresholds[index], found)
            found, strayed = sampled or found, strayed or sampled is not None
        if plain.is_upper_bound:
            sharper = not found.is_upper_bound or found.upper < plain.upper
        else:  # failures that were seen outrank runs that went another way and missed them
            sharper = not found.is_upper_bound and not _refutes(plain, found, propagation.drawn)
        curve[index] = found if sharper else plain


def _refutes(plain: Estimate, found: Estimate, samples: int) -> bool:
    """Whether plain sampling saw far more failure than the runs allow."""
    return plain.lower > 2 * found.upper or found.upper * samples < 0.01


def _widened(estimate: Estimate, half_width: float) -> Estimate:
    """Add the band of a surrogate to the sampling error."""
    if not half_width:
        return estimate
    if estimate.is_upper_bound:
        return Estimate.at_most(estimate.upper + half_width)
    error = math.hypot(estimate.standard_error, half_width / Z95)
    return Estimate.from_error(estimate.probability, error)


def _ordered(belief: Estimate, plausibility: Estimate) -> FailureBounds:
    """A belief that was not seen is zero, and separate runs must not put it above plausibility."""
    if belief.is_upper_bound:
        belief = replace(belief, probability=0.0)
    least = min(belief.probability, plausibility.probability)
    return FailureBounds(replace(belief, probability=least), plausibility)
