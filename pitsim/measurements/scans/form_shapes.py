"""The surfaces that a part's form may be, as heights over x and y in one unit of length."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array

_STEP = 1e-4  # of central differences, in sizes of the scan


class FormShape(ABC):
    """Heights over x and y."""

    name: str

    @property
    def degree(self) -> int:
        return 2

    @abstractmethod
    def __call__(self, x: Array, y: Array) -> Array: ...

    def gradient(self, x: Array, y: Array) -> tuple[Array, Array]:
        return (
            (self(x + _STEP, y) - self(x - _STEP, y)) / (2 * _STEP),
            (self(x, y + _STEP) - self(x, y - _STEP)) / (2 * _STEP),
        )

    def bend(self) -> tuple[float, float]:
        """The greatest curvature at the centre, positive if convex, and its angle to x."""
        x, y = _STEP * np.array([[1, -1, 0, 0, 0], [0, 0, 1, -1, 0]])
        slopes = np.array(self.gradient(x, y))
        values, vectors = np.linalg.eigh((slopes[:, [1, 3]] - slopes[:, [0, 2]]) / (2 * _STEP))
        most, slope = abs(values).argmax(), slopes[:, -1]
        stretch = (1 + (slope @ vectors[:, most]) ** 2) * np.sqrt(1 + slope @ slope)
        return float(values[most] / stretch), float(np.arctan2(*vectors[::-1, most]))


@dataclass(frozen=True, eq=False)
class Polynomial(FormShape):
    """A sum of powers of x and y, each times its coefficient."""

    powers: list[tuple[int, int]]
    coefficients: Array
    name = "polynomial"

    @property
    def degree(self) -> int:
        return max(map(sum, self.powers))

    def __call__(self, x: Array, y: Array) -> Array:
        total = np.zeros(np.broadcast(x, y).shape)
        for power in range(self.degree, -1, -1):  # Horner's rule in x
            pairs = zip(self.powers, self.coefficients, strict=True)
            total *= x
            total += sum(factor * y**q for (p, q), factor in pairs if p == power)
        return total


@dataclass(frozen=True, eq=False)
class Round(FormShape):
    """An exact sphere or cylinder, plus a plane, which an instrument's levelling may have added.

    The parameters are the plane's height and two slopes, the curvature, the sine of the round
    part's own slope at the centre, and for a sphere that sine along y, for a cylinder the angle
    to x at which it curves.
    """

    name: str
    parameters: Array

    def __call__(self, x: Array, y: Array) -> Array:
        height, slope_x, slope_y, curvature, sine, last = self.parameters
        plane = height + slope_x * x + slope_y * y
        if self.name == "cylinder":
            across = x * np.cos(last) + y * np.sin(last)
            fall, lean = across * (curvature * across - 2 * sine), sine**2
        else:
            fall = x * (curvature * x - 2 * sine) + y * (curvature * y - 2 * last)
            lean = sine**2 + last**2
        # In this form the circle's sag stays exact as its curvature goes to zero.
        cosines = np.sqrt(np.maximum(1 - lean - curvature * fall, 0)) + np.sqrt(max(1 - lean, 1e-6))
        return plane - fall / cosines
