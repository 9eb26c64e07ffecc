"""Points that fill the unit cube more evenly than random ones. None lies on a face."""

import warnings

from numpy.random import Generator

from pitsim.arrays import Array


def sobol_points(count: int, dimension: int, rng: Generator) -> Array:
    """Scrambled Sobol points."""
    from scipy.stats import qmc

    bits = 30
    with warnings.catch_warnings():
        # A power of two balances best, but any count gives an unbiased set.
        warnings.filterwarnings("ignore", "The balance properties")
        points = qmc.Sobol(dimension, bits=bits, rng=rng).random(count)
    return points + 0.5 ** (bits + 1)
