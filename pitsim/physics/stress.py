"""Stress from displacement, in a metal with a Young's modulus of one.

Arrays of three components run along the model's axes; in 2D the third is out of the plane.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pitsim.arrays import Array


@dataclass(frozen=True)
class Hooke:
    poisson: float
    model: Literal["stress", "strain", "axisymmetric", "solid"]

    @property
    def lame(self) -> tuple[float, float]:
        nu = self.poisson
        first = nu / (1 - nu**2) if self.model == "stress" else nu / (1 + nu) / (1 - 2 * nu)
        return first, 0.5 / (1 + nu)

    def stiffness(self) -> Array:
        """Of a solid, in Mandel's six components."""
        (first, shear), normal = self.lame, np.arange(6) < 3
        return first * np.outer(normal, normal) + 2 * shear * np.eye(6)

    def remote_stress(self, along_x: float, along_y: float) -> Array:
        """The normal stresses in a block with no pit."""
        if self.model == "solid":
            return np.array([along_x, along_y, 0.0])
        third = {"stress": 0.0, "strain": self.poisson, "axisymmetric": 1.0}[self.model]
        return np.array([along_x, 0.0, third * along_x])

    def remote_strain(self, stress: Array) -> Array:
        return (1 + self.poisson) * stress - self.poisson * stress.sum(axis=-1, keepdims=True)

    def wall_stresses(self, strains: Array) -> Array:
        """The two principal stresses of a free surface, from the strains along it."""
        nu, one, other = self.poisson, strains[..., 0], strains[..., 1]
        if self.model == "solid":
            one, other = principal_values(strains)
        elif self.model == "stress":
            other = -nu * one
        return np.stack([one + nu * other, other + nu * one], axis=-1) / (1 - nu**2)

    def stress(self, gradient: Array, hoop: Array | None) -> Array:
        """The full tensor from the displacement gradient."""
        d = gradient.shape[-1]
        strain = np.zeros((*gradient.shape[:-2], 3, 3))
        strain[..., :d, :d] = (gradient + np.swapaxes(gradient, -1, -2)) / 2
        if hoop is not None:
            strain[..., 2, 2] = hoop
        first, shear = self.lame
        dilatation = np.trace(strain, axis1=-2, axis2=-1)[..., None, None]
        stress = first * dilatation * np.eye(3) + 2 * shear * strain
        if self.model == "stress":
            stress[..., 2, 2] = 0
        return stress


def von_mises(tensor: Array) -> Array:
    mean = np.trace(tensor, axis1=-2, axis2=-1)[..., None, None] / 3
    return np.sqrt(1.5 * ((tensor - mean * np.eye(3)) ** 2).sum(axis=(-2, -1)))


def wall_von_mises(principal: Array) -> Array:
    one, other = principal[..., 0], principal[..., 1]
    return np.sqrt(one**2 - one * other + other**2)


def principal_values(components: Array) -> tuple[Array, Array]:
    """Of a tensor in a surface, given as its two normal components and its shear."""
    mean = (components[..., 0] + components[..., 1]) / 2
    spread = np.hypot(components[..., 0] - mean, components[..., 2])
    return mean + spread, mean - spread
