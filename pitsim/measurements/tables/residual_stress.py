"""Reads a residual stress that was measured against depth."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pitsim.errors import InputError
from pitsim.files.quantity_text import format_quantity
from pitsim.measurements.tables.headers import unit_ratio
from pitsim.measurements.tables.table import DataColumn, DataTable, read_table
from pitsim.scenario.residual import MAX_DEPTHS, ResidualFile
from pitsim.scenario.schema import RESIDUAL_KEYS, Load
from pitsim.scenario.values import GREATEST_STRESS, Rows

_DEPTH = ("depth", "distance", "z", "h")
_DEPTH_WORDS = ("below", "beneath", "from", "the", "surface", "hole", "layer", "corrected")
_STRESS = re.compile(r"stress|sigma|σ|residual|^rs\b|^s_?(?:xx|yy|11|22)$", re.I)
_SCATTER = re.compile(r"err|uncert|dev|\bsd\b|std|±|\+/?-|\bci\b|shear|tau|τ|mises", re.I)
# By the key: the words that mark a column as its direction. "Transverse" does not, since on a weld
# it is often the direction of the load.
_DIRECTIONS = {
    "residual": re.compile(r"(?:(?<![a-z])|sigma|^s)xx?(?![a-z])|11", re.I),
    "transverse_residual": re.compile(r"(?:(?<![a-z])|sigma|^s)yy?(?![a-z])|22", re.I),
}


@dataclass(frozen=True)
class MeasuredResidual:
    rows: Rows  # depth and stress, in SI
    reading: str


def read_residual(keys: ResidualFile, key: str) -> MeasuredResidual:
    """`key` is the one of [load] that names the file."""
    return _read(keys, key, keys.file.stat().st_ctime_ns if keys.file.exists() else 0)


def residual_readings(load: Load) -> list[str]:
    """How each file of residual stress was read."""
    given = {key: getattr(load, key) for key in RESIDUAL_KEYS}
    files = {key: keys for key, keys in given.items() if isinstance(keys, ResidualFile)}
    return [read_residual(keys, key).reading for key, keys in files.items()]


@lru_cache(maxsize=4)
def _read(keys: ResidualFile, key: str, _changed: int) -> MeasuredResidual:
    table = read_table(keys.file)
    if not 2 <= len(table) <= MAX_DEPTHS:
        raise InputError(f"{keys.file}: a profile of stress has from 2 to {MAX_DEPTHS:,} rows.")
    depth = _chosen(table, keys.depth_column) or _depth_column(table, key)
    stress = _chosen(table, keys.stress_column) or _stress_column(table, key, depth)
    if re.search("compress", stress.header, re.I) and (stress.numbers(gaps=True) >= 0).all():
        raise stress.refusal(
            "holds compression as positive numbers. Make them negative, since tension is positive"
        )
    depth = depth.resolved("m", given=keys.depth_unit)
    stress = stress.resolved("Pa", given=keys.stress_unit)
    depths, stresses = depth.numbers("m"), stress.numbers("Pa")
    if (refused := depths < 0).any():
        raise depth.error(int(refused.argmax()), "must be zero or more, from the pitted face down.")
    if (refused := np.diff(depths) <= 0).any():
        raise depth.error(int(refused.argmax()) + 1, "depths must rise. Sort the rows.")
    if (refused := np.abs(stresses) > GREATEST_STRESS).any():
        raise stress.error(int(refused.argmax()), "is more than any metal bears. Check its unit.")
    reading = (
        f"{table.reading({'depth': depth, f'load.{key}': stress})} Below "
        f"{format_quantity(depths[-1], 'm')} it stays at {format_quantity(stresses[-1], 'Pa')}."
    )
    return MeasuredResidual(tuple(zip(depths.tolist(), stresses.tolist(), strict=True)), reading)


def _chosen(table: DataTable, choice: int | str | None) -> DataColumn | None:
    if not isinstance(choice, int):
        return None if choice is None else table.column(choice)
    if not 1 <= choice <= len(table.columns):
        raise InputError(f"{table.path}: has no column {choice}. {table.describe()}")
    return table.columns[choice - 1]


def _depth_column(table: DataTable, key: str) -> DataColumn:
    if found := table.find(*_DEPTH, beside=_DEPTH_WORDS):
        return found
    if not table.has_header and len(table.columns) == 2:
        return table.columns[0]
    raise _unclear(table, key, "depth")


def _stress_column(table: DataTable, key: str, depth: DataColumn) -> DataColumn:
    others = [column for column in table.columns if column is not depth]
    if not table.has_header and len(others) == 1:
        return others[0]
    stresses = [
        column
        for column in others
        if (_STRESS.search(column.name) or unit_ratio(column.unit, "Pa"))
        and not _SCATTER.search(column.header)
    ]
    if len(stresses) > 1:
        stresses = [column for column in stresses if _DIRECTIONS[key].search(column.name)]
    if len(stresses) != 1:
        raise _unclear(table, key, "stress")
    return stresses[0]


def _unclear(table: DataTable, key: str, role: str) -> InputError:
    return InputError(
        f"{table.path}: no one column is plainly the {role}. {table.describe()} Choose one, as in "
        f'load.{key} = {{ file = "{table.path.name}", {role}_column = 2 }}.'
    )
