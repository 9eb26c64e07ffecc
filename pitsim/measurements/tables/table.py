"""The one reader of users' tables, as text or .xlsx, however they were saved."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, takewhile
from pathlib import Path

import numpy as np

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.files.text import counted, shorten
from pitsim.measurements.tables.cells import (
    GAPS,
    Notation,
    is_gap,
    key,
    spell_unit,
    split_header,
    split_number,
    unit_conversion,
)
from pitsim.measurements.tables.delimited_text import (
    HEAD_LINES,
    MAX_CELLS,
    Line,
    TextRow,
    find_delimiter,
    numbered_lines,
    split_lines,
    take_head,
)
from pitsim.measurements.tables.headers import Header, read_header
from pitsim.measurements.tables.layout import IsName, Layout, find_layout
from pitsim.measurements.tables.notes import with_notes
from pitsim.measurements.tables.workbooks import is_workbook, workbook_rows

_TOTALS = {"total", "totals", "grandtotal", "sum"}


@dataclass(frozen=True, eq=False)
class DataColumn:
    """One column of a table, with its cells as they were typed."""

    path: Path
    header: str  # as in the file; "column 3" if it has none
    heading: Header
    cells: Sequence[str]
    lines: Sequence[int]
    notation: Notation
    notes: Sequence[str] = ()  # the file's titles and comments, which may give a unit

    @property
    def name(self) -> str:
        """The header without its unit, scale and transform."""
        return self.heading.quantity

    @property
    def unit(self) -> str | None:
        return self.heading.unit

    @property
    def is_numeric(self) -> bool:
        """Whether most of the filled cells are numbers."""
        filled = [cell for cell in self.cells[:1000] if not is_gap(cell)]
        return 2 * sum(split_number(cell) is not None for cell in filled) > len(filled)

    def error(self, row: int, problem: str) -> InputError:
        """Make an error that names the file, the line and the column of a row."""
        return InputError(f"{self.path}, line {self.lines[row]}, {self.header!r}: {problem}")

    def refusal(self, problem: object) -> InputError:
        """Make an error that names the file and the column."""
        return InputError(f"{self.path}, column {self.header!r}: {problem}.")

    def resolved(self, *kinds: str, given: str | None = None) -> "DataColumn":
        """Give the column the unit that the file's notes state, or that the user has `given`.

        `kinds` are the SI units that the column may have, or "" for a count.
        """
        try:
            heading = with_notes(self.heading, self.notes, *kinds).given(given)
        except ValueError as error:
            raise self.refusal(error) from None
        return replace(self, heading=heading.as_count() if "" in kinds else heading, notes=())

    def describe(self) -> str:
        """The header and the unit that it was read in."""
        unit = self.heading.describe()
        if not unit and any((split_number(cell) or "  ")[1].strip() for cell in self.cells[:20]):
            unit = "its cells' units"
        link = "as" if self.heading.is_logarithm else "in"
        return f"{self.header!r} {link} {unit}" if unit else repr(self.header)

    def numbers(
        self, unit: str | None = None, *, assume: str | None = None, gaps: bool = False
    ) -> Array:
        """Give the cells as numbers, converted to the SI `unit` if one is asked for.

        `assume` is the unit to take where the file states none. With `gaps`, missing values
        become NaN; without, they are refused.
        """
        if unit and self.notes:
            return self.resolved(unit).numbers(unit, assume=assume, gaps=gaps)
        values, units = self._parse()
        values = self._scaled(values, units)
        missing = np.isnan(values)
        if missing.any() and not gaps:
            raise self.error(int(missing.argmax()), "a number is missing. Fill in or delete it.")
        stated = {*units.values(), *([self.unit] if self.unit else [])}
        if unit is None:
            if len({spell_unit(each) for each in stated}) > 1:
                raise self.error(max(units), "the column mixes units. Give it one.")
            return values / 100 if self.unit == "%" else values
        fallback = self.unit or assume
        row_units = np.array([units.get(row, "") for row in range(len(values))] if units else [""])
        for each in np.unique(row_units):
            rows = (row_units == each) & ~missing
            if rows.any():
                values[rows] = self._convert(values[rows], str(each) or fallback, unit)
        return values

    def texts(self) -> list[str]:
        """Give the cells as text, with numbers respelled for Python: "1,5 mm" gives "1.5 mm"."""
        return [self._respell(row) for row in range(len(self.cells))]

    def _respell(self, row: int) -> str:
        parts = split_number(self.cells[row])
        if parts is None:
            return self.cells[row]
        digits, unit = parts
        if not digits.lstrip("+-").isdigit():
            value = self._read(row, digits)
            digits = f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else repr(value)
        return f"{digits} {unit}".strip()

    def _scaled(self, values: Array, units: dict[int, str]) -> Array:
        """Honour the header's scale and transform."""
        if units and (self.heading.scale != 1 or self.heading.is_logarithm):
            raise self.error(min(units), "has a unit of its own under a scaled header. Remove one.")
        try:
            values = self.heading.apply(values)
        except ValueError as error:
            raise self.refusal(error) from None
        if np.isinf(values).any():
            raise self.error(int(np.isinf(values).argmax()), "is too large for its header's scale.")
        return values

    def _parse(self) -> tuple[Array, dict[int, str]]:
        values = plain_numbers(self.cells, self.notation)
        if values is not None:
            return values, {}
        values, units = np.full(len(self.cells), np.nan), {}
        for row, cell in enumerate(self.cells):
            if (parts := split_number(cell)) is not None:
                values[row] = self._read(row, parts[0])
                if parts[1]:
                    units[row] = parts[1]
            elif not is_gap(cell):
                raise self.error(row, f"{cell[:40]!r} is not a number. Correct or delete it.")
        return values, units

    def _read(self, row: int, digits: str) -> float:
        try:
            return self.notation.read(digits)
        except ValueError as error:
            raise self.error(row, f"{self.cells[row]!r} {error}.") from None

    def _convert(self, values: Array, source: str | None, unit: str) -> Array:
        if source is None:
            raise InputError(
                f"{self.path}: column {self.header!r} has no unit. "
                f'State it in the header, like "{self.name} ({unit})".'
            )
        try:
            scale, offset = unit_conversion(source, unit)
        except ValueError as error:
            raise InputError(f"{self.path}, the unit of {self.header!r}: {error}") from None
        with np.errstate(over="ignore"):
            converted = offset + scale * values
        if not np.isfinite(converted).all():
            raise InputError(f"{self.path}: {self.header!r} holds too large a number. Correct it.")
        return converted


