"""Notices when a run leaves the range in which its model can be trusted, and words the warnings."""

from dataclasses import dataclass, field

import numpy as np

from pitsim.files.display import format_quantity
from pitsim.physics.kinetics import measured_curve
from pitsim.physics.stress import wall_von_mises
from pitsim.scenario.schema import Scenario
from pitsim.scenario.values import FARADAY
from pitsim.solver.lip import singularity
from pitsim.solver.measures import root_radii
from pitsim.solver.model import Problem, State
from pitsim.solver.sharpening import Root, follow_roots, sharpening_margin

# Metal ions in a stainless steel pit, for a scenario that gives no [transport].
USUAL_DIFFUSIVITY, USUAL_SATURATION = 8.5e-10, 5100.0
# Metal lost against charge passed, by dimension; draft accuracy is allowed three times as much.
BALANCE_TOLERANCES = {2: 1e-3, 3: 3e-3}

MESSAGES = {
    "notch": (
        "A notch has formed: the root radius fell below twice the averaging length at {time}. "
        "This is the start of a crack. From then on the SCF, and less so the depth, depend on "
        "the averaging length and on the mesh."
    ),
    "sharpening": (
        "From {time} the root of a pit sharpens, which magnifies any small error: the SCF may be "
        "off by several percent or more, and the depth by 1%. Use --check, and vary the averaging "
        "length."
    ),
    "yield": (
        "The von Mises stress on the wall passed the yield strength at {time}. The model is "
        "elastic, so from then on it overstates the stress."
    ),
    "diffusion_limit": (
        "From {time} the current is above the diffusion limit: with D = 8.5e-10 m^2/s the metal "
        "ions would pass a saturation of 5100 mol/m^3 (values for stainless steel). A real pit "
        "would grow more slowly under a salt film. Add a [transport] table."
    ),
    "repassivation": (
        "The whole wall fell below the critical concentration at {time}: a real pit repassivates "
        "there."
    ),
    "singular_lip": (
        "From {time} the kinetics are far faster than conduction or diffusion, so the flux at the "
        "open lip is singular: the lip races outward and the width depends on the mesh. Real pits "
        "in this regime keep a lid; set geometry.cover_opening."
    ),
    "balance": (
        "From {time} the metal lost and the charge passed differ by more than they should (see "
        "charge_balance_error in the history). Use a finer accuracy."
    ),
}


@dataclass
class Watch:
    """Plain data, so that a checkpoint can hold it."""

    events: dict[str, float] = field(default_factory=dict)  # when each first happened
    margins: dict[str, float] = field(default_factory=dict)  # at the last step
    time: float = 0.0
    potentials: list[float] = field(default_factory=list)  # the wall's lowest and highest
    roots: dict[str, Root] = field(default_factory=dict)

    def observe(
        self, problem: Problem, state: State, balance_error: float, merges: list[dict[str, float]]
    ) -> None:
        margins = _mechanical(problem, state) | _chemical(problem, state)
        merged = {merge["into"] for merge in merges if merge["time_s"] >= self.time}
        self.roots = follow_roots(problem, state, self.roots, state.time - self.time, merged)
        margins["sharpening"] = sharpening_margin(self.roots)
        draft = problem.scenario.numerics.accuracy == "draft"
        tolerance = BALANCE_TOLERANCES[state.wall.block.dimension] * (3 if draft else 1)
        margins["balance"] = 1 - abs(balance_error) / tolerance
        for name, margin in margins.items():
            if margin < 0 and name not in self.events:
                before = self.margins.get(name)
                share = 1.0 if before is None else before / (before - margin)
                self.events[name] = float(self.time + share * (state.time - self.time))
        self.margins, self.time = margins, state.time
        electrode = state.currents.metal_potential - state.currents.potential
        seen = [*self.potentials, float(electrode.min()), float(electrode.max())]
        self.potentials = [min(seen), max(seen)]

    def warnings(self, scenario: Scenario) -> list[str]:
        kinetics = scenario.kinetics
        found = [
            MESSAGES[name].format(time=format_quantity(time, "s", digits=3))
            for name, time in self.events.items()
        ]
        if kinetics.unused_keys:
            keys = ", ".join(f"kinetics.{key}" for key in kinetics.unused_keys)
            found.append(f'Not used by law = "{kinetics.law}": {keys}.')
        if kinetics.law == "measured":
            curve = measured_curve(scenario)
            outside = self.potentials and curve.range_warning(*self.potentials)
            found += [*curve.warnings, *([outside] if outside else [])]
        return found


def _mechanical(problem: Problem, state: State) -> dict[str, float]:
    load = abs(problem.load_at(state.time)[0])
    if not load or state.stresses is None:
        return {"yield": 1.0}
    sharpness = 2 * problem.averaging_lengths(state.wall) / root_radii(state)
    margins = {"notch": 1 - float(np.nan_to_num(sharpness).max())}
    if strength := problem.scenario.metal.yield_strength:
        margins["yield"] = 1 - load * float(wall_von_mises(state.stresses).max()) / strength
    return margins


def _chemical(problem: Problem, state: State) -> dict[str, float]:
    margins = {"singular_lip": max(1 - singularity(problem, state), -1.0)}
    transport, concentration = problem.scenario.transport, state.currents.concentration
    if transport is None or concentration is None:
        margins["diffusion_limit"] = 1 - _implied_concentration(problem, state) / USUAL_SATURATION
    elif transport.critical_concentration:
        margins["repassivation"] = float(concentration.max()) / transport.critical_concentration - 1
    return margins


def _implied_concentration(problem: Problem, state: State) -> float:
    """Of metal ions on the wall, had they to leave it by diffusion."""
    scenario, currents, wall = problem.scenario, state.currents, state.wall
    supply = scenario.environment.conductivity * float(currents.potential.max())
    if scenario.kinetics.cathodic:  # the potential then follows the net current, and the ions not
        path = wall.radii.max() if len(wall.lip) else wall.block.height - wall.nodes[:, -1].min()
        supply = max(supply, float(currents.dissolution.mean() * path) * problem.length_unit)
    return supply / (scenario.metal.charge_number * FARADAY * USUAL_DIFFUSIVITY)
