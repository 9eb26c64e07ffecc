"""Weak links whose damage per cycle is known by its mean and scatter."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from pitsim.arrays import Array, Values
from pitsim.files.document import Table
from pitsim.reliability.damage.accumulation import (
    MOST_LINKS,
    STANDARD_NORMAL,
    THRESHOLD,
    Accumulation,
    with_inputs,
)
from pitsim.reliability.damage.series import check_correlation, square_root
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Parameter
from pitsim.scenario.values import Duration


class Link(Table):
    """The damage that one cycle does at a link."""

    mean: float = Field(gt=0, description="Of the damage.")
    std: float | None = Field(None, ge=0, description="Its standard deviation.")
    variance: float | None = Field(None, ge=0, description="In place of std.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.std is None) == (self.variance is None):
            raise ValueError("give either std or variance")
        return self


class WeakLinks(Accumulation):
    """A part that fails with its first link. The damages of a cycle are jointly normal."""

    name: Literal["weak-links"] = "weak-links"
    links: dict[str, Link] = Field(
        min_length=1, max_length=MOST_LINKS, description="Each link, by name."
    )
    correlation: float | list[list[float]] = Field(
        0.0, description="Between the links' damages: one value for all pairs, or the matrix."
    )
    cycle_time: Duration = Field(description="The time from one cycle to the next.")

    @field_validator("correlation")
    @classmethod
    def _check_matrix(cls, given: Any, info: ValidationInfo) -> Any:
        if "links" in info.data:
            _matrix(given, len(info.data["links"]))
        return given

    @property
    def link_names(self) -> list[str]:
        return list(self.links)

    @cached_property
    def root(self) -> Array:
        """Turns independent standard normal values into the links' deviations from their means."""
        std = [link.std or (link.variance or 0) ** 0.5 for link in self.links.values()]
        return square_root(_matrix(self.correlation, len(std))) * std

    def parameters(self) -> Mapping[str, Parameter]:
        return {"threshold": THRESHOLD}

    def full_space(self, space: InputSpace) -> InputSpace:
        return with_inputs(space, dict.fromkeys(self.load_names(space), STANDARD_NORMAL))

    def load_names(self, space: InputSpace | None = None) -> list[str]:
        return [f"damage at {link}" for link in self.links]

    def seconds_per_cycle(self) -> float:
        return self.cycle_time

    def cycle_damage(self, values: Values) -> Array:
        normal = np.column_stack([values[name] for name in self.load_names()])
        return normal @ self.root + [link.mean for link in self.links.values()]


def _matrix(correlation: float | list[list[float]], size: int) -> Array:
    if not isinstance(correlation, list):
        correlation = np.where(np.eye(size), 1.0, correlation).tolist()
    return check_correlation(correlation, size)


MODEL = WeakLinks
