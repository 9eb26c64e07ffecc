"""Places an imported wall in its block, and fills in what the scenario left to the file."""

from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.files.quantity_text import format_quantity
from pitsim.geometry.block import Block
from pitsim.geometry.simplex import CurvedMesh, MeshingError
from pitsim.geometry.wall import Wall, joined
from pitsim.meshing.imported.facets import Facets
from pitsim.meshing.imported.from_mesh import mesh_outline
from pitsim.meshing.imported.from_scan import scan_outline
from pitsim.meshing.imported.outline import Outline
from pitsim.meshing.pipes import as_pipe
from pitsim.scenario.geometry import BLOCK_KEYS, MAX_BLOCK_RATIO, Geometry
from pitsim.scenario.schema import Load, Scenario

# Between the pits and each face of a block that nothing gives, in radii of the largest pit.
CLEARANCE = 100


@dataclass(frozen=True)
class Imported:
    scenario: Scenario  # with its dimension and its block's sizes filled in
    wall: Wall
    length_unit: float
    warnings: tuple[Caution, ...]
    facts: dict[str, Any]
    readings: tuple[str, ...]


def import_surface(scenario: Scenario) -> Imported:
    given = scenario.geometry
    try:
        outline = mesh_outline(scenario) if given.mesh else scan_outline(given)
    except MeshingError as error:
        raise _error(given, f"{error}. Repair it, or set a longer geometry.filter_length") from None
    radius = max(Facets(pit.nodes, pit.halves()).radius for pit in outline.pits)
    sizes = {key: outline.sizes.get(key) or getattr(given, key) for key in BLOCK_KEYS}
    sizes = _default_sizes(outline, radius) | {key: size for key, size in sizes.items() if size}
    if not scenario.has_electrolyte:
        del sizes["electrolyte_height"]
    geometry = given.model_copy(
        update=sizes | {"dimension": _dimension(given, outline), "pits": ()}
    )
    if given.shape == "pipe":
        geometry = _in_pipe(given, geometry, outline)
    load, unneeded = _load(scenario.load, geometry, outline)
    scenario = scenario.model_copy(update={"geometry": geometry, "load": load})
    _check_fit(scenario, outline, radius)
    block = _block(scenario, outline, radius)
    numbered = zip(outline.facts.get("pit_numbers", count()), outline.pits, strict=False)
    wall = joined([_modelled(pit, number, block, radius) for number, pit in numbered])
    if geometry.cover_opening:
        wall = replace(wall, block=_with_lid(geometry, outline, block, radius))
    warnings = (*outline.warnings, *_changes(given, geometry), *unneeded)
    centres = [pit.nodes[:, :-1].mean(axis=0).tolist() for pit in outline.pits]
    facts = outline.facts | {"pit_centres_m": centres}
    return Imported(scenario, wall, radius, warnings, facts, tuple(outline.readings))


def _in_pipe(given: Geometry, geometry: Geometry, outline: Outline) -> Geometry:
    if outline.sizes:
        raise _error(given, "is a flat part, and no pipe. Give the wall alone, as STL or a scan")
    reach = max(float(np.abs(pit.nodes[:, 1]).max()) for pit in outline.pits)
    return geometry.model_copy(update={"width": given.length_for(reach)})


def _default_sizes(outline: Outline, radius: float) -> dict[str, float]:
    reach = np.max([np.abs(pit.nodes).max(axis=0) for pit in outline.pits], axis=0)
    clear = CLEARANCE * radius
    width = outline.sizes.get("width") or 2 * (reach[:-1].max() + clear)
    sizes = (width, reach[-1] + clear, width / 2)
    return {key: float(f"{size:.3g}") for key, size in zip(BLOCK_KEYS, sizes, strict=True)}


def _dimension(given: Geometry, outline: Outline) -> int | str:
    is_solid = outline.pits[0].dimension == 2
    if given.dimension == 3 and not is_solid:
        raise _error(given, "is a plane section, not a solid. Set geometry.dimension = 2")
    if outline.model == "axisymmetric" and not _mirrors(outline):
        raise _error(
            given,
            "its elements are axisymmetric, which needs one unfiltered half pit on the axis. "
            "Remove other pits and geometry.filter_length; if the wall is rough, set "
            "geometry.corner_angle",
        )
    if outline.model == "axisymmetric":
        return outline.model
    if given.dimension == "axisymmetric" and (is_solid or not _mirrors(outline)):
        raise _error(
            given,
            "an axisymmetric model needs an unfiltered plane mesh of half a pit, with its axis "
            f"named in geometry.groups.symmetry. Or set geometry.dimension = {2 + is_solid}",
        )
    return 3 if is_solid else given.dimension


def _load(load: Load, geometry: Geometry, outline: Outline) -> tuple[Load, list[Caution]]:
    """Put the load in the file's plane state, and warn if the stated one is not needed."""
    if outline.model == "plane strain":
        return load.model_copy(update={"plane": "strain"}), []
    if geometry.dimension == 3 and load.plane != "stress":
        return load.model_copy(update={"plane": "stress"}), [_unneeded_plane_warning(geometry)]
    return load, []


def _unneeded_plane_warning(geometry: Geometry) -> Caution:
    return Caution(
        "unneeded_plane",
        f"{geometry.mesh or geometry.scan} is 3D, so load.plane is not needed. Remove it.",
    )


