"""The kinds of NumPy array that annotations name."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[Any]
type Indices = Array
type Mask = NDArray[np.bool_]
# Named quantities in SI, each with one value for each sample.
type Values = Mapping[str, Array]


def take(values: Values, rows: Array | slice) -> dict[str, Array]:
    """Some of the samples."""
    return {name: np.asarray(column)[rows] for name, column in values.items()}
