"""The stress in the wall of a closed pipe under pressure, after Lamé."""

from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array
from pitsim.physics.far_field import FarField, Loading


@dataclass(frozen=True, kw_only=True)
class PipeField(FarField):
    """The axes are round the pipe, along it, and out of the pitted face.

    A loading holds the mean hoop stress p (D - t) / (2 t), and the whole axial stress. Lengths are
    in the unit of the positions.
    """

    outer_radius: float
    inside: bool  # whether that is the pitted face

    def pressure(self, loading: Loading) -> float:
        return loading.along_x * self.thickness / (self.outer_radius - self.thickness / 2)

    def under(self, pressure: float) -> Loading:
        return pipe_loading(self.outer_radius, self.thickness, pressure, 0.0)

    def wall_pressure(self, loading: Loading) -> float:
        return self.pressure(loading) if self.inside else 0.0

    def stress(self, loading: Loading, positions: Array) -> Array:
        mean = self.pressure(loading) * end_cap_share(self.outer_radius, self.thickness)
        varying = mean * (self.outer_radius / self._radii(positions)) ** 2
        axial = np.full_like(varying, loading.along_y)
        stress = np.stack([mean + varying, axial, mean - varying], axis=-1)
        return stress + self.wall_pressure(loading)

    def displacement(self, loading: Loading, positions: Array) -> Array:
        strain = self.hooke.remote_strain(self.stress(loading, positions))
        outward = strain[..., 0] * self._radii(positions)
        along = strain[..., 1] * positions[..., 1]
        return np.stack([0 * along, along, -outward if self.inside else outward], axis=-1)

    def _radii(self, positions: Array) -> Array:
        if self.inside:
            return self.outer_radius - self.thickness - positions[..., 2]
        return self.outer_radius + positions[..., 2]


def pipe_loading(outer_radius: float, thickness: float, pressure: float, axial: float) -> Loading:
    """With an axial stress beside that of the closed ends."""
    hoop = pressure * (outer_radius - thickness / 2) / thickness
    return Loading(hoop, pressure * end_cap_share(outer_radius, thickness) + axial)


def end_cap_share(outer_radius: float, thickness: float) -> float:
    """The axial stress that closed ends put in the wall, over the pressure."""
    inner = outer_radius - thickness
    return inner**2 / (outer_radius**2 - inner**2)