@dataclass(frozen=True, eq=False)
class DataTable:
    """The columns of a file, found by name in any letter case or spacing."""

    path: Path
    columns: tuple[DataColumn, ...]
    lines: Sequence[int]  # the line, or spreadsheet row, of each row of data
    has_header: bool
    preamble: Sequence[str]  # titles and comments
    notation: Notation
    dropped: Mapping[str, int] = field(default_factory=dict)  # rows not in `lines`, by cause

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *names: str, beside: Sequence[str] = ()) -> DataColumn | None:
        """Find the column with the first of these names that occurs, with or without its unit.

        Failing that, a name may have any of the words `beside` it, which must change no number.
        """
        keys = [key(name) for name in names]
        matches = [self._with_key(name) for name in keys]
        if beside:
            words = f"(?:{'|'.join(beside)})*"
            pattern = re.compile(f"{words}(?:{'|'.join(keys)})s?{words}")
            matches.append([c for c in self.columns if pattern.fullmatch(key(c.name))])
        found = next(filter(None, matches), [])
        if len(found) > 1:
            headers = " and ".join(repr(column.header) for column in found[:5])
            is_same = len({key(column.name) for column in found}) == 1
            problem = "have the same name" if is_same else f"could each be the {names[0]}"
            raise InputError(f"{self.path}: {headers} {problem}. Keep one of them.")
        return found[0] if found else None

    def _with_key(self, name: str) -> list[DataColumn]:
        return (
            [c for c in self.columns if key(c.header) == name]
            or [c for c in self.columns if key(split_header(c.header)[0]) == name]
            or [c for c in self.columns if key(c.name) == name]
        )

    def column(self, *names: str, beside: Sequence[str] = ()) -> DataColumn:
        """Find a column as `find` does, refusing a table that lacks it."""
        if (found := self.find(*names, beside=beside)) is None:
            raise InputError(f"{self.path}: needs a column named {names[0]!r}. {self.describe()}")
        return found

    def named(self, name: str, unit: str | None) -> DataColumn:
        """Find a column for a name of the user's own, in which "log" or "x10" is just a word."""
        column = self.column(name)
        literal, written = split_header(column.header)
        if key(column.name) != key(name) and key(name) in (key(literal), key(column.header)):
            column = replace(column, heading=Header(column.header, name, column.unit or written))
        return column.resolved(unit) if unit else column

    def reading(
        self,
        roles: Mapping[str, Sequence[DataColumn] | DataColumn],
        left_out: Mapping[str, int] | None = None,
        others: str = "Columns not used",
    ) -> str:
        """Say how the table was read: the columns in each role, and the rows left out, by cause."""
        groups = {role: [c] if isinstance(c, DataColumn) else c for role, c in roles.items()}
        parts = ", ".join(f"{role} from {_describe(group)}" for role, group in groups.items())
        causes = {cause: count for cause, count in (left_out or {}).items() if count}
        used = len(self) - sum(causes.values())
        causes |= {cause: count for cause, count in self.dropped.items() if count}
        dropped = ", ".join(f"{count} {cause}" for cause, count in causes.items())
        rows = f"{sum(causes.values())} left out ({dropped})" if causes else "none left out"
        taken = {id(column.cells) for group in groups.values() for column in group}
        unread = [repr(column.header) for column in self.columns if id(column.cells) not in taken]
        rest = f" {others}: {shorten(', '.join(unread))}." if unread else ""
        return f"Read {self.path.name}: {parts}; {counted(used, 'row')} used, {rows}.{rest}"

    def describe(self) -> str:
        """Say what the table holds, for messages."""
        if not self.has_header:
            return f"It has {len(self)} rows of {len(self.columns)} columns, and no header."
        headers = ", ".join(repr(column.header[:40]) for column in self.columns[:20])
        return f"Its columns are {headers}{', ...' if len(self.columns) > 20 else ''}."


