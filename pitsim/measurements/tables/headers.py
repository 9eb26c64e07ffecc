"""What a column's header says: a quantity, a scale, a unit and a transform.

All readers go through `read_header`, so that no part of a header is dropped in silence.
"""

import math
import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pitsim.arrays import Array
from pitsim.measurements.tables.cells import clean, is_unit, key, split_header, unit_conversion

_WORDS = {"hundred": 1e2, "thousand": 1e3, "kilo": 1e3, "k": 1e3, "lakh": 1e5, "billion": 1e9}
_WORDS |= dict.fromkeys(("million", "mio", "mega", "m"), 1e6)
_POWER = r"(?:1(?:\.0*)? ?[x×*·] ?)?10 ?(?:\^|\*\*) ?[({]?[-+]?\d{1,2}[)}]?|10?e[-+]?\d\d?"
_ROUND = r"1(?:[,.' ]?000){1,3}|0[.,]0*1|10{1,9}"
_NAMED = r"(?:(?:tens|hundreds) of )?(?:hundred|thousand|million|billion|lakh)s?|mio\.?"
_END = r"(?![\d.,]*\d)"
_TIMES = r"[×*·]|(?:multiplied|divided|scaled) by|times"
# A factor with its operator. An x may also end a word or start a specimen's name, like X10.
FACTOR = (
    rf"(?:(?:(?:{_TIMES}|[x/]) ?)?(?<![\d.])(?:(?<![a-wyz])(?:{_POWER}))"
    r"|(?:[×*·x/] ?|(?<=[(\[]))10-\d\d?"  # a power whose superscript was lost
    r"|^1(?:[,. ]?0)+ ?(?:[×*·]|x )"
    rf"|(?:{_TIMES}|[x/]) ?1(?:[,.' ]?000){{1,3}}0*"
    rf"|(?:{_TIMES}|(?<=[\s_(\[])(?-i:x)) ?\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?"
    rf"|(?:(?<=[(\[])|(?<=in )|(?<=of ))(?:1/)?(?:{_ROUND})(?:'?s(?![a-z]))?(?= ?[^\W\d]|[)\]]|$)"
    rf"|(?<=[(\[])'?000'?s?){_END}"
    rf"|(?<![a-z])(?:in[ _])?(?:{_NAMED})(?![a-z])(?:[ _]of)?"
    r"|(?<![a-z])(?:kilo|mega|k|m)[ _-]?(?=cyc)"
)
_FACTOR = re.compile(FACTOR, re.IGNORECASE)
_LOGARITHM = re.compile(
    r"(?<![a-z])(log[ _]?10|log_?e(?![a-z])|log(?!\d)|lg(?!\d)|ln(?!\d))"
    r"(?:(?![a-z])|(?=current|abs|[ijn](?![a-z])))[\s_]*(?:of )?",
    re.IGNORECASE,
)
_MAGNITUDE = re.compile(r"\||(?<![a-z])abs(?:olute)?(?![a-z])\.?[\s_]*", re.IGNORECASE)
_VERSUS = re.compile(r"[\s_,]*(?<![a-z])(?:vs|versus)(?![a-z])\.?[\s_]*", re.IGNORECASE)
_ON_SCALE = re.compile(r"(?<![a-z])(m?V)[ _/,-]*(SCE|SHE|NHE|RHE|MSE|CSE|Ag/AgCl)\b", re.IGNORECASE)
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_LEFT_OVER = re.compile(
    r"(?<![a-z])(?:sqrt|squared|log\d+|[cm]m\^?-?2(?!\d)|m\^-?2)|√|^1/|\^ ?-?[\d(]", re.IGNORECASE
)
_LONGEST = 256  # characters; keeps the patterns quick on any text


