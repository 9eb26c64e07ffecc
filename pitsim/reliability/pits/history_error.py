"""How far the answer from a pit's history can be trusted.

A fixed sample is followed with the histories as they are, and again with them moved by the
surrogate's error or to the limits that their rows allow. Where a history ends too soon, its life
is bounded both ways.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from pitsim.arrays import Array, Values
from pitsim.cautions import Caution
from pitsim.reliability.outcome import HALF_WIDTH as WIDEST
from pitsim.reliability.outcome import Z95, Estimate, Life, Outcome, reliability_index
from pitsim.reliability.pits.failure import Lives
from pitsim.reliability.pits.history import DEPTH, HALF_WIDTH, RATE, SCF, TENSION
from pitsim.reliability.pits.sources import Pits
from pitsim.reliability.pits.surrogate import HistorySurrogate
from pitsim.reliability.problem import Problem
from pitsim.reliability.sampling.wide_samples import log_excess
from pitsim.reliability.wording import at_times, duration

SAMPLES = 20_000
# Fewer failures than this say nothing of how the probability moves.
LEAST_FAILURES = 30
# Gaps between rows draw a warning when they leave this share of the life open, from end to end.
LOOSE_LIFE = 0.1
# These shares draw a warning: of samples whose crack leaves the range of the formula for K, and of
# failures that lie outside the simulated inputs.
NOTABLE_BEYOND_FIT, NOTABLE_OUTSIDE = 0.001, 0.2
# A life beyond this was infinite before `nan_to_num` made it a number.
_ENDLESS = 1e300
_STREAM = 5
_QUANTITIES = {
    "depth": DEPTH,
    "width": HALF_WIDTH,
    "scf": SCF,
    "depth_rate": RATE,
    "tension_factor": TENSION,
}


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
        early = late = central
        if pits.is_uncertain:
            # A wider pit is not the more severe one by every criterion.
            moved = central, follow(values, Z95), follow(values, -Z95)
            early, late = _envelope(moved, np.min), _envelope(moved, np.max)
        return cls(values, np.exp(-log_excess(u, spread)), spread, central, early, late)


def _envelope(moved: tuple[Lives, ...], extreme: Callable[..., Array]) -> Lives:
    least, most = (extreme([getattr(m, end) for m in moved], axis=0) for end in ("least", "most"))
    return replace(moved[0], least=least, most=most)


def review(problem: Problem, outcome: Outcome, pits: Pits, follow: Follow) -> None:
    """Widen the estimates and the life, and warn of what the histories leave open."""
    usual = _Sample.draw(problem, pits, follow)
    central, tail = usual.central, usual
    if outcome.estimates and not problem.space.evidence:
        if spread := _spread_needed(problem, outcome, pits, usual):
            tail = _Sample.draw(problem, pits, follow, spread)
        _widen(problem, outcome, pits, usual, tail)
        outcome.headline = outcome.headline or _no_forecast(problem.times, outcome, central)
    outcome.warnings += _open_ends(problem.times, central)
    if (share := central.beyond_fit.mean()) > NOTABLE_BEYOND_FIT:
        outcome.warn(
            "beyond_newman_raju",
            f"In {share:.1%} of samples the crack leaves the range of Newman and Raju's fit: a "
            "depth up to twice the half-length, and a length up to half the width.",
        )
    if not problem.space.evidence:
        cracked = np.searchsorted(np.sort(central.transition), problem.times, side="right")
        outcome.tables["transition"] = {
            "time_s": problem.times,
            "crack_probability": cracked / SAMPLES,
        }
    if pits.surrogate:
        rare = _failed_by(central.least, problem.times)[-1] < LEAST_FAILURES
        _review_surrogate(outcome, pits.surrogate, tail if rare else usual, problem.times[-1])


def _spread_needed(problem: Problem, outcome: Outcome, pits: Pits, usual: _Sample) -> float | None:
    """How much wider to draw the inputs, so that enough of them fail; None if enough do."""
    rare = _failed_by(usual.central.least, problem.times) < LEAST_FAILURES
    if rare[-1]:
        sought = [outcome.estimates[-1].probability]
    elif pits.surrogate:  # its error changes little over time, unlike the gaps between rows
        return None
    else:
        found = (outcome.estimates[k] for k in np.flatnonzero(rare))
        sought = [each.probability for each in found if not each.is_upper_bound]
        sought += [problem.target_probability]
        sought = [each for each in sought if each < LEAST_FAILURES / SAMPLES]
    if not sought or not pits.is_uncertain:
        return None
    return float(np.clip(reliability_index(min(sought)) / 2, 1.0, 4.0))


def _widen(problem: Problem, outcome: Outcome, pits: Pits, usual: _Sample, tail: _Sample) -> None:
    before, target = outcome.estimates, problem.target_probability
    if problem.space.dimension:
        _widen_estimates(problem.times, outcome, usual, tail)
    open_share = _widen_life(target, outcome, tail if target < LEAST_FAILURES / SAMPLES else usual)
    if open_share > 2 * WIDEST:
        outcome.summary["converged"] = False
    if pits.surrogate or not pits.is_uncertain:
        return
    old, new = before[-1], outcome.estimates[-1]
    unsettled = new.upper > 2 * old.upper or (old.converged and not new.converged)
    if open_share > LOOSE_LIFE or (unsettled and problem.times[-1] <= pits.end):
        outcome.warnings.append(_sparse_rows(pits.histories[0].measured, open_share > LOOSE_LIFE))


def _sparse_rows(measured: bool, for_life: bool) -> Caution:
    what = "life" if for_life else "probability"
    fault, cure = "too far apart", "Run the scenario again to store every step"
    if measured:
        fault, cure = "too far apart, or too scattered,", "Add rows to the table or smooth it"
    return Caution(
        "sparse_history",
        f"The history's rows are {fault} to settle the {what}. Its interval spans the ways in "
        f"which the pit may have grown between them. {cure}, or go by the interval's safe end.",
    )


def _widen_estimates(times: Array, outcome: Outcome, sample: _Sample, tail: _Sample) -> None:
    usual, late = _failed_by(sample.central.least, times), sample.late.most
    sooner, later = np.where(usual < LEAST_FAILURES, _shifts(times, tail), _shifts(times, sample))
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
    # Nor is there one where only the more severe pits fail.
    early = _failed_by(sample.early.least, times)
    for k in np.flatnonzero((usual < LEAST_FAILURES) & (early > 2 * usual + 5)):
        upper = Estimate.from_count(int(early[k]), SAMPLES).upper
        outcome.columns["history_upper"][k] = max(outcome.columns["history_upper"][k], upper)
        outcome.estimates[k] = _reaching(outcome.estimates[k], upper)


def _reaching(estimate: Estimate, upper: float) -> Estimate:
    if upper <= estimate.upper:
        return estimate
    if estimate.is_upper_bound:
        return replace(Estimate.at_most(upper), converged=estimate.converged)
    return replace(estimate, upper=upper, converged=False)


def _shifts(times: Array, sample: _Sample) -> list[Array]:
    """The shifts of the index at each time, by the most severe pits and by the mildest."""
    usual = _failed_by(sample.central.least, times)
    # Spreading the inputs divides an index, and so a change in it, by the spread.
    return [
        sample.spread * _index_shift(usual, _failed_by(lives, times))
        for lives in (sample.early.least, sample.late.most)
    ]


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
        return replace(Estimate.at_most(upper), converged=estimate.converged)
    added = (upper - lower - (estimate.upper - estimate.lower)) / (2 * Z95)
    return replace(
        estimate,
        lower=lower,
        upper=upper,
        standard_error=float(np.hypot(estimate.standard_error, added)),
        converged=estimate.converged and upper - lower < 2 * WIDEST * estimate.probability,
    )


def _widen_life(target: float, outcome: Outcome, sample: _Sample) -> float:
    """Widen the life's interval, and return the share of it that the histories leave open."""
    life, central = outcome.life, sample.central
    if life is None:
        return 0.0
    share = max(special.ndtr(special.ndtri(target) / sample.spread), LEAST_FAILURES / SAMPLES)
    least, most, soonest, latest = (
        float(np.quantile(np.nan_to_num(lives), share, method="inverted_cdf"))
        for lives in (central.least, central.most, sample.early.least, sample.late.least)
    )
    decided_by_end = life.time > 0.99 * central.least[central.least < central.most].min(
        initial=np.inf
    )
    if life.relation == "equal to" and most > 1.01 * least and decided_by_end:
        life = outcome.life = Life(min(life.time, least), relation="more than")
    if life.relation == "more than" and soonest < min(life.time, least):
        outcome.life = replace(life, time=soonest)
        return 1 - soonest / life.time
    if life.relation == "less than" and max(life.time, least) < latest < _ENDLESS:
        outcome.life = replace(life, time=latest)
        return 1 - life.time / latest
    if life.relation != "equal to" or not 0 < least < _ENDLESS or soonest == latest:
        return 0.0
    # A method that gives no interval of its own still has that of the histories.
    lower, upper = life.lower, life.upper
    if lower is None and upper is None:
        lower = upper = life.time
    outcome.life = replace(
        life,
        lower=None if lower is None else lower * (soonest / least),
        upper=None if upper is None or latest > _ENDLESS else upper * (latest / least),
    )
    return min(latest - soonest, 1e3 * least) / least