def _describe(columns: Sequence[DataColumn]) -> str:
    if len(columns) == 1:
        return columns[0].describe()
    units = " or ".join(filter(None, dict.fromkeys(c.heading.describe() for c in columns)))
    span = f"{len(columns)} columns, {columns[0].header!r} to {columns[-1].header!r}"
    return f"{span}, in {units}" if units else span


def read_table(
    path: str | Path, lines: Sequence[Line] | None = None, is_name: IsName | None = None
) -> DataTable:
    """Read a delimited text file, or only these lines of one, or an .xlsx workbook.

    `is_name` tells a header's cell for certain, where the rows below it may be text too.
    """
    path = Path(path)
    if lines is None and is_workbook(path):
        layout, sheet = open_sheet(path, is_name)
        _check_size(path, len(sheet) * layout.width)
        return _collect(path, layout, sheet)
    lines = numbered_lines(path) if lines is None else lines
    layout = layout_of_lines(path, iter(lines), is_name)
    body = [line for line in lines if line[0] >= layout.first_line]
    if len(body) * layout.width > MAX_CELLS:  # but empty rows do not count
        _check_size(path, sum(bool(text.strip(" \t,;|")) for _, text in body) * layout.width)
    return _collect(path, layout, list(split_lines(path, body, layout.delimiter)))


