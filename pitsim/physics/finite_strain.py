"""Von Mises flow at finite strain, after Simo (1992).

In the principal axes of the elastic stretch, its logarithm obeys the law of small strain. So the
same return serves. Stresses are over Young's modulus, and tensors are 3 by 3 in every model.
"""

from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array
from pitsim.physics.plasticity import StressResponse, VonMises

# Closer than this share, two stretches count as equal.
EQUAL = 1e-6
PAIRS = ((0, 1), (1, 2), (0, 2))


@dataclass(frozen=True, eq=False)
class Stretch:
    """An elastic deformation gradient as left @ diag(values) @ right.T, for each point."""

    left: Array
    values: Array
    right: Array

    @classmethod
    def of(cls, gradient: Array, dimension: int) -> "Stretch":
        """In a section, the third axis stays the one out of the plane."""
        squares, d = gradient.mT @ gradient, dimension
        values, right = squares[:, 2].copy(), np.tile(np.eye(3), (len(gradient), 1, 1))
        values[:, :d], right[:, :d, :d] = np.linalg.eigh(squares[:, :d, :d])
        values = np.sqrt(values)
        return cls(gradient @ right / values[:, None], values, right)


@dataclass(frozen=True, eq=False)
class PrincipalState:
    """The principal Kirchhoff stresses that go with a stretch."""

    law: VonMises
    stretch: Stretch
    response: StressResponse
    stress: Array

    @classmethod
    def of(
        cls, law: VonMises, stretch: Stretch, dilatation: Array, equivalent: Array
    ) -> "PrincipalState":
        """`dilatation` takes the place of each point's own logarithm of volume."""
        strain = np.log(stretch.values)
        if law.state != "plane stress":
            strain += (dilatation - strain.sum(axis=1))[:, None] / 3
        padded = np.pad(strain, ((0, 0), (0, 3)))
        response = law.respond(padded[:, law.components], equivalent)
        stress = np.zeros_like(padded)
        stress[:, law.components] = response.stress
        return cls(law, stretch, response, stress[:, :3])

    @property
    def nominal(self) -> Array:
        """The principal first Piola-Kirchhoff stresses."""
        return self.stress / self.stretch.values

    def bulk_modulus(self) -> float:
        """What resists the dilatation that was given. Plane stress has none apart."""
        return 0.0 if self.law.state == "plane stress" else 1 / (3 - 6 * self.law.poisson)

    def tangent(self) -> Array:
        """The slope of the nominal stress at a fixed dilatation, in the principal axes.

        Both are flattened, with the entry of row a and column b at 3 a + b.
        """
        values, nominal, law = self.stretch.values, self.nominal, self.law
        normals = 2 if law.state == "plane stress" else 3
        moduli = np.zeros((len(values), 3, 3))
        moduli[:, :normals, :normals] = law.stiffness[:normals, :normals]
        moduli[self.response.flowing, :normals, :normals] = law.tangent(self.response)[
            :, :normals, :normals
        ]
        moduli -= self.bulk_modulus() + self.stress[:, None] * np.eye(3)
        moduli /= values[:, :, None] * values[:, None]
        tangent = np.zeros((len(values), 9, 9))
        tangent[:, ::4, ::4] = moduli
        for a, b in PAIRS:
            gap = values[:, a] - values[:, b]
            apart = np.abs(gap) > EQUAL
            limit = moduli[:, a, a] - moduli[:, a, b]
            shear = np.where(
                apart, (nominal[:, a] - nominal[:, b]) / np.where(apart, gap, 1), limit
            )
            spin = (nominal[:, a] + nominal[:, b]) / (values[:, a] + values[:, b])
            one, other = 3 * a + b, 3 * b + a
            tangent[:, one, one] = tangent[:, other, other] = (shear + spin) / 2
            tangent[:, one, other] = tangent[:, other, one] = (shear - spin) / 2
        return tangent

    def plastic_gain(self) -> tuple[Array, Array]:
        """For each point: what undoes the plastic stretch gained, and its equivalent strain."""
        gain = np.zeros((len(self.stress), 7))
        gain[self.response.flowing] = self.law.plastic_gain(self.response)
        right = self.stretch.right
        return right * np.exp(-gain[:, None, :3]) @ right.mT, gain[:, 6]
