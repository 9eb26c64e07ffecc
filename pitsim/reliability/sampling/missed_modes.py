"""Checks a probability from subset simulation against the modes that a search finds."""

from __future__ import annotations

import numpy as np

from pitsim.arrays import Array
from pitsim.reliability.outcome import Estimate, reliability_index
from pitsim.reliability.sampling.design_points import Sampled, sample_around
from pitsim.reliability.sampling.mode_search import find_modes
from pitsim.reliability.sampling.subset_levels import Score

# The first level's plain samples already see any region that adds to a probability this high.
PLAIN_TO_SEE = 0.01
# A relative error this large comes of runs of which only a few meet the leading mode.
_ERRATIC = 0.3
_CHECK_SAMPLES = 10_000
_SAMPLES, _MOST_NUMBERS = 100_000, 2**23


def overlooked(
    margin: Score, dimension: int, found: Estimate, rng: np.random.Generator
) -> Array | None:
    """The nearest point of each mode of failure, if together they show `found` to be too low."""
    if found.probability > PLAIN_TO_SEE and not found.is_upper_bound:
        return None
    index = reliability_index(found.probability)
    modes = find_modes(margin, np.zeros((0, dimension)), index, rng)
    if not len(modes):
        return None
    check = sample_around(margin, modes, _CHECK_SAMPLES, rng).estimate
    erratic = found.relative_error > _ERRATIC and not found.is_upper_bound
    sharper = erratic and check.converged and check.upper > found.lower
    return modes if check.lower > 1.05 * found.upper or sharper else None


def sample_modes(margin: Score, modes: Array, rng: np.random.Generator) -> Sampled:
    """The probability of those modes, from samples around them."""
    return sample_around(margin, modes, min(_SAMPLES, _MOST_NUMBERS // max(modes.shape)), rng)
