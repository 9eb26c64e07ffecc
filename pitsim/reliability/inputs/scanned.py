"""An input of any model set by a scan: `{ scan = "surface.csv", area = "1 m^2" }`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, create_model

from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.files.document import RelativePath, validate
from pitsim.files.quantity_text import format_quantity
from pitsim.files.units import Unit
from pitsim.reliability.inputs.scan_summary import ScanOptions, ScanSummary, record
from pitsim.reliability.outcome import Outcome
from pitsim.scenario.values import Length

# Beyond this many times the scanned size, the law's own error is worth a warning.
FAR_EXTRAPOLATION = 100


class ScannedInput(ScanOptions):
    """The deepest pit on a surface like the scanned one."""

    scan: RelativePath = Field(description="A profile or a height map.")
    quantity: Literal["depth", "radius"] = Field(
        "depth", description="Its depth, which is random, or the radius that goes with the mean."
    )
    area: Annotated[float, Unit("m^2", gt=0)] | None = Field(
        None, description="Of the part's surface. By default the scan's."
    )
    length: Length | None = Field(None, description="Instead of area, for a profile.")


@dataclass
class ScannedInputs:
    """Turns such inputs into ordinary ones, and keeps the scans for the results."""

    source: Path
    surveys: dict[str, ScanSummary] = field(default_factory=dict)
    # The inputs whose law is fitted, each with the number of maxima that it rests on, and the
    # logarithm of the number of their blocks that the part holds.
    fitted: dict[str, tuple[int, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)

    def resolve(self, inputs: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
        """The [inputs] table with a distribution or a value in the place of each scan."""
        resolved = dict(inputs)
        for key, value in inputs.items():
            if isinstance(value, Mapping) and "scan" in map(str.lower, value):
                resolved[key] = self._from_scan(f"{prefix}{key}", value)
            elif isinstance(value, Mapping):
                resolved[key] = self.resolve(value, f"{prefix}{key}.")
        return resolved

    def annotate(self, outcome: Outcome) -> None:
        record(list(self.surveys.values()), outcome)
        outcome.answer += self.notes
        outcome.warnings += self.warnings

    def _from_scan(self, name: str, written: Mapping[str, Any]) -> Any:
        place = f"inputs.{name}"
        fields: dict[str, Any] = {place: (ScannedInput, ...)}
        given = getattr(
            validate(create_model("Study", **fields), {place: written}, self.source), place
        )
        reading = given.model_dump_json(exclude={"quantity", "area", "length"})
        if reading not in self.surveys:
            self.surveys[reading] = ScanSummary.of(given.scan, given, purpose="pits")
        survey = self.surveys[reading]
        if survey.law is None:
            raise InputError(f"{self.source}: {place}: {survey.why_no_law}")
        if given.area if survey.is_profile else given.length:
            fix = "a profile, so give length" if survey.is_profile else "a map, so give area"
            raise InputError(f"{self.source}: {place}: {survey.name} is {fix}.")

        law, size = survey.law, given.area or given.length or survey.law.scan_size
        if size < law.block_size:
            raise InputError(
                f"{self.source}: {place}: the surface is smaller than the blocks of the scan, where"
                " the law of the deepest pit does not hold. Check its unit, or use more blocks."
            )
        if given.quantity == "radius":
            return f"{law.mean(size) / law.aspect_ratio:.6g} m"
        mean, error = (format_quantity(x, "m", 3) for x in (law.mean(size), law.mean_error(size)))
        extent = format_quantity(size, "m" if survey.is_profile else "m^2")
        self.notes.append(
            f"From {survey.name}, {name} is the deepest pit in {extent}, {mean} on average"
        )
        if size > FAR_EXTRAPOLATION * law.scan_size:
            text = (
                f"{name} is extrapolated to {size / law.scan_size:.3g} times the scan. Its mean"
                f" has a standard error of {error}, and Gumbel's law may not hold so far out."
            )
            self.warnings.append(Caution("scan_extrapolated", text))
        distribution = law.as_input(size)
        if isinstance(distribution, dict):
            self.fitted[name] = (len(law.maxima), math.log(size / law.block_size))
        return distribution | {"lower": "0 m"} if isinstance(distribution, dict) else distribution
