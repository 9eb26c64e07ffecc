"""Moments of the damage of one cycle, and the law of its sum over many cycles.

A damage function takes standard normal inputs (points, inputs) and gives (points, links).
It may give (parts, points, links) for many parts at once; the moments then gain that axis too.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array
from pitsim.reliability.damage.quadrature import MOST_NODES, QuadratureRule, product_rule

type DamageFunction = Callable[[Array], Array]

SKEW_ITERATIONS = 4
# Nodes this unlikely may give no number, as a negative stress to a fractional power does.
IGNORABLE_WEIGHT = 1e-15


@dataclass(frozen=True)
class Moments:
    """The mean and skewness of each link's damage, and the covariance between links."""

    mean: Array
    covariance: Array
    skewness: Array

    @property
    def std(self) -> Array:
        return np.sqrt(np.diagonal(self.covariance, axis1=-2, axis2=-1))

    def gap_to(self, other: "Moments") -> float:
        """The largest difference in a link's mean, as a share of the largest mean."""
        largest = max(np.abs(self.mean).max(), np.abs(other.mean).max())
        return float(np.abs(self.mean - other.mean).max() / (largest or 1.0))


def first_order_moments(damage: Callable[[Array], Array], mean: Array, root: Array) -> Moments:
    """Moments of a function of the inputs themselves, linearised at their means.

    The inputs' covariance is `root @ root.T`.
    """
    step = 1e-4
    offsets = step * root.T
    values = damage(np.vstack([mean, mean + offsets, mean - offsets]))
    above, below = np.split(values[1:], 2)
    slopes = (above - below) / (2 * step)
    return Moments(values[0], slopes.T @ slopes, np.zeros_like(values[0]))


def exact_moments(
    damage: DamageFunction,
    dimension: int,
    nodes: int = MOST_NODES,
    rule: QuadratureRule = product_rule,
) -> Moments:
    """Moments by quadrature on at most `nodes` points; NaN where the damage is often no number."""
    points, weights = rule(dimension, nodes)
    with np.errstate(all="ignore"):
        values = damage(points)
    usable = np.isfinite(values).all(axis=-1, keepdims=True)
    unusable = weights @ ~usable
    # Counting from the likeliest node leaves a link without scatter exactly without scatter.
    origin = values[..., [weights.argmax()], :]
    weights = np.where(usable, weights[:, None], 0.0)
    deviation = np.where(usable, values - origin, 0)
    shift = (weights * deviation).sum(axis=-2, keepdims=True)
    deviation -= shift
    weighted = weights * deviation
    covariance = np.swapaxes(weighted, -1, -2) @ deviation
    cube = np.diagonal(covariance, axis1=-2, axis2=-1) ** 1.5
    skewness = (weighted * deviation**2).sum(axis=-2) / np.where(cube > 0, cube, 1)
    mean = np.where(unusable > IGNORABLE_WEIGHT, np.nan, (origin + shift)[..., 0, :])
    return Moments(mean, covariance, skewness)


def skewed(normal: Array, skewness: Array) -> Array:
    """Turn standard normal values into shifted lognormal ones of mean 0, sd 1 and this skewness.

    A sum of few cycles is not yet normal; three moments describe its tail far better than two.
    """
    variation = 2 * np.sinh(np.arcsinh(skewness / 2) / 3)  # the root of v^3 + 3 v = skewness
    variation = np.where(np.abs(variation) < 1e-12, 1e-12, variation)
    spread = np.copysign(np.sqrt(np.log1p(variation**2)), variation)
    return np.expm1(spread * normal - spread**2 / 2) / variation


def summed(moments: Moments, cycles: Array | float, normal: Array) -> Array:
    """The damage of many independent cycles, at the quantile given by a standard normal value."""
    root = np.sqrt(cycles)
    scatter = skewed(normal, moments.skewness / np.maximum(root, 1))
    return cycles * moments.mean + root * moments.std * scatter


def cycles_to_reach(level: Array, moments: Moments, normal: Array) -> Array:
    """The inverse of `summed`: a quadratic in the root of the cycles, but for the fading skew."""
    root = np.sqrt(level / moments.mean)
    for _ in range(SKEW_ITERATIONS):
        linear = moments.std * skewed(normal, moments.skewness / np.maximum(root, 1))
        root = 2 * level / (linear + np.sqrt(linear**2 + 4 * moments.mean * level))
    return np.where(moments.mean <= 0, np.inf, root**2)
