"""A search for modes of failure that nothing slopes towards.

A plane at a distance of five is passed by one in twenty samples that are spread three times too
wide, however many inputs there are. From such samples the search slides along the limit state
towards the origin. It takes slopes only where the part has failed, so it follows the mode that
fails there, whatever the scales of the others.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array
from pitsim.reliability.sampling.subset_levels import Score

SCOUTS = 1000
# Modes further than this beyond the nearest add under a thousandth to the probability.
_BEYOND = 1.5
_FARTHEST = 12.0
_FOLLOWED = 12
_ROUNDS = 12
_SLIDES = 12
_STEP = 1e-4
# Directions closer than this cosine are of one mode.
_ALIKE = 0.95


def find_modes(margin: Score, known: Array, index: float, rng: np.random.Generator) -> Array:
    """Points of failure locally nearest the origin, besides the `known` ones; nearest first.

    `index` is that of the probability found so far. The origin must be safe.
    """
    reach = min(max(index, 1.0), _FARTHEST) + _BEYOND
    scouts = _scouts(known.shape[1], reach, rng)
    margins = margin(scouts)
    scouts = scouts[np.argsort(margins)[: (margins < 0).sum()]]
    search = _Search(margin, reach)
    found = known
    for _ in range(_ROUNDS):
        scouts = scouts[~(scouts @ found.T >= (found**2).sum(axis=1)).any(axis=1)]
        if not len(scouts):
            break
        # The deepest failures are of the mode with the largest scale, which is the likeliest to
        # hide. The mean of all points to a mode that has no slope at all.
        chosen = np.union1d(
            np.arange(min(_FOLLOWED // 2, len(scouts))),
            rng.permutation(len(scouts))[: _FOLLOWED // 2],
        )
        starts = np.vstack([scouts[chosen], scouts.mean(axis=0)])
        before, scouts = len(found), np.delete(scouts, chosen, axis=0)
        for point in search.slide(starts, found):
            if not _is_known(point[None], found)[0]:
                found = np.vstack([found, point])
        if len(found) == before:
            break
    new = found[len(known) :]
    return new[np.argsort(_length(new))]


def downhill(margin: Score, points: Array) -> Array:
    """The direction in which the margin falls fastest at each point; zero where it is flat."""
    count, dimension = points.shape
    steps = _STEP * np.vstack([np.zeros(dimension), np.eye(dimension)])
    margins = margin((points[:, None] + steps).reshape(-1, dimension)).reshape(count, -1)
    with np.errstate(invalid="ignore", over="ignore"):
        return _unit(np.nan_to_num(margins[:, :1] - margins[:, 1:], posinf=0.0, neginf=0.0))


@dataclass(frozen=True)
class _Search:
    margin: Score
    reach: float

    def slide(self, starts: Array, known: Array) -> Array:
        """Where the starts end up, nearest first; without those that come to a known mode."""
        far = np.maximum(_length(starts), 2 * self.reach)
        own, steepest = _unit(starts), downhill(self.margin, starts)
        radii = self._radii(np.vstack([own, steepest]), np.tile(far, 2)).reshape(2, -1)
        radii[0] = np.where(self.margin(starts) < 0, np.minimum(radii[0], far), radii[0])
        direction, radius = np.where((radii[1] < radii[0])[:, None], steepest, own), radii.min(0)
        stride = np.where(np.isfinite(radius), 1.0, 0.0)
        for _ in range(_SLIDES):
            stride[_is_known(direction * np.minimum(radius, far)[:, None], known)] = 0.0
            moving = np.flatnonzero(stride > 0.03)
            if not len(moving):
                break
            here = direction[moving]
            turn = downhill(self.margin, (radius[moving, None] + 10 * _STEP) * here) - here
            tried = _unit(here + stride[moving, None] * turn)
            reached = self._radii(tried, radius[moving])
            nearer = reached < 0.999 * radius[moving]
            direction[moving[nearer]], radius[moving[nearer]] = tried[nearer], reached[nearer]
            stride[moving[~nearer]] *= 0.4
            arrived = ~(_length(turn) > 0.02)  # the slope points along the ray, or is not known
            stride[moving[arrived]] = 0.0
        near = [k for k in np.argsort(radius) if radius[k] < self.reach]
        return direction[near] * radius[near, None]

    def _radii(self, directions: Array, far: Array) -> Array:
        """How far out each ray first fails, up to `far`; infinite if it does not."""
        safe, step, reached = np.zeros(len(far)), far / 8, np.zeros(len(far), dtype=bool)
        for _ in range(4):
            radii = safe[:, None] + step[:, None] * np.arange(1, 9)
            points = (radii[..., None] * directions[:, None]).reshape(-1, directions.shape[1])
            failed = self.margin(points).reshape(radii.shape) < 0
            reached |= failed.any(axis=1)
            if not reached.any():
                break
            failed[:, -1] = True
            safe, step = safe + step * failed.argmax(axis=1), step / 8
        return np.where(reached, safe + 8 * step, np.inf)


def _scouts(dimension: int, reach: float, rng: np.random.Generator) -> Array:
    """Samples of several spreads, and each input alone at its extremes."""
    spreads = np.linspace(max(reach / 4, 1.0), reach / 1.8, SCOUTS)
    axes = reach * np.eye(dimension)
    wide = spreads[:, None] * rng.standard_normal((SCOUTS, dimension))
    return np.vstack([np.clip(wide, -1.5 * reach, 1.5 * reach), axes, -axes])


def _is_known(points: Array, known: Array) -> Array:
    """Whether each lies about the way of a known point, and is no nearer."""
    alike = _unit(points) @ _unit(known).T > _ALIKE
    return (alike & (_length(points)[:, None] > 0.98 * _length(known))).any(axis=1)


def _length(points: Array) -> Array:
    return np.linalg.norm(points, axis=1)


def _unit(points: Array) -> Array:
    return points / np.maximum(_length(points), 1e-300)[:, None]
