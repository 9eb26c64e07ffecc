"""The [metal] table."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, StrictBool, Tag, model_validator

from pitsim.files.document import RelativePath, Table
from pitsim.files.units import Unit
from pitsim.scenario.values import Strength

HARDENING_KEYS = ("hardening_exponent", "hardening_modulus", "curve")
CURVE_KEYS = ("curve_kind", "stress_column", "strain_column", "stress_unit", "strain_unit")
# Bounds on the yield strength over the modulus, and on the tensile strength over the yield
# strength, beyond which a unit must be wrong.
YIELD_STRAINS, MAX_STRENGTH_RATIO = (1e-5, 0.05), 20


class HardeningKeys(Table):
    """One law for the flow stress against the plastic strain e. Y is the yield strength."""

    hardening_exponent: float | None = Field(
        None, ge=0, lt=1, description="N in Y (1 + E e / Y)^N; about 0.1 for a steel."
    )
    hardening_modulus: Annotated[float, Unit("Pa", ge=0)] | None = Field(
        None, description="H in Y + H e; about 2 GPa for a steel."
    )
    curve: RelativePath | None = Field(
        None, description="A tensile test: a table of strain and stress."
    )
    curve_kind: Literal["engineering", "true"] | None = Field(
        None, description="Of the curve's stress and strain, if its headers do not say."
    )
    stress_column: int | str | None = Field(
        None, description="The header or number (from 1) of the curve's stress."
    )
    strain_column: int | str | None = Field(
        None, description="The header or number (from 1) of the curve's strain."
    )
    stress_unit: str | None = Field(None, description='Such as "MPa", if the curve states none.')
    strain_unit: str | None = Field(None, description='"%" or "1", if the curve states none.')

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = [key for key in HARDENING_KEYS if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} are each a law of hardening. Keep one")
        if not given:
            raise ValueError(
                f"needs one of {', '.join(HARDENING_KEYS)}. Add one, or write plasticity = true"
            )
        for key in (key for key in CURVE_KEYS if getattr(self, key) and not self.curve):
            raise ValueError(f"{key} belongs to a curve, and there is none. Remove it")
        return self


def _form(value: object) -> str:
    return "table" if isinstance(value, dict | HardeningKeys) else "value"


class Metal(Table):
    """An isotropic metal, which is linear elastic unless `plasticity` is given."""

    youngs_modulus: Strength = Field(description="E; about 200 GPa for a steel.")
    poisson_ratio: float = Field(default=0.3, gt=-1, le=0.49, description="At most 0.49.")
    molar_volume: Annotated[float, Unit("m^3/mol", gt=0)] | None = Field(
        default=None,
        description="Vm; 7.1e-6 m^3/mol for iron. Needed with an electrolyte or a stress effect.",
    )
    charge_number: float | None = Field(
        default=None,
        gt=0,
        le=10,
        description="z, the mean charge of its ions. Needed with an electrolyte.",
    )
    yield_strength: Strength | None = Field(
        default=None, description="Without plasticity, a run only warns when it is passed."
    )
    tensile_strength: Strength | None = Field(
        default=None, description="The greatest engineering stress of a tensile test."
    )
    plasticity: Annotated[
        Annotated[StrictBool, Tag("value")] | Annotated[HardeningKeys, Tag("table")],
        Discriminator(_form),
    ] = Field(
        default=False,
        description="Lets the metal yield. true takes the hardening from the two strengths.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        strength, tensile, keys = self.yield_strength, self.tensile_strength, self.plasticity
        if strength and tensile and not 1 <= tensile / strength <= MAX_STRENGTH_RATIO:
            fault = "below" if tensile < strength else f"over {MAX_STRENGTH_RATIO} times"
            raise ValueError(f"tensile_strength is {fault} yield_strength. Check both, and units")
        if keys is True and not (strength and tensile):
            raise ValueError(
                "plasticity = true needs yield_strength and tensile_strength. Add them, or give a "
                "law such as plasticity = { hardening_exponent = 0.1 }"
            )
        if isinstance(keys, HardeningKeys) and not (strength or keys.curve):
            raise ValueError('plasticity needs yield_strength. Add it, such as "250 MPa"')
        least, greatest = YIELD_STRAINS
        if keys and strength and not least < strength / self.youngs_modulus < greatest:
            raise ValueError(
                f"yield_strength is {strength / self.youngs_modulus:.2g} of youngs_modulus, which "
                "no metal has. Check their units"
            )
        return self
