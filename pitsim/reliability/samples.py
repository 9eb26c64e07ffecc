"""Blocks of samples, as models and methods exchange them."""

from collections.abc import Mapping
from typing import Any, TypedDict

from pitsim.arrays import Array, Values

type StudyTable = Mapping[str, Any]

# Samples are drawn this many numbers at a time, so that memory does not grow with their count.
BLOCK_NUMBERS = 2**18


class FailedSample(TypedDict):
    """A sample for which a model has no answer, as the summary stores it."""

    inputs: dict[str, float]
    cause: str


def fails(limit_state: Array) -> Array:
    """Which samples fail. One with no answer (NaN) is never taken as safe."""
    return ~(limit_state >= 0)


def sample_count(values: Values) -> int:
    """The number of samples in a set of input values."""
    return max((len(column) for column in values.values()), default=1)
