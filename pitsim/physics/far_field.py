"""The stress that the part would carry without its pits, by place and time."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from pitsim.arrays import Array
from pitsim.physics.stress import Hooke


@dataclass(frozen=True)
class Loading:
    """The loads at one time, in Pa."""

    along_x: float
    along_y: float = 0.0

    @property
    def nominal(self) -> float:
        """The applied stress of larger magnitude, which the SCF is taken over."""
        return max(self.along_x, self.along_y, key=abs)

    @property
    def tension(self) -> float:
        """The greatest applied tension."""
        return max(self.along_x, self.along_y)

    def over(self, size: float) -> "Loading":
        return Loading(self.along_x / size, self.along_y / size)

    def distance(self, other: "Loading") -> float:
        return max(abs(other.along_x - self.along_x), abs(other.along_y - self.along_y))

    def towards(self, other: "Loading", share: float) -> "Loading":
        if share == 1:
            return other
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Loading(*(start + share * (end - start) for start, end in pairs))

    def pattern(self) -> "Loading":
        """Scaled to a nominal stress of one. No load counts as one along x, to give an SCF."""
        return self.over(self.nominal) if self.nominal else Loading(1.0)


@dataclass(frozen=True)
class FarField:
    """A stress that is the same everywhere, and linear in time between its turning times."""

    hooke: Hooke
    at: Callable[[float], Loading]
    turning_times: Sequence[float]
    preload: Loading | None = None  # reached once, before time zero

    @property
    def mirrors(self) -> tuple[int, ...]:
        """The axes along the surface in whose zero the stress is symmetric."""
        return (0, 1)

    @cached_property
    def turns(self) -> list[Loading]:
        """The loads at the start and at each turning time, among which are the extremes."""
        return [self.at(time) for time in (0, *self.turning_times)]

    def stress(self, loading: Loading, positions: Array) -> Array:
        """The three normal stresses along the model's axes at these places. There is no shear."""
        uniform = self.hooke.remote_stress(loading.along_x, loading.along_y)
        return np.broadcast_to(uniform, (*positions.shape[:-1], 3))

    def wall_pressure(self, loading: Loading) -> float:
        """Of the fluid on the pitted face.

        `stress` is reckoned from it, which leaves the wall a free surface. Neither the pits'
        disturbance nor plastic flow feels that shift, so it is undone only in what is reported.
        """
        return 0.0

    def displacement(self, loading: Loading, positions: Array) -> Array:
        """What goes with that stress in an elastic metal, times its Young's modulus."""
        strain = self.hooke.remote_strain(self.stress(loading, positions))
        return positions * strain[..., : positions.shape[-1]]

    def tensile_pattern(self, time: float) -> Loading:
        """The loads scaled to a greatest tension of one.

        While nothing pulls, the run's most tensile load stands in. If nothing ever does, the
        present load reversed does.
        """
        now = self.at(time)
        pulling = now if now.tension > 0 else self._most_tensile
        return pulling.over(pulling.tension) if pulling.tension > 0 else now.pattern()

    @cached_property
    def _most_tensile(self) -> Loading:
        return max(self.turns, key=lambda loading: loading.tension)
