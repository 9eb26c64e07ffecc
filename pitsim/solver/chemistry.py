"""What the time loop asks of the electrolyte, whatever is in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from pitsim.arrays import Floats, Mask
from pitsim.geometry.wall import Wall
from pitsim.physics.kinetics import WallConditions

# The name under which all dissolved metal is among the concentrations.
METAL_IONS = "metal"


@dataclass(frozen=True)
class Currents:
    """On the wall's nodes, in SI units."""

    dissolution: Floats
    kinetic: Floats  # what the dissolution would be without a film
    potential: Floats
    concentrations: Mapping[str, Floats]
    film: Mask
    metal_potential: float
    slope: Floats  # of the dissolution current against potential, zero under a film
    cathodic: float  # in all, on the modelled part and in the mesh's units of area


@dataclass(frozen=True)
class ElectrolyteFields:
    """At this rank's nodes of the electrolyte, in SI units."""

    potential: Floats
    concentrations: Mapping[str, Floats]


class Chemistry(Protocol):
    """Of one mesh, which its owner has moved to the wall that is passed."""

    @property
    def unknowns(self) -> int: ...

    def solve(
        self, wall: Wall, time: float, conditions: WallConditions, activity: Floats
    ) -> Currents:
        """The mechanics has filled in its part of the conditions; the rest is found here."""
        ...

    def fields(self) -> ElectrolyteFields:
        """Those of the last solve."""
        ...
