"""Specimens exposed for different times, as scans or as a table, and the trend of their depths."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.files.document import RelativePath
from pitsim.files.quantity_text import format_quantity
from pitsim.files.units import Unit
from pitsim.reliability.inputs.scan_summary import Purpose, ScanOptions, ScanSummary, record
from pitsim.reliability.models.base import Model
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem

if TYPE_CHECKING:
    from pitsim.measurements.scans import ExposureTrend

_MEAN = ("depth_mean", "mean_depth", "mean")
_STD = ("depth_std", "depth_sd", "std", "sd", "standard_deviation")
_TIME = ("exposure", "equivalent_exposure", "exposure_time", "time")


class ExposedSpecimen(ScanOptions):
    """A scan of a corroded surface."""

    file: RelativePath = Field(description="A profile or a height map.")
    exposure: Annotated[float, Unit("s", ge=0)] | None = Field(
        None, description="How long it corroded."
    )


@dataclass(frozen=True)
class SpecimenDepths:
    """Each specimen's mean depth, its standard deviation, and its exposure if that is given."""

    means: Array
    stds: Array
    times: Array | None
    readings: tuple[str, ...] = ()


class WithExposures(Model):
    """A model that can take measured depths."""

    scans: list[ExposedSpecimen] | None = Field(
        None, min_length=1, max_length=100, description="Scanned specimens."
    )
    exposures: RelativePath | None = Field(
        None, description="Instead of scans: a table of exposure, depth_mean and depth_std."
    )
    thickness_loss_rate: Annotated[float, Unit("m/s", gt=0)] | None = Field(
        None, description="In service, of both faces. It dates accelerated tests by their depth."
    )

    scans_are_for: ClassVar[Purpose] = "statistics"

    @field_validator(
        "scans", mode="before", json_schema_input_type=Path | list[Path | ExposedSpecimen]
    )
    @classmethod
    def _as_tables(cls, written: Any) -> Any:
        entries = written if isinstance(written, list) else [written]
        return [{"file": each} if isinstance(each, str | Path) else each for each in entries]

    @model_validator(mode="after")
    def _check_exposures(self) -> Self:
        if self.scans and self.exposures:
            raise ValueError("give scans or exposures, but not both")
        if self.thickness_loss_rate and not (self.scans or self.exposures):
            raise ValueError("thickness_loss_rate dates specimens. Add scans or exposures")
        dated = [each.exposure is not None for each in self.scans or []]
        if any(dated) and (self.thickness_loss_rate or not all(dated)):
            raise ValueError("give every scan an exposure, or give thickness_loss_rate instead")
        return self

    @cached_property
    def surveys(self) -> list[ScanSummary]:
        return [ScanSummary.of(each.file, each, self.scans_are_for) for each in self.scans or []]

    @cached_property
    def depths(self) -> SpecimenDepths:
        if self.exposures:
            return _read_exposures(self.exposures, dated=not self.thickness_loss_rate)
        times = [each.exposure for each in self.scans or [] if each.exposure is not None]
        means = np.array([each.statistics.mean for each in self.surveys])
        stds = np.array([each.statistics.std for each in self.surveys])
        return SpecimenDepths(means, stds, np.array(times) if times else None)

    @cached_property
    def trend(self) -> ExposureTrend | None:
        """The trend of the depths over time; None unless the specimens can be dated."""
        from pitsim.measurements.scans import regress_exposures

        means, stds, times = self.depths.means, self.depths.stds, self.depths.times
        if len(means) < 2 or (times is None and not self.thickness_loss_rate):
            return None
        try:
            return regress_exposures(
                means, stds, times=times, thickness_loss_rate=self.thickness_loss_rate
            )
        except InputError as error:
            raise ValueError(str(error)) from None

    def required_trend(self) -> ExposureTrend:
        if self.trend is None:
            raise ValueError(
                "a trend needs two or more scans, each with its exposure or all dated by"
                " thickness_loss_rate. Add what is missing"
            )
        return self.trend

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        record(self.surveys, outcome)
        outcome.readings += self.depths.readings
        if not (trend := self.trend):
            return
        means, stds = self.depths.means, self.depths.stds
        outcome.tables["exposures"] = {"time_s": trend.times, "mean_m": means, "std_m": stds}
        outcome.summary["trend"] = {
            "mean_rate_m_s": trend.mean_rate,
            "std_initial_m": trend.std_intercept,
            "std_rate_m_s": trend.std_rate,
            "r_squared": trend.r_squared,
        }
        outcome.answer.append(
            f"Over {len(means)} exposures the mean depth grows by"
            f" {format_quantity(trend.mean_rate, 'm/s')} on each face, and its standard deviation"
            f" from {format_quantity(trend.std_intercept, 'm')} by"
            f" {format_quantity(trend.std_rate, 'm/s')}"
        )


def _read_exposures(path: Path, dated: bool) -> SpecimenDepths:
    from pitsim.measurements.tables.table import read_table

    table = read_table(path)
    columns = {"mean depth": table.column(*_MEAN), "standard deviation": table.column(*_STD)}
    if dated:
        columns["exposure"] = table.column(*_TIME)
    numbers = {
        role: column.numbers("s" if role == "exposure" else "m", gaps=True)
        for role, column in columns.items()
    }
    means, stds = numbers["mean depth"], numbers["standard deviation"]
    measured = ~(np.isnan(means) & np.isnan(stds))  # a control specimen has no depths
    for role, column in columns.items():
        for row in np.flatnonzero(measured & ~(numbers[role] >= 0)):
            raise column.error(int(row), "must be a number, zero or more. Correct it.")
    if measured.sum() < 2:
        raise InputError(f"{path}: a trend needs at least two exposures. Add a row.")
    reading = table.reading(columns, {"without depths": int((~measured).sum())})
    times = numbers["exposure"][measured] if dated else None
    return SpecimenDepths(means[measured], stds[measured], times, (reading,))
