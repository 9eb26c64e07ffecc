"""Random variables, as transformations of a standard normal one.

SciPy's `stats` is slow to import, so only truncated laws and those with no closed form load it.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import special

from pitsim.arrays import Array

type Shape = dict[str, float]


@dataclass(frozen=True)
class Distribution:
    """A `scipy.stats` law by name and arguments, truncated to [lower, upper]."""

    family: str
    scipy_name: str
    arguments: Shape
    lower: float = -math.inf
    upper: float = math.inf

    @cached_property
    def law(self) -> Any:
        """The frozen SciPy distribution, before truncation."""
        from scipy import stats

        return getattr(stats, self.scipy_name)(**self.arguments)

    @property
    def truncated(self) -> bool:
        return math.isfinite(self.lower) or math.isfinite(self.upper)

    @cached_property
    def mass(self) -> float:
        """The probability that truncation keeps, taken from the nearer tail."""
        if self.law.cdf(self.lower) > 0.5:
            return float(self.law.sf(self.lower) - self.law.sf(self.upper))
        return float(self.law.cdf(self.upper) - self.law.cdf(self.lower))

    @cached_property
    def mean(self) -> float:
        """The mean, after truncation."""
        nodes, weights = normal_quadrature()
        return float(weights @ self.from_normal(nodes))

    @cached_property
    def std(self) -> float:
        """The standard deviation, after truncation."""
        nodes, weights = normal_quadrature()
        return math.sqrt(weights @ (self.from_normal(nodes) - self.mean) ** 2)

    def from_normal(self, z: Array) -> Array:
        """The values with the same cumulative probability as the standard normal `z`."""
        direct = None if self.truncated else _DIRECT.get(self.scipy_name)
        if direct is None:
            return self._invert(np.asarray(z, dtype=float))
        given = self.arguments
        return given.get("loc", 0.0) + given["scale"] * direct(z, given)

    def quantile(self, probability: float) -> float:
        """The value below which the variable lies with this probability."""
        return float(self.from_normal(special.ndtri(probability)))

    def _invert(self, z: Array) -> Array:
        # Each half is inverted from its own tail, where probabilities keep their digits.
        below = self.law.cdf(self.lower) + self.mass * special.ndtr(z)
        above = self.law.sf(self.upper) + self.mass * special.ndtr(-z)
        low = below < above
        values = np.empty_like(z)
        values[low] = self.law.ppf(below[low])
        values[~low] = self.law.isf(above[~low])
        return np.clip(values, self.lower, self.upper)


@cache
def normal_quadrature(points: int = 64) -> tuple[Array, Array]:
    """Nodes and weights for an expectation over a standard normal variable."""
    nodes, weights = hermegauss(points)
    return nodes, weights / weights.sum()


# Closed forms with unit scale: faster than SciPy's, and exact in both tails.
_DIRECT: dict[str, Callable[[Array, Shape], Array]] = {
    "norm": lambda z, _: z,
    "lognorm": lambda z, given: np.exp(given["s"] * z),
    "uniform": lambda z, _: special.ndtr(z),
    "expon": lambda z, _: -special.log_ndtr(-z),
    "gumbel_r": lambda z, _: -np.log(-special.log_ndtr(z)),
    "gumbel_l": lambda z, _: np.log(-special.log_ndtr(-z)),
    "weibull_min": lambda z, given: (-special.log_ndtr(-z)) ** (1 / given["c"]),
}


def _normal(mean: float, std: float) -> Shape:
    return {"loc": mean, "scale": std}


def _lognormal(mean: float, std: float) -> Shape:
    spread = 1 + (std / _positive("mean", mean)) ** 2
    sigma = math.sqrt(math.log1p((std / mean) ** 2))
    return {"s": sigma, "scale": mean / math.sqrt(spread)}


def _lognormal_by_median(median: float, log_std: float) -> Shape:
    return {"s": _positive("log_std", log_std), "scale": _positive("median", median)}


def _uniform(lower: float, upper: float) -> Shape:
    return {"loc": lower, "scale": upper - lower}


def _uniform_by_moments(mean: float, std: float) -> Shape:
    return _uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std)


def _located(location: float, scale: float) -> Shape:
    return {"loc": location, "scale": _positive("scale", scale)}


def _gumbel(mean: float, std: float) -> Shape:
    scale = std * math.sqrt(6) / math.pi
    return _located(mean - np.euler_gamma * scale, scale)


def _gumbel_min(mean: float, std: float) -> Shape:
    scale = std * math.sqrt(6) / math.pi
    return _located(mean + np.euler_gamma * scale, scale)


def _weibull(shape: float, scale: float, location: float = 0.0) -> Shape:
    return {"c": _positive("shape", shape), **_located(location, scale)}


def _weibull_by_moments(mean: float, std: float) -> Shape:
    from scipy.optimize import brentq

    wanted = math.log1p((std / _positive("mean", mean)) ** 2)

    def excess(inverse: float) -> float:
        return math.lgamma(1 + 2 * inverse) - 2 * math.lgamma(1 + inverse) - wanted

    if not excess(1e-6) < 0 < excess(20.0):
        raise ValueError("no Weibull distribution has this spread; check std or cov")
    inverse = brentq(excess, 1e-6, 20.0, xtol=1e-15)
    return _weibull(1 / inverse, mean / math.gamma(1 + inverse))


def _exponential(mean: float) -> Shape:
    return _located(0.0, _positive("mean", mean))


def _exponential_by_scale(scale: float, location: float = 0.0) -> Shape:
    return _located(location, scale)


def _shifted_exponential(mean: float, std: float) -> Shape:
    return _located(mean - std, std)


def _gamma(shape: float, scale: float, location: float = 0.0) -> Shape:
    return {"a": _positive("shape", shape), **_located(location, scale)}


def _gamma_by_moments(mean: float, std: float) -> Shape:
    return _gamma((mean / std) ** 2, std**2 / _positive("mean", mean))


def _beta(mean: float, std: float, lower: float, upper: float) -> Shape:
    middle, spread = (mean - lower) / (upper - lower), std / (upper - lower)
    size = middle * (1 - middle) / spread**2 - 1
    if not size > 0:
        raise ValueError("the mean must lie between lower and upper, with room for this spread")
    return {"a": middle * size, "b": (1 - middle) * size, **_uniform(lower, upper)}


def _triangular(lower: float, mode: float, upper: float) -> Shape:
    if not lower <= mode <= upper:
        raise ValueError("the mode must lie between lower and upper")
    return {"c": (mode - lower) / (upper - lower), **_uniform(lower, upper)}


def _extreme_value(location: float, scale: float, shape: float) -> Shape:
    # SciPy's shape has the opposite sign to the usual one, where positive means a heavy tail.
    return {"c": -shape, **_located(location, scale)}


def _positive(key: str, value: float) -> float:
    if not value > 0:
        raise ValueError(f"{key} must be above zero for this distribution")
    return value


# Each family's SciPy name and the ways to state it: a function's arguments are the study's keys.
FAMILIES: dict[str, tuple[str, tuple[Callable[..., Shape], ...]]] = {
    "normal": ("norm", (_normal,)),
    "lognormal": ("lognorm", (_lognormal, _lognormal_by_median)),
    "uniform": ("uniform", (_uniform, _uniform_by_moments)),
    "gumbel": ("gumbel_r", (_gumbel, _located)),
    "gumbel-min": ("gumbel_l", (_gumbel_min, _located)),
    "weibull": ("weibull_min", (_weibull_by_moments, _weibull)),
    "exponential": ("expon", (_exponential, _shifted_exponential, _exponential_by_scale)),
    "gamma": ("gamma", (_gamma_by_moments, _gamma)),
    "beta": ("beta", (_beta,)),
    "triangular": ("triang", (_triangular,)),
    "generalized-extreme-value": ("genextreme", (_extreme_value,)),
}


def distribution_of(family: str, given: Shape) -> Distribution:
    """A member of a family, from any of the sets of keys that state one; ValueError if none."""
    if given.get("lower", -math.inf) >= given.get("upper", math.inf):
        raise ValueError("lower must be below upper")
    scipy_name, forms = FAMILIES[family]
    form = _matching_form(family, forms, given)
    arguments = form(**{key: given[key] for key in _keys(form) if key in given})
    cut_offs = {key: given[key] for key in given if key not in _keys(form)}
    distribution = Distribution(family, scipy_name, arguments, **cut_offs)
    if distribution.truncated and not distribution.mass > 1e-12:
        raise ValueError("lower and upper leave no probability between them; check their unit")
    return distribution


def _keys(form: Callable[..., Any], required: bool = False) -> list[str]:
    keys = inspect.signature(form).parameters.values()
    return [key.name for key in keys if not required or key.default is key.empty]


def _matching_form(
    family: str, forms: tuple[Callable[..., Shape], ...], given: Shape
) -> Callable[..., Shape]:
    for form in reversed(forms):
        if set(_keys(form, required=True)) <= set(given) <= {*_keys(form), "lower", "upper"}:
            return form
    ways = " or ".join(f"({', '.join(_keys(form, required=True))})" for form in forms)
    raise ValueError(f"a {family} distribution takes {ways}, where cov may replace std")
