"""Newton's method for the currents on the metal, with the salt film as a complementarity problem.

At each node of the wall, either the kinetics set the current and the ions are below saturation,
or the ions are at saturation and the current is below the kinetic one. Each iteration solves for
one choice at every node, and changes those that prove wrong: the primal-dual active set method.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.fem.domain import Domain
from pitsim.fem.linear import StepFailure
from pitsim.geometry.wall import Wall
from pitsim.physics.kinetics import CurrentOfPotential, WallConditions
from pitsim.scenario.values import given, value_at
from pitsim.solver.electrolyte.conduction import IONS, POTENTIAL, Electrolyte, Flux
from pitsim.solver.electrolyte.contract import METAL_IONS, Currents, ElectrolyteFields
from pitsim.solver.electrolyte.linearization import (
    SEARCH,
    TRUSTED,
    Tangent,
    before_root,
    check_finite,
)
from pitsim.solver.laws import ion_volts, volume_per_charge
from pitsim.solver.problem import GrowthProblem

MAX_ITERATIONS = 150
# In volts. The currents returned include the last correction, so their error is its square.
CONVERGED = 2e-5
# The shares by which the ions must pass saturation for a film to form, and the current the
# kinetic one for it to go. They keep rounding from switching a node that is on the edge.
FORMS, CLEARS = 1e-8, 1e-6
# A preconditioner survives this many nodes changing between film and no film.
FEW_NODES = 3


class Polarization:
    """The chemistry of one conductivity and at most one ion. Each solve starts from the last.

    Inside, currents are in the electrolyte's scaled units.
    """

    def __init__(self, problem: GrowthProblem, domain: Domain, faces: dict[str, Indices]) -> None:
        self._scenario = scenario = problem.scenario
        reactions = given(problem.reactions)
        wetted = tuple(name for name in reactions.cathodes if len(faces[name]))
        self._reactions = replace(reactions, cathodes=wetted)
        self._electrolyte = Electrolyte(domain, faces, self._reactions, scenario)
        # Volts for each A/m^2.
        self._resistance = problem.length_unit / given(scenario.environment.conductivity)
        self._metal_potential = 0.0
        self._cold = True
        self._anode = Tangent(np.zeros(0))
        self._cathodes: dict[str, Tangent] = {}
        self._film = np.zeros(0, dtype=bool)
        self._current = self._slope = np.zeros(0)  # of the metal's reaction

    @property
    def unknowns(self) -> int:
        return self._electrolyte.space.size

    def fields(self) -> ElectrolyteFields:
        nodal = self._electrolyte.nodal
        return ElectrolyteFields(nodal(POTENTIAL), self._concentrations(nodal))

    def solve(
        self, wall: Wall, time: float, conditions: WallConditions, activity: Array
    ) -> Currents:
        self._electrolyte.assemble()
        self._hold_potential(time)
        if self._cold:
            self._start_cold(wall, conditions)
        self._cold = True  # a failure leaves nothing to start from
        ceiling = self._ceiling(wall)

        def metal(potential: Array) -> Array:
            current = self._reactions.metal(trial := conditions.at(potential))
            check_finite(current, trial)
            return self._resistance * current * activity

        for _ in range(MAX_ITERATIONS):
            if self._iterate(lambda potential: np.minimum(metal(potential), ceiling)):
                self._cold = False
                return self._currents(metal)
        raise StepFailure("Newton's method for the potential did not converge")

    def _hold_potential(self, time: float) -> None:
        applied = given(self._scenario.environment.applied_potential)
        if not isinstance(applied, str):
            potential = value_at(applied, time)
            self._cold |= abs(potential - self._metal_potential) > 5 * TRUSTED
            self._metal_potential = potential

    def _ceiling(self, wall: Wall) -> Array:
        """No film can form on a lip that touches the bulk solution, to bound its current.

        It gets at most what diffusion could carry across half the smallest facet.
        """
        ceiling = np.full(len(wall.nodes), np.inf)
        if len(lip := self._electrolyte.wall_in_bulk):
            ceiling[lip] = 2 * self._electrolyte.saturation / wall.edge_lengths().min()
        return ceiling

    def _cathode(self, potential: Array) -> Array:
        assert self._reactions.cathode is not None
        return self._resistance * self._reactions.cathode(potential)

    def _cathode_on(self, surface: str) -> CurrentOfPotential:
        """The lip's own nodes belong to the wall. A passive cathode on them would be short-
        circuited to it through no solution at all, with a current that nothing bounds."""
        share = self._electrolyte.off_lip if surface == "passive" else 1
        return lambda potential: self._cathode(potential) * share

    def _start_cold(self, wall: Wall, conditions: WallConditions) -> None:
        """From a model with one potential for each surface, solved by trying them all."""
        electrolyte, surfaces = self._electrolyte, self._reactions.cathodes
        electrolyte.clear()
        trials = self._metal_potential + SEARCH
        lengths = {"wall": wall.radii.max(), "passive": wall.block.height}
        with np.errstate(all="ignore"):
            currents = {
                "wall": self._resistance * self._reactions.metal(conditions.mean().at(trials))
            }
        for name in surfaces:
            currents[name] = currents.get(name, 0) + self._cathode(trials)
        if electrolyte.floating:
            totals = [current * electrolyte.areas(n).sum() for n, current in currents.items()]
            self._metal_potential = before_root(trials, np.sum(totals, axis=0))

        def tangent(surface: str) -> Tangent:
            conducted = (self._metal_potential - trials) / lengths[surface]
            start = before_root(trials, currents[surface] - conducted)
            return Tangent(np.full_like(electrolyte.on(surface), start))

        self._anode, self._cathodes = tangent("wall"), {name: tangent(name) for name in surfaces}
        self._film = np.zeros(len(wall.nodes), dtype=bool)
        self._current = np.zeros(len(wall.nodes))

    def _iterate(self, metal: CurrentOfPotential) -> bool:
        """One step of Newton's method; whether it has converged."""
        electrolyte, film = self._electrolyte, self._film
        before = self._electrode_potentials()
        kinetic, self._slope = self._anode.line(metal, before["wall"])
        anodic = Flux("wall", np.where(film, self._current, kinetic), self._slope)
        cathodic = [
            Flux(name, *tangent.line(self._cathode_on(name), before[name]))
            for name, tangent in self._cathodes.items()
        ]
        self._current = electrolyte.correct(anodic, cathodic, film)
        if electrolyte.floating:
            self._metal_potential -= electrolyte.level()

        after = self._electrode_potentials()
        self._anode.points[film] = after["wall"][film]  # there the tangent is not used
        gaps = [tangent.follow(after[name]) for name, tangent in self._cathodes.items()]
        gap = max([self._anode.follow(after["wall"]), *gaps])
        if self._scenario.transport:
            self._move_film(metal(self._anode.points))
        return gap < CONVERGED and bool((film == self._film).all())

    def _electrode_potentials(self) -> dict[str, Array]:
        surfaces = dict.fromkeys(["wall", *self._cathodes])
        return {name: self._metal_potential - self._electrolyte.on(name) for name in surfaces}

    def _move_film(self, kinetic: Array) -> None:
        electrolyte = self._electrolyte
        forms = electrolyte.on("wall", IONS) > electrolyte.saturation * (1 + FORMS)
        film = np.where(self._film, self._current <= kinetic * (1 + CLEARS), forms)
        if np.count_nonzero(film != self._film) > FEW_NODES:
            electrolyte.solver.renew()
        self._film = film

    def _concentrations(self, read: Callable[[int], Array]) -> dict[str, Array]:
        if not self._scenario.transport:
            return {}
        return {METAL_IONS: read(IONS) / ion_volts(self._scenario)}

    def _currents(self, metal: CurrentOfPotential) -> Currents:
        electrolyte, film = self._electrolyte, self._film
        dissolution = np.where(film, self._current, np.maximum(self._current, 0))
        kinetic = metal(self._anode.points) if film.any() else dissolution
        cathodic = sum(
            electrolyte.areas(name) @ self._cathode_on(name)(tangent.points)
            for name, tangent in self._cathodes.items()
        )
        if self._cathodes:  # and the metal's own reaction, where it runs backward
            cathodic += electrolyte.areas("wall") @ (self._current - dissolution)
        return Currents(
            speed=dissolution / self._resistance * volume_per_charge(self._scenario),
            dissolution=dissolution / self._resistance,
            kinetic=kinetic / self._resistance,
            potential=electrolyte.on("wall"),
            concentrations=self._concentrations(partial(electrolyte.on, "wall")),
            film=film,
            metal_potential=self._metal_potential,
            slope=self._slope * ~film / self._resistance,
            cathodic=-float(cathodic) / self._resistance,
        )
