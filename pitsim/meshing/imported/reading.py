"""Reads a mesh file of any format that is offered."""

import io
import re
import tempfile
from collections import defaultdict
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.errors import InputError
from pitsim.files.text import read_bytes, read_text, shorten
from pitsim.meshing.imported.abaqus.mesh import read_abaqus
from pitsim.meshing.imported.cells import (
    ANY_GROUP,
    MAX_BYTES,
    SHAPES,
    Cells,
    MeshFile,
    Statements,
    numbers,
)

MAX_GROUPS = 1000
# Nodes closer than this share of the mesh's extent are one.
SAME_NODE = 1e-10
# A group's number alone stands for its value in the first of these arrays that the file has.
TAG_ARRAYS = ("gmsh:physical", "CellEntityIds", "medit:ref", "cell_tags", "group")
GMSH_KINDS = {
    "Line": "line",
    "Triangle": "triangle",
    "Quadrilateral": "quad",
    "Tetrahedron": "tetra",
    "Pyramid": "pyramid",
    "Prism": "wedge",
    "Hexahedron": "hexahedron",
}
# Of second order. In cells of higher order, the nodes after the corners are not mid-edge ones.
MOST_NODES = dict(zip(GMSH_KINDS.values(), (3, 6, 9, 10, 14, 18, 27), strict=True))
HIGH_ORDER = "Its cells are of over second order, so some of their nodes are not used."
SAVE_ALL = (
    "its cells have lost their physical groups, as happens when gmsh writes version 2 with "
    'Mesh.SaveAll. Set Mesh.SaveAll = 0 (clear "Save all elements"), or save it as version 4'
)
NO_GROUPS = "none of its cells is in a physical group. Define them, and set Mesh.SaveAll = 0"


def read_mesh(path: Path) -> MeshFile:
    readers = {".msh": _msh, ".inp": _inp, ".stl": _stl, ".vtu": _vtu, ".xdmf": _xdmf}
    content = read_bytes(path, MAX_BYTES)
    if (reader := readers.get(path.suffix.lower().replace(".xmf", ".xdmf"))) is None:
        raise InputError(f"{path}: not a known kind of mesh. Save it as {', '.join(readers)}.")
    if not content:
        raise InputError(f"{path}: the file is empty. Export it again.")
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            return _welded(reader(path, content))
    except InputError:
        raise
    except Exception as error:  # gmsh, meshio, XML, HDF5 and zlib each fail in their own way
        reason = shorten(str(error), 160) or "it is damaged, or laid out in an unusual way"
        raise InputError(
            f"{path}: cannot be read as a {path.suffix} mesh ({reason}). Export it again."
        ) from None


def _welded(mesh: MeshFile) -> MeshFile:
    """Keep one node at each place, and none that no cell uses."""
    if not any(len(block.nodes) for block in mesh.cells):
        raise ValueError("it holds no cells")
    used = np.unique(np.concatenate([block.nodes.ravel() for block in mesh.cells]))
    if used[0] < 0 or used[-1] >= len(mesh.points):
        raise ValueError("a cell names a node that is not there")
    points = np.pad(mesh.points[used].astype(float), ((0, 0), (0, 3 - mesh.points.shape[1])))
    if not (np.abs(points).max() < 1e30 and np.ptp(points, axis=0).max() > 1e-30):
        raise ValueError("its coordinates are not finite numbers, or are all the same")
    grid = np.round((points - points.min(axis=0)) / np.ptp(points, axis=0).max() / SAME_NODE)
    _, first, inverse = np.unique(grid, axis=0, return_index=True, return_inverse=True)
    new = np.full(len(mesh.points), -1)
    new[used] = inverse
    left_out = mesh.stated.left_out | {"unused node": len(mesh.points) - len(used)}
    return replace(mesh, stated=replace(mesh.stated, left_out=left_out)).renumbered(
        points[first], new
    )


