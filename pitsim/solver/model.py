"""All the equations on one mesh: from a wall and a time to the wall's velocity."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from time import perf_counter

import numpy as np
from mpi4py import MPI

from pitsim.geometry.regions import Region
from pitsim.geometry.simplex import Floats, Mask
from pitsim.geometry.wall import Wall
from pitsim.physics.kinetics import Reactions, volume_per_charge
from pitsim.physics.stress import Hooke
from pitsim.scenario.schema import Scenario
from pitsim.solver.elasticity import Elasticity, supports
from pitsim.solver.electrolyte import Electrolyte
from pitsim.solver.front import Front
from pitsim.solver.motion import MovingMesh
from pitsim.solver.parallel import on_root
from pitsim.solver.polarization import Currents, Polarization


@dataclass(frozen=True)
class Problem:
    """What stays the same through a run."""

    scenario: Scenario
    reactions: Reactions
    length_unit: float
    comm: MPI.Comm
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    @property
    def hooke(self) -> Hooke:
        dimension, poisson = self.scenario.geometry.dimension, self.scenario.metal.poisson_ratio
        if dimension == 2:
            return Hooke(poisson, self.scenario.load.plane)
        return Hooke(poisson, "solid" if dimension == 3 else "axisymmetric")

    def averaging_lengths(self, wall: Wall) -> Floats:
        kinetics = self.scenario.kinetics
        if kinetics.averaging_length is None:
            return kinetics.averaging_fraction * wall.radii
        return np.full_like(wall.radii, kinetics.averaging_length / self.length_unit)

    def load_at(self, time: float) -> tuple[float, Floats]:
        """The remote stress of larger magnitude, and the load divided by it.

        The stress concentration belongs to the shape, so no load counts as a unit one along x.
        """
        along_x, along_y = self.scenario.load.at(time)
        size = max(along_x, along_y, key=abs)
        shares = (along_x / size, along_y / size) if size else (1.0, 0.0)
        return size, self.hooke.remote_stress(*shares)

    def tension_at(self, time: float) -> Floats:
        """The load divided by its greatest tension.

        While nothing pulls, the run's most tensile load stands in. If nothing ever does, the
        present load reversed does.
        """
        load = self.scenario.load.at(time)
        if max(load) <= 0:
            load = self._most_tensile_load
        if max(load) <= 0:
            return self.load_at(time)[1]
        return self.hooke.remote_stress(load[0] / max(load), load[1] / max(load))

    @cached_property
    def _most_tensile_load(self) -> tuple[float, float]:
        return max(map(self.scenario.load.at, [0, *self.scenario.turning_times()]), key=max)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start = perf_counter()
        try:
            yield
        finally:
            self.seconds[name] += perf_counter() - start


@dataclass(frozen=True)
class State:
    """The solution at one time."""

    time: float
    wall: Wall
    activity: Floats  # 1 where the wall is active, 0 where it has repassivated
    velocity: Floats  # in the mesh's lengths per second
    currents: Currents
    hydrostatic: Floats  # averaged, as it enters the kinetics; in Pa
    stresses: Floats | None  # principal, at the quadrature points, over the remote stress
    dissolving: float  # the volume per second that the current accounts for


class Model:
    def __init__(self, problem: Problem, wall: Wall, metal: Region, fluid: Region) -> None:
        """Of the two regions, only the first rank needs the nodes and cells."""
        self.problem, self.reference = problem, wall
        comm, scenario, numerics = problem.comm, problem.scenario, problem.scenario.numerics
        self.metal = MovingMesh(comm, metal, wall, numerics)
        self.fluid = MovingMesh(comm, fluid, wall, numerics)
        held = on_root(comm, lambda: supports(metal, wall))
        self.elasticity = Elasticity(self.metal.domain, wall, held, problem.hooke, numerics)
        wetted = tuple(name for name in problem.reactions.cathodes if len(fluid.faces[name]))
        reactions = replace(problem.reactions, cathodes=wetted)
        self.electrolyte = Electrolyte(self.fluid.domain, fluid.faces, reactions, scenario)
        self._polarization = Polarization(
            self.electrolyte, reactions, scenario, problem.length_unit
        )
        self._front = Front(comm, wall, numerics)

    @property
    def wear(self) -> float:
        """The share of its quality that the worst cell has lost since it was made."""
        return max(self.metal.wear, self.fluid.wear)

    def evaluate(self, time: float, wall: Wall, activity: Floats) -> State:
        problem = self.problem
        with problem.phase("mesh_motion"):
            self.metal.follow(wall)
            self.fluid.follow(wall)
        load = problem.load_at(time)[0]
        stresses, hydrostatic = None, np.zeros(len(wall.nodes))
        if load and problem.scenario.kinetics.stress_effect:
            stresses = self._stresses(time, wall)
            with problem.phase("wall"):
                lengths = problem.averaging_lengths(wall)
                hydrostatic = load * self._front.average(wall, stresses.sum(axis=2) / 3, lengths)
        with problem.phase("electrolyte"):
            currents = self._polarization.solve(wall, time, hydrostatic, activity)
        with problem.phase("wall"):
            speed = currents.dissolution * volume_per_charge(problem.scenario) / problem.length_unit
            dissolving = float(wall.integrals(speed).sum())
            velocity = self._velocity(wall, speed, currents.film)
        return State(time, wall, activity, velocity, currents, hydrostatic, stresses, dissolving)

    def with_stresses(self, state: State) -> State:
        """A state with its stresses, even if the kinetics had no use for them."""
        if state.stresses is not None:
            return state
        return replace(state, stresses=self._stresses(state.time, state.wall))

    def tensile_stresses(self, state: State) -> Floats:
        """Like the state's own stresses, but over the greatest applied tension."""
        assert state.stresses is not None
        own, tensile = self.problem.load_at(state.time)[1], self.problem.tension_at(state.time)
        scale = tensile @ own / (own @ own)
        if np.allclose(scale * own, tensile):
            return scale * state.stresses
        stresses = self._solve(state.wall, tensile)
        self._stresses(state.time, state.wall)  # the fields that are written are the last solve's
        return stresses

    def _velocity(self, wall: Wall, speed: Floats, film: Mask) -> Floats:
        if self.problem.scenario.geometry.pencil_depth is not None:  # flat, by symmetry
            velocity = np.zeros_like(wall.nodes)
            velocity[:, -1] = -speed.mean()
            return velocity
        if film.any():
            speed = self._front.without_ripples(wall, speed, film)
        return self._front.velocity(wall, speed)

    def _stresses(self, time: float, wall: Wall) -> Floats:
        return self._solve(wall, self.problem.load_at(time)[1])

    def _solve(self, wall: Wall, remote: Floats) -> Floats:
        with self.problem.phase("elasticity"):
            self.metal.follow(wall)  # a step that was given up has left the mesh on another wall
            return self.elasticity.solve(wall, remote)
