"""What the time loop asks of the electrolyte, whatever is in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from pitsim.arrays import Array, Mask
from pitsim.geometry.wall import Wall
from pitsim.physics.kinetics import WallConditions

# The name under which all dissolved metal is among the concentrations.
METAL_IONS = "metal"


@dataclass(frozen=True)
class Recession:
    """On the wall's nodes, in SI units."""

    speed: Array
    concentrations: Mapping[str, Array]
    film: Mask


@dataclass(frozen=True)
class Currents(Recession):
    """What an electrolyte adds to that."""

    dissolution: Array
    kinetic: Array  # what the dissolution would be without a film
    potential: Array
    metal_potential: float
    slope: Array  # of the dissolution current against potential, zero under a film
    cathodic: float  # in all, on the modelled part and in the mesh's units of area


@dataclass(frozen=True)
class ElectrolyteFields:
    """At this rank's nodes of the electrolyte, in SI units."""

    potential: Array
    concentrations: Mapping[str, Array]


class Chemistry(Protocol):
    """Of one mesh, which its owner has moved to the wall that is passed."""

    @property
    def unknowns(self) -> int: ...

    def solve(
        self, wall: Wall, time: float, conditions: WallConditions, activity: Array
    ) -> Recession:
        """The mechanics has filled in its part of the conditions; the rest is found here."""
        ...

    def fields(self) -> ElectrolyteFields | None:
        """Those of the last solve, if there is an electrolyte."""
        ...
