"""Turn an .xlsx workbook into numbered rows of cells."""

import io
import os
import re
import sys
import warnings
import zipfile
from pathlib import Path

from pitsim.errors import InputError
from pitsim.files.text import opened, read_bytes
from pitsim.measurements.tables.cells import split_number
from pitsim.measurements.tables.delimited_text import (
    HEAD_LINES,
    MAX_CELLS,
    MAX_TABLE_BYTES,
    TextRow,
)

MAX_WORKBOOK_BYTES = 200_000_000  # unpacked
# A cell with a formula: its attributes, and its saved value if it has the tag for one.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^<>]*)>\s*<(?:\w+:)?f\b(?:[^<>]*/>|[^<]*</[\w:]+>)\s*"
    rb"(?:<(?:\w+:)?(?:v|is)\b[^<>]*>([^<]*))?"
)


def is_workbook(path: Path) -> bool:
    """Tell a workbook by its content, whatever its name."""
    if not os.path.isfile(path):  # noqa: PTH113  (pathlib raises for a name too long)
        return False
    with opened(path, sys.maxsize) as file:
        start = file.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is an old or locked Excel file. Save it as .xlsx or CSV.")
    return start == b"PK\x03\x04"


def workbook_rows(path: Path) -> list[TextRow]:
    """Read the one sheet of an .xlsx file that holds a table."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    try:
        sheets, unsaved = _read_sheets(path, data)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises nearly anything inside openpyxl
        raise InputError(
            f"{path}: cannot be read as a spreadsheet ({error}). Save it again as .xlsx or CSV."
        ) from error
    tables = {
        name: rows
        for name, rows in sheets.items()
        if sum(any(map(split_number, row.cells)) for row in rows[:HEAD_LINES]) > 1
    }
    if len(tables) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(map(repr, tables))} all hold numbers. "
            "Save the one to use as a file of its own."
        )
    for name in (name for name in tables or sheets if name in unsaved):
        raise InputError(
            f"{path}, sheet {name!r}, cell {unsaved[name]}: its formula has no saved value. "
            "Open the workbook in a spreadsheet program, recalculate and save it, or type values."
        )
    return max((tables or sheets).values(), key=len, default=[])


def _read_sheets(path: Path, data: bytes) -> tuple[dict[str, list[TextRow]], dict[str, str]]:
    """The rows of each visible sheet, and its first formula without a value if it has one."""
    import openpyxl

    too_large = InputError(
        f"{path}: a spreadsheet may hold {MAX_CELLS:,} cells and unpack to "
        f"{MAX_WORKBOOK_BYTES // 10**6} MB. Save the table alone, as CSV."
    )
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise too_large
        # Counting the tags of cells and of their texts is a hundred times quicker than parsing.
        formulas, is_stale = {}, False
        for member in archive.infolist():
            part = archive.read(member)
            if part.count(b"<c") + part.count(b"<si>") > MAX_CELLS:
                raise too_large
            is_stale |= b'fullCalcOnLoad="1"' in part
            if b"<f" in part or b":f>" in part:
                formulas[member.filename] = _FORMULA.findall(part)
    unsaved = {}
    sheets: dict[str, list[TextRow]] = {}
    count = 0
    with warnings.catch_warnings(action="ignore"):  # about styles, which are not used
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs state a wrong extent
            rows = sheets[sheet.title] = []
            if cell := _first_unsaved(formulas.get(sheet._worksheet_path, []), is_stale):
                unsaved[sheet.title] = cell
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                if (count := count + len(values) + 1) > MAX_CELLS:
                    raise too_large
                if any(value is not None for value in values):
                    rows.append(TextRow(number, [_as_text(value) for value in values]))
    return sheets, unsaved


def _first_unsaved(formulas: list[tuple[bytes, bytes]], is_stale: bool) -> str | None:
    """Scripts save a formula with no value, or with 0 and a request to calculate on loading."""
    all_zero = is_stale and all(value.strip() in (b"", b"0") for _, value in formulas)
    for attributes, value in formulas:
        is_text = b't="str"' in attributes or b't="inlineStr"' in attributes  # may be empty
        if all_zero or not (value.strip() or is_text):
            place = re.search(rb'\br="(\w+)"', attributes)
            return place[1].decode() if place else "without a name"
    return None


def _as_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value).strip()