@dataclass(frozen=True)
class Header:
    """A header taken apart. A cell, with `transform` undone, times `scale`, is in `unit`."""

    text: str
    quantity: str  # the name alone
    unit: str | None = None
    scale: float = 1.0
    transform: Literal["log10", "ln", "magnitude"] | None = None
    reference: str | None = None  # the SCE of "E (V vs. SCE)"
    # The 1e6 of "I x 1e6 (A)". Some write that for millions of A, and others for millionths.
    factor: float | None = None
    leftover: str | None = None  # a part that was not understood and may change the numbers

    @property
    def is_logarithm(self) -> bool:
        return self.transform in ("log10", "ln")

    @property
    def is_plain(self) -> bool:
        """Whether the cells are the values themselves."""
        return self.scale == 1 and not (self.transform or self.factor or self.leftover)

    def check(self) -> None:
        """Raise a ValueError that names what in the header cannot be honoured."""
        if self.leftover:
            raise ValueError(
                f"{self.leftover!r} may change what its numbers mean, and cannot be honoured. "
                "Give plain values, under a name and one unit"
            )
        if self.factor:
            example = f"{self.quantity} ({min(self.factor, 1 / self.factor):g} {self.unit})"
            other = f', or put the factor in front of the unit, like "{example}"'
            raise ValueError(
                f"its numbers may have to be multiplied by {self.factor:g}, or divided by it. "
                f"Give plain values{other if self.unit else ''}"
            )

    def apply(self, cells: Array) -> Array:
        """The values in `unit` that the cells stand for."""
        self.check()
        with np.errstate(over="ignore"):
            if self.is_logarithm:
                cells = (np.e if self.transform == "ln" else 10.0) ** cells
            return cells if self.scale == 1 else cells * self.scale

    def as_count(self) -> "Header":
        """Read the header as a count's. Nobody counts in thousandths, which settles a factor."""
        size = self.scale * (self.factor or 1)
        unit = key(self.unit or "")
        if unit in ("k", "kc", "m", "mc") and re.search(r"[(\[/]", self.text):  # not specimen K
            size, unit = size * _WORDS[unit[0]], ""
        is_plain = re.fullmatch(r"|n|nf|no|count|number|cyc(les?)?", unit)
        leftover = self.leftover or (None if is_plain else self.unit)
        scale = float(f"{max(size, 1 / size):.12g}") if size > 0 else size
        return replace(self, unit=None, scale=scale, factor=None, leftover=leftover)

    def given(self, unit: str | None) -> "Header":
        """Add the unit that the user gives for the cells; raise ValueError if the file differs.

        It also settles an open factor, if it is one of the two readings.
        """
        if unit is None or self.unit is None:
            return replace(self, unit=self.unit or unit)
        size = unit_ratio(unit, self.unit) or 0.0
        if self.factor and any(math.isclose(size, self.factor**n) for n in (1, -1)):
            return replace(self, scale=self.scale * size, factor=None)
        if math.isclose(size, abs(self.scale)):
            return self
        raise ValueError(
            f'the file gives it in {self.describe()}, but "{unit}" was given. '
            "Leave that out, or correct the file"
        )

    def describe(self) -> str:
        """The unit of the cells in words, like "log10 of 0.001 A"."""
        scale = "" if self.scale == 1 else f"{self.scale:,.10g}"
        unit = " ".join(filter(None, [scale, self.unit]))
        if self.is_logarithm:
            return f"{self.transform} of {unit or 'the value'}"
        return unit if self.scale == 1 else f"units of {unit}"


def read_header(text: str, below: str | None = None) -> Header:
    """Take a header apart, with the cell `below` it if the table has a row of units."""
    if len(text) > _LONGEST or (below is None and re.fullmatch(r"column \d+", text)):
        return Header(text, text)
    header = _read(text)
    if below is None or below.strip() in ("", "-", "#"):
        return header
    under = _read(f"x ({below[:_LONGEST]})")
    # Under a row of units, the end of a name like t_min is no unit.
    differs = header.unit and under.unit and unit_ratio(header.unit, under.unit) not in (1, None)
    is_twice = (header.factor or header.scale != 1) and (under.factor or under.scale != 1)
    clash = below if is_twice or (differs and _BRACKETS.search(text)) else None
    return replace(
        header,
        unit=under.unit or header.unit,
        scale=header.scale * under.scale,
        transform=header.transform or under.transform,
        reference=header.reference or under.reference,
        factor=header.factor or under.factor,
        leftover=header.leftover or under.leftover or clash,
    )


def unit_ratio(unit: str | None, other: str) -> float | None:
    """How many of the `other` unit make one `unit`; None if they are not of one kind."""
    try:
        return unit_conversion(unit, other)[0] if unit else None
    except ValueError:
        return None


def plain_powers(text: str) -> str:
    """Clean a text, keeping "10³" apart from 103."""
    return clean(re.sub(r"(?<=10)(?=[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹])", "^", text))


def factor_size(text: str) -> float | None:
    """The power of ten that a match of FACTOR stands for; None if it is another number."""
    text = text.lower()
    if text.startswith("1/"):
        return 1 / (factor_size(text[2:]) or 1)
    if power := re.search(r"(?:10 ?(?:\^|\*\*) ?[({]?|10(?=-)|(?<!\d)1e)([-+]?\d+)", text):
        return 10.0 ** int(power[1])
    if digits := re.search(r"\d[\d,.' e+-]*", text):
        written = re.sub(r"[,.' ](?=000)|[' ]+$", "", re.sub("^000", "1000", digits[0]))
        small = re.fullmatch(r"0[.,](0*)1 ?", digits[0])
        if small:
            return 10.0 ** -(len(small[1]) + 1)
        return float(written) if re.fullmatch(r"10{0,12}", written) else None
    words = [word.removesuffix("s") for word in re.findall("[a-z]+", text)]
    return math.prod(10.0 if word == "ten" else _WORDS.get(word, 1.0) for word in words)