def _no_forecast(times: Array, outcome: Outcome, lives: Lives) -> list[str]:
    """A headline for a probability that is mostly made of samples of which nothing is known."""
    surely, at_most = (_failed_by(each, times)[-1] for each in (lives.most, lives.least))
    if at_most <= max(2 * surely, SAMPLES / 2):
        return []
    last = outcome.estimates[-1]
    return [
        f"Probability of failure at {duration(times[-1])}: not known (from {last.lower:.4g} to "
        f"{last.upper:.4g}), as the pit's history ends too soon"
    ]


def _open_ends(times: Array, lives: Lives) -> list[Caution]:
    open_ended = np.where(lives.least < lives.most, lives.least, np.inf)
    affected = _failed_by(open_ended, times)
    if not affected.any():
        return []
    text = (
        f"The pit's history ends too soon for {affected[-1] / SAMPLES:.2%} of samples, the first "
        f"at {duration(open_ended.min())}. They count as failed from then on, so the probability"
        f"{at_times(times, affected > 0)} is an upper limit and no forecast; its interval spans "
        "both cases. Extend the history, or end the study where it ends."
    )
    return [Caution("history_too_short", text)]


def _review_surrogate(
    outcome: Outcome, surrogate: HistorySurrogate, sample: _Sample, time: float
) -> None:
    errors = {
        name: max(float(pit[quantity].error.max()) for pit in surrogate.pits)
        for name, quantity in _QUANTITIES.items()
    }
    outcome.summary["surrogate_error"] = errors
    outcome.answer.append(
        f"Surrogate: error at most {errors['depth']:.2%} on depth and "
        f"{errors['scf']:.2%} on the SCF, included in the intervals"
    )
    failing = np.where(sample.central.least < time, sample.weights, 0.0)
    outside = failing @ surrogate.design.outside(sample.values) / (failing.sum() or 1.0)
    if outside > NOTABLE_OUTSIDE:
        outcome.warn(
            "surrogate_extrapolates",
            f"{outside:.0%} of the failures lie beyond the simulated range of the inputs, "
            "where the surrogate extrapolates.",
        )
