"""A set of crack growth tests, and the evidence that they give on a law's constants."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from pitsim.arrays import Array
from pitsim.files.document import RelativePath, Table
from pitsim.files.units import Unit
from pitsim.fracture.fatigue_laws import (
    CONSTANT_UNITS,
    WALKER_EXPONENT,
    WALKER_GAMMA,
    CrackLaw,
    with_one_walker_name,
)
from pitsim.measurements.tables.cracks import Specimen
from pitsim.reliability.fatigue.fit import ConstantsTrend, SpecimenFit, fit_specimen
from pitsim.scenario.values import Length

LEAST_SPECIMENS = 3

Stress = Annotated[float, Unit("Pa", gt=0)]
Intensity = Annotated[float, Unit("Pa*m^0.5", ge=0)]


class Tests(Table):
    """The [model.tests] table: a file of crack lengths, and how the specimens were loaded.

    The conditions are those of the tests. They are also the default inputs of the prognosis.
    """

    file: RelativePath = Field(description="Half crack length against cycles, long or wide.")
    unit: str | None = Field(None, description="Of the lengths, if the file states none.")
    stress_range: Stress = Field(description="The greatest stress less the least.")
    stress_ratio: float = Field(lt=1, description="The least stress over the greatest.")
    width: Length | None = Field(None, description="The full width of the plate.")
    final_size: Length | None = Field(None, description="The half length that ends a test.")
    fracture_toughness: Intensity | None = Field(None, description="For a law that reads it.")
    threshold_range: Intensity | None = Field(None, description="For a law that reads it.")
    walker_exponent: float | None = Field(
        None, description=f"{WALKER_EXPONENT} Not fitted; 0.5 by default."
    )
    walker_gamma: float | None = Field(None, description=WALKER_GAMMA)
    specimens: list[str | int] | None = Field(None, description="Those to fit; by default all.")
    lives: list[Annotated[float, Field(gt=0)]] | None = Field(
        None, description="Cycles to failure; by default those to each last reading."
    )
    correlated: bool = Field(True, description="Whether lg C follows m along a line, with a band.")
    bins: int | None = Field(None, ge=1, le=1000, description="By default ceil(1 + log2 n).")

    @model_validator(mode="after")
    def _check(self) -> Self:
        with_one_walker_name(name for name, value in self if value is not None)
        return self

    @property
    def conditions(self) -> dict[str, float]:
        given = {name: value for name, value in self if isinstance(value, float)}
        given.setdefault("walker_exponent", 1 - given.pop("walker_gamma", 0.5))
        return given

    def choose(self, found: list[Specimen]) -> list[Specimen]:
        """The specimens to fit, checked against the plate."""
        names, wanted = {each.name for each in found}, [str(name) for name in self.specimens or ()]
        for name in (name for name in wanted if name not in names):
            some = ", ".join(each.name for each in found[:8])
            raise ValueError(f'there is no specimen "{name}". Its specimens are named like {some}')
        chosen = [each for each in found if self.specimens is None or each.name in wanted]
        if len(chosen) < LEAST_SPECIMENS:
            raise ValueError(
                f"{len(chosen)} specimens cannot show scatter. Give {LEAST_SPECIMENS} or more"
            )
        for each in chosen:
            if self.width and each.length[-1] >= self.width / 2:
                raise ValueError(
                    f"the crack of specimen {each.name} is longer than half the width. Give half "
                    "lengths and the full width, and check the unit"
                )
        return chosen


@dataclass(frozen=True)
class Calibration:
    """One law fitted to each specimen."""

    law: CrackLaw
    fits: list[SpecimenFit]
    correlation: ConstantsTrend | None

    @classmethod
    def of(
        cls, specimens: list[Specimen], law: CrackLaw, geometry: str, tests: Tests
    ) -> Calibration:
        fits = [fit_specimen(each, law, geometry, tests.conditions) for each in specimens]
        if law.modulus or not tests.correlated:
            return cls(law, fits, None)
        exponents, coefficients = (
            [f.constants[k] for f in fits] for k in ("exponent", "coefficient")
        )
        return cls(law, fits, ConstantsTrend.of(exponents, coefficients))

    def values(self, name: str) -> Array:
        return np.array([fit.constants[name] for fit in self.fits])

    def inputs(self, bins: int | None) -> dict[str, Any]:
        """The evidence on the constants, written as a study would write it."""
        inputs: dict[str, Any] = {
            name: as_specimens(self.values(name), CONSTANT_UNITS[name], bins)
            for name in self.law.fitted
        }
        if line := self.correlation:
            del inputs["coefficient"]
            band = {"interval": [-line.band, line.band]}
            inputs |= {"intercept": line.intercept, "slope": line.slope, "scatter": band}
        return inputs


def as_written(value: float, unit: str) -> Any:
    return f"{float(value)!r} {unit}" if unit else float(value)


def as_specimens(values: Any, unit: str, bins: int | None) -> Any:
    if np.ptp(values) == 0:
        return as_written(values[0], unit)
    return {"specimens": [as_written(x, unit) for x in values]} | ({"bins": bins} if bins else {})
