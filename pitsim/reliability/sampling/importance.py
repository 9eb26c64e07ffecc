"""Which inputs matter most, judged from the samples that fail."""

import numpy as np

from pitsim.arrays import Array
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.outcome import Importance

LEAST_FAILURES = 30
GROUPS = 20
# A change counts once it is this many standard errors.
CLEAR = 4.0


class FailureMoments:
    """How failure shifts each input's normal score, and spreads or narrows it.

    For a plane limit state the shares are FORM's squared direction cosines. Unlike those, they
    also see an input that causes failure at both of its extremes. Samples are kept in independent
    groups, and the error is the jackknife's over those.
    """

    def __init__(self, space: InputSpace) -> None:
        self._space = space
        self._count = self._runs = 0
        # For each group: the weight, and the weighted sums of the scores and of their squares.
        self._sums = np.zeros((GROUPS, 3, space.dimension))

    def add(self, failed: Array, weights: Array | None = None) -> None:
        """Take in independent standard normal points at which the model fails."""
        weights = np.ones(len(failed)) if weights is None else weights
        for first in range(min(GROUPS, len(failed))):
            self._add_to(self._count + first, failed[first::GROUPS], weights[first::GROUPS])
        self._count += len(failed)

    def add_run(self, failed: Array) -> None:
        """Take in the points of one run, which depend on each other."""
        self._add_to(self._runs, failed, np.ones(len(failed)))
        self._runs += 1
        self._count += len(failed)

    def importance(self, time: float) -> Importance | None:
        """The inputs' shares in failure; None if too few samples failed or nothing stands out."""
        groups = self._sums[self._sums[:, 0, 0] > 0]
        if self._count < LEAST_FAILURES or len(groups) < 2:
            return None
        total = groups.sum(axis=0)
        # The first row is of all the groups, and each of the others leaves one out.
        sums = np.concatenate([total[None], total - groups])
        if not (sums[:, 0, 0] > 0).all():
            return None
        mean = sums[:, 1] / sums[:, 0]
        variance = sums[:, 2] / sums[:, 0] - mean**2
        # A plane narrows each score too, by up to its share of the shift, which tells nothing new.
        shift = mean**2 / np.maximum((mean**2).max(axis=1, keepdims=True), 1e-300)
        spread = np.maximum(variance - 1, 1 - variance - shift)
        spreads = spread[0] > CLEAR * _jackknife(variance)
        if not (spreads | (np.abs(mean[0]) > CLEAR * _jackknife(mean))).any():
            return None
        change = np.maximum(mean**2 - _jackknife(mean) ** 2, 0) + spreads * np.maximum(spread, 0)
        shares = change / np.maximum(change.sum(axis=1, keepdims=True), 1e-300)
        # The jackknife sees no error in a share that is held at zero.
        errors = np.hypot(_jackknife(shares), _jackknife(mean) ** 2 / change[0].sum())
        return Importance.of(self._space.random, shares[0], errors, time)

    def _add_to(self, group: int, failed: Array, weights: Array) -> None:
        scores, sums = self._space.scores(failed), self._sums[group % GROUPS]
        sums[0] += weights.sum()
        sums[1:] += weights @ scores, weights @ scores**2


def importance_of(
    space: InputSpace, failed: Array, time: float, weights: Array | None = None
) -> Importance | None:
    """The inputs' shares in failure, from independent points of failure."""
    moments = FailureMoments(space)
    moments.add(failed, weights)
    return moments.importance(time)


def _jackknife(rows: Array) -> Array:
    return np.sqrt(len(rows) - 2) * rows[1:].std(axis=0)
