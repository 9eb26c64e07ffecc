"""Number-theoretic points in the unit cube, each standing for an equal share of probability."""

import math
from collections.abc import Sequence

import numpy as np

from pitsim.arrays import Array

# Rating one multiplier costs points x dimensions; the search as a whole stays within this.
SEARCH_WORK = 20_000_000


def lattice_points(count: int, generator: Sequence[int]) -> Array:
    """A rank-one lattice (Hua and Wang, 1981), centred so that none lies on a face."""
    shared = [entry for entry in generator if math.gcd(entry, count) != 1]
    if shared:
        raise ValueError(
            f"{shared[0]} shares a factor with the {count} points, so an input would repeat its"
            " values; use entries without a common factor, or a prime number of points"
        )
    steps = np.arange(1, count + 1)[:, None] * np.array([entry % count for entry in generator])
    return ((2 * steps - 1) % (2 * count)) / (2 * count)


def korobov_generator(count: int, dimension: int) -> list[int]:
    """The powers, modulo `count`, of the multiplier that spreads the points most evenly."""
    multipliers = [a for a in range(1, count // 2 + 1) if math.gcd(a, count) == 1]
    stride = math.ceil(len(multipliers) / max(16, SEARCH_WORK // (count * dimension)))
    generators = ([pow(a, j, count) for j in range(dimension)] for a in multipliers[::stride])
    return min(generators, key=lambda generator: _unevenness(count, generator))


def _unevenness(count: int, generator: Sequence[int]) -> float:
    """Sloan and Joe's figure of merit P2, weighted so that pairs of inputs count most."""
    index = np.arange(count)
    share = index / count
    kernel = 1 + 2 * np.pi**2 * (share**2 - share + 1 / 6) / len(generator)
    product = np.ones(count)
    for entry in generator:
        product *= kernel[index * entry % count]
    return float(product.mean())
