"""What stays the same through a run."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from time import perf_counter

import numpy as np
from mpi4py import MPI

from pitsim.arrays import Array
from pitsim.geometry.wall import Wall
from pitsim.physics.far_field import FarField
from pitsim.physics.hardening import Hardening
from pitsim.physics.kinetics import Reactions
from pitsim.scenario.schema import Scenario
from pitsim.solver import laws


@dataclass(frozen=True)
class GrowthProblem:
    """A scenario with its laws, its unit of length in metres, and the ranks that solve it."""

    scenario: Scenario
    reactions: Reactions | None  # None with no electrolyte
    length_unit: float
    comm: MPI.Comm
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    @cached_property
    def far_field(self) -> FarField:
        return laws.far_field(self.scenario, self.length_unit)

    @cached_property
    def hardening(self) -> Hardening | None:
        return laws.hardening_of(self.scenario.metal)

    def averaging_lengths(self, wall: Wall) -> Array:
        """For each pit, the length over which stress is averaged before it enters the kinetics."""
        kinetics = self.scenario.kinetics
        if kinetics.averaging_length is None:
            return kinetics.averaging_fraction * wall.radii
        return np.full_like(wall.radii, kinetics.averaging_length / self.length_unit)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Adds the time spent inside to the run's timings."""
        start = perf_counter()
        try:
            yield
        finally:
            self.seconds[name] += perf_counter() - start
