"""From a scenario to the block and the wall that a run starts with."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pitsim.geometry import shapes
from pitsim.geometry.block import Block
from pitsim.geometry.wall import Wall, joined
from pitsim.meshing.sizing import Resolution
from pitsim.scenario.geometry import Geometry
from pitsim.scenario.schema import Scenario
from pitsim.solver.laws import far_field, stress_sensitivity

# gmsh makes tetrahedra a quarter larger than asked, but not triangles. So the metal would be softer
# along a mirror plane than beside it, and etch a groove there. This evens out the first few layers.
TETRAHEDRA = 0.7
# The stress reads high in the facet on an axis of symmetry, and under load would etch a dimple.
ON_AXIS = 0.2
# By dimension and accuracy, in the order of the fields. A loaded wall amplifies an error in its
# stress some thirtyfold, which is why it is so much finer than the rest.
RESOLUTIONS = {
    2: {
        "draft": Resolution(0.12, 0.25, 0.08, 0.01, 0.01, 0.7, 5),
        "standard": Resolution(0.05, 0.12, 0.04, 0.004, 0.003, 0.55, 10),
        "fine": Resolution(0.025, 0.06, 0.018, 0.002, 0.001, 0.38, 15),
    },
    3: {
        "draft": Resolution(0.3, 0.5, 0.15, 0.08, 0.15, 0.8, 1),
        "standard": Resolution(0.11, 0.25, 0.06, 0.04, 0.05, 0.6, 4, TETRAHEDRA),
        "fine": Resolution(0.075, 0.17, 0.04, 0.025, 0.03, 0.48, 4, TETRAHEDRA),
    },
}
# How fast ripples grow, as Vm S / (R T) over l / r, in the case that the table is made for; and
# how much finer or coarser the wall is made in others, by dimension.
USUAL_RIPPLE_GROWTH = 5.6
WALL_FACTORS = {2: (0.55, 1.5), 3: (0.72, 1.35)}


@dataclass(frozen=True)
class Start:
    """The exact starting wall, finely divided, and how to mesh it."""

    wall: Wall
    resolution: Resolution
    length_unit: float  # in metres
    scenario: Scenario  # with what it left to a mesh or scan filled in
    warnings: tuple[str, ...] = ()
    surface: dict[str, Any] = field(default_factory=dict)  # how that file was read
    readings: tuple[str, ...] = ()  # the same, in a sentence or two


def starting_geometry(scenario: Scenario) -> Start:
    geometry = scenario.geometry
    if geometry.is_imported:
        from pitsim.meshing.imported.placing import import_surface

        read = import_surface(scenario)
        resolution = _resolution(read.scenario, read.wall, read.length_unit)
        return Start(
            read.wall,
            resolution,
            read.length_unit,
            read.scenario,
            read.warnings,
            read.facts,
            tuple(getattr(read, "readings", ())),
        )
    length_unit = geometry.pencil_depth or max(pit.radius for pit in geometry.all_pits)
    block = _block(scenario, length_unit)
    wall = _wall(geometry, block, length_unit)
    return Start(wall, _resolution(scenario, wall, length_unit), length_unit, scenario)


def _resolution(scenario: Scenario, wall: Wall, length_unit: float) -> Resolution:
    kinetics, numerics, dimension = scenario.kinetics, scenario.numerics, wall.block.dimension
    usual = RESOLUTIONS[dimension][numerics.accuracy].refined(numerics.refinement)
    tension = max(max(at.along_x, 0) + max(at.along_y, 0) for at in far_field(scenario).turns)
    drive = stress_sensitivity(scenario) * tension if kinetics.stress_effect else 0.0
    fraction = kinetics.averaging_fraction
    if kinetics.averaging_length:
        fraction = kinetics.averaging_length / length_unit / wall.radii.max()
    factor = float(
        np.clip(np.sqrt(drive / fraction / USUAL_RIPPLE_GROWTH), *WALL_FACTORS[dimension])
    )
    if scenario.geometry.pencil_depth is not None:  # the wall stays flat, and its fields linear
        return replace(usual, wall=1 / numerics.refinement, layer=1)
    if wall.block.axisymmetric and drive:
        usual = replace(usual, axis=ON_AXIS)
    size = usual.wall / factor
    # Nothing is singular where the wall meets a lid.
    return replace(usual, wall=size, lip=usual.lip if wall.block.hole_radius is None else size)


def _block(scenario: Scenario, length_unit: float) -> Block:
    geometry = scenario.geometry
    dimension = 3 if geometry.dimension == 3 else 2
    axisymmetric = geometry.dimension == "axisymmetric"
    centres = np.array([(pit.x, pit.y) for pit in geometry.all_pits]).reshape(-1, 2)[
        :, : dimension - 1
    ]
    allowed = [axis for axis in far_field(scenario).mirrors if axis < dimension - 1]
    centred = tuple(axis for axis in allowed if not centres[:, axis].any())
    block = Block(
        dimension,
        half_width=geometry.width / 2 / length_unit,
        thickness=geometry.metal_thickness / length_unit,
        height=scenario.bulk_height / length_unit,
        mirrors=centred if scenario.numerics.symmetry or axisymmetric else (),
        axisymmetric=axisymmetric,
    )
    if geometry.cover_opening is None:
        return block
    radius = geometry.cover_opening / 2 / length_unit
    return replace(block, hole_radius=radius, hole_centres=centres / length_unit)


def _wall(geometry: Geometry, block: Block, length_unit: float) -> Wall:
    if geometry.pencil_depth is not None:
        return shapes.flat_floor(block, geometry.pencil_depth / length_unit)
    walls = []
    for number, pit in enumerate(geometry.all_pits):
        centre = [value / length_unit for value in (pit.x, pit.y)[: block.vertical]]
        lengths = pit.semi_axes if block.dimension == 3 else pit.semi_axes[::2]
        walls.append(shapes.ellipsoid(block, centre, [a / length_unit for a in lengths], number))
    return joined(walls)
