"""The content of a mesh file: cells of any common shape, and their named groups."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from pitsim.arrays import Array, Indices

MAX_BYTES = 512 * 2**20
ANY_GROUP = "*"


@dataclass(frozen=True)
class CellShape:
    """Nodes are in the order of VTK and Abaqus, and faces in that of Abaqus."""

    dimension: int
    corners: int
    edges: str  # the corners either side of each mid-edge node
    faces: str
    frames: str  # a corner and its neighbours, which span a positive volume in a sound cell


SHAPES = {
    "line": CellShape(1, 2, "01", "0 1", ""),
    "triangle": CellShape(2, 3, "01 12 20", "01 12 20", "012"),
    "quad": CellShape(2, 4, "01 12 23 30", "01 12 23 30", "012 230"),
    "tetra": CellShape(3, 4, "01 12 20 03 13 23", "012 031 132 230", "0123"),
    "pyramid": CellShape(3, 5, "01 12 23 30 04 14 24 34", "0123 014 124 234 304", "0134 2314"),
    "wedge": CellShape(3, 6, "01 12 20 34 45 53 03 14 25", "012 354 0341 1452 2530", "0123 3540"),
    "hexahedron": CellShape(
        3,
        8,
        "01 12 23 30 45 56 67 74 04 15 26 37",
        "0123 4765 0451 1562 2673 3740",
        "0134 2316 5461 7643",
    ),
}
FACE_SHAPES = {2: "line", 3: "triangle", 4: "quad"}


@cache
def numbers(words: str) -> list[list[int]]:
    return [[int(digit) for digit in word] for word in words.split()]


@dataclass(frozen=True, eq=False)
class Cells:
    kind: str
    nodes: Indices

    @property
    def shape(self) -> CellShape:
        return SHAPES[self.kind]

    @property
    def corners(self) -> Indices:
        return self.nodes[:, : self.shape.corners]

    def faces(self) -> list["Cells"]:
        """The first face of every cell, then the second, and so on."""
        return [Cells(FACE_SHAPES[len(f)], self.nodes[:, f]) for f in numbers(self.shape.faces)]


@dataclass(frozen=True, eq=False)
class Statements:
    """What a file says besides its cells and groups, and what its reader made of it."""

    format: str
    remarks: list[str] = field(default_factory=list)  # its headings and comments
    notes: list[str] = field(default_factory=list)  # sentences for the user
    left_out: dict[str, int] = field(default_factory=dict)  # how many of each thing
    models: dict[str, str] = field(
        default_factory=dict
    )  # "plane strain" and so on, by element type
    default_model: str | None = None  # one that a mesher writes unasked
    own_axes: Array = field(default_factory=lambda: np.eye(3))  # of a part that was placed; rows
    aliases: dict[str, str] = field(default_factory=dict)  # further names of groups
    unread: dict[str, str] = field(default_factory=dict)  # why a group, or ANY_GROUP, is missing


@dataclass(frozen=True, eq=False)
class MeshFile:
    """A mesh in its file's own unit and axes. A group holds cells, or else nodes."""

    points: Array
    cells: list[Cells]
    stated: Statements
    groups: dict[str, list[Cells]] = field(default_factory=dict)
    node_groups: dict[str, Indices] = field(default_factory=dict)

    def renumbered(self, points: Array, new: Indices) -> "MeshFile":
        def apply(blocks: list[Cells]) -> list[Cells]:
            return [Cells(block.kind, new[block.nodes]) for block in blocks if len(block.nodes)]

        groups = {name: apply(blocks) for name, blocks in self.groups.items()}
        node_groups = {name: new[nodes] for name, nodes in self.node_groups.items()}
        return MeshFile(points, apply(self.cells), self.stated, groups, node_groups)


def padded(blocks: list[Cells], width: int = 4) -> Indices:
    """The corners of cells of mixed shapes in one array, filled out with -1."""
    rows = [
        np.pad(block.corners, ((0, 0), (0, width - block.shape.corners)), constant_values=-1)
        for block in blocks
    ]
    return np.vstack([np.zeros((0, width), dtype=int), *rows])


def fingerprints(corners: Indices) -> Indices:
    """One 64-bit number for each set of corners, whatever their order (a sum of SplitMix64)."""
    mixed = (corners + 1).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return (mixed ^ (mixed >> np.uint64(31))).sum(axis=-1)


def centres(points: Array, corners: Indices) -> Array:
    real = corners >= 0
    return (points[corners] * real[..., None]).sum(axis=1) / real.sum(axis=1, keepdims=True)
