"""The [kinetics] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pitsim.files.document import Table
from pitsim.files.units import Unit
from pitsim.scenario.curve import CurveOptions
from pitsim.scenario.values import CurrentDensity, Length, Potential, RateOverTime

Fraction = Annotated[float, Field(gt=0, le=1)]
Slope = Annotated[float, Unit("V", ge=-10, le=10)]

TAFEL_KEYS = ("dissolution_constant", "corrosion_potential", "transfer_coefficient")
REVERSIBLE_KEYS = ("exchange_current", "equilibrium_potential", "transfer_coefficient")


class Branch(Table):
    """One direction of a reaction: i = i0 10^(overpotential / slope)."""

    equilibrium_potential: Potential = Field(description="Where the current is i0.")
    exchange_current: CurrentDensity = Field(description="The current density i0.")
    tafel_slope: Slope | None = Field(None, description="Per decade; its sign is ignored.")
    transfer_coefficient: Fraction | None = Field(
        None, description="In place of the slope, which is then ln(10) R T / (alpha n F)."
    )
    electrons: float | None = Field(
        None, gt=0, description="n above; for the metal's reaction it defaults to its charge."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.tafel_slope is None) == (self.transfer_coefficient is None):
            raise ValueError("give either tafel_slope or transfer_coefficient")
        if self.tafel_slope is not None and abs(self.tafel_slope) < 0.005:
            raise ValueError('tafel_slope is below 5 mV per decade. Write it like "118 mV"')
        return self


class Cathode(Branch):
    """A reaction that takes up electrons and removes no metal."""

    limiting_current: CurrentDensity | None = Field(
        None, description="The current density that its reactant's supply allows."
    )
    surface: Literal["wall", "passive", "both"] = Field("both", description="Where it runs.")

    @model_validator(mode="after")
    def _check_electrons(self) -> Self:
        if self.transfer_coefficient is not None and self.electrons is None:
            raise ValueError("transfer_coefficient needs electrons here. Add it")
        return self


class Kinetics(CurveOptions):
    """How fast the wall dissolves at a given potential and stress."""

    law: Literal["tafel", "butler-volmer", "measured", "prescribed"] = Field(
        "tafel", description="Which of the keys below apply. prescribed has no electrolyte."
    )
    rate: RateOverTime | None = Field(
        None, description="prescribed: how fast the wall recedes. A value or a table over time."
    )
    dissolution_constant: Annotated[float, Unit("mol/(m^2*s)", gt=0)] | None = Field(
        None, description="tafel: the constant A."
    )
    corrosion_potential: Potential | None = Field(None, description="tafel: Vcorr.")
    transfer_coefficient: Fraction | None = Field(
        None, description="tafel, or a reversible reaction: alpha, of the anodic direction."
    )
    exchange_current: CurrentDensity | None = Field(
        None, description="butler-volmer, one reversible reaction."
    )
    equilibrium_potential: Potential | None = Field(
        None, description="butler-volmer, one reversible reaction."
    )
    anodic: Branch | None = Field(None, description="butler-volmer: the metal's reaction.")
    cathodic: Cathode | None = Field(None, description="A second reaction, in an electrolyte.")
    stress_effect: bool = Field(
        True, description="Whether stress speeds dissolution; a prescribed rate, only if written."
    )
    strain_exponent: float = Field(
        0.0,
        ge=0,
        le=5,
        description="Plastic strain e speeds dissolution by (1 + e / strain_scale) to this power.",
    )
    strain_scale: float | None = Field(
        None, gt=0, le=1, description="By default the yield strength over Young's modulus."
    )
    averaging_fraction: float = Field(
        0.05, ge=0.001, le=1, description="Stress is averaged over this share of the pit's radius."
    )
    averaging_length: Length | None = Field(None, description="A fixed length in its place.")

    @classmethod
    def absent(cls) -> Self:
        """Stands for the table in a scenario that has none: no rate, and no electrolyte."""
        return cls.model_construct(law="prescribed", stress_effect=False)

    @property
    def is_absent(self) -> bool:
        return self.law == "prescribed" and self.rate is None

    @property
    def needed_keys(self) -> tuple[str, ...]:
        if self.law == "prescribed":
            return ("rate",)
        if self.law == "butler-volmer":
            return ("anodic",) if self.anodic else REVERSIBLE_KEYS
        return TAFEL_KEYS if self.law == "tafel" else ("file",)

    @property
    def unused_keys(self) -> list[str]:
        """Those of other laws, as are left when `--set` changes the law."""
        others = dict.fromkeys([*TAFEL_KEYS, *REVERSIBLE_KEYS, "anodic", "file", "rate"])
        given = (key for key in others if getattr(self, key) is not None)
        return [key for key in given if key not in self.needed_keys]

    @model_validator(mode="after")
    def _rate_as_stated(self) -> Self:
        """Settled here, so that the stored input and the fingerprint both hold what was meant."""
        if self.law == "prescribed" and "stress_effect" not in self.model_fields_set:
            object.__setattr__(self, "stress_effect", False)
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rate is not None and "law" not in self.model_fields_set:
            raise ValueError('rate belongs to another law. Add law = "prescribed", or remove it')
        if missing := [key for key in self.needed_keys if getattr(self, key) is None]:
            other = ", or an anodic table" if self.law == "butler-volmer" else ""
            raise ValueError(f'law = "{self.law}" needs {", ".join(missing)}{other}. Add that')
        return self
