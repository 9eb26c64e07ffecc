"""The stress in a metal that yields, and remembers."""

from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from pitsim.arrays import Array
from pitsim.fem.domain import Domain
from pitsim.fem.linear import StepFailure
from pitsim.geometry.simplex import CELL_DEGREE, CurvedMesh, linear_to_nodes, quadrature
from pitsim.geometry.wall import Wall
from pitsim.physics.far_field import Loading
from pitsim.physics.hardening import Hardening
from pitsim.physics.plasticity import STATES, VonMises, from_mandel
from pitsim.solver.carried import Carried
from pitsim.solver.mechanics.collapse import section_strain
from pitsim.solver.mechanics.contract import MetalFields, WallStresses
from pitsim.solver.mechanics.elasticity import Elasticity
from pitsim.solver.mechanics.equilibrium import Equilibrium, Increment
from pitsim.solver.mechanics.free_surface import releasing_forces
from pitsim.solver.mechanics.integration import CellIntegrals
from pitsim.solver.mechanics.plastic_wall import PlasticWall
from pitsim.solver.plastic_history import EQUIVALENT, PlasticHistory
from pitsim.solver.problem import GrowthProblem

# A load changes by at most this share of the yield strength in one increment.
INCREMENTS = {"draft": 1.0, "standard": 0.5, "fine": 0.25}
# An increment that does not converge is halved, down to this share of the usual one.
LEAST_INCREMENT = 1 / 64
# Sections are searched for collapse only if some point has this share of the necking strain.
WORTH_SEARCHING = 0.5
# The next displacement is guessed from the last two, up to this many times their distance ahead.
MAX_EXTRAPOLATION = 4.0


@dataclass(eq=False)
class _Trial:
    """A solve in the making: the histories at the points of the cells and of the wall."""

    integrals: CellIntegrals
    areas: Array
    surface: PlasticWall
    before: PlasticHistory | None
    strain: Array
    gained: Array
    stress: Array
    disturbance: Array
    loading: Loading
    locked: float  # the share of the residual stress that has been brought in


