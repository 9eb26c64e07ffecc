"""The reliability of weak links whose damage, a sum over cycles, is taken as normal."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from pitsim.arrays import Array
from pitsim.reliability.damage.indices import Normal, interference_index
from pitsim.reliability.damage.moments import Moments, exact_moments, skewed
from pitsim.reliability.damage.series import Copula, link_correlation, series_index

# The life is searched for between these powers of ten of the number of cycles.
DECADES = range(-3, 19)
LARGEST_SCORE = 40.0  # a normal tail has underflowed by here
RAYS, BISECTIONS = 33, 32


@dataclass(frozen=True)
class DamageSystem:
    """Links with these moments of the damage of one cycle, against a threshold.

    `threshold_at` gives the threshold for a standard normal value. With `same_every_cycle` each
    part keeps its own damage per cycle; otherwise the cycles are independent.
    """

    moments: Moments
    threshold_at: Callable[[Array], Array]
    same_every_cycle: bool
    copula: Copula

    @cached_property
    def threshold(self) -> Normal:
        found = exact_moments(self.threshold_at, 1)
        return Normal(float(found.mean[0]), float(found.std[0]))

    def damage(self, cycles: float) -> Normal:
        return Normal(cycles * self.moments.mean, self._growth(cycles) ** 0.5 * self.moments.std)

    def link_indices(self, cycles: float) -> Array:
        return interference_index(self.threshold, self.damage(cycles))

    def index(self, cycles: float) -> float:
        return self.series(cycles, self.link_indices(cycles))[0]

    def checked_index(self, cycles: float) -> float:
        """The index with the skewness of the damage and the threshold's own law allowed for.

        Each link's index is then the distance to its nearest failure, in the plane of the normal
        scores of damage and threshold. The margin is monotone along each ray of the fan searched.
        """
        damage, normal = self.damage(cycles), self.link_indices(cycles)
        skewness = self.moments.skewness / (1 if self.same_every_cycle else max(cycles, 1) ** 0.5)
        fan = np.linspace(0, np.pi / 2, RAYS)[:, None] + np.zeros_like(normal)
        angles = np.vstack([fan, np.arctan2(self.threshold.std, damage.std)])
        distance, step = np.zeros_like(angles), LARGEST_SCORE / 2
        for _ in range(BISECTIONS):
            reached = damage.mean + damage.std * skewed(distance * np.cos(angles), skewness)
            safe = self.threshold_at(-distance * np.sin(angles)) > reached
            distance += np.where(safe, step, -step)
            step /= 2
        nearest = np.take_along_axis(distance, np.abs(distance).argmin(axis=0)[None], axis=0)[0]
        return self.series(cycles, nearest)[0]

    def series(self, cycles: float, indices: Array) -> tuple[float, float]:
        """The system's index, and the relative sampling error of its probability of failure."""
        covariance = self._growth(cycles) * self.moments.covariance
        rho = link_correlation(covariance, float(self.threshold.std), self.copula)
        return series_index(indices, rho)

    def _growth(self, cycles: float) -> float:
        return cycles**2 if self.same_every_cycle else cycles


def cycles_at_index(index: Callable[[float], float], target: float) -> float:
    """The first number of cycles at which `index` falls to `target`: 0 if at once, inf if never."""

    def excess(decade: float) -> float:
        return float(np.clip(index(10.0**decade), -1e6, 1e6)) - target

    failed = next((decade for decade in DECADES if excess(decade) <= 0), None)
    if failed is None:
        return np.inf
    return 0.0 if failed == DECADES[0] else 10 ** brentq(excess, failed - 1, failed, xtol=1e-10)
