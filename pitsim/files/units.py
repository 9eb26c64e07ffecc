"""Values written with their unit, such as "5 um", and the field types that hold them in SI."""

import math
import re
import unicodedata
from decimal import Decimal
from functools import cache, lru_cache
from pathlib import Path
from typing import Annotated, Any

from pydantic_core import core_schema

from pitsim.files.text import nearest, shorten

MAX_LENGTH = 100

_VALUE = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?)\s*(.*)", re.S)
# A comma before three digits may part thousands, as in 1,500; any other is a decimal one.
_DECIMAL_COMMA = re.compile(r"^(?![-+]?[1-9]\d{0,2},\d{3}(?!\d))([-+]?\d+),(?=\d)")
_POWER_OF_TEN = re.compile(r"(?<=\d) ?[x×*·] ?10\^(?=[-+]?\d)")
_NAME = r"[^\W\d]+"
_ANGLE = r"(?:rad(?:ian)?|deg(?:ree)?)s?"
_POWER = r"\^(?:-?\d{1,2}(?:\.\d+)?|\(-?\d{1,2}(?:\.\d+|/[1-9])?\))"
# Only names carry powers, and powers do not nest, so Pint never meets 9^9^9.
_UNIT = re.compile(rf"(?:1/)?(?>(?:{_NAME}|\))(?:{_POWER})?|[(*/ ])+")
_SPELLINGS = (
    (r"[μµ]", "u"),
    (r"(?:°|deg(?:rees?)?) ?([CF])\b", r"deg\1"),
    (r"^°$", "deg"),
    (r"%", "percent"),
    (r"[·⋅×]|(?<=[^\W\d])[.-](?=[^\W\d])", "*"),
    (r" ?(?:\^|\*\*) ?", "^"),
    (r"⁄", "/"),
    (rf"(?:sqrt|√) ?(?:\(({_NAME})\)|({_NAME}))", r" \1\2^0.5"),
    (r"(?<=[^\W\d])(-?\d)", r"^\1"),
    (r"\^1/2\b", "^0.5"),
    (r"^(?:/|per )", "1/"),
)
_BASE_UNITS = {
    "[mass]": "kg",
    "[length]": "m",
    "[time]": "s",
    "[current]": "A",
    "[temperature]": "K",
    "[substance]": "mol",
}
_FAMILIAR = {
    "m": "um",
    "Pa": "MPa",
    "Pa*m^0.5": "MPa*sqrt(m)",
    "m^2": "cm^2",
}


def to_si(value: object, unit: str, *, difference: bool = False) -> float:
    """The number in a text such as "5 um", converted to `unit`.

    A bare number passes only where `unit` is "". With `difference`, "5 degC" is 5 K, as for a
    standard deviation. Raises a ValueError that says how to write the value.
    """
    number, written = split_quantity(value, unit)
    if not written and unit:
        example = f"{number} {_FAMILIAR.get(unit, unit)}"
        raise ValueError(f'{number} has no unit. Write it with one, such as "{example}"')
    scale, offset = conversion(written, unit)
    # Decimal arithmetic makes "5 um" and "0.005 mm" the very same float.
    converted = Decimal(number) * Decimal(repr(scale))
    result = float(converted if difference else converted + Decimal(repr(offset)))
    if not math.isfinite(result):
        raise ValueError(f'"{value}" is too large. Check its exponent')
    return result


def split_quantity(value: object, unit: str = "") -> tuple[str, str]:
    """The number and the unit of a value as written; `unit` serves the example in a refusal."""
    example = f"1.5 {_FAMILIAR.get(unit, unit)}".strip()
    text = str(value).strip()
    match = len(text) <= MAX_LENGTH and _VALUE.fullmatch(_plain_number(text))
    if not match:
        wanted = "a number followed by its unit" if unit else "a number"
        raise ValueError(f'"{shorten(text)}" is not {wanted}. Write it like "{example}"')
    if re.match(r"[,.'_\d]", match[2]) and not match[2].startswith("1/"):
        raise ValueError(
            f'the number in "{text}" is ambiguous. Write it with a decimal point and no commas '
            f'or spaces, like "{example}" or "1500"'
        )
    return match[1], match[2]