class Plasticity:
    """The mechanics of von Mises flow. It shares the stiffness and supports of `elasticity`."""

    needs_every_stage = True

    def __init__(
        self, problem: GrowthProblem, domain: Domain, elasticity: Elasticity, hardening: Hardening
    ) -> None:
        self._problem, self._domain, self._elasticity = problem, domain, elasticity
        self._far_field, self._hardening = problem.far_field, hardening
        hooke, modulus = problem.far_field.hooke, problem.scenario.metal.youngs_modulus
        self._law = VonMises(hardening, modulus, hooke.poisson, STATES[hooke.model])
        self.equilibrium = Equilibrium(domain, elasticity, self._law)
        self._to_nodes = linear_to_nodes(domain.dimension, CELL_DEGREE[domain.dimension])
        self._last: _Trial | None = None
        self._solved: list[tuple[float, Array]] = []  # the pits' size, and the disturbance

    def solve(self, wall: Wall, loading: Loading, carried: Carried) -> WallStresses:
        trial = self._begin(wall, carried.plastic)
        proof = self._far_field.preload if carried.plastic is None else None
        # The residual stress comes in with the first target, which is then no load at all.
        targets = [Loading(0.0)] * (trial.locked < 1) + ([proof] if proof else []) + [loading]
        for target in targets:
            necking = self._load(trial, target)
            if necking >= 1 and (trial.loading != loading or trial.locked < 1):
                break
        self._last, self._solved = trial, [*self._solved[-1:], (_size(wall), trial.disturbance)]
        principal, strain = trial.surface.recovered()
        carried_load = trial.loading if trial.locked == 1 else None
        return WallStresses(principal * self._law.modulus, strain, necking, carried_load)

    def history(self, carried: Carried) -> Carried:
        assert self._last is not None
        return replace(carried, plastic=self._history_after(self._last))

    def fields(self, wall: Wall, loading: Loading) -> MetalFields:
        trial, space, law = self._last, self._elasticity.space, self._law
        assert trial is not None
        nodes = self._domain.local.nodes
        displacement = self._far_field.displacement(trial.loading, nodes) / law.modulus
        displacement[space.nodes] += trial.disturbance
        values = np.zeros_like(trial.strain)
        values[:, law.components] = trial.stress * law.modulus
        values[:, EQUIVALENT] = trial.strain[:, EQUIVALENT]
        # The residual stress may vary faster than a cell can follow, so it is not spread by cell.
        values[:, :3] -= self._locked_in(trial.locked, trial.integrals.positions).reshape(-1, 3)
        nodal = self._at_nodes(values)
        nodal[:, :3] += self._locked_in(trial.locked, nodes)
        strain = nodal[:, EQUIVALENT].clip(min=0)
        return MetalFields(displacement, from_mandel(nodal[:, :EQUIVALENT]), strain)

    def _begin(self, wall: Wall, before: PlasticHistory | None) -> _Trial:
        self._elasticity.assemble(wall)
        local, law = self._domain.local, self._law
        integrals = CellIntegrals(local, wall.block, law.components)
        areas = self.equilibrium.on_nodes(integrals.areas()[..., None].repeat(local.dimension, 2))
        positions = integrals.positions.reshape(-1, local.dimension)
        strain = before.at(positions) if before else np.zeros((len(positions), EQUIVALENT + 1))
        surface = PlasticWall(wall, law, self._elasticity.recovery, before)
        loading = before.loading if before else Loading(0.0)
        gained, stress = np.zeros_like(strain), np.zeros((len(strain), len(law.components)))
        guess = self._guess(wall)
        locked = 0.0 if self._far_field.residual and not before else 1.0
        return _Trial(
            integrals, areas, surface, before, strain, gained, stress, guess, loading, locked
        )

    def _guess(self, wall: Wall) -> Array:
        if not self._solved:
            return np.zeros((len(self._elasticity.space.nodes), self._domain.dimension))
        (first, earlier), (second, later) = self._solved[0], self._solved[-1]
        ahead = (_size(wall) - second) / (second - first) if second != first else 0.0
        return later + ahead * (later - earlier) if abs(ahead) < MAX_EXTRAPOLATION else later

    def _load(self, trial: _Trial, target: Loading) -> float:
        """Go to a load in increments, or until a section gives way; and say how near one is."""
        start, numerics = trial.loading, self._problem.scenario.numerics
        usual = INCREMENTS[numerics.accuracy] * self._hardening.yield_strength
        residual, first = self._far_field.residual, trial.locked
        distance = start.distance(target) + ((1 - first) * residual.greatest if residual else 0.0)
        share = usual_share = 1 / max(np.ceil(distance / usual), 1)
        done = 0.0
        while True:
            reached = 1.0 if done + share > 1 - 1e-9 else done + share
            try:
                self._increment(trial, start.towards(target, reached), max(first, reached))
            except StepFailure:
                share /= 2
                if not distance or share < LEAST_INCREMENT * usual_share:
                    raise
                continue
            done, necking = reached, self._necking(trial)
            if done == 1 or necking >= 1:
                return necking

    def _increment(self, trial: _Trial, loading: Loading, locked: float) -> None:
        law, far_field, wall = self._law, self._far_field, trial.surface.wall
        positions = trial.integrals.positions.reshape(-1, self._domain.dimension)
        normal, on_wall = (
            (far_field.stress(loading, places) + self._locked_in(locked, places)) / law.modulus
            for places in (positions, wall.sample(quadrature(wall.dimension)[0]))
        )
        increment = Increment(
            trial.integrals,
            trial.areas,
            far_stress=self._components(normal),
            first_strain=self._components(far_field.hooke.remote_strain(normal))
            - trial.strain[:, law.components],
            equivalent=trial.strain[:, EQUIVALENT],
            wall_forces=self._elasticity.on_wall.to_owned(releasing_forces(wall, on_wall)),
        )
        is_steady = self._last is not None and loading == trial.loading == self._last.loading
        has_flowed = self._domain.comm.allreduce(bool(increment.equivalent.any()), MPI.LOR)
        keeps_flowing = is_steady and has_flowed and locked == trial.locked
        iterate = self.equilibrium.solve(increment, trial.disturbance, not keeps_flowing)
        response, gain = iterate.response, law.plastic_gain(iterate.response)
        trial.strain[response.flowing] += gain
        trial.gained[response.flowing] += gain
        trial.stress, trial.disturbance = response.stress, iterate.disturbance
        trial.loading, trial.locked = loading, locked
        displacement = self._elasticity.on_wall.from_owned(iterate.disturbance)
        trial.surface.strain_to(displacement, far_field.hooke.remote_strain(on_wall))

    def _locked_in(self, share: float, positions: Array) -> Array:
        return share * self._far_field.locked_in(positions)

    def _components(self, normal: Array) -> Array:
        """Of a tensor that has no shear."""
        return np.pad(normal, ((0, 0), (0, 3)))[:, self._law.components]

    def _necking(self, trial: _Trial) -> float:
        """The greatest mean strain through the metal over the necking strain, or a bound on it."""
        greatest = float(trial.strain[:, EQUIVALENT].max(initial=0))
        strain = self._domain.comm.allreduce(greatest, MPI.MAX)
        if strain > WORTH_SEARCHING * self._hardening.necking_strain:
            strain = section_strain(trial.surface.wall, self._history_after(trial))
        return strain / self._hardening.necking_strain

    def _history_after(self, trial: _Trial) -> PlasticHistory:
        """The history before, with what was gained. Only the gain is spread to the nodes."""
        domain, before = self._domain, trial.before
        flowed = domain.comm.allreduce(bool(trial.gained.any()), MPI.LOR)
        if before and not (flowed or trial.surface.gained.any()):
            return (
                before
                if before.loading == trial.loading
                else replace(before, loading=trial.loading)
            )
        gained = self._at_nodes(trial.gained)
        # The wall's stress is a small difference of its own strains, so there its own gain counts.
        on_wall = np.flatnonzero(domain.numbers < len(trial.surface.wall.nodes))
        gained[on_wall] = trial.surface.gained_at_nodes()[domain.numbers[on_wall]]
        strain = gained + before.at(domain.local.nodes) if before else gained
        mesh = CurvedMesh(domain.gathered(domain.local.nodes), domain.all_cells)
        return PlasticHistory(mesh, domain.gathered(strain), trial.loading)

    def _at_nodes(self, at_points: Array) -> Array:
        by_cell = at_points.reshape(-1, self._to_nodes.shape[1], at_points.shape[1])
        return self._elasticity.space.nodal_means(self._to_nodes @ by_cell)


def _size(wall: Wall) -> float:
    return float(wall.radii.sum())
