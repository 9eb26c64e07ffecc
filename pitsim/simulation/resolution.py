"""How fine the mesh of a scenario must be."""

from dataclasses import replace

import numpy as np

from pitsim.geometry.wall import Wall
from pitsim.meshing.sizing import Resolution
from pitsim.physics.far_field import FarField, Loading
from pitsim.scenario.schema import Scenario
from pitsim.solver.laws import far_field, hardening_of, stress_sensitivity

# gmsh makes tetrahedra a quarter larger than asked, but not triangles. So the metal would be softer
# along a mirror plane than beside it, and etch a groove there. This evens out the first few layers.
TETRAHEDRA = 0.7
# The stress reads high in the facet on an axis of symmetry, and under load would etch a dimple.
ON_AXIS = 0.2
# By dimension and accuracy. A loaded wall amplifies an error in its
# stress some thirtyfold, which is why it is so much finer than the rest.
RESOLUTIONS = {
    2: {
        "draft": Resolution(
            wall=0.12, turn=0.25, lip=0.08, smallest=0.01, hole=0.01, growth=0.7, layer=5
        ),
        "standard": Resolution(
            wall=0.05, turn=0.12, lip=0.04, smallest=0.004, hole=0.003, growth=0.55, layer=10
        ),
        "fine": Resolution(
            wall=0.025, turn=0.06, lip=0.018, smallest=0.002, hole=0.001, growth=0.38, layer=15
        ),
    },
    3: {
        "draft": Resolution(
            wall=0.3, turn=0.5, lip=0.15, smallest=0.08, hole=0.15, growth=0.8, layer=1
        ),
        "standard": Resolution(
            wall=0.11,
            turn=0.25,
            lip=0.06,
            smallest=0.04,
            hole=0.05,
            growth=0.6,
            layer=4,
            beneath=TETRAHEDRA,
        ),
        "fine": Resolution(
            wall=0.075,
            turn=0.17,
            lip=0.04,
            smallest=0.025,
            hole=0.03,
            growth=0.48,
            layer=4,
            beneath=TETRAHEDRA,
        ),
    },
}
# How fast ripples grow, as Vm S / (R T) over l / r, in the case that the table is made for; and
# how much finer or coarser the wall is made in others, by dimension.
USUAL_RIPPLE_GROWTH = 5.6
LEAST_FINENESS, MOST_FINENESS = {2: 0.55, 3: 0.72}, {2: 1.5, 3: 1.35}
# Above this share of the yield strength a load makes the wall flow, and adds little to its stress.
TENSION_AT_YIELD = 0.4
# Below this share, only a wall that is fine for its sharpness alone can flow.
LEAST_LOAD_TO_YIELD = 0.2
# Across one facet the residual stress changes by at most this share of the greatest stress.
RESIDUAL_CHANGE = {"draft": 0.25, "standard": 0.1, "fine": 0.05}
# The wall's stress has a cusp at a corner of the profile. By dimension, the share of that change
# allowed there: in 3D, following each corner of a noisy measurement would cost too much.
AT_CORNERS = {2: 0.2, 3: np.inf}


def resolution_for(scenario: Scenario, wall: Wall, length_unit: float) -> Resolution:
    kinetics, numerics, dimension = scenario.kinetics, scenario.numerics, wall.block.dimension
    loads = far_field(scenario, length_unit)
    strata = _strata(loads, RESIDUAL_CHANGE[numerics.accuracy] * loads.greatest, dimension)
    usual = replace(RESOLUTIONS[dimension][numerics.accuracy], strata=strata)
    usual, tension = usual.refined(numerics.refinement), _greatest_tension(loads)
    if flow := hardening_of(scenario.metal):
        tension = min(tension, TENSION_AT_YIELD * flow.yield_strength)
    drive = stress_sensitivity(scenario) * tension if kinetics.stress_effect else 0.0
    fraction = kinetics.averaging_fraction
    if kinetics.averaging_length:
        fraction = kinetics.averaging_length / length_unit / wall.radii.max()
    fineness = np.sqrt(drive / fraction / USUAL_RIPPLE_GROWTH)
    factor = float(np.clip(fineness, LEAST_FINENESS[dimension], MOST_FINENESS[dimension]))
    if flow and loads.greatest > LEAST_LOAD_TO_YIELD * flow.yield_strength:
        # The plastic zone needs resolving, and the strain term feeds ripples.
        factor = MOST_FINENESS[dimension] if kinetics.strain_exponent else max(factor, 1.0)
    if scenario.geometry.pencil_depth is not None:  # the wall stays flat, and its fields linear
        return replace(usual, wall=1 / numerics.refinement, layer=1)
    if wall.block.axisymmetric and drive:
        usual = replace(usual, axis=ON_AXIS)
    size = usual.wall / factor
    # Nothing is singular where the wall meets a lid.
    return replace(usual, wall=size, lip=usual.lip if wall.block.hole_radius is None else size)


def _greatest_tension(loads: FarField) -> float:
    """The tensions along x and y together, at any time and at any depth that a pit may reach."""
    depths = np.array([0, loads.thickness])
    locked = np.zeros((2, 2))
    if residual := loads.residual:
        depths = residual.corners(loads.thickness)
        across = {"solid": [0, 1, 0], "strain": [0, 0, 1]}.get(loads.hooke.model, [0, 0, 0])
        locked = (residual.at(depths) @ np.transpose([[1, 0, 0], across])).T
    shares = 1 - 2 * depths / loads.thickness

    def tension(loading: Loading) -> float:
        along_x = loading.along_x + loading.bending * shares + locked[0]
        return float((along_x.clip(min=0) + (loading.along_y + locked[1]).clip(min=0)).max())

    return max(map(tension, set(loads.turns)))


def _strata(loads: FarField, change: float, dimension: int) -> tuple[tuple[float, float], ...]:
    """How far a facet may descend at each depth, for the residual stress to be followed."""
    if loads.residual is None or len(loads.residual.depths) == 1:
        return ()
    corners = loads.residual.corners(loads.thickness)
    depths = np.union1d(corners, loads.thickness * np.geomspace(1e-6, 1, 200))
    spans = loads.residual.spans(depths, change, AT_CORNERS[dimension] * change).clip(
        max=loads.thickness
    )
    return tuple(zip(depths.tolist(), spans.tolist(), strict=True))
