"""The starting shape in a user's mesh."""

from dataclasses import replace

import numpy as np

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.files.quantity_text import format_quantity
from pitsim.files.units import conversion
from pitsim.meshing.imported.contents import MeshContents
from pitsim.meshing.imported.corners import CORNER_ANGLE, find_corners
from pitsim.meshing.imported.facets import Facets
from pitsim.meshing.imported.how_read import mesh_readings
from pitsim.meshing.imported.outline import Outline
from pitsim.meshing.imported.part import Part
from pitsim.meshing.imported.reading import read_mesh
from pitsim.meshing.imported.rebuilding import rebuild
from pitsim.meshing.imported.smoothing import needed_filter, smoothed
from pitsim.meshing.imported.stated_model import element_model, length_unit
from pitsim.scenario.geometry import Geometry
from pitsim.scenario.schema import Scenario
from pitsim.scenario.surface import Groups

# Radii in metres. Under the first a pit is a few dozen atoms across.
LEAST_RADIUS, LARGE_RADIUS, GREATEST_RADIUS = 1e-8, 3e-3, 0.25
# The block of the mesh over that of the scenario, or its inverse: mm taken for um gives 1000.
UNIT_MISMATCH = 500


def mesh_outline(scenario: Scenario) -> Outline:
    geometry = scenario.geometry
    assert geometry.mesh is not None
    survey = MeshContents(geometry.mesh, read_mesh(geometry.mesh), geometry.unit)
    unit, model = length_unit(survey, geometry.unit), element_model(survey, scenario)
    part = Part(survey, geometry.groups or Groups(), axisymmetric=model == "axisymmetric")
    outline = _outline(survey, part, geometry, conversion(unit, "m")[0])
    facts = outline.facts | {"unit": unit}
    readings = mesh_readings(survey, part, scenario, unit, model)
    return replace(outline, facts=facts, readings=readings, model=model)


def _outline(survey: MeshContents, part: Part, geometry: Geometry, scale: float) -> Outline:
    wall = Facets(scale * part.wall.points, part.wall.corners)
    sizes = {key: scale * size for key, size in part.sizes.items()}
    _check_shape(survey, wall)
    warnings = part.warnings + _check_unit(survey, geometry, wall.radius, sizes)
    facts = {"origin_m": (scale * part.origin).tolist(), "axes": part.axes.tolist()}
    pits = sorted(wall.split(), key=lambda pit: tuple(pit.points.min(axis=0)))
    length = geometry.filter_length
    if not (length or geometry.corner_angle) and (length := needed_filter(wall)):
        warnings.append(
            Caution(
                "rough_wall",
                f"{survey.path}: its wall is rough at the scale of its facets, and was filtered at "
                f"{format_quantity(length, 'm', 3)}. Set geometry.filter_length to choose another "
                "length, or geometry.corner_angle to keep every node.",
            )
        )
    if length:
        walls = [rebuild(smoothed(pit, length)) for pit in pits]
        return Outline(walls, sizes, (), warnings, facts | {"filter_length_m": length})
    corners = [find_corners(pit, geometry.corner_angle) for pit in pits]
    walls = [rebuild(pit, each) for pit, each in zip(pits, corners, strict=True)]
    if len(hollow := np.vstack([each.hollow for each in corners]).round(13) + 0.0):
        has_tip = wall.dimension == 2 and any(len(each.tips) for each in corners)
        warnings.append(_corner_warning(survey, geometry, hollow, has_tip))
    return Outline(walls, sizes, part.mirrors, warnings, facts)


def _check_shape(survey: MeshContents, wall: Facets) -> None:
    import shapely

    if wall.dimension == 1 and not shapely.multilinestrings(wall.points[wall.corners]).is_simple:
        raise survey.error("its wall crosses itself. Mesh the part again")
    if wall.volumes.min() <= 0:
        raise survey.error("a piece of its wall encloses nothing. Remove that piece")


def _check_unit(
    survey: MeshContents, geometry: Geometry, radius: float, sizes: dict[str, float]
) -> list[Caution]:
    found = f"its largest pit has a radius of {format_quantity(radius, 'm', 3)}"
    if not LEAST_RADIUS <= radius <= GREATEST_RADIUS:
        raise survey.error(f"{found}, which suggests the wrong unit. Correct geometry.unit")
    if (
        geometry.width
        and sizes
        and not 1 / UNIT_MISMATCH < sizes["width"] / geometry.width < UNIT_MISMATCH
    ):
        raise survey.error(
            f"it is {format_quantity(sizes['width'], 'm')} wide and geometry.width is "
            f"{format_quantity(geometry.width, 'm')}, which suggests the wrong unit. Correct "
            "geometry.unit, or remove geometry.width"
        )
    if radius > LARGE_RADIUS:
        return [Caution("large_pit", f"{survey.path}: {found}. Check geometry.unit.")]
    return []


def _corner_warning(
    survey: MeshContents, geometry: Geometry, hollow: Array, has_tip: bool
) -> Caution:
    x, depth = (
        format_quantity(v, "m", 3) for v in hollow[hollow[:, -1].argmin(), [0, -1]] * [1, -1]
    )
    tip = " The mesh cuts off a tip, so such a pit starts a few percent shallower."
    return Caution(
        "sharp_corner",
        f"{survey.path}: its wall has a sharp hollow corner, {depth} deep at x = {x}. The elastic "
        "stress there has no limit, so the SCF depends on the mesh until growth has rounded the "
        "corner. Give it its real radius; or, if the corner is only coarse facets, set "
        f"geometry.corner_angle, to {geometry.corner_angle or CORNER_ANGLE:g} degrees or more."
        f"{tip if has_tip else ''}",
    )
