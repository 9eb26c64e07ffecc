"""What the time loop asks of the metal, whatever law it obeys."""

from dataclasses import dataclass
from typing import Protocol

from pitsim.arrays import Array
from pitsim.geometry.wall import Wall
from pitsim.physics.far_field import Loading
from pitsim.solver.carried import Carried


@dataclass(frozen=True, eq=False)
class WallStresses:
    """At the wall's quadrature points."""

    principal: Array  # the two along the wall, in Pa: facet, point, 2
    plastic_strain: Array | None = None  # equivalent
    necking: float = 0.0  # 1 when a section gives way
    # Less than was asked if a section gave way before it, and None if it did so before any load.
    carried_load: Loading | None = None
    pressure: float = 0.0  # on the wall; the principal stresses are this much above the true ones

    @property
    def hydrostatic(self) -> Array:
        return self.principal.sum(axis=2) / 3 - self.pressure


@dataclass(frozen=True, eq=False)
class MetalFields:
    """At this rank's nodes of the metal."""

    displacement: Array  # in the mesh's unit of length
    stress: Array  # in Pa: node, 3, 3
    plastic_strain: Array | None = None  # equivalent


class Mechanics(Protocol):
    """Of one mesh, which its owner has moved to the wall that is passed."""

    # Whether it must follow the run even where the kinetics have no use for its stresses.
    needs_every_stage: bool

    def solve(self, wall: Wall, loading: Loading, carried: Carried) -> WallStresses:
        """The stresses that this load brings about in metal with this history."""
        ...

    def history(self, carried: Carried) -> Carried:
        """The carried fields as the last solve would leave them, if its step is accepted."""
        ...

    def fields(self, wall: Wall, loading: Loading) -> MetalFields:
        """Those of the last solve, which was for this wall and load."""
        ...
