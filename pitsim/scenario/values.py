"""The kinds of value that a scenario's keys take."""

from bisect import bisect_right
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from pitsim.files.units import Unit

GREATEST_STRESS = 20e9

Length = Annotated[float, Unit("m", gt=0)]
Position = Annotated[float, Unit("m")]
Duration = Annotated[float, Unit("s", gt=0)]
Instant = Annotated[float, Unit("s", ge=0)]
Potential = Annotated[float, Unit("V", ge=-10, le=10)]
Strength = Annotated[float, Unit("Pa", gt=0)]
CurrentDensity = Annotated[float, Unit("A/m^2", gt=0)]
Concentration = Annotated[float, Unit("mol/m^3", gt=0)]
Rate = Annotated[float, Unit("m/s", ge=0)]

type Rows = tuple[tuple[float, float], ...]
type Schedule = float | Rows


def _bearable(stress: float) -> float:
    if abs(stress) > GREATEST_STRESS:
        raise ValueError("over 20 GPa, which no metal bears. Check its unit")
    return stress


def _in_order(rows: Rows) -> Rows:
    for number, (earlier, later) in enumerate(pairwise(rows), start=2):
        if later[0] <= earlier[0]:
            raise ValueError(
                f"row {number} is not later than the row before it. List the times in rising "
                "order, and write a jump as two rows close together"
            )
    return rows


def _form(value: object) -> str:
    return "table" if isinstance(value, list | tuple) else "value"


Stress = Annotated[float, Unit("Pa"), AfterValidator(_bearable)]
_ROWS = Field(min_length=1, max_length=100_000)
StressRows = Annotated[tuple[tuple[Instant, Stress], ...], _ROWS, AfterValidator(_in_order)]
PotentialRows = Annotated[tuple[tuple[Instant, Potential], ...], _ROWS, AfterValidator(_in_order)]
RateRows = Annotated[tuple[tuple[Instant, Rate], ...], _ROWS, AfterValidator(_in_order)]
# The form is told first, so that a fault in a table is not reported as a bad single value.
StressOverTime = Annotated[
    Annotated[Stress, Tag("value")] | Annotated[StressRows, Tag("table")], Discriminator(_form)
]
RateOverTime = Annotated[
    Annotated[Rate, Tag("value")] | Annotated[RateRows, Tag("table")], Discriminator(_form)
]
PotentialOverTime = Annotated[
    Annotated[Potential | Literal["free"], Tag("value")] | Annotated[PotentialRows, Tag("table")],
    Discriminator(_form),
    BeforeValidator(lambda value: "free" if str(value).strip().lower() == "free" else value),
]


def given[T](value: T | None) -> T:
    """A key that the scenario's rules have made sure of wherever it is used."""
    assert value is not None
    return value


def value_at(schedule: Schedule, time: float) -> float:
    """Linear between the rows of a table, and constant before and after them."""
    if not isinstance(schedule, tuple):
        return schedule
    after = bisect_right(schedule, time, key=lambda row: row[0])
    (t0, v0), (t1, v1) = schedule[max(after - 1, 0)], schedule[min(after, len(schedule) - 1)]
    return v0 if t1 == t0 else v0 + (v1 - v0) * (time - t0) / (t1 - t0)


def row_times(schedule: Schedule | str | None) -> list[float]:
    return [row[0] for row in schedule] if isinstance(schedule, tuple) else []