def _mirrors(outline: Outline) -> tuple[int, ...]:
    """Keep the mirror planes that cut every pit: elsewhere a pit's image is another pit."""
    return tuple(
        axis
        for axis in outline.mirrors
        if all(pit.nodes[:, axis].min() < 0 < pit.nodes[:, axis].max() for pit in outline.pits)
    )


def _check_fit(scenario: Scenario, outline: Outline, radius: float) -> None:
    geometry = scenario.geometry
    reach = np.max([np.abs(pit.nodes).max(axis=0) for pit in outline.pits], axis=0)
    widths = [geometry.span, outline.sizes.get("width_y", geometry.width)][: len(reach) - 1]
    needs = [("width", 2 * extent, width) for extent, width in zip(reach, widths, strict=False)]
    for key, needed, size in [*needs, ("metal_thickness", reach[-1], geometry.metal_thickness)]:
        if needed >= size * (1 - 1e-6):
            fix = "Enlarge the part" if outline.sizes else f"Increase or remove geometry.{key}"
            raise _error(
                geometry,
                f"its pits need a {key} of over {_length(needed)}, and the block's is "
                f"{_length(size)}. {fix}, or check geometry.unit",
            )
    if max(getattr(geometry, key) for key in BLOCK_KEYS) > MAX_BLOCK_RATIO * radius:
        raise _error(geometry, "its pits are under a millionth of the block. Check geometry.unit")
    if scenario.bulk_height > geometry.electrolyte_height:
        height = _length(geometry.electrolyte_height)
        raise _error(geometry, f"its electrolyte is {height} high. Reduce transport.bulk_height")


def _block(scenario: Scenario, outline: Outline, length_unit: float) -> Block:
    geometry, width_y = scenario.geometry, outline.sizes.get("width_y")
    axisymmetric = geometry.dimension == "axisymmetric"
    block = Block(
        outline.pits[0].dimension + 1,
        half_width=geometry.width / 2 / length_unit,
        thickness=geometry.metal_thickness / length_unit,
        height=scenario.bulk_height / length_unit,
        mirrors=_mirrors(outline) if scenario.numerics.symmetry or axisymmetric else (),
        axisymmetric=axisymmetric,
        half_width_y=width_y and width_y / 2 / length_unit,
        has_electrolyte=scenario.has_electrolyte,
    )
    return as_pipe(block, geometry, 0.0, length_unit) if geometry.shape == "pipe" else block


def _modelled(pit: CurvedMesh, number: int, block: Block, length_unit: float) -> Wall:
    """The part of a whole pit that the block's mirrors do not stand for."""
    centres = pit.nodes[pit.corners].mean(axis=1)
    kept = pit.cells[(centres[:, block.mirrors] > 0).all(axis=1)]
    used, cells = np.unique(kept, return_inverse=True)
    nodes = pit.nodes[used] / length_unit
    wall = Wall(nodes, cells.reshape(kept.shape), np.full(len(kept), number), block)
    nodes[wall.held] = 0
    return wall


def _with_lid(geometry: Geometry, outline: Outline, block: Block, length_unit: float) -> Block:
    """Each hole is over the middle of its pit's mouth."""
    assert geometry.cover_opening is not None
    centres = []
    for pit in outline.pits:
        facets = Facets(pit.nodes, pit.halves())
        lip = pit.nodes[facets.rim][..., :-1]
        centre = (lip.min(axis=(0, 1)) + lip.max(axis=(0, 1))) / 2
        centre[list(block.mirrors)] = 0
        room = 2 * np.linalg.norm(lip - centre, axis=2).min()
        if geometry.cover_opening > 0.98 * room or not _encloses(lip, centre):
            raise _error(
                geometry, "a pit's mouth has no room for geometry.cover_opening. Reduce it"
            )
        centres.append(centre / length_unit)
    radius = geometry.cover_opening / 2 / length_unit
    return replace(block, hole_radius=radius, hole_centres=np.array(centres))


def _encloses(lip: np.ndarray, centre: np.ndarray) -> bool:
    """Say whether the lip encloses the centre, by the angle that its sides sweep around it."""
    if len(centre) == 1:
        return True
    ends = (lip - centre) @ [1, 1j]
    return bool(abs(np.angle(ends[:, 1] / ends[:, 0]).sum()) > np.pi)


def _changes(given: Geometry, used: Geometry) -> list[Caution]:
    """What the scenario stated, and the file overruled."""
    changes = [
        f"{key} is {_length(getattr(used, key))}, not {_length(getattr(given, key))}"
        for key in BLOCK_KEYS
        if getattr(given, key) and abs(getattr(used, key) / getattr(given, key) - 1) > 1e-3
    ]
    if used.dimension != given.dimension and "dimension" in given.model_fields_set:
        changes.append(f"dimension is {used.dimension}, not {given.dimension}")
    source = given.mesh or given.scan
    return (
        [Caution("geometry_overruled", f"{source} overrules [geometry]: {'; '.join(changes)}.")]
        if changes
        else []
    )


def _error(geometry: Geometry, problem: str) -> InputError:
    return InputError(f"{geometry.mesh or geometry.scan}: {problem}.")


def _length(value: float) -> str:
    return format_quantity(value, "m")
