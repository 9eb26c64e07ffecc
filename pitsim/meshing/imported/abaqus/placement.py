"""Where nodes lie: their own lines, a *System, and an instance's translation and rotation."""

from dataclasses import dataclass, field

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.simplex import unit
from pitsim.meshing.imported.abaqus.syntax import KeywordBlock, in_full


@dataclass(frozen=True, eq=False)
class CoordinateSystem:
    origin: Array = field(default_factory=lambda: np.zeros(3))
    axes: Array = field(default_factory=lambda: np.eye(3))  # as rows
    motions: tuple[str, ...] = ()  # in words

    def place(self, points: Array) -> Array:
        return self.origin + points @ self.axes


def read_nodes(block: KeywordBlock, system: CoordinateSystem) -> tuple[Indices, Array]:
    table = _node_table(block)
    points = np.pad(table[:, 1:], ((0, 0), (0, 3)))[:, :3]
    kind = in_full(block.options.get("SYSTEM", "R"), ("RECTANGULAR", "CYLINDRICAL"))
    if not kind:
        raise block.error(f"has system={block.options['SYSTEM']}, which is not read. Use R or C")
    if kind == ["CYLINDRICAL"]:
        radius, angle, height = points[:, 0], np.radians(points[:, 1]), points[:, 2]
        points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])
    return table[:, 0].astype(int), system.place(points)


def _node_table(block: KeywordBlock) -> Array:
    table = block.table(float)
    if 3 <= table.shape[1] <= 7 and (table[:, 0] == table[:, 0].round()).all():
        return table
    rows = []
    for row in filter(None, block.rows()):
        if "." in row[0] and len(row[0].split()) == 1:
            raise block.error("has a line that starts with no label. Keep each node on one line")
        if len(row) > 7:  # a label, a place and a normal
            raise block.error(f"has {len(row)} values on a line. Give each node its own line")
        rows.append([block.integer(row[0]), *map(block.number, row[1:4]), 0.0, 0.0, 0.0][:4])
    return np.array(rows).reshape(-1, 4)


def read_system(block: KeywordBlock) -> CoordinateSystem:
    """An origin, a point on the x axis and one in the xy plane. Without the last, z stays."""
    rows = [[*map(block.number, row)] for row in block.rows()] + [[], []]
    first, second, *rest = rows
    if len(first) > 6 or len(second) > 3 or any(rest):
        raise block.error("takes six numbers, then three on a second line. Correct it")
    origin, on_x = np.pad(first, (0, 6 - len(first))).reshape(2, 3)
    if len(first) <= 3 and not second:
        return CoordinateSystem(origin)
    x = (on_x - origin) * [1, 1, bool(second)]
    z = np.cross(x, np.pad(second, (0, 3 - len(second))) - origin) if second else np.eye(3)[2]
    if not (x.any() and z.any()):
        raise block.error("has points that do not span a plane. Correct them")
    return CoordinateSystem(origin, np.array([unit(x), np.cross(unit(z), unit(x)), unit(z)]))


def read_placement(block: KeywordBlock) -> CoordinateSystem:
    """The translation comes first, then the rotation about the line from one point to another."""
    from scipy.spatial.transform import Rotation

    rows = [[*map(block.number, row)] for row in block.rows() if row]
    first = rows.pop(0) if rows and len(rows[0]) <= 3 else []
    if len(rows) > 1 or (rows and len(rows[0]) > 7):
        raise block.error("takes three numbers to move it, then seven to turn it. Correct it")
    shift, turn = np.array([*first, 0.0, 0.0, 0.0][:3]), [*(rows[0] if rows else []), *[0.0] * 7]
    moved = (f"moved by {_vector(shift)}",) if shift.any() else ()
    if not (angle := turn[6]):
        return CoordinateSystem(shift, motions=moved)
    pivot, axis = np.array(turn[:3]), np.subtract(turn[3:6], turn[:3])
    if not axis.any():
        raise block.error("is turned about an axis whose two points are the same. Correct them")
    axes = Rotation.from_rotvec(angle * unit(axis), degrees=True).as_matrix().T
    turned = f"turned by {angle:.5g} degrees about {_vector(unit(axis))}"
    return CoordinateSystem(pivot + (shift - pivot) @ axes, axes, (*moved, turned))


def _vector(values: Array) -> str:
    return f"({', '.join(f'{value + 0.0:.5g}' for value in values)})"
