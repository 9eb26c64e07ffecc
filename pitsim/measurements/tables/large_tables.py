"""Tables of numbers too large to hold as text, read a block of rows at a time."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from itertools import batched, dropwhile
from pathlib import Path

import numpy as np

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.files.text import opened, read_lines
from pitsim.measurements.tables.delimited_text import Line, TextRow, split_lines
from pitsim.measurements.tables.layout import Layout
from pitsim.measurements.tables.table import (
    fit_to_width,
    layout_of_lines,
    make_column,
    open_sheet,
    plain_numbers,
)
from pitsim.measurements.tables.workbooks import is_workbook

MAX_BYTES = 4_000_000_000
_BLOCK_CELLS = 100_000


def open_blocks(path: Path) -> tuple[Layout, list[TextRow] | None]:
    """Find a file's layout for `read_blocks`, and its rows too if it is a workbook."""
    return open_sheet(path) if is_workbook(path) else (layout_of_lines(path, _lines(path)), None)


def count_lines(path: Path) -> int:
    """Count a text file's line ends, far more quickly than its numbers can be read."""
    with opened(path, MAX_BYTES) as file:
        chunks = iter(lambda: file.read(2**20), b"")
        return sum(chunk.count(b"\n") or chunk.count(b"\r") for chunk in chunks)


def read_blocks(
    path: Path, layout: Layout, sheet: list[TextRow] | None, units: Mapping[int, str]
) -> Iterator[Array]:
    """Give the columns in `units`, which are lengths in those units, in metres; gaps are NaN."""
    scales = [_scale(path, layout, index, unit) for index, unit in units.items()]
    size = max(_BLOCK_CELLS // layout.width, 1)
    if sheet is not None:
        for rows in batched(sheet, size):
            yield _parse_rows(path, layout, rows, units, scales)
        return
    for lines in batched(dropwhile(lambda line: line[0] < layout.first_line, _lines(path)), size):
        values = _parse_quickly(lines, layout)
        if values is None:
            rows = tuple(r for r in split_lines(path, lines, layout.delimiter) if not r.comment)
            yield _parse_rows(path, layout, rows, units, scales)
        else:
            yield values[:, list(units)] * scales


def _scale(path: Path, layout: Layout, index: int, unit: str) -> float:
    column = make_column(path, layout, index, ["1"], [0])
    if column.heading.is_logarithm:
        raise column.refusal("holds logarithms. Give plain lengths")
    return float(column.numbers("m", assume=unit)[0])


def _parse_quickly(lines: Iterable[Line], layout: Layout) -> Array | None:
    """Use NumPy's parser; None if any line needs a closer look."""
    texts = [text for _, text in lines]
    notation = layout.notation
    if "." not in notation.decimal - notation.grouping and any("." in text for text in texts):
        return None
    if layout.delimiter != "," and "," in notation.decimal - notation.grouping:
        texts = [text.replace(",", ".") for text in texts]
    delimiter = None if layout.delimiter == " " else layout.delimiter
    try:
        with warnings.catch_warnings(action="ignore"):  # about a block of blank lines
            values = np.loadtxt(texts, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if values.shape[1] == layout.width and not np.isinf(values).any() else None


def _parse_rows(
    path: Path,
    layout: Layout,
    rows: Iterable[TextRow],
    units: Mapping[int, str],
    scales: list[float],
) -> Array:
    rows = list(rows)
    if layout.delimiter == " ":
        for row in (row for row in rows if len(row.cells) < layout.width):
            raise InputError(
                f"{path}, line {row.line}: has {len(row.cells)} of {layout.width} values, and "
                "spaces do not show which are missing. Write NaN for each, or delete the line."
            )
    cells = [fit_to_width(path, row, layout.width) for row in rows]
    values = plain_numbers([row[index] for row in cells for index in units], layout.notation)
    if values is not None:
        return values.reshape(-1, len(units)) * scales
    lines = [row.line for row in rows]
    columns = (make_column(path, layout, i, [row[i] for row in cells], lines) for i in units)
    pairs = zip(columns, units.values(), strict=True)
    return np.column_stack([column.numbers("m", assume=unit, gaps=True) for column, unit in pairs])


def _lines(path: Path) -> Iterator[Line]:
    return enumerate(read_lines(path, MAX_BYTES), 1)
