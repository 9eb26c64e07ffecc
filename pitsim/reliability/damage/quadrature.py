"""Points and weights for the mean of a function of independent standard normal inputs."""

from collections.abc import Callable
from functools import reduce

import numpy as np
from scipy.special import ndtri, roots_hermitenorm

from pitsim.arrays import Array
from pitsim.reliability.sampling.quasi_random import sobol_points

type QuadratureRule = Callable[
    [int, int], tuple[Array, Array]
]  # of the dimension and the most nodes

MOST_NODES = 2**18
# Few enough to give another rule in every dimension, so that the two can check each other.
FEWER_NODES = MOST_NODES // 8
# In these dimensions a product rule has so few nodes on a line that it can miss a kink in the law.
SPARSE_DIMENSIONS = range(3, 10)


def product_rule(dimension: int, nodes: int) -> tuple[Array, Array]:
    """The same line of nodes along each input; Sobol points if that leaves under four on it."""
    if dimension == 0:
        return np.zeros((1, 0)), np.ones(1)
    per_input = min(int(nodes ** (1 / dimension) + 1e-9), nodes // 16)
    if per_input < 4:
        return sobol_rule(dimension, nodes)
    if per_input < 60:
        line, weights = roots_hermitenorm(per_input)
    else:
        # Even spacing is as exact for a smooth law, and far better at a kink or an endurance limit.
        line = np.linspace(-12, 12, per_input)
        weights = np.exp(-0.5 * line**2)
    points = np.stack(np.meshgrid(*[line] * dimension, indexing="ij"), axis=-1)
    product = reduce(np.multiply.outer, [weights / weights.sum()] * dimension)
    return points.reshape(-1, dimension), product.ravel()


def sobol_rule(dimension: int, nodes: int) -> tuple[Array, Array]:
    points = ndtri(sobol_points(nodes, dimension, np.random.default_rng(nodes)))
    return points, np.full(nodes, 1 / nodes)
