"""The keys that name a measured polarization curve and say how to read it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pitsim.files.document import RelativePath, Table
from pitsim.files.units import Unit

Area = Annotated[float, Unit("m^2", ge=1e-18, le=1e3)]
Potential = Annotated[float, Unit("V", ge=-100, le=100)]


class CurveOptions(Table):
    """The keys of a measured curve, for a table in which the curve is optional."""

    file: RelativePath | None = Field(
        default=None, description="The polarization curve: a potentiostat's text file or a table."
    )
    electrode_area: Area | None = Field(
        default=None, description="The exposed area; by default the one that the file states."
    )
    branch: Literal["forward", "reverse"] = Field(
        default="forward", description="The rising sweep of a cyclic scan, or the return."
    )
    lowest_potential: Potential | None = Field(
        default=None, description="Leave out the curve below this potential."
    )
    highest_potential: Potential | None = Field(
        default=None, description="Leave out the curve above this potential."
    )
    reference_electrode: str | None = Field(
        default=None, description='The name of the potentials\' scale, such as "SCE", for reports.'
    )
    potential_offset: Potential = Field(
        default=0.0, description="Added to the file's potentials, to change their reference."
    )
    potential_column: int | str | None = Field(
        default=None, description="The header or number (from 1) of the potential's column."
    )
    current_column: int | str | None = Field(
        default=None, description="The header or number (from 1) of the current's column."
    )
    current_unit: str | None = Field(
        default=None, description='Such as "mA" or "A/cm^2", if the file states none.'
    )
    potential_unit: str | None = Field(
        default=None, description='"V" or "mV", if the file states none.'
    )

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        low, high = self.lowest_potential, self.highest_potential
        if low is not None and high is not None and low >= high:
            raise ValueError("lowest_potential must lie below highest_potential. Swap them")
        return self

    def measured_curve(self) -> "MeasuredCurve":
        """These keys alone, once the file is known to be given."""
        keys = {key: getattr(self, key) for key in CurveOptions.model_fields}
        return MeasuredCurve.model_construct(**keys)


class MeasuredCurve(CurveOptions):
    """A potentiostat's file, and how to read it."""

    file: RelativePath