def _inp(path: Path, content: bytes) -> MeshFile:
    return read_abaqus(path)


def _stl(path: Path, content: bytes) -> MeshFile:
    count = int.from_bytes(content[80:84], "little")
    if 0 <= len(content) - 84 - 50 * count < 50:
        record = np.dtype([("normal", "<f4", 3), ("corners", "<f4", 9), ("spare", "<u2")])
        points = np.frombuffer(content, record, count, offset=84)["corners"].reshape(-1, 3)
        stated = Statements("a binary STL", [content[:80].decode(errors="replace").strip("\0 ")])
    else:  # meshio's reader is upset by empty lines, capitals and byte-order marks
        text = read_text(path, MAX_BYTES)
        words = re.findall(r"(?im)^[ \t]*vertex\s+(\S+)\s+(\S+)\s+(\S+)", text.replace(",", "."))
        points = np.array(words, dtype=float).reshape(-1, 3)
        stated = Statements("a text STL", text[:1000].lstrip().split("\n")[:1])
        if not len(points) and re.match(r"(?i)\s*solid", text) is None:
            raise ValueError("it has no line that starts with solid or vertex")
        if len(points) % 3:
            raise ValueError("a facet does not have three vertices")
    return MeshFile(points, [Cells("triangle", np.arange(len(points)).reshape(-1, 3))], stated)


def _vtu(path: Path, content: bytes) -> MeshFile:
    import meshio

    return _from_meshio(meshio.vtu.read(str(path)), Statements("VTU", _xml_remarks(content)))


def _xdmf(path: Path, content: bytes) -> MeshFile:
    import meshio

    return _from_meshio(meshio.xdmf.read(str(path)), Statements("XDMF", _xml_remarks(content)))


def _xml_remarks(content: bytes) -> list[str]:
    found = re.findall(rb"<(?:!--|Information\b)([^<>]*)>", content)
    return [line for each in found for line in each.decode(errors="replace").splitlines()]


def _msh(path: Path, content: bytes) -> MeshFile:
    if not re.match(rb"\$MeshFormat\s+\S+ 1 ", content):
        lines = read_text(path, MAX_BYTES).split("\n")
        content = "".join(f"{line.strip()}\n" for line in lines if line.strip()).encode()
    # gmsh would run any other content as a script, and so too a .opt file beside the original.
    if not (header := re.match(rb"\$MeshFormat\s+(([24])[\d.]*)", content)):
        raise ValueError("it does not start with $MeshFormat, version 2 or 4")
    comments = re.findall(rb"\$Comments?\s([^$]*)", content)
    remarks = b"".join(comments).decode(errors="replace").splitlines()
    stated = Statements(f"gmsh {header[1].decode()}", remarks)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "mesh.msh")
        copy.write_bytes(content)
        # In version 2 meshio keeps each cell's own group; in 4 it fails on cells without one.
        if header[2] == b"4":
            return _from_gmsh(copy, stated)
        import meshio

        mesh = meshio.gmsh.read(copy)
    if not any(tags.any() for tags in mesh.cell_data.get("gmsh:physical", [])):
        stated = replace(stated, unread={ANY_GROUP: SAVE_ALL if mesh.field_data else NO_GROUPS})
    return _from_meshio(mesh, stated)


