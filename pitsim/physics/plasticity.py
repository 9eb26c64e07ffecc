"""Von Mises flow with isotropic hardening at small strain: the return to the yield surface.

Tensors are in Mandel's form, whose shears are multiplied by the root of two so that dot products
need no weights. Stresses are over Young's modulus. The equations follow Simo and Taylor (1986).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.physics.hardening import Hardening

# The row and column of each of the six components, in the order xx, yy, zz, xy, yz, xz.
ROWS, COLUMNS = np.array([0, 1, 2, 0, 1, 0]), np.array([0, 1, 2, 1, 2, 2])
WEIGHTS = np.where(ROWS == COLUMNS, 1.0, np.sqrt(2))
# The components that carry stress in each kind of state.
COMPONENTS = {
    "uniaxial": [0],
    "plane stress": [0, 1, 3],
    "section": [0, 1, 2, 3],  # plane strain and axisymmetry
    "solid": [0, 1, 2, 3, 4, 5],
}
MAX_ITERATIONS, CONVERGED = 60, 1e-12

type StressState = Literal["uniaxial", "plane stress", "section", "solid"]
# By the model of Hooke's law.
STATES: dict[str, StressState] = {
    "stress": "plane stress",
    "strain": "section",
    "axisymmetric": "section",
    "solid": "solid",
}


def to_mandel(tensor: Array) -> Array:
    return tensor[..., ROWS, COLUMNS] * WEIGHTS


def from_mandel(components: Array) -> Array:
    tensor = np.empty((*components.shape[:-1], 3, 3))
    tensor[..., ROWS, COLUMNS] = tensor[..., COLUMNS, ROWS] = components / WEIGHTS
    return tensor


@dataclass(frozen=True, eq=False)
class StressResponse:
    """Of many points to their strain. All but `stress` belong to the points that flow."""

    stress: Array
    flowing: Indices
    multiplier: Array  # the plastic strain gained, over the stress deviator
    gained: Array  # equivalent plastic strain
    slope: Array  # of the flow stress


@dataclass(frozen=True)
class VonMises:
    """A stress splits into its mean over the normal components in play, and the rest.

    Both Hooke's law and the deviator only scale each of the two parts. So one return serves every
    state, with no iteration on the stresses that are held at zero.
    """

    hardening: Hardening
    modulus: float
    poisson: float
    state: StressState

    @property
    def components(self) -> list[int]:
        return COMPONENTS[self.state]

    @cached_property
    def stiffness(self) -> Array:
        return self._scaling(*self._moduli)

    def respond(self, trial_strain: Array, equivalent: Array) -> StressResponse:
        """From the strain less the plastic strain so far, and its equivalent; a row for each."""
        stress = trial_strain @ self.stiffness
        mean = stress @ self._mean
        squares = mean**2, np.einsum("pk,pk->p", stress, stress) - mean**2
        trial = np.sqrt(1.5 * (self._deviatoric_share * squares[0] + squares[1]).clip(min=0))
        near = np.flatnonzero(trial * self.modulus > self.hardening.first_yield)
        flowing = near[trial[near] > self._flow(equivalent[near])[0]]
        multiplier, gained, slope = self._return(
            squares[0][flowing], squares[1][flowing], equivalent[flowing]
        )
        of_mean, of_rest = self._relaxation(multiplier)
        rescaled_mean = ((of_mean - of_rest) * mean[flowing])[:, None] * self._mean
        stress[flowing] = of_rest[:, None] * stress[flowing] + rescaled_mean
        return StressResponse(stress, flowing, multiplier, gained, slope)

    def plastic_gain(self, response: StressResponse) -> Array:
        """For the points that flow: all six components, and last the equivalent strain."""
        full = np.zeros((len(response.flowing), 7))
        full[:, self.components] = response.stress[response.flowing]
        full[:, :3] -= full[:, :3].mean(axis=1, keepdims=True)
        full *= response.multiplier[:, None]
        full[:, 6] = response.gained
        return full

    def tangent(self, response: StressResponse) -> Array:
        """The exact slope of `respond`, for the points that flow."""
        multiplier, slope = response.multiplier, response.slope
        stress = response.stress[response.flowing]
        of_mean, of_rest = self._relaxation(multiplier[:, None, None])
        relaxed = self._scaling(of_mean * self._moduli[0], of_rest * self._moduli[1])
        deviator = stress @ self._scaling(self._deviatoric_share, 1.0)
        normal = np.einsum("pij,pj->pi", relaxed, deviator)
        lag = 1 - 2 / 3 * slope * multiplier
        hardening = 2 / 3 * slope * np.einsum("pk,pk->p", stress, deviator)
        weight = lag / (lag * np.einsum("pk,pk->p", normal, deviator) + hardening)
        return relaxed - (weight[:, None] * normal)[:, :, None] * normal[:, None, :]

    def _return(
        self, mean_square: Array, rest_square: Array, before: Array
    ) -> tuple[Array, Array, Array]:
        """Newton's method on the flow stress over the von Mises stress, which is nearly linear."""
        rates = self._deviatoric_share * self._moduli[0], self._moduli[1]
        multiplier, low, high = np.zeros((3, len(before)))
        high += np.inf
        for _ in range(MAX_ITERATIONS):
            of_mean, of_rest = self._relaxation(multiplier)
            parts = self._deviatoric_share * mean_square * of_mean**2, rest_square * of_rest**2
            mises = np.sqrt(1.5 * (parts[0] + parts[1]))
            gained = 2 / 3 * multiplier * mises
            flow, slope = self._flow(before + gained)
            misfit = flow / mises - 1
            if (np.abs(misfit) < CONVERGED).all():
                return multiplier, gained, slope
            falling = 1.5 * (parts[0] * rates[0] * of_mean + parts[1] * rates[1] * of_rest) / mises
            rising = 2 / 3 * slope * (mises - multiplier * falling)
            # A measured curve can bend either way, so the steps are kept inside a bracket.
            low = np.where(misfit < 0, multiplier, low)
            high = np.where(misfit > 0, multiplier, high)
            newton = multiplier - misfit * mises / (rising + flow / mises * falling)
            multiplier = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
        raise ArithmeticError("the return to the yield surface did not converge")

    def _flow(self, strain: Array) -> tuple[Array, Array]:
        stress, slope = self.hardening.flow(strain)
        return stress / self.modulus, slope / self.modulus

    def _relaxation(self, multiplier: Array) -> tuple[Array, Array]:
        """The shares of the two parts of the trial stress that are left."""
        of_mean = 1 / (1 + multiplier * self._deviatoric_share * self._moduli[0])
        return of_mean, 1 / (1 + multiplier * self._moduli[1])

    def _scaling(self, of_mean: float | Array, of_rest: float | Array) -> Array:
        mean = np.outer(self._mean, self._mean)
        return of_mean * mean + of_rest * (np.eye(len(mean)) - mean)

    @cached_property
    def _normals(self) -> int:
        return sum(component < 3 for component in self.components)

    @cached_property
    def _mean(self) -> Array:
        return (np.array(self.components) < 3) / np.sqrt(self._normals)

    @cached_property
    def _moduli(self) -> tuple[float, float]:
        return 1 / (1 - (self._normals - 1) * self.poisson), 1 / (1 + self.poisson)

    @cached_property
    def _deviatoric_share(self) -> float:
        """Of the mean part: where a normal stress is held at zero, that part is not hydrostatic."""
        return 1 - self._normals / 3
