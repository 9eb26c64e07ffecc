"""The mesh that a run would start on, as files for other programs."""

from pathlib import Path

import pitsim.solver  # noqa: F401  (says what to install, before anything else is missed)
from pitsim.arrays import Array, Indices
from pitsim.cautions import stored_cautions

# isort: split
import meshio
import numpy as np
from mpi4py import MPI
from scipy.spatial import KDTree

from pitsim.citations import GMSH, MMG
from pitsim.errors import RunError
from pitsim.files.folder import claimed, write_atomic, write_summary
from pitsim.geometry.block import Block
from pitsim.geometry.simplex import MeshingError
from pitsim.geometry.wall import Wall
from pitsim.measurements.tables.residual_stress import residual_readings
from pitsim.meshing.merging.bridging import Bridging
from pitsim.meshing.regions import Region
from pitsim.results.fields import VTK_CELLS, in_space
from pitsim.scenario.schema import Scenario
from pitsim.simulation.deck import check_deck, deck
from pitsim.simulation.memory import check_memory
from pitsim.simulation.plastic_summary import plastic_readings, plastic_warnings
from pitsim.simulation.start import Start, starting_geometry
from pitsim.solver.laws import far_field
from pitsim.solver.remeshing import mesh_wall

# Each group's number, in the .msh file and in the VTU file's array "group".
GROUPS = {
    "metal": 1,
    "electrolyte": 2,
    "wall": 3,
    "passive": 4,
    "loaded": 5,
    "loaded_y": 6,
    "back": 7,
    "bulk": 8,
    "mirror": 9,
}


def write_mesh(
    scenario: Scenario, folder: Path | str, *, overwrite: bool = False, abaqus: bool = False
) -> Path:
    """Write mesh.msh, mesh.vtu and summary.json, and return their folder.

    With `abaqus`, metal.inp holds the metal with its material, supports and starting load.
    """
    if abaqus:
        check_deck(scenario)
    start = starting_geometry(scenario)
    scenario = start.scenario
    check_memory(MPI.COMM_SELF, start.wall, start.resolution, scenario.numerics)
    block = start.wall.block
    loads = far_field(scenario, start.length_unit)
    wall, regions = _first_mesh(scenario, start)
    nodes, groups = _grouped(block, *regions)
    text = deck(regions[0], wall, start.length_unit, scenario.metal, loads) if abaqus else ""
    summary = {
        "status": "finished",
        "title": scenario.title,
        **stored_cautions([*start.warnings, *plastic_warnings(scenario, None)]),
        "readings": [
            *start.readings,
            *plastic_readings(scenario),
            *residual_readings(scenario.load),
        ],
        "nodes": len(nodes),
        "groups": {key: {"number": GROUPS[key], "cells": len(groups[key])} for key in groups},
        "mirror_axes": list(block.mirrors),
        "input": scenario.model_dump(mode="json", exclude_none=True),
        "citations": [GMSH, MMG] if block.dimension == 3 else [GMSH],
    }
    with claimed(folder, overwrite) as folder:
        _write_files(folder, in_space(nodes) * start.length_unit, groups)
        if abaqus:
            write_atomic(folder / "metal.inp", text.encode())
        write_summary(folder, "mesh", summary)
    return folder


def _first_mesh(scenario: Scenario, start: Start) -> tuple[Wall, tuple[Region, ...]]:
    bridging = Bridging.of(scenario, start.length_unit, start.resolution)
    try:
        remeshed, regions = mesh_wall(start.wall, None, bridging)
    except MeshingError as error:
        raise RunError(f"no mesh could be made: {error}.") from error
    return remeshed.wall, regions


def _grouped(
    block: Block, metal: Region, fluid: Region | None = None
) -> tuple[Array, dict[str, Indices]]:
    """One mesh of the regions, joined where they touch, and the cells of each group."""

    def outside(axis: int, level: float) -> Indices:
        facets = metal.faces["other"]
        return facets[np.isclose(np.abs(metal.nodes[facets, axis]), level).all(axis=1)]

    groups = {"metal": metal.cells, "mirror": metal.faces["mirror"]}
    groups |= {name: metal.faces[name] for name in ("wall", "passive")}
    for axis, name in enumerate(("loaded", "loaded_y")[: block.vertical]):
        groups[name] = outside(axis, block.bounds(axis)[1])
    groups["back"] = outside(block.vertical, block.thickness)
    nodes = metal.nodes
    if fluid:
        distances, numbers = KDTree(nodes).query(fluid.nodes, distance_upper_bound=1e-9)
        own = np.isinf(distances)
        numbers[own] = len(nodes) + np.arange(own.sum())
        groups |= {"electrolyte": numbers[fluid.cells], "bulk": numbers[fluid.faces["bulk"]]}
        groups["mirror"] = np.vstack([groups["mirror"], numbers[fluid.faces["mirror"]]])
        nodes = np.vstack([nodes, fluid.nodes[own]])
    return nodes, {name: groups[name] for name in GROUPS if len(groups.get(name, ()))}


def _write_files(folder: Path, points: Array, groups: dict[str, Indices]) -> None:
    blocks = []
    for cells in groups.values():
        kind, order = VTK_CELLS[cells.shape[1]]
        blocks.append(meshio.CellBlock(kind, cells[:, order]))
    tags = [np.full(len(cells), GROUPS[name], np.int32) for name, cells in groups.items()]
    meshio.vtu.write(folder / "mesh.vtu", meshio.Mesh(points, blocks, cell_data={"group": tags}))
    names = {name: [GROUPS[name], block.dim] for name, block in zip(groups, blocks, strict=True)}
    numbers = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    mesh = meshio.Mesh(points, blocks, cell_data=numbers, field_data=names)
    meshio.gmsh.write(folder / "mesh.msh", mesh, fmt_version="2.2", binary=False)
