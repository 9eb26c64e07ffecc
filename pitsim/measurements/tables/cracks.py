"""Tables of half crack length against cycles, long or wide, with gaps."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.measurements.tables.cells import is_gap, key
from pitsim.measurements.tables.crack_checks import (
    TWICE,
    as_count,
    check_half_length,
    check_no_number,
    check_whole,
    runs_tip_to_tip,
)
from pitsim.measurements.tables.headers import unit_ratio
from pitsim.measurements.tables.table import DataColumn, DataTable, read_table

MAX_SPECIMENS = 2000

_SPECIMEN = re.compile(r"(specimen|sample|panel|coupon|test|unit|path)(id|no|nr|number|name)?|id")
_ROW_NUMBER = re.compile(r"(row|line|index|idx|reading|point|obs)?(no|nr|number|names)?|column1")
_CYCLES = re.compile(r".*cycle.*|n\d*")
_LENGTH = re.compile(r".*(length|crack|size).*|a\d*")


@dataclass(frozen=True, eq=False)
class Specimen:
    """One crack's readings in the order taken: cycles, and half length in m."""

    name: str
    cycles: Array
    length: Array


class Specimens(list[Specimen]):
    """The specimens of a table, with sentences on how it was read."""

    readings: tuple[str, ...] = ()


type _Pair = tuple[str, DataColumn, DataColumn]  # a specimen's name, cycles and lengths


def read_cracks(path: str | Path, unit: str | None = None) -> Specimens:
    """Read every specimen of a table. `unit` is that of the lengths where the file states none.

    A long table has columns for specimen, cycles and length. A wide one has a column of cycles
    and one of lengths for each specimen, or the reverse, or a pair of columns for each.
    """
    table = read_table(path)
    columns = [column for column in table.columns if not _numbers_rows(column, table)]
    label = _label(columns)
    pairs = [_long_pair(table, columns, label)] if label else _wide_pairs(table, columns)
    _check_count(table, len(pairs))
    if all(cycles is pairs[0][1] for _, cycles, _ in pairs):
        check_no_number(pairs[0][1])
    for _, _, length in pairs:
        check_half_length(length)
    lengths = [length.resolved("m") for _, _, length in pairs]
    is_needless = all(length.unit for length in lengths)
    # Where only some columns have a unit, the given one is for the others.
    lengths = [c.resolved("m", given=unit) if is_needless or not c.unit else c for c in lengths]
    found = [
        _Readings(cycles, length) for (_, cycles, _), length in zip(pairs, lengths, strict=True)
    ]
    specimens = Specimens()
    for (name, _, _), each in zip(pairs, found, strict=True):
        for own, rows in (_rows_of(table, label) if label else {name: range(len(table))}).items():
            specimens += each.specimen(own, np.array(rows))
    if not specimens:
        raise InputError(f"{path}: holds no reading with both cycles and a length. Fill them in.")
    specimens.readings = (_reading(table, label, found),)
    if unit and is_needless:
        specimens.readings += (f"{table.path.name} states its unit, so unit was not needed.",)
    return specimens


def _reading(table: DataTable, label: DataColumn | None, found: list["_Readings"]) -> str:
    def distinct(columns: Iterator[DataColumn]) -> list[DataColumn]:
        return list({id(column.cells): column for column in columns}.values())

    roles = {"specimen": [label]} if label else {}
    roles["cycles"] = distinct(each.cycle_column for each in found)
    roles["half length"] = distinct(each.length_column for each in found)
    gaps = np.logical_and.reduce([np.isnan(each.cycles + each.length) for each in found])
    return table.reading(roles, {"with a gap": int(gaps.sum())})


def _numbers_rows(column: DataColumn, table: DataTable) -> bool:
    """Whether a column just counts the rows, as R and pandas write one."""
    name = key(column.name)
    if column.unit or len(table.columns) < 3 or "cycle" in name or _LENGTH.fullmatch(name):
        return False
    if _ROW_NUMBER.fullmatch(name) or name == "unnamed0":
        return column is table.columns[0] or bool(name)
    first = 0 if column.cells[0] == "0" else 1
    return len(table) > 3 and all(cell == str(n) for n, cell in enumerate(column.cells, first))


def _label(columns: list[DataColumn]) -> DataColumn | None:
    """The column of specimens: by its name, or as the one that changes where the cycles restart."""
    if named := next((c for c in columns if _SPECIMEN.fullmatch(key(c.name))), None):
        return named
    cycles, lengths = _roles(columns)
    if len(cycles) != 1 or len(lengths) != 1:
        return None
    restarts = np.diff(as_count(cycles[0]).numbers(gaps=True)) < 0
    for column in (c for c in columns if c not in cycles + lengths and not c.unit):
        changes = [not is_gap(new) and new != old for old, new in pairwise(column.cells)]
        if restarts.any() and np.array_equal(changes, restarts):
            return column
    return None


