"""The box of metal and electrolyte that holds the pits."""

from dataclasses import dataclass, field

import numpy as np

from pitsim.arrays import Array


@dataclass(frozen=True, eq=False)
class Block:
    """The modelled part of the block: a half or a quarter of it where it has mirror planes."""

    dimension: int
    half_width: float
    thickness: float
    height: float  # of the bulk solution above the passive plane; 0 puts it at the pit's mouth
    mirrors: tuple[int, ...] = ()  # the axes whose zero is a mirror plane, or the axis of rotation
    axisymmetric: bool = False
    hole_radius: float | None = None  # with a lid over the pits
    hole_centres: Array = field(default_factory=lambda: np.zeros((0, 1)))
    half_width_y: float | None = None  # of a block that is not square
    # Of the pitted face along x: above zero outside a pipe, and below zero inside one. The block is
    # then the pipe's wall unrolled, and only the mechanics knows that it is curved.
    curvature: float = 0.0
    has_electrolyte: bool = True

    @property
    def vertical(self) -> int:
        return self.dimension - 1

    @property
    def volume_power(self) -> int:
        """Of length in a pit's size: a plane model has areas, and the others have volumes."""
        return 3 if self.axisymmetric else self.dimension

    def bounds(self, axis: int) -> tuple[float, float]:
        """Of the metal along an axis."""
        if axis == self.vertical:
            return -self.thickness, 0.0
        half = self.half_width_y if axis == 1 and self.half_width_y else self.half_width
        return (0.0 if axis in self.mirrors else -half), half

    def stretch(self, positions: Array) -> Array:
        """The true length of a step along x, over its length on the pitted face."""
        return 1 + self.curvature * positions[..., -1]

    def rolled(self, positions: Array) -> Array:
        """Where points of the unrolled wall lie in space. The middle of the face stays put."""
        return rolled(positions, self.curvature) if self.curvature else positions

    def side_gaps(self, positions: Array) -> Array:
        """From each position to the nearest side of the whole block."""
        halves = np.array([self.bounds(axis)[1] for axis in range(self.vertical)])
        return (halves - np.abs(positions[:, : self.vertical])).min(axis=1)

    def weight(self, positions: Array) -> Array:
        """What an integral over the modelled part is multiplied by to cover the whole."""
        if self.axisymmetric:
            return 2 * np.pi * positions[..., 0]
        return np.full(positions.shape[:-1], 2.0 ** len(self.mirrors))

    def radius_of(self, volume: Array) -> Array:
        """Of the half-disc of this area, or the hemisphere of this volume."""
        if self.volume_power == 2:
            return np.sqrt(2 * volume / np.pi)
        return np.cbrt(1.5 * volume / np.pi)


def rolled(positions: Array, curvature: float) -> Array:
    """Bends the first coordinate, with the last for the height. Nothing passes the pipe's axis."""
    angle = curvature * positions[..., 0]
    radius = (1 + curvature * positions[..., -1]).clip(min=0) / curvature
    bent = positions.astype(float)
    bent[..., 0], bent[..., -1] = radius * np.sin(angle), radius * np.cos(angle) - 1 / curvature
    return bent
