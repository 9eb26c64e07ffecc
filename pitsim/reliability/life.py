"""The life at a target reliability, from a curve of probability over time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.files.quantity_text import suitable_unit
from pitsim.reliability.outcome import Estimate, Life, reliability_index
from pitsim.reliability.problem import Problem

# A life is sharp when the ways to interpolate it agree to this share of it.
SHARP = 0.01
MOST_EXTRA_TIMES = 12
# The search for a life goes back to this share of the first time.
EARLIEST = 1e-3


def life_from_curve(problem: Problem, estimates: Sequence[Estimate]) -> Life | None:
    """When the probability of failure first reaches the target; None if the curve cannot tell."""
    return _read(problem.times, estimates, problem.target_probability, problem.course.abrupt)[0]


def search_life(
    problem: Problem,
    estimates: Sequence[Estimate],
    estimate_at: Callable[[float], Estimate | None],
    abrupt: bool = False,
) -> Life | None:
    """The life at the target, with more estimates where the study's times are far apart.

    A curve that may be `abrupt` is not interpolated, and the search closes in on the life. It ends
    early if `estimate_at` can give no more.
    """
    abrupt = abrupt or problem.course.abrupt
    curve = dict(zip(problem.times.tolist(), estimates, strict=True))
    most = len(curve) + MOST_EXTRA_TIMES * (2 if abrupt else 1)
    while True:
        times = sorted(curve)
        known = [curve[time] for time in times]
        life, wanted = _read(np.array(times), known, problem.target_probability, abrupt)
        spent = len(curve) == most
        if wanted is None or wanted in curve or wanted < EARLIEST * problem.times[0] or spent:
            return life
        if (estimate := estimate_at(wanted)) is None:
            return life
        curve[wanted] = estimate


def times_around_life(problem: Problem) -> Array:
    """About twenty round times that reach to the median life."""
    u = problem.rng(0).standard_normal((500, problem.space.dimension))
    lives = problem.life(problem.space.values(u))
    lives = lives[np.isfinite(lives) & (lives > 0)]
    if not len(lives) and not problem.space.dimension:
        return np.zeros(1)
    if not len(lives):
        raise InputError(
            f"{problem.study.source}: time: missing, and no sample has a finite life to choose "
            'times from. Add [time] with end = "1 year", say.'
        )
    end = float(np.median(lives))
    unit = suitable_unit(end, "s")[0]
    decade = unit * 10 ** math.floor(math.log10(end / unit / 25))
    step = next(decade * factor for factor in (1, 2, 5, 10) if end / (decade * factor) <= 25)
    return step * np.arange(1, math.ceil(end / step) + 1)


def _read(
    times: Array, estimates: Sequence[Estimate], target: float, abrupt: bool
) -> tuple[Life | None, float | None]:
    """The life, and the time at which one more estimate would sharpen it."""
    bounded = np.array([each.is_upper_bound for each in estimates])
    best = np.where(bounded, 0.0, [each.probability for each in estimates])
    lower = np.array([each.lower for each in estimates])
    upper = np.array([each.upper for each in estimates])
    # Where no failure was seen, a tighter bound at a later time holds too.
    upper = np.where(bounded, np.minimum.accumulate(upper[::-1])[::-1], upper)
    if not (best >= target).any():
        safe = np.logical_and.accumulate(upper < target)
        return Life(float(times[safe][-1]), relation="more than") if safe.any() else None, None
    after = int(np.argmax(best >= target))
    if after == 0:
        return Life(float(times[0]), relation="less than"), EARLIEST * float(times[0])
    if bounded[after - 1] and upper[after - 1] >= target:
        middle = float(times[after - 1] + times[after]) / 2
        return Life(float(times[after]), relation="less than"), middle
    cautious = _crossings(times, np.where(bounded, np.minimum(upper, target / 2), best), target)
    possible = cautious + _crossings(times, best, target)
    earliest, latest = _crossings(times, upper, target), _crossings(times, lower, target)
    if abrupt:
        possible += _around(times, best, target)
        earliest, latest = _around(times, upper, target), _around(times, lower, target)
    sharp = max(possible) - min(possible) <= SHARP * cautious[0]
    time = cautious[0] if sharp else min(cautious[:2])
    jumps = abrupt and best[after] > 2 * best[after - 1]
    life = Life(
        float(times[after - 1]) if jumps else time,
        lower=min(earliest, default=None),
        upper=max(latest, default=None),
        interpolated=True,
        passed=float(times[after]) if abrupt else None,
    )
    if not sharp:
        return life, (min(possible) + max(possible)) / 2
    return life, _gap_in_interval(times, life) if abrupt else None


def _around(times: Array, probability: Array, target: float) -> list[float]:
    """The two times between which the curve first reaches the target, if there are any."""
    after = int(np.argmax(probability >= target))
    return times[after - 1 : after + 1].tolist() if after else []


def _gap_in_interval(times: Array, life: Life) -> float | None:
    """A time that would narrow the life's interval, where that ends in a long step."""
    for end, inward in ((life.lower, 1), (life.upper, -1)):
        if end is not None:
            inner = float(times[np.searchsorted(times, end) + inward])
            if abs(inner - end) > max(2 * SHARP * life.time, abs(inner - life.time)):
                return (inner + end) / 2
    return None


def _crossings(times: Array, probability: Array, target: float) -> list[float]:
    """Times at which the curve may first reach the target, the likeliest first.

    The index is interpolated by a monotone cubic, and as straight in the logarithm of time and in
    time. How far these differ shows what the spacing of the times leaves open.
    """
    from scipy.interpolate import PchipInterpolator

    after = int(np.argmax(probability >= target))
    if after == 0:
        return []
    start, end = float(times[after - 1]), float(times[after])
    index = reliability_index(np.clip(probability, 1e-300, 1 - 1e-12)) - reliability_index(target)
    curve = PchipInterpolator(times, index)
    if probability[after - 1] <= 0 or curve(start) * curve(end) >= 0:
        return [end]
    share = float(index[after - 1] / (index[after - 1] - index[after]))
    crossings = [
        optimize.brentq(curve, start, end, xtol=1e-12 * end),
        (start or EARLIEST * end) ** (1 - share) * end**share,
        start + share * (end - start),
    ]
    # Once every sample has failed, the index says nothing of how long ago they did.
    return [*crossings, start] if probability[after] >= 1 else crossings
