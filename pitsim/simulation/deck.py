"""The metal at time zero as an input deck in Abaqus's format, which CalculiX reads too."""

from collections.abc import Iterable, Iterator

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.errors import InputError
from pitsim.geometry.simplex import CurvedMesh, area_vectors, centre_point, quadrature
from pitsim.geometry.wall import Wall
from pitsim.meshing.regions import Region
from pitsim.physics.far_field import FarField, Loading
from pitsim.results.fields import TURNED, VTK_CELLS
from pitsim.scenario.metal import Metal
from pitsim.scenario.schema import RESIDUAL_KEYS, Scenario
from pitsim.solver.laws import hardening_of
from pitsim.solver.mechanics.elasticity import supports

MILLIMETRE, MEGAPASCAL = 1e-3, 1e6
ELEMENTS = {"stress": "CPS6", "strain": "CPE6", "axisymmetric": "CAX6", "solid": "C3D10"}
# Of a plane model, over the pit's size. CalculiX makes a solid of it, which must be thin to be in
# plane stress.
THICKNESS = 0.01
# The table of flow stress goes this far past the necking strain.
PAST_NECKING = 3


def check_deck(scenario: Scenario) -> None:
    """Refuse what forces on the block's sides cannot stand for."""
    if scenario.geometry.shape == "pipe":
        raise InputError("geometry.shape: a deck holds a plate, not a pipe. Leave out --abaqus.")
    for key in (key for key in RESIDUAL_KEYS if getattr(scenario.load, key)):
        raise InputError(f"load.{key}: a deck holds no residual stress. Remove it, or --abaqus.")


def deck(region: Region, wall: Wall, length_unit: float, metal: Metal, far_field: FarField) -> str:
    """In mm, N and MPa. A preload is a step of its own, before that of the starting load."""
    size, model = length_unit / MILLIMETRE, far_field.hooke.model
    lines = ["*HEADING", "The metal at time zero, from pitsim. Units: mm, N, MPa."]
    lines += ["*NODE, NSET=NALL", *_numbered(region.nodes * size)]
    lines += [f"*ELEMENT, TYPE={ELEMENTS[model]}, ELSET=METAL", *_numbered(_cells(region) + 1)]
    lines += ["*NSET, NSET=WALL", *(f"{node + 1}," for node in np.unique(region.faces["wall"]))]
    lines += [*_material(metal), "*SOLID SECTION, ELSET=METAL, MATERIAL=METAL"]
    area = size**2
    if model in ("stress", "strain"):
        lines.append(_row([THICKNESS * size]))
        area *= THICKNESS
    lines.append("*BOUNDARY")
    for axis, nodes in enumerate(supports(region, wall), 1):
        lines += [f"{node + 1}, {axis}, {axis}" for node in nodes]
    for loading in filter(None, (far_field.preload, far_field.at(0))):
        forces = _forces(region, wall, far_field, loading) * area / MEGAPASCAL
        lines += _step(forces, bool(metal.plasticity))
    return "\n".join(lines) + "\n"


def _cells(region: Region) -> Indices:
    mesh = CurvedMesh(region.nodes, region.cells)
    cells = region.cells[:, VTK_CELLS[region.cells.shape[1]][1]]
    is_turned = np.linalg.det(mesh.derivatives(centre_point(region.dimension))[:, 0]) < 0
    return np.where(is_turned[:, None], cells[:, TURNED[region.dimension]], cells)


def _material(metal: Metal) -> Iterator[str]:
    yield from ("*MATERIAL, NAME=METAL", "*ELASTIC")
    yield _row([metal.youngs_modulus / MEGAPASCAL, metal.poisson_ratio])
    if hardening := hardening_of(metal):
        strains = hardening.sampled_strains(PAST_NECKING * hardening.necking_strain)
        yield "*PLASTIC"
        yield from map(_row, zip(hardening.flow(strains)[0] / MEGAPASCAL, strains, strict=True))


def _forces(region: Region, wall: Wall, far_field: FarField, loading: Loading) -> Array:
    """The far field's traction on the block's sides, gathered at their nodes."""
    block, outer = wall.block, region.faces["other"]
    points, weights = quadrature(wall.dimension)
    forces = np.zeros_like(region.nodes)
    for axis in range(block.vertical):
        on_side = np.isclose(np.abs(region.nodes[outer, axis]), block.bounds(axis)[1]).all(axis=1)
        side = CurvedMesh(region.nodes, outer[on_side])
        places = side.sample(points)
        areas = np.linalg.norm(area_vectors(side.derivatives(points)), axis=-1) * weights
        if block.axisymmetric:
            areas *= 2 * np.pi * places[..., 0]
        traction = far_field.stress(loading, places)[..., axis] * np.sign(places[..., axis])
        np.add.at(forces[:, axis], side.cells, (traction * areas) @ points.values)
    return forces


def _step(forces: Array, yields: bool) -> Iterator[str]:
    yield from ("*STEP, INC=1000", "*STATIC")
    if yields:
        yield "0.5, 1.0, 1e-5, 0.5"
    yield "*CLOAD, OP=NEW"
    for node, axis in np.argwhere(forces):
        yield f"{node + 1}, {axis + 1}, {_row([forces[node, axis]])}"
    # A frequency this high writes the step's last increment alone.
    yield from ("*NODE FILE, FREQUENCY=1000", "U", "*EL FILE, FREQUENCY=1000")
    yield from ("S, PE" if yields else "S", "*END STEP")


def _numbered(rows: Array) -> Iterator[str]:
    return (_row([number, *row]) for number, row in enumerate(rows.tolist(), 1))


def _row(values: Iterable[float]) -> str:
    """CalculiX reads at most 20 characters of a number."""
    return ", ".join(f"{value:.12g}" for value in values)
