"""Notices when a run leaves the range in which its model can be trusted."""

from dataclasses import dataclass, field

import numpy as np

from pitsim.arrays import Array
from pitsim.physics.constants import FARADAY
from pitsim.physics.stress import wall_von_mises
from pitsim.scenario.values import given
from pitsim.simulation.load_checks import load_margins
from pitsim.simulation.measures import root_radii
from pitsim.simulation.sharpening import Root, follow_roots, sharpening_margin
from pitsim.solver.electrolyte.contract import METAL_IONS
from pitsim.solver.growth import Progress
from pitsim.solver.model import State, StressReading
from pitsim.solver.problem import GrowthProblem
from pitsim.solver.singular_lip import singularity

# Metal ions in a stainless steel pit, for a scenario that gives no [transport].
USUAL_DIFFUSIVITY, USUAL_SATURATION = 8.5e-10, 5100.0
# Past this plastic strain the change of shape under load, which the model leaves out, matters.
LARGE_STRAIN = 0.05
# Metal lost against charge passed, by dimension; draft accuracy is allowed three times as much.
BALANCE_TOLERANCES = {2: 1e-3, 3: 3e-3}


@dataclass
class EventLog:
    """The events of a run so far, as plain data that a checkpoint can hold."""

    events: dict[str, float] = field(default_factory=dict)  # when each first happened
    margins: dict[str, float] = field(default_factory=dict)  # at the last step
    time: float = 0.0
    potentials: list[float] = field(default_factory=list)  # the wall's lowest and highest
    roots: dict[str, Root] = field(default_factory=dict)

    def observe(
        self, problem: GrowthProblem, state: State, reading: StressReading, progress: Progress
    ) -> None:
        """An event happens when its margin, a number of order one, first falls below zero."""
        radii = root_radii(state.wall, reading)
        merged = {merge["into"] for merge in progress.merges if merge["time_s"] >= self.time}
        self.roots = follow_roots(problem, state, radii, self.roots, state.time - self.time, merged)
        margins = _mechanical(problem, state, reading, radii) | _chemical(problem, state)
        margins["sharpening"] = sharpening_margin(self.roots, state.wall.block.dimension)
        balance = "balance" if state.currents else "rate_balance"
        margins[balance] = 1 - abs(progress.balance_error) / _balance_tolerance(problem, state)
        for name, margin in margins.items():
            if margin < 0 and name not in self.events:
                before = self.margins.get(name)
                share = 1.0 if before is None else before / (before - margin)
                self.events[name] = float(self.time + share * (state.time - self.time))
        self.margins, self.time = margins, state.time
        if state.currents:
            electrode = state.conditions.potential
            seen = [*self.potentials, float(electrode.min()), float(electrode.max())]
            self.potentials = [min(seen), max(seen)]


def _balance_tolerance(problem: GrowthProblem, state: State) -> float:
    draft = problem.scenario.numerics.accuracy == "draft"
    return BALANCE_TOLERANCES[state.wall.block.dimension] * (3 if draft else 1)


def _mechanical(
    problem: GrowthProblem, state: State, reading: StressReading, radii: Array
) -> dict[str, float]:
    margins = _plastic(problem, state, reading) if problem.hardening else {"yield": 1.0}
    if not problem.far_field.is_loaded(state.time):
        return margins
    margins |= load_margins(problem, state)
    sharpness = 2 * problem.averaging_lengths(state.wall) / radii
    margins["notch"] = 1 - float(np.nan_to_num(sharpness).max())
    if not problem.hardening and (strength := problem.scenario.metal.yield_strength):
        margins["yield"] = 1 - float(wall_von_mises(reading.stresses.principal).max()) / strength
    return margins


def _plastic(problem: GrowthProblem, state: State, reading: StressReading) -> dict[str, float]:
    stresses, loading = reading.stresses, problem.far_field.at(state.time)
    assert stresses.plastic_strain is not None
    margins = {"large_strain": 1 - float(stresses.plastic_strain.max()) / LARGE_STRAIN}
    if state.time == 0 and stresses.carried_load != loading:
        margins["collapsed_on_loading"] = -1.0
    return margins


def _chemical(problem: GrowthProblem, state: State) -> dict[str, float]:
    if state.currents is None:
        return {}
    margins = {"singular_lip": max(1 - singularity(problem, state), -1.0)}
    transport, concentration = (
        problem.scenario.transport,
        state.currents.concentrations.get(METAL_IONS),
    )
    if transport is None or concentration is None:
        margins["diffusion_limit"] = 1 - _implied_concentration(problem, state) / USUAL_SATURATION
    elif transport.critical_concentration:
        margins["repassivation"] = float(concentration.max()) / transport.critical_concentration - 1
    return margins


def _implied_concentration(problem: GrowthProblem, state: State) -> float:
    """Of metal ions on the wall, had they to leave it by diffusion."""
    scenario, currents, wall = problem.scenario, given(state.currents), state.wall
    supply = given(scenario.environment.conductivity) * float(currents.potential.max())
    if scenario.kinetics.cathodic:  # the potential then follows the net current, and the ions not
        path = wall.radii.max() if len(wall.lip) else wall.block.height - wall.nodes[:, -1].min()
        supply = max(supply, float(currents.dissolution.mean() * path) * problem.length_unit)
    return supply / (given(scenario.metal.charge_number) * FARADAY * USUAL_DIFFUSIVITY)