def _long_pair(table: DataTable, columns: list[DataColumn], label: DataColumn) -> _Pair:
    cycles, lengths = _roles([column for column in columns if column is not label])
    if len(lengths) > 1:  # beside a rate of growth, or the length from tip to tip
        lengths = [c for c in lengths if not c.unit or unit_ratio(c.unit, "m")]
        lengths = [c for c in lengths if not runs_tip_to_tip(c.header)] or lengths
    if len(cycles) != 1 or len(lengths) != 1:
        raise InputError(
            f'{table.path}: beside {label.header!r} it needs one column like "cycles" and one '
            f'like "crack length (mm)". {table.describe()}'
        )
    return "", cycles[0], lengths[0]


def _rows_of(table: DataTable, label: DataColumn) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    names: dict[str, str] = {}
    current = ""
    for row, name in enumerate(label.cells):
        # Spreadsheets often name a specimen on its first row only.
        if name != current and not is_gap(name):
            current = names.setdefault(" ".join(name.casefold().split()), name)
        if not current:
            raise label.error(row, "the first reading names no specimen. Fill it in.")
        rows.setdefault(current, []).append(row)
    _check_count(table, len(rows))
    return rows


def _wide_pairs(table: DataTable, columns: list[DataColumn]) -> list[_Pair]:
    columns = [c for c in columns if c.is_numeric or any(_roles([c], numeric=False))]
    cycles, lengths = _roles(columns, numeric=False)
    # A specimen may be called "A" or "N", but only lengths carry units.
    unnamed = [column for column in columns if column not in cycles + lengths]
    by_length = columns[:1] == lengths and not any(column.unit for column in unnamed)
    if by_length and lengths and len(lengths[0].name) == 1 and not lengths[0].unit:
        by_length = not any("cycle" in key(column.name) for column in cycles)  # as in A, B, cycles
    if cycles and len(cycles) == len(lengths) and not unnamed:
        return [(b.name, a, b) for a, b in zip(cycles, lengths, strict=True)]
    if len(cycles) == 1 and len(columns) > 1 and not by_length:
        return [(c.name, cycles[0], c) for c in columns if c is not cycles[0]]
    if len(lengths) == 1 and len(columns) > 1:
        return [(c.name, c, lengths[0]) for c in columns if c is not lengths[0]]
    raise InputError(
        f'{table.path}: cannot tell cycles from lengths. Name the first column "cycles" or '
        '"crack length (mm)" and give each specimen a column after it, or use the columns '
        f'"specimen", "cycles" and "crack length (mm)". {table.describe()}'
    )


def _roles(
    columns: list[DataColumn], numeric: bool = True
) -> tuple[list[DataColumn], list[DataColumn]]:
    """The columns whose headers speak of cycles, and those that speak of a length."""
    cycles = [c for c in columns if _CYCLES.fullmatch(key(c.name)) or _counts_cycles(c.unit)]
    lengths = [c for c in columns if c not in cycles and _names_length(c.name)]
    if numeric:
        return [c for c in cycles if c.is_numeric], [c for c in lengths if c.is_numeric]
    return cycles, lengths


def _names_length(name: str) -> bool:
    return bool(_LENGTH.fullmatch(key(name)) or re.fullmatch(TWICE, name))


def _counts_cycles(unit: str | None) -> bool:
    return key(unit or "") in ("cycle", "cycles")


def _check_count(table: DataTable, specimens: int) -> None:
    if specimens > MAX_SPECIMENS:
        raise InputError(f"{table.path}: holds more than {MAX_SPECIMENS:,} specimens. Split it.")


class _Readings:
    """A column of cycles beside a column of lengths."""

    def __init__(self, cycles: DataColumn, lengths: DataColumn) -> None:
        self.cycle_column, self.length_column = as_count(cycles), lengths
        self.cycles = self.cycle_column.numbers(gaps=True)
        check_whole(self.cycle_column, self.cycles)
        self.length = lengths.numbers("m", gaps=True)

    def specimen(self, name: str, rows: np.ndarray) -> Iterator[Specimen]:
        """The specimen in some rows, unless they hold no complete reading."""
        rows = rows[~np.isnan(self.cycles[rows] + self.length[rows])]
        cycles, length = self.cycles[rows], self.length[rows]
        earlier, shorter = np.diff(cycles, prepend=-1) <= 0, np.diff(length, prepend=0) < 0
        faults = (
            (self.cycle_column, cycles < 0, "has negative cycles. Correct them"),
            (self.length_column, length <= 0, "has no crack here. Correct or empty the cell"),
            (self.cycle_column, earlier, "has cycles out of order ({}). Sort or correct its rows"),
            (self.length_column, shorter, "has a crack that shrinks ({}). Correct or delete one"),
        )
        for column, wrong, problem in faults:
            if wrong.any():
                row, before = rows[wrong.argmax()], rows[wrong.argmax() - 1]
                pair = f"{column.cells[row]} after {column.cells[before]}"
                raise column.error(row, f"specimen {name} {problem.format(pair)}.")
        if len(rows):
            yield Specimen(name, cycles, length)
