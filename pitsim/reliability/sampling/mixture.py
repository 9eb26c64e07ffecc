"""Importance sampling that reaches every time of a curve at once, for little cost.

Widely spread samples find where failure lies. Normal laws are then put on clusters of the
failures, so that each decade of probability gets a like share, beside the inputs' own law, which
bounds every weight. Only the order of the lives is heeded, so no slope is needed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from pitsim.arrays import Array
from pitsim.reliability.sampling.quasi_random import sobol_points

SCOUTS, CLUSTERS, ROUNDS = 1000, 8, 3
# All the decades below this probability get no more samples than one.
FLOOR = 1e-8
# A probability above this is well served by the inputs' own law.
COMMON = 0.05
_WIDE, _CLUSTER_SPREAD, _CHOSEN = 2.5, 1.05, 400
_LAST = 6
_OWN_SHARE, _WIDE_SHARE = 0.15, 0.05

# When each standard normal point fails; infinite if it never does, NaN if it has no answer.
type LifeFunction = Callable[[Array], Array]


@dataclass(frozen=True)
class Mixture:
    """Round normal laws in standard normal space."""

    centres: Array
    spreads: Array
    shares: Array

    @classmethod
    def around(cls, centres: Array, shares: Array) -> Mixture:
        """The inputs' own law and a wide one, with clusters if there are any."""
        if not len(centres):
            origin = np.zeros((3, centres.shape[1]))
            return cls(origin, np.array([1.0, 1.6, _WIDE]), np.array([0.2, 0.3, 0.5]))
        return cls(
            np.vstack([np.zeros((2, centres.shape[1])), centres]),
            np.array([1.0, 2.0, *[_CLUSTER_SPREAD] * len(centres)]),
            np.array([_OWN_SHARE, _WIDE_SHARE, *(1 - _OWN_SHARE - _WIDE_SHARE) * shares]),
        )

    def draw(
        self, count: int, rng: np.random.Generator, evenly: bool = False
    ) -> tuple[Array, Array]:
        """Points, and the ratio of the standard normal density to this one at each.

        Points drawn `evenly` give a smaller error than their variance says.
        """
        dimension = self.centres.shape[1]
        cube = (
            sobol_points(count, dimension + 1, rng)
            if evenly
            else rng.random((count, dimension + 1))
        )
        law = np.searchsorted(self.shares.cumsum()[:-1], cube[:, 0])
        u = self.centres[law] + self.spreads[law, None] * special.ndtri(cube[:, 1:])
        own = np.einsum("ij,ij->i", u, u)
        far = own - 2 * self.centres @ u.T + (self.centres**2).sum(axis=1)[:, None]
        level = np.log(self.shares) - dimension * np.log(self.spreads)
        logs = level[:, None] + (own - far / self.spreads[:, None] ** 2) / 2
        return u, 1 / np.exp(np.minimum(logs, 600)).sum(axis=0)


def adapt(
    lives: LifeFunction,
    dimension: int,
    horizon: float,
    rng: np.random.Generator,
    target: float = 0.0,
) -> Mixture:
    """A law for the failures up to `horizon`, or on to where the probability is `target`."""
    mixture = Mixture.around(np.zeros((0, dimension)), np.zeros(0))
    for _ in range(ROUNDS):
        u, weights = mixture.draw(SCOUTS, rng)
        found = lives(u)
        order = np.argsort(found)[: np.isfinite(found).sum()]
        found, weights = found[order], weights[order] / SCOUTS
        by_then = weights.cumsum()[np.searchsorted(found, found, side="right") - 1]
        sought = (found <= horizon) | (by_then - weights <= 2 * target)
        if not sought.any():
            continue
        # The last time is the answer, so it counts as several decades.
        last = by_then[found <= horizon].max(initial=0.0)
        need = 1 / np.maximum(by_then, min(10 * FLOOR, by_then[sought].max()))
        need += _LAST * (found <= horizon) / max(last, 1e-300)
        need *= sought * weights / (1 + (by_then / COMMON) ** 2)
        # Tempered, since a few scouts would otherwise carry all the weight.
        need = np.sqrt(need) if not mixture.centres.any() else need
        if need.sum() > 0:
            chosen = u[order[rng.choice(len(need), _CHOSEN, p=need / need.sum())]]
            mixture = Mixture.around(*_clusters(chosen))
    return mixture


def _clusters(points: Array) -> tuple[Array, Array]:
    """Centres and their shares. They start far apart, so that a rare mode keeps one."""
    from scipy.cluster.vq import vq

    centres = points[:1]
    for _ in range(CLUSTERS - 1):
        centres = np.vstack([centres, points[vq(points, centres, False)[1].argmax()]])
    for _ in range(4):
        members = vq(points, centres, False)[0] == np.arange(len(centres))[:, None]
        members = members[members.any(axis=1)]
        sizes = members.sum(axis=1)
        centres = members @ points / sizes[:, None]
    return centres, np.sqrt(sizes) / np.sqrt(sizes).sum()
