"""All the equations on one mesh: from a wall and a time to the wall's velocity."""

from dataclasses import dataclass, replace

import numpy as np

from pitsim.arrays import Array, Mask
from pitsim.fem.parallel import on_root
from pitsim.geometry.wall import Wall
from pitsim.meshing.regions import Region
from pitsim.physics.far_field import Loading
from pitsim.physics.kinetics import WallConditions
from pitsim.solver.carried import Carried
from pitsim.solver.electrolyte.contract import Chemistry, Currents, Recession
from pitsim.solver.electrolyte.polarization import Polarization
from pitsim.solver.electrolyte.prescribed import PrescribedRate
from pitsim.solver.mechanics.contract import Mechanics, WallStresses
from pitsim.solver.mechanics.elasticity import Elasticity, supports
from pitsim.solver.mechanics.plasticity import Plasticity
from pitsim.solver.motion.front import Front
from pitsim.solver.motion.moving_mesh import MovingMesh
from pitsim.solver.problem import GrowthProblem


@dataclass(frozen=True)
class State:
    """The solution at one time."""

    time: float
    wall: Wall
    carried: Carried
    conditions: WallConditions  # as the kinetics saw them
    recession: Recession
    stresses: WallStresses | None  # if the kinetics had a use for them
    speed: Array  # of dissolution, in the mesh's lengths per second
    velocity: Array  # of the nodes, in the same unit

    @property
    def activity(self) -> Array:
        return self.carried.activity.values

    @property
    def currents(self) -> Currents | None:
        return self.recession if isinstance(self.recession, Currents) else None

    @property
    def dissolving(self) -> float:
        """The volume per second that the current, or the prescribed rate, accounts for."""
        return float(self.wall.integrals(self.speed).sum())


@dataclass(frozen=True, eq=False)
class StressReading:
    """The stresses of a state that has been accepted. The factors are principal and elastic."""

    stresses: WallStresses
    factors: Array  # of the applied loads alone, over the nominal stress
    tension_factors: Array  # over the greatest applied tension


class MeshedModel:
    def __init__(
        self, problem: GrowthProblem, wall: Wall, metal: Region, fluid: Region | None = None
    ) -> None:
        """Of the regions, only the first rank needs the nodes and cells."""
        self.problem, self.reference = problem, wall
        comm, numerics = problem.comm, problem.scenario.numerics
        self.metal = MovingMesh(comm, metal, wall, numerics)
        self.fluid = MovingMesh(comm, fluid, wall, numerics) if fluid else None
        self._meshes = [mesh for mesh in (self.metal, self.fluid) if mesh]
        held = on_root(comm, lambda: supports(metal, wall))
        self.elasticity = Elasticity(problem, self.metal.domain, wall, held)
        self.mechanics: Mechanics = self.elasticity
        if flow := problem.hardening:
            self.mechanics = Plasticity(problem, self.metal.domain, self.elasticity, flow)
        self.chemistry: Chemistry = (
            Polarization(problem, self.fluid.domain, self.fluid.faces)
            if self.fluid
            else PrescribedRate(problem.scenario)
        )
        self._front = Front(comm, wall, numerics)

    @property
    def wear(self) -> float:
        """The share of its quality that the worst cell has lost since it was made."""
        return max(mesh.wear for mesh in self._meshes)

    def evaluate(self, time: float, wall: Wall, carried: Carried) -> State:
        problem = self.problem
        with problem.phase("mesh_motion"):
            for mesh in self._meshes:
                mesh.follow(wall)
        loading, stresses = problem.far_field.at(time), None
        is_felt = problem.far_field.is_loaded(time) and problem.scenario.kinetics.stress_effect
        if is_felt or self.mechanics.needs_every_stage:
            with problem.phase("elasticity"):
                stresses = self._stresses(wall, loading, carried)
        with problem.phase("wall"):
            conditions = self._conditions(wall, stresses)
        with problem.phase("electrolyte" if self.fluid else "wall"):
            recession = self.chemistry.solve(wall, time, conditions, carried.activity.values)
        conditions = replace(conditions, concentrations=recession.concentrations)
        if isinstance(recession, Currents):
            conditions = conditions.at(recession.metal_potential - recession.potential)
        with problem.phase("wall"):
            speed = recession.speed / problem.length_unit
            velocity = self._velocity(wall, speed, recession.film)
        return State(time, wall, carried, conditions, recession, stresses, speed, velocity)

    def committed(self, state: State) -> State:
        """The last state evaluated, remembering what happened in it."""
        return replace(state, carried=self.mechanics.history(state.carried))

    def read_stresses(self, state: State) -> StressReading:
        wall, far_field = state.wall, self.problem.far_field
        loading = far_field.at(state.time)
        with self.problem.phase("elasticity"):
            self.metal.follow(wall)  # a step that was given up has left the mesh on another wall
            return StressReading(
                state.stresses or self._stresses(wall, loading, state.carried),
                self._factors(wall, loading.pattern()),
                self._factors(wall, far_field.tensile_pattern(state.time)),
            )

    def _stresses(self, wall: Wall, loading: Loading, carried: Carried) -> WallStresses:
        pressure = self.problem.far_field.wall_pressure(loading)
        return replace(self.mechanics.solve(wall, loading, carried), pressure=pressure)

    def _factors(self, wall: Wall, pattern: Loading) -> Array:
        pressure = self.problem.far_field.wall_pressure(pattern)
        return self.elasticity.stresses(wall, pattern) - pressure

    def _conditions(self, wall: Wall, stresses: WallStresses | None) -> WallConditions:
        conditions = WallConditions.unloaded(len(wall.nodes))
        if stresses is None:
            return conditions
        lengths = self.problem.averaging_lengths(wall)
        if self.problem.scenario.kinetics.stress_effect:
            stress = self._front.average(wall, stresses.hydrostatic, lengths)
            conditions = replace(conditions, stress=stress)
        if stresses.plastic_strain is not None:
            strain = self._front.average(wall, stresses.plastic_strain, lengths).clip(min=0)
            conditions = replace(conditions, plastic_strain=strain)
        return conditions

    def _velocity(self, wall: Wall, speed: Array, film: Mask) -> Array:
        if self.problem.scenario.geometry.pencil_depth is not None:  # flat, by symmetry
            velocity = np.zeros_like(wall.nodes)
            velocity[:, -1] = -speed.mean()
            return velocity
        if film.any():
            speed = self._front.without_ripples(wall, speed, film)
        return self._front.velocity(wall, speed)
