"""Joint focal elements (boxes), each paired with values of the random inputs."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pitsim.arrays import Array, Values, take
from pitsim.reliability.inputs.evidence import Evidence

type Response = Callable[[Values], Array]

# Points in one call of a model: enough to hide Python, few enough to stay in the cache.
CHUNK = 2**15


@dataclass(frozen=True)
class SampledBoxes:
    """A flat list of boxes, each with one sample of the random inputs."""

    lower: Values
    upper: Values
    random: Values
    count: int

    def take(self, index: Any) -> "SampledBoxes":
        lower, upper, random = (take(part, index) for part in (self.lower, self.upper, self.random))
        return SampledBoxes(lower, upper, random, len(np.arange(self.count)[index]))

    def at(self, position: Array) -> Values:
        """The inputs at a position in each box: 0 to 1 along each axis, which is the first index.

        A position of shape (axes,) or (axes, cells) gives one point in each cell, and one of
        shape (axes, points, cells) gives several, flattened.
        """
        values = dict(self.random)
        for name, share in zip(self.lower, position, strict=True):
            values[name] = _between(self.lower[name], self.upper[name], share)
        if position.ndim < 3:
            return values
        shape = (position.shape[1], self.count)
        return {name: np.broadcast_to(column, shape).ravel() for name, column in values.items()}


def _between(lower: Array, upper: Array, share: Array) -> Array:
    if share.ndim == 0 and share in (0, 1):
        return upper if share else lower
    # Rounding must not carry a point out of its box, where the model may be undefined.
    return np.minimum(lower + share * (upper - lower), upper)


@dataclass(frozen=True)
class Boxes:
    """A table of cells: a row for each box, weighted, and a column for each random sample.

    The arrays broadcast to `shape`. Columns are independent, which gives the sampling error.
    """

    lower: Values
    upper: Values
    random: Values
    weight: Array
    samples: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.weight), self.samples

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def cells(self, index: Any) -> SampledBoxes:
        """The cells that a NumPy index picks from the table."""
        lower, upper, random = (
            {name: self._spread(array)[index].reshape(-1) for name, array in part.items()}
            for part in (self.lower, self.upper, self.random)
        )
        return SampledBoxes(lower, upper, random, self._spread(np.zeros(1, bool))[index].size)

    def chunks(self) -> Iterator[tuple[slice, slice]]:
        rows, columns = max(1, CHUNK // self.samples), min(CHUNK, self.samples)
        for column in range(0, self.samples, columns):
            for row in range(0, len(self.weight), rows):
                yield slice(row, row + rows), slice(column, column + columns)

    def _spread(self, array: Any) -> Any:
        return np.broadcast_to(array, self.shape)


def count_boxes(evidence: Mapping[str, Evidence]) -> int:
    return math.prod(len(each) for each in evidence.values())


def all_boxes(evidence: Mapping[str, Evidence], random: Values, samples: int = 1) -> Boxes:
    """Every box with its mass, all sharing the same random samples."""
    count = count_boxes(evidence)
    chosen, weight, stride = {}, np.ones(count), count
    for name, each in evidence.items():
        stride //= len(each)
        element = np.arange(count if len(each) > 1 else 1) // stride % len(each)
        chosen[name] = element[:, None]
        weight *= each.mass[element]
    return _boxes(evidence, chosen, random, weight, samples)


def boxes_at(evidence: Mapping[str, Evidence], random: Values, uniform: Array) -> Boxes:
    """One box for each random sample, picked by its mass with uniform numbers (axes, samples)."""
    rows = zip(evidence.items(), uniform, strict=True)
    chosen = {name: each.pick(row) for (name, each), row in rows}
    return _boxes(evidence, chosen, random, np.ones(1), uniform.shape[1])


def _boxes(
    evidence: Mapping[str, Evidence],
    chosen: Mapping[str, Any],
    random: Values,
    weight: Array,
    samples: int,
) -> Boxes:
    lower = {name: each.lower[chosen[name]] for name, each in evidence.items()}
    upper = {name: each.upper[chosen[name]] for name, each in evidence.items()}
    return Boxes(lower, upper, random, weight, samples)
