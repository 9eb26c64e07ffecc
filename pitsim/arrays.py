"""The kinds of NumPy array that annotations name."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Indices = NDArray[Any]
type Mask = NDArray[np.bool_]
