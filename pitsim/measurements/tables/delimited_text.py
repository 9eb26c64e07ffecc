"""Turn a text file into numbered rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from pitsim.errors import InputError
from pitsim.files.text import read_text
from pitsim.measurements.tables.cells import split_number

MAX_TABLE_BYTES = 100_000_000
MAX_CELLS, MAX_LINES, MAX_COLUMNS = 10_000_000, 2_000_000, 50_000
HEAD_LINES, _HEAD_CHARACTERS, _FEWEST_HEAD_LINES = 1000, 200_000, 12
_COMMENT = re.compile(r" *(?:[#%]+(?: |$)|##|//|```|#[^\W\d][\w ]*[:=])")

type Line = tuple[int, str]


class TextRow(NamedTuple):
    """The cells of one line, with the line's number in the file."""

    line: int
    cells: list[str]
    comment: bool = False


def numbered_lines(path: Path) -> list[Line]:
    """Give the lines of a text file with their numbers."""
    text = read_text(path, MAX_TABLE_BYTES)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: a table may have {MAX_LINES:,} lines. Split or thin it.")
    return list(enumerate(text.split("\n"), 1))


def take_head(lines: Iterator[Line]) -> list[Line]:
    """Take enough lines to tell a file's layout, leaving the others in the iterator."""
    head, size, filled = [], 0, 0
    for line in lines:
        head.append(line)
        size += len(line[1])
        filled += bool(line[1].strip()) and not _COMMENT.match(line[1])
        is_long = size > _HEAD_CHARACTERS and filled >= _FEWEST_HEAD_LINES
        if is_long or filled >= HEAD_LINES or size > 100 * _HEAD_CHARACTERS or line[0] > 10**5:
            break
    return head


def find_delimiter(head: list[Line]) -> str | None:
    """Choose the separator that leaves most cells as numbers; " " is any space, None no split."""
    texts = [text for _, text in head if text.strip(" \t\r\n;,") and not _COMMENT.match(text)]
    if texts and (stated := re.fullmatch(r'"?sep=([\t;,|])"?\s*', texts[0], re.IGNORECASE)):
        return stated[1]
    body = [text[:2000] for text in texts[len(texts) // 2 :][-50:]]
    scores = {}
    for mark in "\t;|, ":
        rows = [_split(text, mark) for text in body]
        if 2 * sum(len(row) > 1 for row in rows) >= max(len(rows), 1):
            scores[mark] = _share_of_numbers(rows, spaced=mark != ",")
    spaces = scores.pop(" ", 0.0)
    if not scores:
        lone_values = all(re.fullmatch(r"\s*\S+ [^\W\d]\S*\s*", text) for text in body)
        is_quantity = lone_values and all(map(split_number, body))  # like "50 MPa"
        return " " if spaces > 0 and not is_quantity else None
    best = max(scores, key=lambda mark: scores[mark])
    if best != ",":
        return best
    if _is_one_column_with_commas(texts):
        return None
    return " " if spaces > max(scores[","], 0.9) and not _commas_end_cells(body) else ","


def split_lines(path: Path, lines: Iterable[Line], delimiter: str | None) -> Iterator[TextRow]:
    """Split lines into cells, joining those that a quoted cell spans. Blank lines are dropped."""
    lines = iter(lines)
    for number, text in lines:
        if not text.strip(" \r\n" if delimiter == "\t" else None):
            continue
        if len(text) > MAX_COLUMNS and _is_too_wide(text, delimiter):
            raise InputError(f"{path}, line {number}: has over {MAX_COLUMNS:,} columns. Crop it.")
        if _COMMENT.match(text):
            yield TextRow(number, _split(text.strip().lstrip("#%/` "), delimiter), comment=True)
        elif '"' in text and delimiter != " ":
            following = chain([text], (more for _, more in lines))
            yield TextRow(number, _split_quoted(path, number, following, delimiter))
        else:
            yield TextRow(number, _split(text, delimiter))


def _is_too_wide(text: str, delimiter: str | None) -> bool:
    cells = text.split(None if delimiter == " " else delimiter or "\n", MAX_COLUMNS)
    return len(cells) > MAX_COLUMNS


def _split(text: str, delimiter: str | None) -> list[str]:
    if delimiter == " ":
        return re.findall(r"[^\s\"]+", text) if '"' in text else text.split()
    if delimiter is None:
        return [text.strip().strip('"')]
    if '"' in text:
        text = re.sub(r'"[^"]*"', lambda cell: cell[0].replace(delimiter, "\0"), text)
        return [cell.replace("\0", delimiter).strip().strip('"') for cell in text.split(delimiter)]
    return [cell.strip() for cell in text.split(delimiter)]


def _split_quoted(path: Path, number: int, texts: Iterator[str], mark: str | None) -> list[str]:
    ended = False

    def feed() -> Iterator[str]:
        nonlocal ended
        yield from (text.rstrip("\r\n") + "\n" for text in texts)
        ended = True

    try:
        cells = next(csv.reader(feed(), delimiter=mark or "\x1f", skipinitialspace=True))
    except csv.Error:
        ended = True
    if ended:
        raise InputError(f'{path}, line {number}: a quotation mark (") is never closed. Close it.')
    return [cell.strip() for cell in cells]


def _share_of_numbers(rows: list[list[str]], spaced: bool) -> float:
    """`spaced` admits "5 200", which between commas may be the halves of "1,5 200,3"."""
    cells = [cell for row in rows for cell in row if cell and cell.casefold() != "nan"]
    numbers = [cell for cell in cells if split_number(cell)]
    return sum(spaced or not re.search(r"\d \d", cell) for cell in numbers) / max(len(cells), 1)


def _commas_end_cells(body: list[str]) -> bool:
    return any(re.search(r",\s|\s,", text) for text in body)


def _is_one_column_with_commas(texts: list[str]) -> bool:
    """Tell "1,5" under a single name, which is a decimal comma, from two columns."""
    names = [text for text in texts if not re.fullmatch(r"\s*-?\d+(,\d+)?([eE][+-]?\d+)?\s*", text)]
    return bool(names) and names == texts[: len(names)] and not any("," in name for name in names)
