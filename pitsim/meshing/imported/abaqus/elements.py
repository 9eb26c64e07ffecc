"""Abaqus's element types: the cell that each is, and the model that it stands for."""

import re
from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Indices
from pitsim.meshing.imported.abaqus.syntax import KeywordBlock
from pitsim.meshing.imported.cells import Cells

_FLAT = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
_SOLID = {4: "tetra", 10: "tetra", 5: "pyramid", 6: "wedge", 15: "wedge"}
_SOLID |= dict.fromkeys((8, 20, 27), "hexahedron")
# Each pattern's group is the number of nodes.
_FAMILIES = {
    r"(?:[AD]?C|DCC|Q|EMC)3D(\d+)|(?:SC|CSS)(\d)": _SOLID,
    r"(?:CP[SE]G?|(?:[AD]?C|DCC|CG)AX|(?:[AD]C|DCC)2D|(?:M|R|SFM)3D|STRI|D?S)(\d)": _FLAT,
    r"(?:[TR][23]D|RAX|DC1D)(\d)": {2: "line", 3: "line"},
}
_BEAM = re.compile(r"(?:B[23]|PIPE[23]|[SM]AX)([123])")
# These have no shape: masses, springs, connectors and the like.
_SHAPELESS = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN[23]D|DCOUP|D?GAP|JOINT")
_MODELS = {
    r"(?:[AD]?C|DCC|CG)AX": "axisymmetric",
    r"CPS": "plane stress",
    r"CPE\d": "plane strain",
    r"CPEG|(?:[AD]C|DCC)2D": "plane",
}


@dataclass(frozen=True, eq=False)
class Elements:
    type: str
    labels: Indices
    cells: Cells  # of the nodes' labels


def is_shapeless(name: str) -> bool:
    return bool(_SHAPELESS.match(name))


def model_of(name: str) -> str | None:
    return next((model for pattern, model in _MODELS.items() if re.match(pattern, name)), None)


def read_elements(block: KeywordBlock, name: str, by_meshio: bool) -> Elements:
    if by_meshio and name == "B33H":  # its name for a line of three nodes, the middle one last
        table = _table(block, name, 3)
        return Elements(name, table[:, 0], Cells("line", table[:, 1:]))
    kind, count = _shape(block, name)
    table = _table(block, name, count)
    nodes = table[:, [1, 3, 2]] if (kind, count) == ("line", 3) else table[:, 1:]
    return Elements(name, table[:, 0], Cells(kind, nodes))


def _shape(block: KeywordBlock, name: str) -> tuple[str, int]:
    if match := _BEAM.match(name):
        return "line", 3 if match[1] == "2" else 2
    for pattern, kinds in _FAMILIES.items():
        if (match := re.match(pattern, name)) and (n := int(match[match.lastindex or 1])) in kinds:
            return kinds[n], n
    raise block.error(f"has type={name}, which is not read. Use CPS, CPE, CAX or C3D elements")


def _table(block: KeywordBlock, name: str, count: int) -> Indices:
    """A row for each element: its label, then its nodes, which may run over several lines."""
    for continued in (False, True):
        if (table := block.table(int, continued=continued)).shape[1] == count + 1:
            return table
    rows: list[list[int]] = []
    row: list[int] = []
    spare = bool(_BEAM.match(name))  # a beam may name one more node, to orient its section
    for words in block.rows():
        row += map(block.integer, words)
        if any(row[count + 1 + spare :]):
            break
        if len(row) > count:
            rows.append(row[: count + 1])
            row = []
    if row:
        raise block.error(
            f"{row[0]} does not have the {count} nodes of type {name}. Correct the type or the line"
        )
    return np.array(rows, dtype=int).reshape(-1, count + 1)