def _read(written: str) -> Header:
    text, reference = _take_reference(plain_powers(written))
    text, transform = _take_transform(text)
    header = Header(written, "", transform=transform, reference=reference)
    if re.match(r"- ?[^\W\d]|-\(", text):
        leftover = "-" if header.is_logarithm else None
        header, text = replace(header, scale=-1.0, leftover=leftover), _unwrap(text[1:])
    text, header = _take_factor(text, header)
    quantity, unit = _take_unit(text)
    other = _LEFT_OVER.search(quantity) if unit or not is_unit(quantity) else None
    leftover = header.leftover or (other[0] if other else _second_unit(quantity, unit))
    return replace(header, quantity=quantity, unit=unit, leftover=leftover)


def _second_unit(quantity: str, unit: str | None) -> str | None:
    """The mA of "I_mA (A)". A single letter or "min" is more likely part of the name."""
    other = split_header(quantity)[1]
    if unit and other and len(other) > 1 and other.lower() not in ("min", "in"):
        return other if unit_ratio(other, unit) not in (1, None) else None
    return None


def _take_reference(text: str) -> tuple[str, str | None]:
    if match := _VERSUS.search(text):
        before, after = text[: match.start()], text[match.end() :]
        for group in _BRACKETS.finditer(text):
            if group.start() <= match.start() < group.end():
                reference = text[match.end() : group.end() - 1]
                return _tidy(before + text[group.end() - 1 :]), reference.strip(" .")
        reference, unit = split_header(after)
        if unit and is_unit(unit):
            return f"{before} ({unit})", reference.strip(" .")
        return before, after.strip(" .")
    if match := _ON_SCALE.search(text):
        return text[: match.end(1)] + text[match.end() :], match[2]
    return text, None


def _take_transform(text: str) -> tuple[str, Literal["log10", "ln", "magnitude"] | None]:
    logarithm = _LOGARITHM.search(text)
    bare = _MAGNITUDE.sub("", _LOGARITHM.sub("", text))
    if bare == text or not re.match(r"[\W_]*[^\W\d_]", bare):  # "LG 3" is a specimen
        return text, None
    # What is left of "log(i/A)", "log(i) (A)" and "i (log(A))".
    bare = re.sub(r"\(\(([^()]*)\)\)", r"(\1)", _tidy(bare))
    while group := _BRACKETS.match(bare):
        bare = group[0][1:-1] + bare[group.end() :]
    if logarithm is None:
        return bare, "magnitude"
    return bare, "ln" if key(logarithm[1]) in ("ln", "loge") else "log10"


def _take_factor(text: str, header: Header) -> tuple[str, Header]:
    """A factor in front of the unit scales it. Anywhere else it may be meant either way."""
    found = list(_FACTOR.finditer(text))
    if not found:
        return text, header
    match = found[0]
    written, before, after = match[0], text[: match.start()], text[match.end() :]
    if written.endswith(")") and "(" not in written:
        written, after = written[:-1], ")" + after
    if not re.search(r"[^\W\d_]", _BRACKETS.sub("", before + after)):
        return text, header  # a specimen called 1E3
    size = factor_size(written)
    if size is None or len(found) > 1:
        return _tidy(f"{before} {after}"), replace(header, leftover=found[-1][0])
    unit = after.strip(" _*·)]")
    is_in_front = re.search(r"(?:[(\[/,]|\bin) ?$", before) or re.match("/|in[ _]", written)
    divides = written.startswith("/") and re.search(r"[(\[] ?$", before)
    is_in_place = is_in_front and not divides and not re.search(r"\d ?/?$", before)
    if is_in_place and is_unit(unit) and after.lstrip()[:1] not in ")]":
        name = re.sub(r"(?:[\s(\[/,]|\bin\b)+$", "", before)
        return f"{name} ({unit})", replace(header, scale=header.scale * size)
    rest = _tidy(re.sub(r"\bin (?:units of )?$", "", before, flags=re.IGNORECASE) + " " + after)
    return rest, replace(header, factor=None if size == 1 else size)


def _take_unit(text: str) -> tuple[str, str | None]:
    groups = [each for each in _BRACKETS.finditer(text) if is_unit(_unwrap(each[0]))]
    if len(groups) == 1 and groups[0].start() and groups[0].end() < len(text):
        before, after = text[: groups[0].start()], text[groups[0].end() :]
        # In "Crack (A) (ft)" the last bracket is the unit, though not a common one.
        if len(_unwrap(groups[0][0])) > 1 or not _BRACKETS.fullmatch(after.strip()):
            return _tidy(f"{before} {after}"), _unwrap(groups[0][0])
    if percent := re.fullmatch(r"(.+?)(?:[ _]in)?[ _/,]*(?:%|percent)", text, re.IGNORECASE):
        return percent[1], "%"
    name, unit = split_header(text)
    return name.rstrip("/ "), _unwrap(unit) if unit else None


def _unwrap(text: str) -> str:
    text = text.strip()
    return text[1:-1].strip() if _BRACKETS.fullmatch(text) else text


def _tidy(text: str) -> str:
    text = re.sub(r"[(\[][\s,]*[)\]]", " ", text)
    return " ".join(re.sub(r"[\s,]+(?=[)\]])|(?<=[(\[])\s+", "", text).split()).strip("_,/ ")
