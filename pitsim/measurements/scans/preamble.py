"""What the lines above a scan's numbers say of its units, its pitch and its size."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from pitsim.cautions import Caution
from pitsim.files.text import shorten
from pitsim.files.units import to_si
from pitsim.measurements.scans.request import Pitches, Request
from pitsim.measurements.tables.cells import Notation, clean, is_unit
from pitsim.measurements.tables.headers import plain_powers, unit_ratio

# Gwyddion and Keyence write their labels in the language of the user.
_WIDTH = "width|breite|largeur|larghezza|largura|anchura|šířka|ширина|幅|폭|宽度"
_HEIGHT = "height|höhe|hauteur|altezza|altura|výška|высота|高さ|높이|高度"
_UNIT = r"units?|einheit(?:en)?|unités?|unità|unidad(?:es|e)?|jednotky|единицы|単位|단위|单位"
_VALUES = rf"z|(?:{_HEIGHT}|depth|elevation|value)s?|werte?|値の|값"
_LATERAL = r"x(?:[ ,/-]*(?:and )?y)?|y|lat[eé]ral\w*|coordinates?|positions?"
_PITCH = (
    r"(?:(?:pixel|point|grid|sampling|lateral)[ _]?)?(?:pitch|spacing)|pixel[ _]?(?:size|length)"
    r"|sampling (?:interval|distance|step)|lateral resolution|^step(?:[ _]?size)?"
    r"|xy[ -]?(?:calibration|justierung|kalibrierung|キャリブレーション|resolution)"
    r"|resolution(?=.*/ ?(?:sample|pix|px))"
)
_ALONG = rf"(?:{_PITCH}|step|resolution|increment)"
_LINK = r" ?[:=]? ?"
_WORD = r"(?P<unit>[^\W\d_]+)\b(?![/^*])"
_IN = rf"(?: (?:values?|data|map|axis))?(?: (?:are|is|given))*(?: in | ?[(\[:=] ?| (?!in\b)){_WORD}"
_NUMBER = r"(?P<number>[-+]?\d[\d.]*(?:[, ]\d+)?(?:e[-+]?\d+)?)"
_QUANTITY = (
    rf"(?: ?(?:[(\[]|in |_)(?P<before>[^\W\d_]+)(?:/\w+)?[)\]]?)?{_LINK}{_NUMBER}"
    r"(?: ?[(\[]?(?!x ?\d)(?P<unit>[^\W\d_]+))?"
)
_BY = r"(?: ?[x×] ?(?P<second>\d[\d.]*) ?(?P<last>\w*))?"
# In the order of their trial; each takes its words out of the line.
_STATEMENTS = [
    (name, re.compile(rf"(?<![^\W_])(?:{pattern})", re.IGNORECASE))
    for name, pattern in (
        (
            "z step",
            r"(?:(?:z|height|value)[ _-]?(?:scal(?:e|ing)|calibration|factor|multiplier)"
            rf"(?: factor)?){_QUANTITY}",
        ),
        ("other", rf"(?:z|height|vertical|optical|thread)[ _-]?{_ALONG}{_QUANTITY}"),
        ("pitch x", rf"(?:x[ _-]?{_ALONG}|{_ALONG}[ _(]*x\)?|dx|delta[ _]?x){_QUANTITY}"),
        ("pitch y", rf"(?:y[ _-]?{_ALONG}|{_ALONG}[ _(]*y\)?|dy|delta[ _]?y){_QUANTITY}"),
        ("pitch", rf"(?:{_PITCH}){_QUANTITY}{_BY}"),
        ("size", rf"^(?:scan (?:size|area)|field of view){_QUANTITY}{_BY}"),
        ("columns", rf"^(?:horizont(?:al|\.)|x-pixels|水平){_LINK}(?P<number>\d+)$"),
        ("rows", rf"^(?:verti[ck]al|y-pixels|垂直){_LINK}(?P<number>\d+)$"),
        ("width", rf"^(?:(?:scan )?(?:{_WIDTH})|x[ -](?:length|size)){_QUANTITY}"),
        ("height", rf"^(?:(?:scan )?(?:{_HEIGHT})|y[ -](?:length|size)){_QUANTITY}"),
        ("unit", rf"(?:x[ ,]*y[ ,]*(?:and )?z|(?:all )?(?:lengths|dimensions)){_IN}"),
        ("lateral unit", rf"(?:{_LATERAL})[ _-]?(?:{_UNIT}){_LINK}{_WORD}"),
        ("lateral unit", rf"(?:{_UNIT})[ _](?:{_LATERAL}){_LINK}{_WORD}"),
        ("z unit", rf"(?:{_VALUES})[ _-]?(?:{_UNIT}){_LINK}(?P<unit>[^\W\d_]+)$"),
        ("z unit", rf"(?:{_VALUES})[ _-]?(?:{_UNIT}){_LINK}{_WORD}"),
        ("z unit", rf"(?:{_UNIT})[ _](?:z|de valor|valore|hodnot|измерения){_LINK}{_WORD}"),
        ("z unit", rf"(?:{_VALUES}){_IN}(?![)\]]?{_LINK}[-+]?\d)"),
        ("lateral unit", rf"(?:{_LATERAL}){_IN}(?![)\]]?{_LINK}[-+]?\d)"),
        ("unit", rf"^(?:{_UNIT})(?: in |{_LINK}){_WORD}\.?$"),
        ("unit", rf"(?:{_UNIT}) ?[:=] ?{_WORD}"),
    )
]
_SPELLINGS = {
    "um": "micromet(?:er|re)s?|microns?|mikrometer|мкм",
    "nm": "nanomet(?:er|re)s?|нм",
    "mm": "millimet(?:er|re)s?|мм",
    "angstrom": "[aå]ngstr[oö]e?ms?|å",
}
_LOOSE_UNIT = re.compile(
    r"(?<![\w/])(?<!\d )(nm|um|mm|cm|angstrom|inch(?:es)?|mils?|met(?:er|re)s|(?<=[(\[])m(?=[)\]]))"
    r"(?![\w/^])(?![)\]]? ?[:=]? ?[-+]?\d)",
    re.IGNORECASE,
)
_LISTED = re.compile(
    rf"(?:{_UNIT}){_LINK}([nucm]?m)[ ,;/]+(?:([nucm]?m)[ ,;/]+)?([nucm]?m)$", re.IGNORECASE
)
_MOST_LINES, _LONGEST = 300, 500


@dataclass
class Preamble:
    """The statements of a file by name, such as "pitch", and the lines that hold something else."""

    request: Request
    notation: Notation
    found: dict[str, list[re.Match[str]]] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)

    def read(self, lines: Iterable[str]) -> None:
        for line in list(lines)[:_MOST_LINES]:
            line = short_units(" ".join(plain_powers(line[:_LONGEST]).split())).lstrip("#% ")
            if listed := _LISTED.search(line):  # in the order of the columns
                line = f"x in {listed[1]}; y in {listed[2] or listed[1]}; z in {listed[3]}"
            for name, pattern in _STATEMENTS:
                for match in [each for each in pattern.finditer(line) if _counts(name, each)]:
                    self.found.setdefault(name, []).append(match)
                    line = line.replace(match[0], ";")
            self.others += [line] if line.strip("; ") else []

    def unit(self, *names: str) -> str | None:
        """The unit in the first of these statements that the file makes."""
        matches = next((self.found[name] for name in names if name in self.found), [])
        for match in matches[1:]:
            if match["unit"] != matches[0]["unit"] and (
                unit_ratio(match["unit"], matches[0]["unit"]) != 1
            ):
                raise self._conflict(matches[0], match)
        return matches[0]["unit"] if matches else None

    def count(self, name: str) -> int | None:
        return int(self.found[name][0]["number"]) if name in self.found else None

    def pitches(self) -> Pitches | None:
        both = self._pair("pitch") or (None, None)
        x, y = self._length("pitch x") or both[0], self._length("pitch y") or both[1]
        return (abs(x), abs(y or x)) if x else None

    def pitches_of(self, shape: tuple[int, ...]) -> Pitches | None:
        """Find the pitches of a grid, for which a width and a height will do."""
        rows, columns = shape
        if pitches := self.pitches():
            return pitches
        width, height = self._length("width", columns), self._length("height", rows)
        if width is None and (size := self._pair("size", columns)):
            width, height = size
            height = height if self.found["size"][0]["second"] else width * rows / columns
        if width is None or (height is None and rows > 1):
            return None
        if width <= 0 or (height is not None and height <= 0):
            raise self.request.refusal("states a width or a height of zero or less. Correct it")
        return width / columns, height / rows if height else width / columns

    @property
    def has_depths(self) -> bool:
        """Whether the unit that it states is one of depths."""
        return any(match[0].lower().startswith("depth") for match in self.found.get("z unit", []))

    def loose_unit(self) -> tuple[str, str] | None:
        """A unit of length in a line that was not understood, and that line."""
        matches = filter(None, map(_LOOSE_UNIT.search, self.others))
        return next(((match[1], shorten(match.string)) for match in matches), None)

    def check(self, has_height_unit: bool) -> None:
        """Refuse what cannot be honoured."""
        if len(self.found.get("width", [])) > 1 and len(self.found.get("height", [])) > 1:
            raise self.request.refusal("holds several channels or scans. Export the heights alone")
        for match in self.found.get("z step", []):
            # Beside a unit for the heights, a length here is just the instrument's resolution.
            is_length = unit_ratio(match["unit"] or match["before"], "m")
            if has_height_unit if is_length else re.fullmatch(r"1([.,]0*)?", match["number"]):
                continue
            raise self.request.refusal(
                f"{match[0]!r} may scale its heights, and cannot be honoured. Export plain "
                "heights, or delete that line if they are"
            )

    def _pair(self, name: str, pixels: int | None = None) -> Pitches | None:
        """The lengths along x and y in "2 um", or in "2 x 3 um"."""
        if not (first := self._length(name, pixels)):
            return None
        match = self.found[name][0]
        texts = match["number"], match["second"] or match["number"]
        try:
            x, y = (float(self.notation.with_point(text)) for text in texts)
        except ValueError:
            raise self.request.refusal(f"{match[0]!r} is no size. Correct it") from None
        return first, first * y / x

    def _length(self, name: str, pixels: int | None = None) -> float | None:
        matches = self.found.get(name, [])
        lengths = [self._measure(match, pixels) for match in matches]
        for match, length in zip(matches, lengths, strict=True):
            if length != lengths[0]:
                raise self._conflict(matches[0], match)
        return lengths[0] if lengths else None

    def _measure(self, match: re.Match[str], pixels: int | None) -> float | None:
        units = (match["before"], match["unit"], match.groupdict().get("last"))
        unit = next((each for each in units if unit_ratio(each, "m")), None)
        if unit is None and match["number"] == str(pixels):
            return None  # a count of pixels
        unit = unit or self.unit("lateral unit", "unit")
        if unit is None and self.request.pitch and not self.request.lateral_unit:
            self.request.warnings.append(_unitless_warning(self.request, match[0]))
            return None
        if unit is None and not self.request.lateral_unit:
            raise self.request.refusal(f"{match[0]!r} has no unit. Give lateral_unit, or pitch")
        scale = self.request.scale(unit or self.request.take_unit(None, "lateral_unit"))
        try:
            return scale * to_si(f"{self.notation.with_point(match['number'])} m", "m")
        except ValueError as error:
            raise self.request.refusal(f"{match[0]!r} above its numbers: {error}") from None

    def _conflict(self, first: re.Match[str], second: re.Match[str]) -> Exception:
        return self.request.refusal(f"says both {first[0]!r} and {second[0]!r}. Correct one")


def short_units(text: str) -> str:
    """Respell the units that instruments write out, as in Dektak's "Raw Micrometer"."""
    for symbol, words in _SPELLINGS.items():
        text = re.sub(rf"(?<![^\W\d_])(?:{words})(?![^\W_])", symbol, text, flags=re.IGNORECASE)
    return text


def _counts(name: str, match: re.Match[str]) -> bool:
    """Whether a match states what it seems to, unlike "Step 3 of 5" or "X in brine"."""
    if name.startswith("pitch") and not unit_ratio(match["unit"] or match["before"], "m"):
        return bool(re.search("[:=]|pitch|pixel|spacing", match[0], re.IGNORECASE))
    if not name.endswith("unit"):
        return True
    # The values' own unit is kept even if it is no length, to be refused.
    is_outright = name == "z unit" and re.search(_UNIT, match[0], re.IGNORECASE)
    word = clean(match["unit"])
    return bool(is_outright or (is_unit(word) and unit_ratio(word, "m")))


def _unitless_warning(request: Request, statement: str) -> Caution:
    return Caution(
        "unitless_pitch",
        f"{request.path}: {statement!r} has no unit, so pitch was used. Check that they agree.",
    )
