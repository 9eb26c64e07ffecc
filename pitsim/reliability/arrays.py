"""The array types that models and methods exchange."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[Any]
type Values = Mapping[str, Array]
type Columns = Mapping[str, Any]

# Samples are drawn this many numbers at a time, so that memory does not grow with their count.
BLOCK_NUMBERS = 2**18


def fails(limit_state: Array) -> Array:
    """Which samples fail. One with no answer (NaN) is never taken as safe."""
    return ~(limit_state >= 0)


def sample_count(values: Values) -> int:
    """The number of samples in a set of input values."""
    return max((len(column) for column in values.values()), default=1)


def take(values: Values, rows: Array | slice) -> dict[str, Array]:
    """Some of the samples."""
    return {name: np.asarray(column)[rows] for name, column in values.items()}
