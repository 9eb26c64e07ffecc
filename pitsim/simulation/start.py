"""From a scenario to the block and the wall that a run starts with."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pitsim.cautions import Caution
from pitsim.geometry import shapes
from pitsim.geometry.block import Block
from pitsim.geometry.wall import Wall, joined
from pitsim.meshing.pipes import as_pipe, pipe_warnings
from pitsim.meshing.sizing import Resolution
from pitsim.scenario.geometry import HALF_DEPTH_SHARE, Geometry
from pitsim.scenario.schema import Scenario
from pitsim.simulation.resolution import resolution_for
from pitsim.solver.laws import far_field


@dataclass(frozen=True)
class Start:
    """The exact starting wall, finely divided, and how to mesh it."""

    wall: Wall
    resolution: Resolution
    length_unit: float  # in metres
    scenario: Scenario  # with what it left to a mesh or scan filled in
    warnings: tuple[Caution, ...] = ()
    surface: dict[str, Any] = field(default_factory=dict)  # how that file was read
    readings: tuple[str, ...] = ()  # the same, in a sentence or two


def starting_geometry(scenario: Scenario) -> Start:
    geometry = scenario.geometry
    if geometry.is_imported:
        from pitsim.meshing.imported.placing import import_surface

        read = import_surface(scenario)
        resolution = resolution_for(read.scenario, read.wall, read.length_unit)
        return Start(
            read.wall,
            resolution,
            read.length_unit,
            read.scenario,
            (*read.warnings, *pipe_warnings(read.scenario, read.wall)),
            read.facts,
            read.readings,
        )
    length_unit = geometry.pencil_depth or max(pit.radius for pit in geometry.all_pits)
    block = _block(scenario, length_unit)
    wall = _wall(geometry, block, length_unit)
    resolution = resolution_for(scenario, wall, length_unit)
    return Start(wall, resolution, length_unit, scenario, pipe_warnings(scenario, wall))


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
        half_width=geometry.span / 2 / length_unit,
        thickness=geometry.metal_thickness / length_unit,
        height=scenario.bulk_height / length_unit,
        mirrors=centred if scenario.numerics.symmetry or axisymmetric else (),
        axisymmetric=axisymmetric,
        has_electrolyte=scenario.has_electrolyte,
    )
    if geometry.shape == "pipe":
        reach = max(abs(pit.y) + pit.mouth[1] for pit in geometry.all_pits)
        block = as_pipe(block, geometry, reach, length_unit)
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
        semi_axes = [length / length_unit for length in lengths]
        if pit.bottom == "flat":
            rounding = pit.rounding / length_unit
            floor = [half - HALF_DEPTH_SHARE * rounding for half in semi_axes[:-1]]
            walls.append(shapes.patch(block, centre, floor, rounding, semi_axes[-1], number))
        else:
            walls.append(shapes.ellipsoid(block, centre, semi_axes, number))
    return joined(walls)
