"""Tables of half crack length against cycles, long or wide, with gaps."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pitsim.errors import InputError
from pitsim.measurements.cells import is_gap, key, may_be_thousands
from pitsim.measurements.tables import Column, DataTable, Floats, read_table

MAX_SPECIMENS = 2000

_SPECIMEN = re.compile(r"(specimen|sample|panel|coupon|test|unit)(id|no|nr|number|name)?|id")
_CYCLES = re.compile(r".*cycle.*|n\d*")
_LENGTH = re.compile(r".*(length|crack|size).*|a\d*")
_SCALED = re.compile(r"[x×*/] ?1[,. ]?000|10\^|1e\d|thousand|kilo|\bk ?cycle|million", re.I)
_TIP_TO_TIP = re.compile(r"(?<![a-z\d])2a\b|total|full|tip.to.tip", re.I)


@dataclass(frozen=True, eq=False)
class Specimen:
    """One crack's readings in the order taken: cycles, and half length in m."""

    name: str
    cycles: Floats
    length: Floats


def read_cracks(path: str | Path, unit: str | None = None) -> list[Specimen]:
    """Read every specimen of a table. `unit` is that of the lengths where the file states none.

    A long table has columns for specimen, cycles and length. A wide one has a column of cycles
    and one of lengths for each specimen, or the reverse, or a pair of columns for each.
    """
    table = read_table(path)
    label = next((c for c in table.columns if _SPECIMEN.fullmatch(key(c.name))), None)
    specimens = list(_long(table, label, unit) if label else _wide(table, unit))
    if not specimens:
        raise InputError(f"{path}: holds no reading with both cycles and a length. Fill them in.")
    return specimens


def _long(table: DataTable, label: Column, unit: str | None) -> Iterator[Specimen]:
    cycles, lengths = _roles([column for column in table.columns if column is not label])
    if len(cycles) != 1 or len(lengths) != 1:
        raise InputError(
            f'{table.path}: beside {label.header!r} it needs one column like "cycles" and one '
            f'like "crack length (mm)". {table.describe()}'
        )
    readings = _Readings(cycles[0], lengths[0], unit)
    rows: dict[str, list[int]] = {}
    names: dict[str, str] = {}
    current = ""
    for row, name in enumerate(label.cells):
        # Spreadsheets often name a specimen on its first row only.
        if not is_gap(name):
            current = names.setdefault(" ".join(name.casefold().split()), name)
        if not current:
            raise label.error(row, "the first reading names no specimen. Fill it in.")
        rows.setdefault(current, []).append(row)
    _check_count(table, len(rows))
    for name, own in rows.items():
        yield from readings.specimen(name, np.array(own))


def _wide(table: DataTable, unit: str | None) -> Iterator[Specimen]:
    columns = [c for c in table.columns if c.is_numeric or any(_roles([c], numeric=False))]
    cycles, lengths = _roles(columns, numeric=False)
    # A specimen may be called "A" or "N", but only lengths carry units.
    unnamed = [column for column in columns if column not in cycles + lengths]
    by_length = columns[:1] == lengths and not any(column.unit for column in unnamed)
    if cycles and len(cycles) == len(lengths) and not unnamed:
        pairs = [(b.name, a, b) for a, b in zip(cycles, lengths, strict=True)]
    elif len(cycles) == 1 and len(columns) > 1 and not by_length:
        pairs = [(c.name, cycles[0], c) for c in columns if c is not cycles[0]]
    elif len(lengths) == 1 and len(columns) > 1:
        pairs = [(c.name, c, lengths[0]) for c in columns if c is not lengths[0]]
    else:
        raise InputError(
            f'{table.path}: cannot tell cycles from lengths. Name the first column "cycles" or '
            '"crack length (mm)" and give each specimen a column after it, or use the columns '
            f'"specimen", "cycles" and "crack length (mm)". {table.describe()}'
        )
    _check_count(table, len(pairs))
    for name, count, length in pairs:
        yield from _Readings(count, length, unit).specimen(name, np.arange(len(table)))


def _roles(columns: list[Column], numeric: bool = True) -> tuple[list[Column], list[Column]]:
    """The columns whose headers speak of cycles, and those that speak of a length."""
    columns = [column for column in columns if column.is_numeric or not numeric]
    cycles = [c for c in columns if _CYCLES.fullmatch(key(c.name)) or _counts_cycles(c.unit)]
    lengths = [c for c in columns if c not in cycles and _LENGTH.fullmatch(key(c.name))]
    return cycles, lengths


def _counts_cycles(unit: str | None) -> bool:
    return key(unit or "") in ("cycle", "cycles")


def _check_count(table: DataTable, specimens: int) -> None:
    if specimens > MAX_SPECIMENS:
        raise InputError(f"{table.path}: holds more than {MAX_SPECIMENS:,} specimens. Split it.")


class _Readings:
    """A column of cycles beside a column of lengths."""

    def __init__(self, cycles: Column, lengths: Column, unit: str | None) -> None:
        plain = _counts_cycles(cycles.unit) or key(cycles.unit or "") in ("", "n", "count")
        if not plain or _SCALED.search(cycles.header):
            raise InputError(
                f"{cycles.path}: {cycles.header!r} is read as cycles, but is not a plain count. "
                "Give whole cycles there, or remove the column."
            )
        if _TIP_TO_TIP.search(lengths.header):
            raise InputError(
                f"{lengths.path}: {lengths.header!r} seems to run from tip to tip. Give half "
                'lengths, under a header like "half crack length (mm)".'
            )
        self.cycle_column, self.length_column = cycles, lengths
        self.cycles = cycles.numbers(gaps=True)
        marked = [row for row, cell in enumerate(cycles.cells) if "." in cell or "," in cell]
        if (
            marked
            and all(may_be_thousands(cycles.cells[row]) for row in marked)
            and self.cycles[marked[0]] < 1000
        ):
            problem = f"{cycles.cells[marked[0]]!r} may count thousands. Write plain whole cycles."
            raise cycles.error(marked[0], problem)
        self.length = lengths.numbers("m", assume=unit, gaps=True)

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
