"""The stress that the part would carry without its pits, by place and time."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, astuple, dataclass
from functools import cached_property

import numpy as np

from pitsim.arrays import Array
from pitsim.physics.residual import Residual
from pitsim.physics.stress import Hooke

# Stress and bending cancel at a face if their sum is below this share of the bending.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Loading:
    """The applied loads at one time, in Pa."""

    along_x: float
    along_y: float = 0.0
    bending: float = 0.0  # adds to the stress along x at the pitted face, and takes from the back

    @property
    def at_face(self) -> float:
        """Along x, at the pitted face."""
        total = self.along_x + self.bending
        return total if abs(total) > ROUNDING * abs(self.bending) else 0.0

    @property
    def greatest(self) -> float:
        """The largest magnitude anywhere in the wall."""
        return max(abs(self.along_x) + abs(self.bending), abs(self.along_y))

    @property
    def nominal(self) -> float:
        """What the SCF is taken over: the stress of larger magnitude at the pitted face.

        Where the loads cancel there, it is that at the back face. So only no load gives zero.
        """
        return max(self.at_face, self.along_y, key=abs) or self.along_x - self.bending

    @property
    def tension(self) -> float:
        """The greatest applied tension at the pitted face."""
        return max(self.at_face, self.along_y)

    def over(self, size: float) -> "Loading":
        return Loading(self.along_x / size, self.along_y / size, self.bending / size)

    def distance(self, other: "Loading") -> float:
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Loading(*(end - start for start, end in pairs)).greatest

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
    """A stress that varies with depth alone, and is linear in time between its turning times."""

    hooke: Hooke
    at: Callable[[float], Loading]
    turning_times: Sequence[float]
    preload: Loading | None = None  # reached once, before time zero
    _: KW_ONLY
    thickness: float  # in the unit of the positions, as the depths of the residual stress are
    residual: Residual | None = None

    @property
    def mirrors(self) -> tuple[int, ...]:
        """The axes along the surface in whose zero the stress is symmetric."""
        return (0, 1)

    @cached_property
    def turns(self) -> list[Loading]:
        """The loads at the start and at each turning time, among which are the extremes."""
        return [self.at(time) for time in (0, *self.turning_times)]

    @cached_property
    def greatest(self) -> float:
        """A bound on the stress of the whole run, applied and locked in."""
        applied = max(loading.greatest for loading in [*self.turns, self.preload] if loading)
        return applied + (self.residual.greatest if self.residual else 0.0)

    def is_loaded(self, time: float) -> bool:
        return bool(self.residual or self.at(time).nominal)

    def locked_in(self, positions: Array) -> Array:
        """The residual stress at these places, in the form of `stress` and not a part of it."""
        if self.residual is None:
            return np.zeros((*positions.shape[:-1], 3))
        return self.residual.at(-positions[..., -1])

    def stress(self, loading: Loading, positions: Array) -> Array:
        """The three applied normal stresses along the model's axes. There is no shear."""
        uniform = self.hooke.remote_stress(loading.along_x, loading.along_y)
        if loading.bending:
            return uniform + (self.thickness / 2 + positions[..., -1:]) * self._slope(loading)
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
        d, curvatures = positions.shape[-1], self.hooke.remote_strain(self._slope(loading))
        displacement = positions * strain[..., :d]
        displacement[..., -1] -= positions**2 @ curvatures[:d] / 2
        return displacement

    def tensile_pattern(self, time: float) -> Loading:
        """The loads scaled to a greatest tension of one.

        While nothing pulls, the run's most tensile load stands in. If nothing ever does, the
        present load reversed does.
        """
        now = self.at(time)
        pulling = now if now.tension > 0 else self._most_tensile
        return pulling.over(pulling.tension) if pulling.tension > 0 else now.pattern()

    def _slope(self, loading: Loading) -> Array:
        """Of the stress against height."""
        return self.hooke.remote_stress(2 * loading.bending / self.thickness, 0.0)

    @cached_property
    def _most_tensile(self) -> Loading:
        return max(self.turns, key=lambda loading: loading.tension)
