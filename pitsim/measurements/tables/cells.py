"""What one cell of a table holds: a number in some country's spelling, a gap, a unit or text."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from pitsim.files.units import conversion

GAPS = {"", "-", "--", "---", "***", "bad", "null", "none"}
GAPS |= {"nan", "-nan", "+nan", "na", "n/a", "#n/a"}
_LONGEST_VALUE = 64  # characters; also keeps the patterns below quick on any text
_NUMBER = re.compile(
    r"([+-]?(?:\d[\d.,']*(?: \d{3}(?!\d)[\d.,]*)*|[.,]\d+)(?:[eE][+-]?\d+)?) ?(.*)"
)
# As accountants write negative numbers.
_LEDGER = re.compile(r"\(\d[\d.,]*\)|\d[\d.,]*-")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{other}]\d*)?")
    for mark, other in ((",", "."), (".", ","), (" '", ".,"))
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")

# Headers come in any letter case, and "MM" or "MA" never means mega-anything in this field.
_UNIT_WORDS = (
    "pm nm um mm cm m in inch mil mils micron microns angstrom meter meters metre metres "
    "ms s sec seconds min minutes h hr hours d day days weeks months yr year years cycle cycles "
    "pA nA uA mA A amp amps uV mV V volt volts Pa kPa MPa GPa psi ksi N kN K degC deg "
    "mol g kg Hz ohm inches hour hrs week month ampere amperes milliamps microamps millivolts "
    "micrometers micrometres millimeters millimetres"
)
_UNITS = {word.casefold(): word for word in _UNIT_WORDS.split()} | {"å": "angstrom"}
_WORD = re.compile(r"[^\W\d_]+")
_UNIT_SHAPE = re.compile(r"[^\W\d_][\w/*^(). ·-]*")
_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")


def clean(cell: str) -> str:
    """Fold the look-alikes of digits, signs, spaces and the micro sign into their ASCII forms."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
        cell = cell.translate(str.maketrans("\u2212\u2013\u03bc\u039c\u2019", "--uU'"))
    return cell.strip()


def key(name: str) -> str:
    """Reduce a column's name to what stays the same however it is typed."""
    return re.sub(r"[\W_]+", "", clean(name).casefold())


def is_gap(cell: str) -> bool:
    """Tell whether a cell marks a missing value."""
    return clean(cell).casefold() in GAPS


def is_unit(text: str) -> bool:
    """Tell whether text is made of common unit symbols alone, like "mA/cm2"."""
    text = clean(text)
    if len(text) > _LONGEST_VALUE or not _UNIT_SHAPE.fullmatch(text) or re.search(r" \d", text):
        return False
    return all(word.casefold() in _UNITS for word in _WORD.findall(text))


def spell_unit(unit: str) -> str:
    """Restore the letter case of a unit's symbols: "MA/CM2" becomes "mA/cm2"."""
    if unit == "a":  # the year
        return unit
    if "/" in unit and unit.split("/")[0] in ("S", "mS"):  # siemens, not seconds
        return unit
    return _WORD.sub(lambda word: _UNITS.get(word[0].casefold(), word[0]), clean(unit))


def unit_conversion(written: str, unit: str) -> tuple[float, float]:
    """The scale and offset from a header's unit to `unit`, in whatever letter case it fits."""
    try:
        return conversion(clean(written), unit)
    except ValueError:
        return conversion(spell_unit(written), unit)


def split_number(cell: str) -> tuple[str, str] | None:
    """Split "5,5 mm" into its digits and its unit; None if the cell is no number."""
    if len(cell) > _LONGEST_VALUE:
        return None
    cell = clean(cell)
    if (match := _NUMBER.fullmatch(cell)) and (not match[2] or is_unit(match[2])):
        return match[1], match[2]
    return (cell, "") if _LEDGER.fullmatch(cell) else None


def may_be_thousands(cell: str) -> bool:
    """Tell whether the mark in a number like "12.000" could part thousands as well as decimals."""
    return bool(_EITHER_WAY.fullmatch(cell))


def split_header(header: str) -> tuple[str, str | None]:
    """Split "depth (um)", "Ewe/V", "depth in mm" or "depth_m" into a name and a unit."""
    text = clean(header)
    if len(text) > 4 * _LONGEST_VALUE:
        return header, None
    if match := _BRACKETED.fullmatch(text):
        return match[1], (match[2] or match[3] or "").strip() or None
    for cut in re.finditer(r"\s+in\s+|\s*[/,]\s*|[_\s]+", text):
        unit = re.sub(r"[_ ]per[_ ]", "/", text[cut.end() :])
        unit = re.sub(r"_(?=[cm]?m\d)", "/", unit, flags=re.IGNORECASE)  # as in current_A_m2
        unit = re.sub(r"_(?=[cm]?m-\d)", " ", unit, flags=re.IGNORECASE)
        if cut.start() and is_unit(unit) and not re.fullmatch("a ?/ ?[mu]?m", unit):  # length a/mm
            return text[: cut.start()], unit
    return text, None


@dataclass(frozen=True)
class Notation:
    """The marks that a file is seen to use in numbers; they settle what "1,234" means."""

    decimal: frozenset[str] = frozenset(".")
    grouping: frozenset[str] = frozenset()

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str | None) -> "Notation":
        """Learn the notation from the cells that can be read in one way only."""
        decimal, grouping, unsettled = set(), set(), set()
        for digits, _ in filter(None, map(split_number, cells)):
            if match := _EITHER_WAY.fullmatch(digits):
                unsettled.add(match[1])
            else:
                group = _grouping(digits)
                grouping |= set(group)
                decimal |= set(".,") & set(digits) - set(group)
        if delimiter == "," and decimal == {"."}:
            grouping.add(",")
        if not decimal and len(unsettled) < 2:  # of 5.000 and 5,550 only one has a decimal mark
            decimal = set(".," if delimiter == ";" else ".") - grouping
        return cls(frozenset(decimal), frozenset(grouping))

    def read(self, digits: str) -> float:
        """Give the value of a number's digits, or raise a ValueError that says what is wrong."""
        if digits.startswith("("):
            raise ValueError(f"is in brackets; if it is negative, write -{digits[1:-1]}")
        if digits.endswith("-"):
            return -self.read(digits[:-1])
        group = _grouping(digits)
        if (match := _EITHER_WAY.fullmatch(digits)) is not None:
            if (match[1] in self.decimal) == (match[1] in self.grouping):
                whole = digits.replace(match[1], "")
                raise ValueError(
                    f"may mean {whole} or {int(whole) / 1000:g}; save the file with one decimal "
                    "mark and no thousands separators"
                )
            group = match[1] if match[1] in self.grouping else ""
        try:
            value = float(digits.translate(str.maketrans("", "", group)).replace(",", "."))
        except ValueError:
            raise ValueError("is not a number; correct it") from None
        if not math.isfinite(value):
            raise ValueError("is too large a number; correct it")
        return value

    def with_point(self, note: str) -> str:
        """Respell a note like "12,5 um", whose comma may have been taken for a separator."""
        if re.match(r"[1-9]\d{0,2}[, ]\d{3}(?!\d)", note) and self.decimal != {","}:
            return note  # as likely thousands, so it is left to be refused
        return re.sub(r"(?<=\d)[, ](?=\d)", ".", note)


def _grouping(digits: str) -> str:
    return next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(digits)), "")
