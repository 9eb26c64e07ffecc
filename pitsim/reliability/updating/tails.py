"""Where to draw samples so that the posterior's rare failures are seen."""

from __future__ import annotations

import numpy as np

from pitsim.arrays import Array
from pitsim.reliability.outcome import reliability_index
from pitsim.reliability.sampling.mode_search import find_modes
from pitsim.reliability.updating import particles
from pitsim.reliability.updating.likelihood import Likelihood
from pitsim.reliability.updating.mixture import NormalMixture
from pitsim.reliability.updating.pool import Pool
from pitsim.reliability.updating.posterior import Posterior

# Probabilities are followed down to this.
FLOOR = 1e-9
_RADII = np.array([2.0, 3.0, 4.0, 5.0, 6.0])
_MOST_PEAKS, _MOST_MODES = 3, 6
# Parts are moved to the failures by times that are this far apart in reliability index.
_APART = 0.7


def along_modes(
    likelihood: Likelihood, posterior: Posterior, time: float, rng: np.random.Generator
) -> list[NormalMixture]:
    """Parts on the way out to each mode of failure by `time`, and beyond for earlier times."""
    shape, margin, found = posterior.shape, likelihood.problem.margin_at(time), []
    for k in np.argsort(-shape.shares)[:_MOST_PEAKS]:
        mean, root = shape.means[k], shape.roots[k]

        def whitened(z: Array, mean: Array = mean, root: Array = root) -> Array:
            return margin(mean + z @ root.T)

        if margin(mean[None])[0] < 0:
            continue
        modes = find_modes(whitened, np.zeros((0, len(mean))), 6.5, rng)
        for mode in modes[:_MOST_MODES]:
            radius = float(np.linalg.norm(mode))
            radii = np.append(_RADII[abs(_RADII - radius) > 0.5], radius)
            if time == likelihood.problem.times[-1]:  # nothing nearer fails in time
                radii = radii[radii >= radius]
            centres = mean + (radii[:, None] * mode / max(radius, 1e-9)) @ root.T
            found.append(NormalMixture.around(centres, root))
    return found


def by_levels(
    likelihood: Likelihood, posterior: Posterior, time: float, rng: np.random.Generator
) -> list[NormalMixture]:
    """Parts at each level on the way to failure by `time`, for a posterior of any shape."""
    u = particles.resampled(posterior.points, posterior.weights, particles.PARTICLES // 2, rng)
    margin = likelihood.problem.margin_at(time)
    descent = particles.levels(u, likelihood.log_posterior, margin, FLOOR, rng)
    return [NormalMixture.fit(found).widened(1.3) for found, _, _ in descent]


def at_failures(pool: Pool, posterior: Posterior, times: Array) -> list[NormalMixture]:
    """A part at the mean of the failures by some of the times, as their direction turns."""
    probability, centres, last = pool.failed_by(times)[0], [], 1.0
    for time, p in zip(times[::-1], probability[::-1], strict=True):
        if p > FLOOR / 100 and reliability_index(p) > last + _APART:
            failed, last = pool.lives < time, reliability_index(p)
            centres.append(pool.weights[failed] @ pool.points[failed] / p)
    root = posterior.shape.roots[posterior.shape.shares.argmax()]
    return [NormalMixture.around(np.array(centres), root)] if centres else []
