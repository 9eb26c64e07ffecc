"""Samples spread wider than the inputs are, which find failure wherever it lies.

Searches that follow the limit state downhill miss a region that nothing slopes towards, such as
the failure mode with the larger units in a `min`. These samples heed only the sign.
"""

from __future__ import annotations

import math

import numpy as np

from pitsim.arrays import Array
from pitsim.reliability.outcome import Estimate, reliability_index
from pitsim.reliability.samples import BLOCK_NUMBERS, fails
from pitsim.reliability.sampling.subset_levels import Score

FARTHEST_INDEX = 6.0
# Samples that together cannot add this share to the probability are not evaluated, which keeps
# the model away from absurd inputs.
NEGLIGIBLE = 1e-3


def spread_for(index: float, dimension: int) -> float:
    """The standard deviation that best samples a region at this distance from the origin."""
    return math.sqrt(1 + min(abs(index), FARTHEST_INDEX) ** 2 / dimension)


def log_excess(u: Array, spread: float) -> Array:
    """The logarithm of the wide density over the standard normal one."""
    return 0.5 * (1 - spread**-2) * np.einsum("ij,ij->i", u, u) - u.shape[1] * math.log(spread)


def sample_widely(
    margin: Score, expected: float, shape: tuple[int, int], rng: np.random.Generator
) -> tuple[Estimate, Array]:
    """A probability that is about `expected` or more, and some typical points of failure."""
    samples, dimension = shape
    spread, block = spread_for(reliability_index(expected), dimension), BLOCK_NUMBERS // dimension
    weights, undefined, typical = [], [], []
    for first in range(0, samples, block):
        u = spread * rng.standard_normal((min(block, samples - first), dimension))
        weight, margins = np.exp(-log_excess(u, spread)), np.zeros(len(u))
        if (tried := weight > NEGLIGIBLE * expected).any():
            margins[tried] = margin(u[tried])
        weight *= fails(margins)
        weights.append(weight)
        undefined.append(np.isnan(margins))
        typical.append(u[weight > weight.max() * rng.random(len(u))])
    terms, unanswered = np.concatenate(weights), np.concatenate(undefined)
    estimate = _mean(terms)
    if unanswered.any():
        estimate = estimate.doubting(_mean(terms * ~unanswered).lower)
    return estimate, np.concatenate(typical)


def _mean(terms: Array) -> Estimate:
    return Estimate.from_error(float(terms.mean()), float(terms.std()) / math.sqrt(len(terms)))
