"""Find where a table's title, header, row of units and data lie among its first rows."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from pitsim.measurements.tables.cells import Notation, is_gap, is_unit, split_number
from pitsim.measurements.tables.delimited_text import TextRow

_DATED = re.compile(r"\d:\d\d|^date and time.*:", re.IGNORECASE)

type IsName = Callable[[str], bool]


@dataclass(frozen=True)
class Layout:
    """How a table is laid out in its file."""

    first_line: int  # of the data
    headers: list[str]  # empty if the file has no header
    units: list[str]  # the row under the header, if there is one
    preamble: list[str]  # the lines above the header
    width: int
    delimiter: str | None
    notation: Notation


def find_layout(
    head: list[TextRow], delimiter: str | None, is_name: IsName | None = None
) -> Layout | None:
    """Read the layout from a file's first rows; None if they hold no data."""
    rows = [row for row in head if any(row.cells)]
    plain = [row for row in rows if not row.comment]
    if not plain:
        return None
    body = plain[len(plain) // 2 :][-50:]
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    numeric = _numeric_columns(body)
    start = _start_of_numbers(plain, numeric) if numeric else _start_of_text(plain)
    if is_name is not None:
        start = _start_under_names(plain, start, is_name)
    if start >= len(plain):
        return None
    above = [row for row in rows if row.line < plain[start].line]
    above = [_without_hash(row, width) for row in above]
    if delimiter == " ":
        above = [row._replace(cells=_rejoin_names(row.cells, width)) for row in above]
    header, units = _find_header(above, numeric or {0}, width if delimiter == " " else None)
    values = (cell for row in plain[start:] for cell in row.cells[:200])
    return Layout(
        first_line=plain[start].line,
        headers=header.cells if header else [],
        units=[cell.strip("()[] ") for cell in units.cells] if units else [],
        preamble=[" ".join(filter(None, row.cells)) for row in above if row not in (header, units)],
        width=len(header.cells) if header else width,
        delimiter=delimiter,
        notation=Notation.of(values, delimiter),
    )


def _numeric_columns(body: list[TextRow]) -> set[int]:
    votes: Counter[int] = Counter()
    for row in body:
        for index, cell in enumerate(row.cells):
            if not is_gap(cell):
                votes[index] += 2 if split_number(cell) else -1
    return {index for index, vote in votes.items() if vote > 0}


def _count(row: TextRow, columns: set[int]) -> tuple[int, int]:
    """Count a row's numbers and its words, in the given columns."""
    cells = [cell for index, cell in enumerate(row.cells) if index in columns and not is_gap(cell)]
    numbers = sum(split_number(cell) is not None for cell in cells)
    return numbers, len(cells) - numbers


def _is_names(row: TextRow, numeric: set[int]) -> bool:
    numbers, words = _count(row, numeric)
    return numbers == 0 and 2 * words > len(numeric)


def _start_of_numbers(rows: list[TextRow], numeric: set[int]) -> int:
    """Find the first row of data, keeping rows with a mistake in them so that it is reported."""
    counts = [_count(row, numeric) for row in rows]
    clean = [i for i, (numbers, words) in enumerate(counts) if numbers and not words]
    if not clean:
        return len(rows)
    # A line like "Panels, 3" above the header has numbers too, but few.
    first = next((i for i in clean if 2 * counts[i][0] > len(numeric)), clean[0])
    names = [i for i in range(first) if _is_names(rows[i], numeric)]
    if not names:
        while first and _is_faulty_data(rows[first - 1], *counts[first - 1]):
            first -= 1
        return first
    start = names[-1] + 1
    if start < first and _is_units(rows[start]):
        return start + 1
    if start < first and not is_gap(rows[start].cells[0]) and 0 in numeric:
        is_wider = sum(map(bool, rows[start].cells)) > sum(map(bool, rows[start - 1].cells))
        return start + is_wider  # names that are numbers, under a title
    return start


def _start_under_names(rows: list[TextRow], start: int, is_name: IsName) -> int:
    """Take back rows of text that were thought to be the header, when a known one is above them."""
    known = [index for index, row in enumerate(rows[:start]) if any(map(is_name, row.cells))]
    if not known or known[-1] + 1 == start:
        return start
    return known[-1] + 1 + _is_units(rows[known[-1] + 1])


def _is_faulty_data(row: TextRow, numbers: int, words: int) -> bool:
    """Whether a row is data with gaps or a mistake, and neither a title nor a header."""
    return numbers >= words and bool(is_gap(row.cells[0]) or split_number(row.cells[0]))


def _start_of_text(rows: list[TextRow]) -> int:
    filled = [sum(map(bool, row.cells)) for row in rows]
    return filled.index(max(filled)) + 1


def _is_units(row: TextRow) -> bool:
    cells = [cell for cell in row.cells if cell]
    units = sum(
        (is_unit(cell) and not is_gap(cell))
        or cell in ("-", "#", "%")
        or bool(re.fullmatch(r"(?i:[x×] ?10[\d^³⁶]*|(?:k|m|kilo|mega)cycles|m?V vs\.? .+)", cell))
        or (cell[0] in "([" and cell[-1] in ")]")
        for cell in cells
    )
    has_number = any(split_number(cell) and cell != "1" for cell in cells)
    return units >= 0.6 * len(cells) and not has_number


def _find_header(
    above: list[TextRow], numeric: set[int], width: int | None
) -> tuple[TextRow | None, TextRow | None]:
    """Pick the header and the row of units from the rows above the data."""

    def names_columns(row: TextRow) -> bool:
        if row.comment and (len(row.cells) <= max(numeric) or re.search("[:=]", row.cells[0])):
            return False
        if width is not None and (len(row.cells) != width or any(":" in c for c in row.cells)):
            return False
        return 2 * sum(bool(c) for i, c in enumerate(row.cells) if i in numeric) > len(numeric)

    plain = [row for row in above if not row.comment]
    for rows in (plain, above):
        # PalmSens has only units for names, under the date of each curve.
        is_dated = len(rows) > 1 and any(map(_DATED.search, rows[-2].cells))
        if len(rows) > 1 and _is_units(rows[-1]) and names_columns(rows[-2]) and not is_dated:
            return rows[-2], rows[-1]
        if rows and names_columns(rows[-1]):
            return rows[-1], None
    return None, None


def _without_hash(row: TextRow, width: int) -> TextRow:
    """Drop a "#" that marks a header, but not one that names a column."""
    is_mark = row.cells[0] == "#" and len(row.cells) == width + 1
    return row._replace(cells=row.cells[1:]) if is_mark else row


def _rejoin_names(words: list[str], width: int) -> list[str]:
    """Put "x", "(um)" together again in a header whose columns are parted by spaces."""
    if len(words) <= width:
        return words
    names = words[:1]
    for word in words[1:]:
        if word and (word[0] in "([/" or names[-1].endswith("/") or is_unit(word)):
            names[-1] += " " + word
        else:
            names.append(word)
    if len(names) != width:  # names of several words, each of which ends with its unit
        names = re.split(r"(?<=[)\]]) (?![(\[])", " ".join(words))
    return names if len(names) == width else words
