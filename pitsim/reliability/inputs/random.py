"""Reads a random input, such as { distribution = "normal", mean = "90 MPa", cov = 0.1 }."""

from typing import Any

from pydantic import Field

from pitsim.distributions import FAMILIES, Distribution, Shape, distribution_of
from pitsim.files.document import Table
from pitsim.files.text import nearest
from pitsim.files.units import to_si

# Left as typed, for `to_si` to judge once the unit is known.
type Written = Any

_PURE_NUMBERS = ("cov", "shape", "log_std")
_DIFFERENCES = ("std", "scale")
_OTHER_NAMES = {
    "gaussian": "normal",
    "log-normal": "lognormal",
    "gev": "generalized-extreme-value",
}


class RandomInput(Table):
    """The keys of a random input. `lower` and `upper` truncate a family that has no ends."""

    distribution: str = Field(description="The family, which decides the keys that apply.")
    mean: Written = Field(None, description="Of the variable itself, before any truncation.")
    std: Written = Field(None, description="The standard deviation, likewise.")
    cov: Written = Field(None, description="In place of std: std over the mean.")
    median: Written = Field(None, description="lognormal: with log_std.")
    log_std: Written = Field(None, description="lognormal: the std of the natural logarithm.")
    location: Written = Field(None, description="Shifts a family that is given by its scale.")
    scale: Written = Field(None, description="In place of mean and std.")
    shape: Written = Field(None, description="weibull, gamma, generalized-extreme-value.")
    mode: Written = Field(None, description="triangular: the peak.")
    lower: Written = Field(None, description="The least value.")
    upper: Written = Field(None, description="The greatest value.")

    def resolve(self, unit: str) -> Distribution:
        """The distribution in SI; ValueError says what is wrong with it."""
        return distribution_of(self._family(), _with_std(self._in_si(unit)))

    def _family(self) -> str:
        name = self.distribution.strip().lower().replace("_", "-").replace(" ", "-")
        name = _OTHER_NAMES.get(name, name)
        if name not in FAMILIES:
            guess = nearest(name, FAMILIES)
            hint = f'Did you mean "{guess}"? ' if guess else ""
            raise ValueError(
                f'unknown distribution "{name[:40]}". {hint}The choices are {", ".join(FAMILIES)}'
            )
        return name

    def _in_si(self, unit: str) -> Shape:
        given = {}
        for key, value in self.model_dump(exclude_none=True, exclude={"distribution"}).items():
            try:
                wanted = "" if key in _PURE_NUMBERS else unit
                given[key] = to_si(value, wanted, difference=key in _DIFFERENCES)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        return given


def _with_std(given: Shape) -> Shape:
    for key in ("std", "cov"):
        if given.get(key, 1.0) <= 0:
            raise ValueError(
                f"{key} is a spread and must be above zero, not negative or zero. "
                "For a fixed input, write a plain value"
            )
    if "cov" in given:
        if "std" in given:
            raise ValueError("give std or cov, not both")
        if not given.get("mean"):
            raise ValueError("cov needs a mean other than zero; give the mean, or std instead")
        given["std"] = given.pop("cov") * abs(given["mean"])
    return given
