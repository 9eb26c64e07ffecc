"""Mixtures of normal laws, from which samples are drawn and then weighted."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pitsim.arrays import Array
from pitsim.reliability.sampling.quasi_random import sobol_points

_MOST_PARTS = 16
_ROUNDS = 12


@dataclass(frozen=True)
class NormalMixture:
    """Each part has a share, a mean and a root of its covariance. The shares sum to one."""

    shares: Array
    means: Array
    roots: Array

    @classmethod
    def around(cls, means: Array, root: Array) -> NormalMixture:
        """Equal parts of one shape."""
        count = len(means)
        return cls(np.full(count, 1 / count), means, np.tile(root, (count, 1, 1)))

    @classmethod
    def joined(cls, *weighted: tuple[float, NormalMixture]) -> NormalMixture:
        shares = np.concatenate([weight * each.shares for weight, each in weighted])
        means = np.concatenate([each.means for _, each in weighted])
        return cls(shares / shares.sum(), means, np.concatenate([m.roots for _, m in weighted]))

    @classmethod
    def fit(cls, points: Array) -> NormalMixture:
        """As many parts as the points bear out, by splitting and expectation-maximisation."""
        count, dimension = points.shape
        # Schwarz's penalty for each part, doubled as points from chains repeat each other.
        penalty = (dimension + 1) * (dimension + 2) / 2 * math.log(count)
        best = trial = _maximise(points, np.ones((1, count)))
        best_score, misses = best.log_density(points).sum() - penalty, 0
        while misses < 2 and 2 * len(trial.shares) <= min(_MOST_PARTS, count / (20 * dimension)):
            trial = _maximise(points, trial._halves(points))
            for _ in range(_ROUNDS):
                trial = _maximise(points, special.softmax(trial._log_parts(points), axis=0))
            score = trial.log_density(points).sum() - penalty * len(trial.shares)
            if score > best_score:
                best, best_score = trial, score
            else:
                misses += 1
        return best

    def widened(self, factor: float) -> NormalMixture:
        return NormalMixture(self.shares, self.means, factor * self.roots)

    def guarded(self) -> NormalMixture:
        """With wider copies, which bound the weights where the true tails are heavier."""
        wide = 1 + 1.5 / math.sqrt(self.means.shape[1])
        return NormalMixture.joined((0.75, self), (0.25, self.widened(wide)))

    def reshared(self, points: Array) -> NormalMixture:
        """The same parts, with shares moved towards those that suit the points."""
        parts, gains = special.softmax(self._log_parts(points), axis=0), np.ones(len(self.shares))
        for _ in range(_ROUNDS):
            gains *= (parts / (gains @ parts)).mean(axis=1) / self.shares
        return NormalMixture(self.shares * (0.8 * gains + 0.2), self.means, self.roots)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Quasi-random points, and the logarithm of the density that they were drawn from."""
        ends = np.round(self.shares.cumsum() * count).astype(int)
        z = special.ndtri(sobol_points(count, self.means.shape[1], rng))
        blocks = np.split(z, ends[:-1])
        parts = zip(blocks, self.means, self.roots, strict=True)
        points = np.concatenate([mean + block @ root.T for block, mean, root in parts])
        drawn = NormalMixture(np.diff(ends, prepend=0) / count, self.means, self.roots)
        return points, drawn.log_density(points)

    def log_density(self, points: Array) -> Array:
        """Without the constant that the standard normal density has too."""
        blocks = []
        for first in range(0, len(points), 4096):
            parts = self._log_parts(points[first : first + 4096])
            top = parts.max(axis=0)
            # The floor avoids subnormal numbers, which are slow.
            blocks.append(top + np.log(np.exp(np.maximum(parts - top, -50.0)).sum(axis=0)))
        return np.concatenate(blocks)

    @cached_property
    def _whiteners(self) -> Array:
        return np.linalg.inv(self.roots)

    def _log_parts(self, points: Array) -> Array:
        heights = np.log(self.shares + 1e-300) - np.linalg.slogdet(self.roots)[1]
        parts, columns = np.empty((len(heights), len(points))), np.ascontiguousarray(points.T)
        for k, whitener in enumerate(self._whiteners):
            z = whitener @ (columns - self.means[k][:, None])
            parts[k] = heights[k] - 0.5 * np.einsum("ij,ij->j", z, z)
        return parts

    def _halves(self, points: Array) -> Array:
        """Each point's membership when every part is cut across its least normal direction."""
        members, halves = special.softmax(self._log_parts(points), axis=0), []
        for own, mean, root in zip(members, self.means, self.roots, strict=True):
            axes, sizes, _ = np.linalg.svd(root)
            z = (points - mean) @ axes / sizes
            share = own / own.sum()
            # An axis on which others bend, or with two humps, shows in these moments.
            oddness = ((z**2 * share[:, None]).T @ z) ** 2
            side = z[:, np.argmax(oddness.sum(axis=1) + (share @ z**4 - 3) ** 2 / 4)] > 0
            halves += [own * side, own * ~side]
        return np.array(halves)


def _maximise(points: Array, members: Array) -> NormalMixture:
    dimension, sizes = points.shape[1], members.sum(axis=1)
    kept = sizes >= min(4 * dimension + 8, sizes.max())
    members, sizes = members[kept], sizes[kept]
    means = members @ points / sizes[:, None]
    gaps = points - means[:, None]
    covariances = (gaps * members[..., None]).transpose(0, 2, 1) @ gaps / sizes[:, None, None]
    # A little of the parts' mean shape keeps any one from collapsing onto repeated points.
    covariances += 0.01 * np.average(covariances, axis=0, weights=sizes) + 1e-14 * np.eye(dimension)
    return NormalMixture(sizes / sizes.sum(), means, np.linalg.cholesky(covariances))
