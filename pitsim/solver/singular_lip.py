"""Whether the flux at an open lip is singular, as it is where the kinetics no longer limit it."""

from dataclasses import replace

import numpy as np

from pitsim.arrays import Array
from pitsim.meshing.sizing import Resolution
from pitsim.physics.kinetics import WallConditions
from pitsim.scenario.schema import Scenario
from pitsim.scenario.values import given, value_at
from pitsim.solver.electrolyte.linearization import NUDGE, SEARCH, before_root
from pitsim.solver.laws import ion_volts
from pitsim.solver.model import State
from pitsim.solver.problem import GrowthProblem

# The flux grows towards the lip down to the length at which the kinetics take over. Below this
# share of the pit's radius, the mesh does not resolve that length.
LEAST_KINETIC_LENGTH = 0.05
# How many times longer the facets at a singular lip may be, and their greatest size.
MAX_COARSENING, COARSEST = 7.5, 0.2


def singularity(problem: GrowthProblem, state: State) -> float:
    """Above 1 where a lip is singular."""
    wall, currents, lip = state.wall, state.currents, state.wall.lip
    if currents is None or wall.block.hole_radius is not None:
        return 0.0
    radii = wall.radii[wall.node_pits[lip]] * problem.length_unit
    ratios = _ratio(problem.scenario, currents.kinetic[lip], currents.slope[lip], radii)
    return float(ratios.max(initial=0))


def suited_to_lip(problem: GrowthProblem, resolution: Resolution) -> Resolution:
    """A singular lip runs the faster the finer its facets, and no mesh converges on its width.

    Coarser ones reach the same warning in a hundredth of the steps.
    """
    factor = float(np.clip(_expected_singularity(problem), 1, MAX_COARSENING))
    if factor == 1:
        return resolution
    lip = max(min(factor * resolution.lip, COARSEST), resolution.lip)
    return replace(resolution, lip=lip, smallest=min(factor * resolution.smallest, lip))


def _expected_singularity(problem: GrowthProblem) -> float:
    """At the highest potential, for a wall that is one starting radius from the bulk solution."""
    scenario, radius = problem.scenario, problem.length_unit
    applied, transport = scenario.environment.applied_potential, scenario.transport
    reactions = problem.reactions
    if reactions is None or isinstance(applied, str) or scenario.geometry.cover_opening:
        return 0.0
    highest = max(value_at(given(applied), time) for time in [0, *scenario.turning_times()])

    def law(potential: Array) -> Array:
        with np.errstate(all="ignore"):
            return reactions.metal(WallConditions.unloaded().at(potential))

    resistance = radius / given(scenario.environment.conductivity)
    drop = -before_root(SEARCH, np.nan_to_num(resistance * law(highest + SEARCH)) + SEARCH)
    if transport:
        drop = min(drop, transport.saturation * ion_volts(scenario))
    current, nudged = np.nan_to_num(law(highest - drop + np.array([0, NUDGE])))
    return float(_ratio(scenario, current, (nudged - current) / NUDGE, np.array(radius)))


def _ratio(scenario: Scenario, kinetic: Array, slope: Array, radius: Array) -> Array:
    """The shortest length resolved, over that at which conduction or diffusion gives way."""
    if transport := scenario.transport:
        slope = np.maximum(slope, kinetic / (transport.saturation * ion_volts(scenario)))
    return LEAST_KINETIC_LENGTH * radius * slope / given(scenario.environment.conductivity)
