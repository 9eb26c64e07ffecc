"""The fields that a run remembers from step to step, and across meshes and checkpoints."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.projection import Places, nearest_places
from pitsim.geometry.wall import Wall
from pitsim.solver.plastic_history import PlasticHistory


@dataclass(frozen=True, eq=False)
class Refaceting:
    """A wall has been given new facets, and perhaps been merged."""

    old: Wall
    new: Wall
    known_places: Places | None = None

    @cached_property
    def places(self) -> Places:
        """Where the new nodes lie on the old wall."""
        return self.known_places or nearest_places(self.old, self.new.nodes)


class CarriedField(Protocol):
    """A field is never changed: a stage makes a new one, which is kept if its step is."""

    def resampled(self, change: Refaceting) -> Self: ...

    def arrays(self) -> dict[str, Array]:
        """By their names in a checkpoint. They may not depend on the number of ranks."""
        ...


@dataclass(frozen=True, eq=False)
class Activity:
    """At the wall's nodes, with which it moves: 1 where it is active, 0 where it is passive."""

    values: Array

    def resampled(self, change: Refaceting) -> "Activity":
        if (self.values == 1).all():
            return Activity(np.ones(len(change.new.nodes)))
        passivity = change.places.sample(change.old, 1 - self.values)
        return Activity((1 - passivity).clip(0, 1))

    def arrays(self) -> dict[str, Array]:
        return {"activity": self.values}


@dataclass(frozen=True, eq=False)
class Carried:
    """All carried fields by name. To add one, give it a line here and in `from_arrays`."""

    activity: Activity
    plastic: PlasticHistory | None = None  # None in an elastic metal, and before the first load

    @classmethod
    def fresh(cls, wall: Wall) -> "Carried":
        return cls(Activity(np.ones(len(wall.nodes))))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> "Carried":
        return cls(Activity(arrays["activity"]), PlasticHistory.from_arrays(arrays))

    def resampled(self, change: Refaceting) -> "Carried":
        fields: dict[str, Any] = {
            name: field.resampled(change) for name, field in self._fields().items()
        }
        return replace(self, **fields)

    def arrays(self) -> dict[str, Array]:
        stored = [field.arrays() for field in self._fields().values()]
        return {name: array for arrays in stored for name, array in arrays.items()}

    def _fields(self) -> dict[str, CarriedField]:
        return {name: field for name, field in vars(self).items() if field is not None}
