"""Turn an .xlsx workbook into numbered rows of cells."""

import io
import os
import sys
import warnings
import zipfile
from pathlib import Path

from pitsim.errors import InputError
from pitsim.files.text import opened, read_bytes
from pitsim.measurements.cells import split_number
from pitsim.measurements.rows import HEAD_LINES, MAX_CELLS, MAX_TABLE_BYTES, Row

MAX_WORKBOOK_BYTES = 200_000_000  # unpacked


def is_workbook(path: Path) -> bool:
    """Tell a workbook by its content, whatever its name."""
    if not os.path.isfile(path):  # noqa: PTH113  (pathlib raises for a name too long)
        return False
    with opened(path, sys.maxsize) as file:
        start = file.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is an old or locked Excel file. Save it as .xlsx or CSV.")
    return start == b"PK\x03\x04"


def workbook_rows(path: Path) -> list[Row]:
    """Read the one sheet of an .xlsx file that holds a table."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    try:
        sheets = _read_sheets(path, data)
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
    return max((tables or sheets).values(), key=len, default=[])


def _read_sheets(path: Path, data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    too_large = InputError(
        f"{path}: a spreadsheet may hold {MAX_CELLS:,} cells and unpack to "
        f"{MAX_WORKBOOK_BYTES // 10**6} MB. Save the table alone, as CSV."
    )
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise too_large
        # Counting the tags of cells and of their texts is a hundred times quicker than parsing.
        for part in map(archive.read, archive.infolist()):
            if part.count(b"<c") + part.count(b"<si>") > MAX_CELLS:
                raise too_large
    sheets: dict[str, list[Row]] = {}
    count = 0
    with warnings.catch_warnings(action="ignore"):  # about styles, which are not used
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs state a wrong extent
            rows = sheets[sheet.title] = []
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                if (count := count + len(values) + 1) > MAX_CELLS:
                    raise too_large
                if any(value is not None for value in values):
                    rows.append(Row(number, [_as_text(value) for value in values]))
    return sheets


def _as_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value).strip()