def _from_meshio(mesh: Any, stated: Statements) -> MeshFile:
    kinds = [block.type.rstrip("0123456789") for block in mesh.cells]
    for kind in set(kinds) - {*SHAPES, "vertex"}:
        raise ValueError(f"cells of type {kind} cannot be read")
    cells = {
        index: _to_second_order(Cells(kind, np.asarray(mesh.cells[index].data, dtype=int)))
        for index, kind in enumerate(kinds)
        if kind in SHAPES
    }
    titles = {
        (int(value[0]), int(value[1])): name
        for name, value in mesh.field_data.items()
        if np.shape(value) == (2,)
    }
    arrays = {
        name: blocks
        for name, blocks in mesh.cell_data.items()
        if name != "gmsh:geometrical" and _are_tags(np.concatenate(blocks, axis=None))
    }
    main = next((name for name in (*TAG_ARRAYS, *arrays) if name in arrays), None)
    groups = defaultdict(list)
    for name, blocks in arrays.items():
        is_flag = set(np.concatenate(blocks, axis=None)) == {0, 1}
        for index, block in cells.items():
            tags = np.ravel(blocks[index]).astype(int)
            for tag in np.unique(tags).tolist() if len(tags) == len(block.nodes) else []:
                plain = titles.get((tag, block.shape.dimension), str(tag))
                names = [plain if name == main else f"{name}:{tag}"]
                if is_flag and tag:
                    names.append(name)
                for group in names:
                    groups[group].append(Cells(block.kind, block.nodes[tags == tag]))
    flags = {
        name: np.flatnonzero(values)
        for name, values in mesh.point_data.items()
        if values.size == len(mesh.points) and set(values.ravel()) == {0, 1}
    }
    left_out = {"point element": sum(len(b.data) for b in mesh.cells if b.type == "vertex")}
    is_cut = any(block.nodes.size < mesh.cells[index].data.size for index, block in cells.items())
    stated = replace(stated, left_out=left_out, notes=[HIGH_ORDER] if is_cut else [])
    return MeshFile(mesh.points, list(cells.values()), stated, dict(groups), flags)


def _to_second_order(cells: Cells) -> Cells:
    is_higher = cells.nodes.shape[1] > MOST_NODES[cells.kind]
    return Cells(cells.kind, cells.corners) if is_higher else cells


def _are_tags(values: Array) -> bool:
    return bool((values == np.round(values)).all() and len(np.unique(values)) <= MAX_GROUPS)


def _from_gmsh(path: Path, stated: Statements) -> MeshFile:
    import gmsh

    from pitsim.meshing.gmsh_model import gmsh_model

    with gmsh_model():
        gmsh.merge(str(path))
        tags, positions, _ = gmsh.model.mesh.getNodes()
        order = np.argsort(tags)
        entities = {e: _entity_cells(gmsh, e, tags[order]) for e in gmsh.model.getEntities()}
        groups: dict[str, list[Cells]] = defaultdict(list)
        for d, tag in gmsh.model.getPhysicalGroups():
            for entity in gmsh.model.getEntitiesForPhysicalGroup(d, tag):
                groups[gmsh.model.getPhysicalName(d, tag) or str(tag)] += entities[d, entity]
        kinds = [gmsh.model.mesh.getElementProperties(c) for c in gmsh.model.mesh.getElementTypes()]
        left_out = {"point element": sum(map(len, gmsh.model.mesh.getElements(0)[1]))}
    is_cut = any(order > 2 for _, _, order, *_ in kinds)
    stated = replace(stated, left_out=left_out, notes=[HIGH_ORDER] if is_cut else [])
    cells = [block for blocks in entities.values() for block in blocks]
    return MeshFile(positions.reshape(-1, 3)[order], cells, stated, dict(groups))


def _entity_cells(gmsh: Any, entity: tuple[int, int], tags: Indices) -> list[Cells]:
    blocks = []
    for code, _, nodes in zip(*gmsh.model.mesh.getElements(*entity), strict=True):
        name, d, _, count, local, corners = gmsh.model.mesh.getElementProperties(code)
        if kind := GMSH_KINDS.get(name.split()[0]):
            local = local.reshape(count, d)
            middles = local[numbers(SHAPES[kind].edges)].mean(axis=1)
            on_edges = np.nonzero(np.isclose(middles[:, None], local).all(axis=2))[1]
            kept = [*range(corners), *on_edges]
            blocks.append(Cells(kind, np.searchsorted(tags, nodes.reshape(-1, count)[:, kept])))
    return blocks
