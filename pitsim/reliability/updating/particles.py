"""Particles that are led from the prior to the posterior, and on into its tails.

They only show where to sample. No estimate rests on how well their chains have mixed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from pitsim.arrays import Array
from pitsim.reliability.updating.likelihood import Likelihood, log_prior

type SampleFunction = Callable[[Array], Array]

PARTICLES = 2000
# Each level keeps this share of the particles.
KEPT = 0.15
_STEPS = 10
_MOST_STAGES = 60


def effective_size(weights: Array) -> float:
    """Kish's number of equally weighted samples that are worth as much."""
    return float(weights.sum() ** 2 / max(weights @ weights, 1e-300))


def normalised(log_weights: Array) -> Array:
    """Weights that sum to one, or are all zero. One that is no number counts as zero."""
    known = np.where(np.isnan(log_weights), -np.inf, log_weights)
    return special.softmax(known) if np.isfinite(known).any() else np.zeros(len(known))


def resampled(points: Array, weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Equally weighted points, by systematic resampling."""
    levels = (np.arange(count) + rng.random()) / count * weights.sum()
    return points[np.minimum(np.searchsorted(weights.cumsum(), levels), len(points) - 1)]


def tempered(likelihood: Likelihood, rng: np.random.Generator) -> Array:
    """Particles that fit the readings with an error, by raising the likelihood's power to one."""
    u, power = rng.standard_normal((PARTICLES, likelihood.dimension)), 0.0
    for _ in range(_MOST_STAGES if likelihood.soft else 0):
        fit, step = likelihood.log_fit(u), 1 - power
        if not (answered := np.isfinite(fit).sum()):
            break
        while effective_size(normalised(step * fit)) < 0.3 * answered:
            step /= 1.5
        power += step
        u = resampled(u, normalised(step * fit), PARTICLES, rng)
        u = moved(u, lambda x, power=power: log_prior(x) + power * likelihood.log_fit(x), rng)  # type: ignore[misc]
        if power > 1 - 1e-12:
            break
    return u


def levels(
    u: Array,
    log_density: SampleFunction,
    score: SampleFunction,
    least: float,
    rng: np.random.Generator,
) -> Iterator[tuple[Array, float, bool]]:
    """Particles at ever lower scores, until they are at zero or rarer than `least`.

    With each set come its probability, and whether it has arrived.
    """
    probability, level = 1.0, np.inf
    while probability > least and level > 0:
        scores = np.nan_to_num(score(u), nan=np.inf, posinf=np.inf)
        level = max(float(np.quantile(scores, KEPT, method="lower")), 0.0)
        if level > 0 and (scores <= level).mean() > 0.9:  # a plateau, which only some have left
            level = max(float(scores[scores < level].max(initial=-np.inf)), 0.0)
        if not (inside := scores <= level).any():
            return
        probability *= float(inside.mean())

        def confined(x: Array, level: float = level) -> Array:
            return np.where(score(x) <= level, log_density(x), -np.inf)

        u = moved(resampled(u, inside.astype(float), len(u), rng), confined, rng)
        yield u, probability, level == 0


def moved(u: Array, log_density: SampleFunction, rng: np.random.Generator) -> Array:
    """Metropolis steps along the differences between particles, which follow the cloud's shape."""
    u, density = u.copy(), log_density(u)
    count, dimension = u.shape
    for _ in range(_STEPS):
        gaps = u[rng.permutation(count)] - u[rng.permutation(count)]
        strides = np.exp(rng.uniform(-2.5, 0.7, (count, 1))) / np.sqrt(dimension)
        jitter = 1 + 0.05 * rng.standard_normal(u.shape)
        tried = u + strides * gaps * jitter + 1e-6 * rng.standard_normal(u.shape)
        found = log_density(tried)
        with np.errstate(invalid="ignore"):
            taken = np.log(rng.random(count)) < found - density
        u[taken], density[taken] = tried[taken], found[taken]
    return u
