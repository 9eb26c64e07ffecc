"""Field files: a VTU piece for each part, output time and rank, and one series that lists them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.files.folder import atomic, write_atomic

SERIES = "series.pvd"
PARTS = ("wall", "metal", "electrolyte")
# By the number of nodes: meshio's name for the cell, and Basix's nodes in VTK's order.
VTK_CELLS = {
    3: ("line3", [0, 1, 2]),
    6: ("triangle6", [0, 1, 2, 5, 3, 4]),
    10: ("tetra10", [0, 1, 2, 3, 9, 6, 8, 7, 5, 4]),
}
# By dimension: the nodes of a cell turned inside out, in VTK's order.
TURNED = {2: [0, 2, 1, 5, 4, 3], 3: [0, 2, 1, 3, 6, 5, 4, 7, 9, 8]}


class Frame(TypedDict):
    """The field files of one output time; the wall's is the first."""

    time_s: float
    files: list[str]


@dataclass(frozen=True, eq=False)
class Piece:
    """Quadratic cells in VTK's order, with points in metres and values at the points."""

    points: Array
    cells: Array
    values: dict[str, Array]

    @classmethod
    def of(cls, nodes: Array, cells: Array, values: dict[str, Any]) -> "Piece":
        return cls(in_space(nodes), cells[:, VTK_CELLS[cells.shape[1]][1]], values)

    @classmethod
    def read(cls, path: Path) -> "Piece":
        mesh = read_vtu(path)
        return cls(mesh.points, mesh.cells[0].data, mesh.point_data)

    def write(self, path: Path) -> None:
        import meshio

        cells = [(VTK_CELLS[self.cells.shape[1]][0], self.cells.astype(np.int32))]
        mesh = meshio.Mesh(self.points, cells, self.values)
        with atomic(path) as partial:
            meshio.vtu.write(partial, mesh, compression=None)


def read_vtu(path: Path) -> Any:
    import meshio

    try:
        return meshio.vtu.read(path)
    except (OSError, ValueError, LookupError, SyntaxError, meshio.ReadError):
        raise InputError(f"{path}: missing or damaged. Run again to restore it.") from None


def in_space(vectors: Array) -> Array:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def piece_name(part: str, output: int, rank: int) -> str:
    return f"{part}-{output:05d}.vtu" if part == "wall" else f"{part}-{output:05d}-{rank}.vtu"


def write_series(folder: Path, frames: list[Frame]) -> None:
    lines = [
        f'<DataSet timestep="{float(frame["time_s"])!r}" part="{part}" '
        f'name="{name.partition("-")[0]}" file="{name}"/>'
        for frame in frames
        for part, name in enumerate(frame["files"])
    ]
    head = ['<?xml version="1.0"?>', '<VTKFile type="Collection" version="0.1">', "<Collection>"]
    write_atomic(folder / SERIES, "\n".join([*head, *lines, "</Collection>", "</VTKFile>", ""]))
