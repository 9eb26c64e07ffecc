"""Which values to try: lists and ranges in every combination, or a space-filling sample."""

import itertools
import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pitsim.errors import InputError
from pitsim.files.document import parse_value
from pitsim.files.text import shorten
from pitsim.files.units import split_quantity, to_si

MAX_CASES = 100_000
DESIGNS = ("grid", "lhs", "sobol")

type Settings = dict[str, Any]

_RANGE = re.compile(r"([-+−.\d][^:,]{0,99}?)\.\.([^:,]{1,99})(?::\s*(\d{1,99})\s*)?(:\s*log)?")
# A comma inside quotes or brackets belongs to a value.
_TOKEN = re.compile(r""""[^"]*"|'[^']*'|.""", re.S)


@dataclass(frozen=True)
class _Range:
    lower: float
    upper: float
    unit: str
    count: int | None
    logarithmic: bool

    def at(self, fraction: float) -> Any:
        if self.logarithmic:
            number = self.lower * (self.upper / self.lower) ** fraction
        else:
            number = self.lower * (1 - fraction) + self.upper * fraction
        return parse_value(f"{number:.12g} {self.unit}")


def design_cases(
    vary: Mapping[str, str | Sequence[Any]],
    design: str = "grid",
    samples: int | None = None,
    seed: int = 1,
) -> list[Settings]:
    """The settings of each case. A key's values are a sequence, or text as `--vary` takes it."""
    axes = {key: _axis(key, values) for key, values in vary.items()}
    if design not in DESIGNS:
        raise InputError(f'No design is called "{shorten(design)}". Use {", ".join(DESIGNS)}.')
    if design == "grid":
        if samples is not None:
            raise InputError("--samples goes with --design lhs or --design sobol. Add one.")
        return _grid(axes)
    if not axes or samples is None or samples < 1 or seed < 0:
        raise InputError(
            f'The design "{design}" needs a range, a number of cases and a seed from 0 up, like '
            '--vary "load.stress=0 MPa..100 MPa" --samples 32.'
        )
    return _sample(axes, design, samples, seed)


def check_count(count: int) -> None:
    if count > MAX_CASES:
        raise InputError(
            f"A sweep may have {MAX_CASES:,} cases, and this one has {count:,}. "
            "Vary fewer values, or sample them with --design sobol."
        )


def _grid(axes: dict[str, _Range | list[Any]]) -> list[Settings]:
    lists = [_listed(key, axis) for key, axis in axes.items()]
    check_count(math.prod(map(len, lists)))
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*lists)]


def _listed(key: str, axis: _Range | list[Any]) -> list[Any]:
    if isinstance(axis, list):
        return axis
    if axis.count is None or axis.count < 2:
        raise _refusal(key, 'a range needs 2 or more values. Count them, like "0 MPa..100 MPa:5"')
    check_count(axis.count)
    return [axis.at(step / (axis.count - 1)) for step in range(axis.count)]


def _sample(
    axes: dict[str, _Range | list[Any]], design: str, samples: int, seed: int
) -> list[Settings]:
    from scipy.stats import qmc

    check_count(samples)
    for key, axis in axes.items():
        if isinstance(axis, _Range) and axis.count is not None:
            raise _refusal(key, f'--samples sets the number of cases. Remove ":{axis.count}"')
    sampler = (qmc.LatinHypercube if design == "lhs" else qmc.Sobol)(len(axes), rng=seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # best for a power of two
        points = sampler.random(samples)
    return [
        {
            key: axis.at(fraction) if isinstance(axis, _Range) else axis[int(fraction * len(axis))]
            for (key, axis), fraction in zip(axes.items(), point, strict=True)
        }
        for point in points
    ]


def _axis(key: str, values: str | Sequence[Any]) -> _Range | list[Any]:
    try:
        if not isinstance(values, str):
            listed = [value.item() if hasattr(value, "item") else value for value in values]
        elif (match := _RANGE.fullmatch(values.strip())) and "/../" not in values:
            return _range(*match.groups())
        else:
            listed = _list(values)
    except ValueError as error:
        raise _refusal(key, str(error)) from None
    if not listed:
        raise _refusal(key, "no values. Give at least one")
    return listed


def _range(start: str, end: str, count: str | None, log: str | None) -> _Range:
    if end.startswith("."):
        raise ValueError('a range has two dots. Write it like "0 MPa..100 MPa:5" or "0..0.5:3"')
    upper, unit = split_quantity(end)
    lower = to_si(start if split_quantity(start)[1] else f"{start} {unit}", unit)
    if log and lower * float(upper) <= 0:
        raise ValueError("a logarithmic range cannot reach zero. Move its end, or remove :log")
    return _Range(lower, float(upper), unit, int(count) if count else None, bool(log))


def _list(text: str) -> list[Any]:
    items, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{", "(")) - (token in ("]", "}", ")"))
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    if not all(item.strip() for item in items):
        raise ValueError("a value is empty. Remove the spare comma")
    *leading, last = values = [parse_value(item) for item in items]
    if leading and all(type(value) in (int, float) for value in leading) and (unit := _unit(last)):
        if len(leading) == 1 and items[1][0].isdigit():
            raise ValueError(
                f'"{text}" may be one value or two. Use a decimal point, or give each its unit'
            )
        return [*(f"{value} {unit}" for value in leading), last]
    return values


def _unit(value: Any) -> str:
    try:
        return split_quantity(value)[1]
    except ValueError:
        return ""


def _refusal(key: str, problem: str) -> InputError:
    return InputError(f"--vary {shorten(key)}: {problem}{'' if problem[-1] == '?' else '.'}")
