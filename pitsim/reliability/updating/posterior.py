"""Finds where the posterior lies, and whether the model can explain the observations at all."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from pitsim.arrays import Array
from pitsim.errors import RunError
from pitsim.reliability.updating import particles
from pitsim.reliability.updating.likelihood import Likelihood, log_prior
from pitsim.reliability.updating.mixture import NormalMixture
from pitsim.reliability.updating.particles import effective_size, normalised

SAMPLES = 4096
# Normal laws at the peaks serve if their samples are worth this share of their number.
NEAR_NORMAL = 0.6
# A sound model's observations are this unlikely once in a thousand studies.
UNEXPLAINED = 1e-3
_SCOUTS, _STARTS, _ITERATIONS = 512, 24, 40
_STEP = 1e-4
_STRIDES = np.array([1.0, 0.4, 0.1, 0.01])
_FARTHEST = 35.0


@dataclass(frozen=True)
class Posterior:
    """Weighted points of the standard normal space, and the mixture that they came from.

    `agreement` is the chance, were the model sound, of observations that fit it no better.
    """

    shape: NormalMixture
    proposal: NormalMixture
    points: Array
    weights: Array
    near_normal: bool
    agreement: float

    @property
    def is_explained(self) -> bool:
        return self.agreement >= UNEXPLAINED


def find_posterior(likelihood: Likelihood, rng: np.random.Generator) -> Posterior:
    """By Laplace's approximation at each peak, or by particles where that fits poorly."""
    prior = NormalMixture.around(np.zeros((1, likelihood.dimension)), np.eye(likelihood.dimension))
    peaks, misfit = _peaks(likelihood, _starts(likelihood, rng)) if likelihood.soft else (prior, 0)
    proposal = NormalMixture.joined((0.97, peaks.guarded()), (0.03, prior))
    points, weights = _weighted(likelihood, proposal, rng)
    if effective_size(weights) > NEAR_NORMAL * SAMPLES:
        return Posterior(peaks, proposal, points, weights, True, _agreement(likelihood, misfit))
    u = particles.tempered(likelihood, rng)
    if likelihood.soft:
        misfit = min(misfit, _peaks(likelihood, u[:: len(u) // _STARTS])[1])
    u, within_bounds = _within_bounds(likelihood, u, rng)
    proposal = NormalMixture.joined((0.8, NormalMixture.fit(u).guarded()), (0.2, proposal))
    # The weights set right the shares of the modes, which the particles give only roughly.
    for _ in range(2):
        u = particles.resampled(*_weighted(likelihood, proposal, rng), len(u), rng)
        shape = NormalMixture.fit(particles.moved(u, likelihood.log_posterior, rng))
        proposal = NormalMixture.joined(
            (0.87, shape.guarded()), (0.1, peaks.guarded()), (0.03, prior)
        )
    agreement = min(_agreement(likelihood, misfit), within_bounds)
    return Posterior(shape, proposal, *_weighted(likelihood, proposal, rng), False, agreement)


def _weighted(
    likelihood: Likelihood, proposal: NormalMixture, rng: np.random.Generator
) -> tuple[Array, Array]:
    points, drawn = proposal.draw(SAMPLES, rng)
    return points, normalised(likelihood.log_posterior(points) - drawn)


def _agreement(likelihood: Likelihood, misfit: float) -> float:
    """In a linear model the least misfit is chi-squared, with a degree for each reading."""
    return float(special.chdtrc(len(likelihood.soft), misfit)) if likelihood.soft else 1.0


def _within_bounds(
    likelihood: Likelihood, u: Array, rng: np.random.Generator
) -> tuple[Array, float]:
    """Particles that keep the sharp bounds too, and the probability of that."""
    if not likelihood.has_bounds:
        return u, 1.0

    def density(x: Array) -> Array:
        return log_prior(x) + likelihood.log_fit(x)

    for found, probability, arrived in particles.levels(
        u, density, likelihood.violation, 1e-15, rng
    ):
        if arrived:
            return found, probability
    raise RunError(
        "The model cannot explain the observations: no inputs were found that keep their bounds "
        "and survive as stated. Check their units and times, and widen the inputs' distributions."
    )


def _starts(likelihood: Likelihood, rng: np.random.Generator) -> Array:
    """The origin, the scouts that fit best, and others that may lead to another peak."""
    scouts = 1.5 * rng.standard_normal((_SCOUTS, likelihood.dimension))
    density = log_prior(scouts) + likelihood.log_fit(scouts)
    best = scouts[np.argsort(-density)[: _STARTS // 3]]
    others = scouts[: _STARTS // 3]
    return np.vstack([np.zeros(likelihood.dimension), best, others, -others])


def _peaks(likelihood: Likelihood, starts: Array) -> tuple[NormalMixture, float]:
    """Normal laws at the peaks that Gauss-Newton steps reach, and the least misfit of any."""
    u, misfit = starts.copy(), _misfit(likelihood, starts)
    if not np.isfinite(misfit).any():
        raise RunError(
            "The model gives no answer for what was observed, with any of the inputs tried. Check "
            "that the observations' times lie within the model's history."
        )
    u, misfit = u[np.isfinite(misfit)], misfit[np.isfinite(misfit)]
    moving = np.arange(len(u))
    for _ in range(_ITERATIONS):
        roots, slopes = _local_shape(likelihood, u[moving])
        steps = -np.einsum("kij,klj,kl->ki", roots, roots, slopes)
        steps *= np.minimum(1, 4 / (np.linalg.norm(steps, axis=1, keepdims=True) + 1e-300))
        tried = np.clip(u[moving, None] + _STRIDES[:, None] * steps[:, None], -_FARTHEST, _FARTHEST)
        found = _misfit(likelihood, tried.reshape(-1, u.shape[1])).reshape(len(moving), -1)
        gain = misfit[moving] - found.min(axis=1)
        better = gain > 0
        u[moving[better]] = tried[better, found.argmin(axis=1)[better]]
        misfit[moving[better]] = found.min(axis=1)[better]
        if not len(moving := moving[gain > 1e-3]):
            break
    order = np.argsort(misfit)
    u, misfit = u[order], misfit[order]
    roots = _local_shape(likelihood, u)[0]
    kept: list[int] = []
    for k in np.flatnonzero(misfit < misfit[0] + 40):
        if all(np.linalg.norm(np.linalg.solve(roots[j], u[k] - u[j])) > 1 for j in kept):
            kept.append(int(k))
    masses = special.softmax(np.linalg.slogdet(roots[kept])[1] - misfit[kept] / 2)
    # A slight peak keeps a share, since it may be the one that fails.
    shares = np.maximum(masses, 0.05 / len(kept))
    return NormalMixture(shares / shares.sum(), u[kept], roots[kept]), float(misfit[0])


def _misfit(likelihood: Likelihood, u: Array) -> Array:
    return np.nan_to_num(-2 * (log_prior(u) + likelihood.log_fit(u)), nan=np.inf, posinf=np.inf)


def _local_shape(likelihood: Likelihood, u: Array) -> tuple[Array, Array]:
    """A root of the inverse of the Gauss-Newton Hessian at each point, and the slope there."""
    count, dimension = u.shape
    steps = _STEP * np.vstack([np.zeros(dimension), np.eye(dimension)])
    found = likelihood.residuals((u[:, None] + steps).reshape(-1, dimension))
    found = found.reshape(count, dimension + 1, -1)
    jacobian = np.clip(np.nan_to_num((found[:, 1:] - found[:, :1]) / _STEP), -1e9, 1e9)
    sizes, axes = np.linalg.eigh(jacobian @ jacobian.transpose(0, 2, 1))
    roots = axes / np.sqrt(1 + np.maximum(sizes, 0))[:, None]
    return roots[..., ::-1], u + np.einsum("kij,kj->ki", jacobian, found[:, 0])