@lru_cache(maxsize=1024)
def conversion(written: str, unit: str) -> tuple[float, float]:
    """The scale and offset that take numbers in the `written` unit to `unit`."""
    if written == unit:
        return 1.0, 0.0
    source, target = _parse(written), _parse(unit)
    if source.dimensionality != target.dimensionality:
        wanted = f"one like {_FAMILIAR.get(unit, unit)}" if unit else "a plain number"
        hint = ' Degrees Celsius are "degC" or "°C".' if written == "C" else ""
        raise ValueError(f'"{written}" is the wrong kind of unit here.{hint} Use {wanted}')
    registry = _registry()
    try:
        scale = registry.get_root_units(source)[0] / registry.get_root_units(target)[0]
        offset = registry.convert(0.0, source, target)
    except (ArithmeticError, TypeError):
        raise ValueError(f'"{written}" cannot be converted. Use {unit or "no unit"}') from None
    return _snap(scale), _snap(offset)


def dimensions(written: str) -> dict[str, float]:
    """The powers of m, s, kg, A, K and mol that make up a unit."""
    powers = _parse(written).dimensionality
    return {symbol: float(powers[name]) for name, symbol in _BASE_UNITS.items() if name in powers}


class Unit:
    """Marks a field as a quantity: `Annotated[float, Unit("m", gt=0)]`.

    It is written as text with a unit, held as a float in `symbol`, and dumped as text again.
    """

    def __init__(self, symbol: str, **bounds: Any) -> None:
        self.symbol = symbol
        self.bounds = bounds

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_before_validator_function(
            lambda value: to_si(value, self.symbol),
            core_schema.float_schema(**self.bounds),
            serialization=core_schema.wrap_serializer_function_ser_schema(
                lambda value, as_float: f"{float(as_float(value))!r} {self.symbol}".strip(),
                schema=core_schema.float_schema(),
            ),
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        if not self.symbol:
            return {"type": ["number", "string"]}
        example = f"1.5 {_FAMILIAR.get(self.symbol, self.symbol)}"
        return {"type": "string", "examples": [example], "x-unit": self.symbol}


def quantity(unit: str, **bounds: Any) -> Any:
    """`Annotated[float, Unit(unit, **bounds)]`, for types that are built at run time."""
    return Annotated[float, Unit(unit, **bounds)]


def _snap(factor: float) -> float:
    """Remove the rounding error of a factor that is a short decimal by definition."""
    short = float(f"{factor:.12g}")
    return short if math.isclose(short, factor, rel_tol=2e-15) else factor


def _plain(text: str) -> str:
    """Undo what word processors do: superscripts, odd spaces, typographic minus signs."""
    text = re.sub(r"[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text).replace("º", "°").replace("˚", "°")
    return " ".join(re.sub("[−–]", "-", unicodedata.normalize("NFKC", text)).split())


def _plain_number(text: str) -> str:
    return _POWER_OF_TEN.sub("e", _DECIMAL_COMMA.sub(r"\1.", _plain(text)), count=1)


def _in_known_case(match: re.Match[str]) -> str:
    """Read "Mpa" or "DAYS" as the unit that it must be, but not "mPa" or "MV", which are others."""
    name, known = match[0], _names()
    if name in known or len(name) == 1 or (name[0] in "mM" and name[1:] in known - {"M"}):
        return name
    spellings = (other for other in known if name.lower() in (other.lower(), f"{other}s"))
    return max(spellings, key=lambda other: (len(other), other), default=name)


def _parse(written: str) -> Any:
    import pint

    text = _plain(written[: MAX_LENGTH + 1])
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    text = re.sub(r" ?([*/]) ?", r"\1", " ".join(text.split()))
    malformed = ValueError(
        f'"{shorten(written)}" is not a unit. Write units like "um", "mol/(cm^2*s)" or "MPa m^0.5"'
    )
    if len(written) > MAX_LENGTH or (text and not _UNIT.fullmatch(text)):
        raise malformed
    text = re.sub(_NAME, _in_known_case, text)
    # An angle is a plain number, so rad/s would pass for Hz.
    if re.search(rf"\b{_ANGLE}\b", text) and not re.fullmatch(_ANGLE, text):
        raise ValueError(f'"{written}" has an angle among other units. Use Hz, or degC')
    try:
        return _registry().parse_units(text)
    except pint.UndefinedUnitError as error:
        name = error.unit_names[0]
        guess = nearest(name, _names())
        fix = f'Did you mean "{guess}"?' if guess else "Use an SI unit"
        raise ValueError(f'unknown unit "{name}". {fix}') from None
    except Exception:  # Pint's parser reports bad syntax through half a dozen built-in types.
        raise malformed from None


@cache
def _names() -> frozenset[str]:
    return frozenset(name for name in _registry() if "delta" not in name)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(str(Path(__file__).with_name("units.txt")))
