"""How far the answer from a pit's history can be trusted.

A fixed sample is followed with the histories as they are, and again with them moved by the
surrogate's cross-validated error. Where a history ends too soon, its life is bounded both ways.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from pitsim.reliability.adapter.failure import Lives
from pitsim.reliability.adapter.history import DEPTH, HALF_WIDTH, RATE, SCF
from pitsim.reliability.adapter.sources import Pits
from pitsim.reliability.adapter.surrogate import HistorySurrogate
from pitsim.reliability.arrays import Array, Values
from pitsim.reliability.outcome import HALF_WIDTH as WIDEST
from pitsim.reliability.outcome import Z95, Estimate, Life, Outcome, reliability_index
from pitsim.reliability.problem import Problem
from pitsim.reliability.sampling.wide import log_excess
from pitsim.reliability.wording import at_times, duration

SAMPLES = 20_000
# Fewer failures than this say nothing of how the probability moves.
LEAST_FAILURES = 30
_STREAM = 5
_QUANTITIES = {"depth": DEPTH, "width": HALF_WIDTH, "scf": SCF, "depth_rate": RATE}


type Follow = Callable[[Values, float], Lives]


@dataclass(frozen=True)
class _Sample:
    """Inputs, spread wider than they are if failure is rare, and their lives."""

    values: Values
    weights: Array
    spread: float
    central: Lives
    early: Lives
    late: Lives

    @classmethod
    def draw(cls, problem: Problem, pits: Pits, follow: Follow, spread: float = 1.0) -> _Sample:
        u = spread * problem.rng(_STREAM).standard_normal((SAMPLES, problem.space.dimension))
        values = problem.space.values(u)
        central = follow(values, 0.0)
        early, late = (follow(values, z) if pits.surrogate else central for z in (Z95, -Z95))
        return cls(values, np.exp(-log_excess(u, spread)), spread, central, early, late)


def review(problem: Problem, outcome: Outcome, pits: Pits, follow: Follow) -> None:
    """Widen the estimates and the life, and warn of what the histories leave open."""
    usual = _Sample.draw(problem, pits, follow)
    central, tail = usual.central, usual
    if outcome.estimates and not problem.space.evidence:
        if pits.surrogate and _failed_by(central.least, problem.times)[-1] < LEAST_FAILURES:
            index = reliability_index(outcome.estimates[-1].probability)
            tail = _Sample.draw(problem, pits, follow, float(np.clip(index / 2, 1.0, 4.0)))
        _widen_estimates(problem.times, outcome, tail)
        _widen_life(problem.target_probability, outcome, usual)
    outcome.warnings += _open_ends(problem.times, central)
    if (share := central.beyond_fit.mean()) > 0.001:
        outcome.warnings.append(
            f"In {share:.1%} of samples the crack leaves the range of Newman and Raju's fit: a "
            "depth up to twice the half-length, and a length up to half the width."
        )
    if not problem.space.evidence:
        cracked = np.searchsorted(np.sort(central.transition), problem.times, side="right")
        outcome.tables["transition"] = {
            "time_s": problem.times,
            "crack_probability": cracked / SAMPLES,
        }
    if pits.surrogate:
        _review_surrogate(outcome, pits.surrogate, tail, problem.times[-1])


def _widen_estimates(times: Array, outcome: Outcome, sample: _Sample) -> None:
    usual, late = _failed_by(sample.central.least, times), sample.late.most
    # Spreading the inputs divides an index, and so a change in it, by the spread.
    sooner, later = (
        sample.spread * _index_shift(usual, _failed_by(lives, times))
        for lives in (sample.early.least, late)
    )
    shifts = zip(outcome.estimates, np.minimum(sooner, 0.0), np.maximum(later, 0.0), strict=True)
    probability = np.array([estimate.probability for estimate in outcome.estimates])
    outcome.columns["history_lower"] = _shifted(probability, np.maximum(later, 0.0))
    outcome.columns["history_upper"] = _shifted(probability, np.minimum(sooner, 0.0))
    outcome.estimates = [_widened(*each) for each in shifts]
    # Where all fail only because nothing is known, there is no index to shift.
    for k in np.flatnonzero((usual > SAMPLES - LEAST_FAILURES) & (_failed_by(late, times) < usual)):
        lower = Estimate.from_count(int(_failed_by(late, times)[k]), SAMPLES).lower
        outcome.columns["history_lower"][k] = lower
        outcome.estimates[k] = replace(outcome.estimates[k], lower=lower, converged=lower > 0.7)


def _failed_by(lives: Array, times: Array) -> Array:
    return np.searchsorted(np.sort(np.nan_to_num(lives, nan=-1.0)), np.maximum(times, 1e-20))


def _index_shift(usual: Array, other: Array) -> Array:
    """The change in the index at each time; in the far tail, that at the nearest time known."""
    counted = np.flatnonzero((usual >= LEAST_FAILURES) & (usual <= SAMPLES - LEAST_FAILURES))
    if not len(counted):
        return np.zeros(len(usual))
    usual_count, change = usual[counted], other[counted] - usual[counted]
    # The change is itself sampled, so it is taken at the far end of its own interval.
    scatter = np.sqrt(np.abs(change) * other[counted] / usual_count)
    before, after = (
        reliability_index(np.clip(counts, 1e-6, SAMPLES - 0.5) / SAMPLES)
        for counts in (usual_count, other[counted] + Z95 * np.sign(change) * scatter)
    )
    shift = np.interp(np.arange(len(usual)), counted, after - before)
    return np.where(usual > SAMPLES - LEAST_FAILURES, np.minimum(shift, 0.0), shift)


def _shifted(probability: Any, shift: Any) -> Any:
    return np.where(shift == 0, probability, special.ndtr(special.ndtri(probability) - shift))


def _widened(estimate: Estimate, sooner: float, later: float) -> Estimate:
    lower, upper = float(_shifted(estimate.lower, later)), float(_shifted(estimate.upper, sooner))
    if estimate.is_upper_bound:
        return Estimate.at_most(upper)
    added = (upper - lower - (estimate.upper - estimate.lower)) / (2 * Z95)
    return replace(
        estimate,
        lower=lower,
        upper=upper,
        standard_error=float(np.hypot(estimate.standard_error, added)),
        converged=estimate.converged and upper - lower < 2 * WIDEST * estimate.probability,
    )


def _widen_life(target: float, outcome: Outcome, sample: _Sample) -> None:
    life, central = outcome.life, sample.central
    if life is None or life.relation != "equal to":
        return
    share = max(target, LEAST_FAILURES / SAMPLES)
    least, most, soonest, latest = (
        float(np.quantile(np.nan_to_num(lives), share, method="inverted_cdf"))
        for lives in (central.least, central.most, sample.early.least, sample.late.least)
    )
    decided_by_end = life.time > 0.99 * central.least[central.least < central.most].min(
        initial=np.inf
    )
    if most > 1.01 * least and decided_by_end:
        outcome.life = Life(min(life.time, least), relation="more than")
    elif 0 < least < 1e300:
        lower = None if life.lower is None else life.lower * min(soonest / least, 1.0)
        upper = None if life.upper is None else life.upper * max(latest / least, 1.0)
        outcome.life = replace(life, lower=lower, upper=upper)


def _open_ends(times: Array, lives: Lives) -> list[str]:
    open_ended = np.where(lives.least < lives.most, lives.least, np.inf)
    affected = _failed_by(open_ended, times)
    if not affected.any():
        return []
    return [
        f"The pit's history ends too soon for {affected[-1] / SAMPLES:.2%} of samples, the first "
        f"at {duration(open_ended.min())}. They count as failed from then on, so the probability"
        f"{at_times(times, affected > 0)} is an upper limit; its interval spans both cases."
    ]


def _review_surrogate(
    outcome: Outcome, surrogate: HistorySurrogate, sample: _Sample, time: float
) -> None:
    errors = {
        name: max(float(pit[quantity].error.max()) for pit in surrogate.pits)
        for name, quantity in _QUANTITIES.items()
    }
    outcome.summary["surrogate_error"] = errors
    outcome.answer.append(
        f"Surrogate: cross-validated error at most {errors['depth']:.2%} on depth and "
        f"{errors['scf']:.2%} on the SCF, included in the intervals"
    )
    failing = sample.weights * (sample.central.least < time)
    outside = failing @ surrogate.design.outside(sample.values) / (failing.sum() or 1.0)
    if outside > 0.2:
        outcome.warnings.append(
            f"{outside:.0%} of the failures lie beyond the simulated range of the inputs, "
            "where the surrogate extrapolates."
        )
