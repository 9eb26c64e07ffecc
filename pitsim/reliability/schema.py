"""The tables of a study file. Those of models and methods are in their own modules."""

import datetime
import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator
from scipy import special

from pitsim.arrays import Array
from pitsim.files.document import RelativePath, Table
from pitsim.reliability.inputs.correlation import Correlation
from pitsim.scenario.values import Duration, Instant

MAX_TIMES = 2000
DEFAULT_STEPS = 20


class Times(Table):
    """The [time] table: when the probability of failure is reported."""

    at: list[Instant] | None = Field(None, min_length=1, description="The times, one by one.")
    end: Duration | None = Field(None, description="The last time.")
    output_every: Duration | None = Field(None, description="By default a twentieth of `end`.")
    start: datetime.date | None = Field(
        None, description="The date of time zero, such as 2019-06-01. The life is then a date too."
    )

    @field_validator("start", mode="before")
    @classmethod
    def _is_no_number(cls, written: Any) -> Any:
        if isinstance(written, int | float) or str(written).strip().isdigit():
            raise ValueError("is a whole date. Write it like 2019-06-01")
        return written

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.at is None) == (self.end is None) or (self.at and self.output_every):
            raise ValueError("give either at, or end with output_every")
        if (len(self.at) if self.at else self._steps()) > MAX_TIMES:
            raise ValueError(f"a study has at most {MAX_TIMES:,} times. Ask for fewer")
        return self

    def seconds(self) -> Array:
        """The times in increasing order."""
        if self.end is None:
            return np.unique(self.at or [])
        before_end = np.arange(1, math.ceil(self._steps() - 1e-9))
        return np.append(before_end * (self.output_every or self.end / DEFAULT_STEPS), self.end)

    def _steps(self) -> float:
        return self.end / self.output_every if self.end and self.output_every else DEFAULT_STEPS


class Target(Table):
    """The [target] table: the reliability at which the life is quoted."""

    reliability: float | None = Field(None, gt=0, lt=1, description="Such as 0.999.")
    index: float | None = Field(None, ge=-8, le=30, description="A reliability index, such as 3.2.")
    annual_probability: float | None = Field(
        None,
        ge=1e-9,
        lt=1,
        description="Of failure within a year, such as 1e-4. The life ends when it is passed.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.reliability, self.index, self.annual_probability].count(None) != 2:
            raise ValueError("give either reliability or index, or else annual_probability")
        return self

    @property
    def probability(self) -> float:
        """The probability of failure at the target."""
        if self.reliability is not None:
            return 1 - self.reliability
        return self.annual_probability or float(special.ndtr(-(self.index or 0.0)))


class Margin(Table):
    """A performance measure with one or two limits.

    The response is an expression of inputs and of the model's responses. A limit is one too, or
    a fixed value with its unit.
    """

    response: str = Field(description="What must stay within the limits.")
    upper_limit: float | str | None = Field(None, description="It must stay below this.")
    lower_limit: float | str | None = Field(None, description="It must stay above this.")
    name: str | None = Field(None, max_length=200, description="Its label in the report.")
    coverage: Annotated[float, Field(gt=0, lt=1)] = Field(
        0.95, description="The probability that the uncertainty spans."
    )

    @model_validator(mode="after")
    def _has_limit(self) -> Self:
        if self.upper_limit is None and self.lower_limit is None:
            raise ValueError("give upper_limit, lower_limit or both")
        return self


class Observation(Table):
    """Something seen of the part: a measured value, a bound, or that it has survived."""

    of: str | None = Field(None, description="A response, or an expression of the inputs and t.")
    time: Instant | None = Field(None, description="When it was seen.")
    value: float | str | None = Field(None, description="What was measured.")
    below: float | str | None = Field(None, description="Or a bound: nothing was found above it.")
    above: float | str | None = Field(None, description="Or a bound that was passed.")
    std: float | str | None = Field(None, description="Of the error. A bound with none is sharp.")
    tolerance: float | str | None = Field(None, description="In place of std: the error's ± limit.")
    confidence: float | None = Field(
        None, gt=0, lt=1, description="That the error is within the tolerance, such as 0.8."
    )
    survived: Literal[True] | None = Field(None, description="The part had not failed by `time`.")
    table: RelativePath | None = Field(
        None, description="A file of observations, with columns in place of any of the keys above."
    )
    column: str | None = Field(None, description="The table's column of values; by default `of`.")

    @field_validator("value", "below", "above", "std", "tolerance", mode="before")
    @classmethod
    def _is_no_flag(cls, written: Any) -> Any:
        if isinstance(written, bool):
            raise ValueError("must be a number, not true or false")
        return written


class StudyFile(Table):
    """A study as written."""

    title: str = Field("", max_length=500, description="The heading of the report.")
    seed: int = Field(1, ge=0, description="The same seed gives the same numbers.")
    model: dict[str, Any] | None = None
    inputs: dict[str, Any] = Field(default_factory=dict)
    correlation: Correlation = Correlation()
    method: dict[str, Any] = Field(default_factory=dict)
    time: Times | None = None
    target: Target | None = None
    observations: list[Observation] | None = Field(
        None, description="What was seen of the part. Every result is conditional on it."
    )
    cases: dict[str, Any] | None = Field(
        None, description='For --cases: the column that sets each key, as depth.mean = "Depth".'
    )
    margins: list[Margin] = Field(
        default_factory=list, description="Responses to hold against limits."
    )
