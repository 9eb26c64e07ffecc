"""Stress that is locked into the metal, as by welding or peening."""

from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array


@dataclass(frozen=True, eq=False)
class Residual:
    """Linear between its rising depths, and constant before and after them."""

    depths: Array
    stresses: Array  # in Pa: depth, and the three normal stresses along the model's axes

    @property
    def greatest(self) -> float:
        return float(np.abs(self.stresses).max())

    def at(self, depths: Array) -> Array:
        return np.stack([np.interp(depths, self.depths, row) for row in self.stresses.T], axis=-1)

    def corners(self, thickness: float) -> Array:
        """The depths within a wall, its faces among them, between which the stress is linear."""
        return np.union1d([0, thickness], self.depths.clip(max=thickness))

    def unbalanced(self, thickness: float) -> Array:
        """The linear stress with the same force and moment, at the wall's front and back."""
        corners = self.corners(thickness)
        shares, weights = np.polynomial.legendre.leggauss(2)
        depths = corners[:-1, None] + np.diff(corners)[:, None] * (1 + shares) / 2
        parts = self.at(depths) * (np.diff(corners)[:, None] * weights / 2 / thickness)[..., None]
        mean = parts.sum(axis=(0, 1))
        bending = 3 * (parts * (1 - 2 * depths / thickness)[..., None]).sum(axis=(0, 1))
        return np.array([mean + bending, mean - bending])

    def spans(self, depths: Array, change: float, bend: float) -> Array:
        """How far one can go from each depth, up or down, before the stress is `change` away.

        Nor may the changes on the two ways differ by more than `bend`.
        """
        reaches = self.depths[-1] * np.geomspace(1e-4, 1, 81)
        here, spans = self.at(depths), np.full(len(depths), np.inf)
        for reach in reaches[::-1]:
            away = np.array([self.at(depths + reach), self.at(depths - reach)]) - here
            is_bent = (np.abs(away.sum(axis=0)).max(axis=1) > bend) & (reach < depths)
            spans[(np.abs(away).max(axis=(0, 2)) > change) | is_bent] = reach
        return spans
