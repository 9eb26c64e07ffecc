"""El Haddad's correction for cracks so short that they grow below the long-crack threshold."""

import numpy as np

from pitsim.arrays import Array


def intrinsic_length(threshold_range: Array | float, fatigue_limit: float, shape: float) -> Array:
    """The length a0 at which a crack reaches the threshold under the fatigue limit, as a range.

    `shape` is the crack's K / (S sqrt(pi a)).
    """
    return np.asarray((threshold_range / (shape * fatigue_limit)) ** 2 / np.pi)
