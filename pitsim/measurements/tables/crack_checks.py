"""Refuse columns of a crack table that are not whole cycles so far, or not half lengths."""

import re

import numpy as np

from pitsim.arrays import Array
from pitsim.files.text import shorten
from pitsim.measurements.tables.cells import may_be_thousands
from pitsim.measurements.tables.table import DataColumn

_FEWEST_UNROUNDED = 10_000  # cycles; longer tests that are read off a plot may have fractions
_TIP_TO_TIP = r"total|full|overall|tip.?(to.?)?tip|twice|double|both (sides|tips)|diameter"
TWICE = r"2(?: ?[*×·x] ?|[ _])?[ac](?![a-z\d])"
# Words with which a column is not the cycles so far, or not the crack's whole half length.
_NOT_SO_FAR = re.compile(r"delta|Δ|∆|increment|interval|remaining|per.?(block|step)", re.IGNORECASE)
_NOT_CYCLES = re.compile(r"half|reversal|(?<![a-z\d])2N", re.IGNORECASE)
_NOT_LENGTH = re.compile(
    r"extension|increase|normali[sz]ed|(?<![a-z])(da|a ?- ?a_?[0oi]|2?a ?/ ?W)(?![a-z\d])",
    re.IGNORECASE,
)


def runs_tip_to_tip(header: str) -> bool:
    # Without a word for length, a header like S2A or 2C is a specimen's name.
    is_length = re.search("length|crack|size|^2c", header.replace("2C", "_"), re.IGNORECASE)
    twice = rf"(?<!\d){TWICE}" if is_length else r"(?<![a-z\d])2(?: ?[*×·x] ?|[ _])?a(?![a-z\d])"
    is_whole = re.search(f"{twice}|{_TIP_TO_TIP}", header, re.IGNORECASE)
    return bool(is_whole) and "half" not in header.casefold()


def as_count(column: DataColumn) -> DataColumn:
    column = column.resolved("")
    word = _NOT_SO_FAR.search(column.header) or _NOT_CYCLES.search(column.header)
    if part := column.heading.leftover or (word and word[0]):
        raise column.refusal(
            f"is read as cycles, but {part!r} shows that it is not a plain count. "
            "Give whole cycles since the start there, or remove the column"
        )
    return column


def check_no_number(column: DataColumn) -> None:
    """In the only column of cycles, the number of "cycles 1000" or "cycles e3" is no specimen's."""
    if number := re.search(r"\d{3,}|e[-+]?\d+$", column.name, re.IGNORECASE):
        raise column.refusal(
            f'{number[0]!r} may be a factor. Name it "cycles", or like "cycles (x1000)"'
        )


def check_half_length(column: DataColumn) -> None:
    remark = rf"(?<![\w.]){TWICE}(?! ?[=:/]? ?\d)|(?i:tip.to.tip|(total|full) crack length)"
    notes = [] if "half" in column.header.casefold() else column.notes
    notes = [n for n in notes if re.search(remark, n) and not re.search("(?i)hal[fv]", n)]
    if notes or runs_tip_to_tip(column.header):
        why = f", as the file says {shorten(notes[0])!r}" if notes else ""
        raise column.refusal(
            f"seems to run from tip to tip{why}. "
            'Give half lengths, under a header like "half crack length (mm)"'
        )
    if word := _NOT_SO_FAR.search(column.header) or _NOT_LENGTH.search(column.header):
        raise column.refusal(
            f"{word[0]!r} shows that it holds growth or a ratio. Give the crack's half length"
        )


def check_whole(column: DataColumn, cycles: Array) -> None:
    """Refuse counts that are likely in thousands or millions, though their header is silent."""
    marked = [row for row, cell in enumerate(column.cells) if "." in cell or "," in cell]
    if not marked or column.heading.scale != 1 or column.heading.is_logarithm:
        return
    if all(may_be_thousands(column.cells[row]) for row in marked) and cycles[marked[0]] < 1000:
        problem = f"{column.cells[marked[0]]!r} may count thousands. Write plain whole cycles."
        raise column.error(marked[0], problem)
    if (fractions := cycles % 1 > 0).any() and np.nanmax(cycles) < _FEWEST_UNROUNDED:
        row = int(fractions.argmax())
        raise column.error(
            row,
            f"{column.cells[row]!r} is a fraction of a cycle, so the column may count thousands "
            'or millions. Give whole cycles, or a header like "kcycles" or "Mcycles".',
        )