def open_sheet(path: Path, is_name: IsName | None = None) -> tuple[Layout, list[TextRow]]:
    """Give a workbook's layout and its rows of data."""
    sheet = workbook_rows(path)
    layout = _layout(path, sheet[:HEAD_LINES], ",", is_name)
    return layout, [row for row in sheet if row.line >= layout.first_line]


def layout_of_lines(path: Path, lines: Iterator[Line], is_name: IsName | None = None) -> Layout:
    """Find a text file's layout, from as few of its lines as will do."""
    head = take_head(lines)
    delimiter = find_delimiter(head)
    # A quoted cell may span the end of the head.
    rows = split_lines(path, chain(head, lines), delimiter)
    first = list(takewhile(lambda row: row.line <= head[-1][0], rows))
    return _layout(path, first, delimiter, is_name)


def _layout(
    path: Path, head: list[TextRow], delimiter: str | None, is_name: IsName | None
) -> Layout:
    if (layout := find_layout(head, delimiter, is_name)) is None:
        raise InputError(f"{path}: holds no rows of data. Check that it was saved in full.")
    return layout


def _check_size(path: Path, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{path}: a table may hold {MAX_CELLS:,} cells. Split or thin it.")


def _collect(path: Path, layout: Layout, rows: Sequence[TextRow]) -> DataTable:
    """Gather rows into columns, dropping empty rows, empty unnamed columns and a row of totals."""
    notes = [*layout.preamble, *(" ".join(row.cells) for row in rows if row.comment)]
    kept = [row for row in rows if not row.comment and any(row.cells)]
    if has_totals := len(kept) > 1 and key(next(filter(None, kept[-1].cells))) in _TOTALS:
        kept.pop()
    lines = [row.line for row in kept]
    cells = zip(*(fit_to_width(path, row, layout.width) for row in kept), strict=True)
    columns = (make_column(path, layout, i, each, lines, notes) for i, each in enumerate(cells))
    named = [bool(header) for header in layout.headers] or [False] * layout.width
    used = tuple(c for c, has_name in zip(columns, named, strict=False) if has_name or any(c.cells))
    dropped = {"of totals": int(has_totals)}
    return DataTable(path, used, lines, bool(layout.headers), notes, layout.notation, dropped)


def make_column(
    path: Path,
    layout: Layout,
    index: int,
    cells: Sequence[str],
    lines: Sequence[int],
    notes: Sequence[str] = (),
) -> DataColumn:
    """Give cells the header and unit that the layout has for their position."""
    header = (layout.headers[index][:200] if layout.headers else "") or f"column {index + 1}"
    heading = read_header(header, layout.units[index] if index < len(layout.units) else None)
    return DataColumn(path, header, heading, cells, lines, layout.notation, notes)


def fit_to_width(path: Path, row: TextRow, width: int) -> list[str]:
    """Pad a short row with gaps, and refuse a long one, whose cells may have slipped."""
    if len(row.cells) == width:
        return row.cells
    if any(row.cells[width:]):
        raise InputError(
            f"{path}, line {row.line}: has {len(row.cells)} cells where the table has {width} "
            "columns. Look for a stray separator, or decimal commas in a comma-separated file."
        )
    return row.cells[:width] + [""] * (width - len(row.cells))


def plain_numbers(cells: Sequence[str], notation: Notation) -> Array | None:
    """Convert cells at speed when none needs a closer look; None if some do."""
    joined, decimal = "".join(cells), notation.decimal - notation.grouping
    if "_" in joined or ("." in joined and "." not in decimal):
        return None
    if "," in joined and "," in decimal:
        cells = [cell.replace(",", ".") for cell in cells]
    with suppress(ValueError):  # most columns have no gaps
        values = np.fromiter(map(float, cells), float, len(cells))
        return None if np.isinf(values).any() else values
    try:
        values = np.array([np.nan if cell.lower() in GAPS else float(cell) for cell in cells])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values
