"""Reliability indices of normal interference problems, after Zhang (2025).

Everything is kept as an index or a logarithm, so that a probability of 1e-42 keeps its digits.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from pitsim.arrays import Array

# Euler's constant and pi^2 / 6, rounded as in the published Gumbel approximation.
GUMBEL_SHIFT = 0.58
GUMBEL_VARIANCE = 1.65


@dataclass(frozen=True)
class Normal:
    """The mean and standard deviation of a normal variable, or of an array of them."""

    mean: float | Array
    std: float | Array


def interference_index(resistance: Normal, demand: Normal) -> Array:
    """The index of `demand >= resistance`: a load against strength, or damage against threshold."""
    margin = np.asarray(resistance.mean - demand.mean, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        index = margin / np.hypot(resistance.std, demand.std)
    return np.where(np.isnan(index), -np.inf, index)  # no scatter and no margin: it has failed


def degrading_strength_index(strength: Normal, load: Normal, damage: Normal) -> Array:
    """The index of `(1 - damage) strength <= load`, to first order in load over strength."""
    ratio = load.mean / strength.mean
    critical_damage = Normal(1 - ratio, np.hypot(load.std, ratio * strength.std) / strength.mean)
    return interference_index(critical_damage, damage)


def remaining_strength_index(strength: Normal, load: Normal, damage: Normal) -> Array:
    """The index of `(1 - damage) strength <= load`; exact when the damage scatters little."""
    left = 1 - damage.mean
    std = np.hypot(left * strength.std, damage.std * np.hypot(strength.mean, strength.std))
    return interference_index(Normal(left * strength.mean, std), load)


def largest_load(load: Normal, count: ArrayLike) -> Normal:
    """Moments of the largest of `count` loads by Gumbel's limit; below two, of a single load."""
    several = np.asarray(count) >= 2
    log_count = np.log(np.maximum(count, 2))
    scale = np.sqrt(2 * log_count)
    shift = scale - np.log(4 * np.pi * log_count) / (2 * scale) + GUMBEL_SHIFT / scale
    return Normal(
        load.mean + load.std * np.where(several, shift, 0),
        load.std * np.where(several, np.sqrt(GUMBEL_VARIANCE) / scale, 1),
    )


def largest_load_index(strength: Normal, load: Normal, count: float) -> float:
    """The exact index of the largest of `count` independent loads exceeding the strength."""
    if count <= 1 or load.std == 0:
        return float(interference_index(strength, load))
    # Integrate over the variable that scatters less: the other one's CDF is then smooth in it.
    single = abs(float(interference_index(strength, load)))
    u = np.linspace(-single - 12, single + 12, 4801)
    log_weight = -0.5 * u**2
    if strength.std <= load.std:
        needed = (strength.mean + strength.std * u - load.mean) / load.std
        log_safe = count * log_ndtr(needed)
        log_fails = _log_any(log_safe, np.log(count) + log_ndtr(-needed))
    else:
        log_weight += (count - 1) * log_ndtr(u)
        excess = (load.mean + load.std * u - strength.mean) / strength.std
        log_safe, log_fails = log_ndtr(-excess), log_ndtr(excess)
    log_weight -= logsumexp(log_weight)
    fails, safe = logsumexp(log_weight + log_fails), logsumexp(log_weight + log_safe)
    return float(-ndtri_exp(fails) if fails < safe else ndtri_exp(safe))


def _log_any(log_none: Array, log_expected: Array) -> Array:
    """The log of 1 - P(none); where that would underflow, it equals the expected number."""
    return np.where(
        log_expected < -40, log_expected, np.log(-np.expm1(np.minimum(log_none, -1e-300)))
    )
