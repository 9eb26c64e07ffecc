"""One scan, as a study names it, reduced to the few numbers and tables that are kept."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.files.document import Table
from pitsim.files.units import Unit
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.samples import StudyTable
from pitsim.scenario.surface import FormName, MissingValue
from pitsim.scenario.values import Length

if TYPE_CHECKING:
    from pitsim.measurements.scans import DeepestPits, DepthStatistics, HeightMap, SurfaceForm

type Purpose = Literal["statistics", "pits", "both"]

PREVIEW_PIXELS = 160
_STATISTICS = {"mean_m": "mean", "std_m": "std", "maximum_m": "maximum", "datum_m": "datum"} | {
    name: name for name in ("skewness", "ks_distance", "pixels", "missing_share")
}


class ScanOptions(Table):
    """How to read a scan, and what counts as depth and as a pit in it."""

    unit: str | None = Field(None, description="Of the heights, if the file states none.")
    lateral_unit: str | None = Field(None, description="Of x and y, if it is another.")
    pitch: Length | None = Field(None, description="Between pixels, if the file does not say.")
    missing_value: MissingValue | None = Field(
        None,
        description="The number that marks a missing pixel; by default found from the heights.",
    )
    form: FormName | None = Field(
        None, description="The part's own shape, which is removed; by default from the data."
    )
    level: bool = Field(True, description="Whether the statistics are taken without the form.")
    datum: Literal["highest", "passive"] | Annotated[float, Unit("m")] = Field(
        "highest", description="Where depths count from: the original surface's height, if known."
    )
    threshold: Length | None = Field(None, description="The least depth of a pit.")
    filter_length: Length | None = Field(None, description="Shorter waves on a pit are noise.")
    blocks: int | None = Field(
        None, ge=5, le=10_000, description="The parts whose deepest pits the law is fitted to."
    )


@dataclass
class ScanSummary:
    """What is known of a scan once the scan itself, which may be large, is let go."""

    name: str
    statistics: DepthStatistics
    is_profile: bool
    warnings: list[Caution]
    readings: list[str]
    origin: list[float]  # the scan's centre, in the file's coordinates
    form: SurfaceForm | None  # what was removed
    tables: dict[str, StudyTable] = field(default_factory=dict)
    law: DeepestPits | None = None
    why_no_law: str = ""

    @classmethod
    def of(cls, path: Path, options: ScanOptions, purpose: Purpose) -> ScanSummary:
        """Read and analyse a scan. Only warnings that bear on the purpose are kept."""
        from pitsim.measurements import scans

        reading = {"unit", "lateral_unit", "pitch", "missing_value"}
        scan = scans.read_height_map(path, **{key: x for key, x in options if key in reading})
        is_levelled = options.level or options.datum == "passive" or purpose != "statistics"
        form = scans.fit_form(scan, options.form or "auto") if is_levelled else None
        statistics = scans.depth_statistics(
            scan, form=form, level=options.level, datum=options.datum
        )
        doubts = [] if purpose == "pits" else list(statistics.warnings)
        removed = statistics.form if purpose == "statistics" else form
        readings = [*scan.readings, *([scans.form_reading(path.name, removed)] if removed else [])]
        readings += _unneeded(path.name, options, purpose)
        origin = [float(scan.x.mean()), float(scan.y.mean())][: 1 if scan.is_profile else 2]
        survey = cls(path.name, statistics, scan.is_profile, doubts, readings, origin, removed)
        middles = (statistics.bin_edges[:-1] + statistics.bin_edges[1:]) / 2
        survey.tables["histogram"] = {
            "depth_m": middles,
            "density_per_m": statistics.density,
            "normal_fit_per_m": statistics.fitted_density(middles),
        }
        if purpose != "statistics":
            survey._find_pits(scan, options)
        return survey

    def facts(self) -> dict[str, Any]:
        """The scan's entry in the summary."""
        facts = {key: getattr(self.statistics, name) for key, name in _STATISTICS.items()}
        facts |= {"origin_m": self.origin, "form": self.form and self.form.summary()}
        if "pits" in self.tables:
            facts["pits"] = len(self.tables["pits"]["pit"])
        if self.law:
            facts["deepest_pit"] = {
                "block_location_m": self.law.location,
                "scale_m": self.law.scale,
                "blocks": round(self.law.scan_size / self.law.block_size),
                "mean_m": self.law.mean(),
                "std_m": self.law.std,
                "error_of_mean_m": self.law.mean_error(),
                "depth_over_radius": self.law.aspect_ratio,
            }
        return {"name": self.name, **facts}

    def _find_pits(self, scan: HeightMap, options: ScanOptions) -> None:
        from pitsim.measurements import scans

        surface = scans.prepare_surface(
            scan, form=self.form, threshold=options.threshold, filter_length=options.filter_length
        )
        self.warnings += surface.warnings
        self.tables |= {"pits": scans.find_pits(surface), "preview": _preview(scan, surface.form)}
        try:
            self.law = scans.fit_deepest(surface, options.blocks)
        except InputError as error:
            self.why_no_law = str(error)
            self.warnings.append(Caution("no_law_of_deepest_pit", self.why_no_law))
            return
        self.warnings += self.law.warnings
        self.tables["deepest"] = {
            "depth_m": self.law.maxima,
            "reduced_variate": self.law.reduced_variates(),
        }


def record(surveys: Sequence[ScanSummary], outcome: Outcome) -> None:
    """Add scans to a study's results. Each table numbers them from 1 in its column `scan`."""
    for survey in surveys:
        entries = outcome.summary.setdefault("scans", [])
        entries.append(survey.facts())
        outcome.readings += survey.readings
        outcome.warnings += survey.warnings
        for name, columns in survey.tables.items():
            numbered = {"scan": np.full(_rows(columns), len(entries)), **columns}
            outcome.tables[name] = _stacked(outcome.tables.get(name, {}), numbered)


def _unneeded(name: str, options: ScanOptions, purpose: Purpose) -> list[str]:
    """A sentence on the keys that the user gave, and that have no effect on this use of a scan."""
    from pitsim.measurements.scans.request import not_needed

    is_passive, finds_pits = options.datum == "passive", purpose != "statistics"
    needed = dict.fromkeys(("threshold", "filter_length", "blocks"), finds_pits)
    needed |= {"form": finds_pits or options.level or is_passive, "level": not is_passive}
    given = options.model_dump(exclude_defaults=True)
    spare = [key for key, is_needed in needed.items() if key in given and not is_needed]
    return [not_needed(name, spare)] if spare else []


def _preview(scan: HeightMap, form: SurfaceForm) -> dict[str, Array]:
    """The levelled scan, thinned enough to store and to draw."""
    most = PREVIEW_PIXELS * (10 if scan.is_profile else 1)
    rows, columns = (slice(None, None, math.ceil(n / most)) for n in scan.heights.shape)
    x, y = np.meshgrid(scan.x[columns] - scan.x.mean(), scan.y[rows] - scan.y.mean())
    depths = form.depths(scan)[rows, columns].astype(np.float32)
    return {"x_m": x.ravel(), "y_m": y.ravel(), "depth_m": depths.ravel()}


def _stacked(first: StudyTable, second: StudyTable) -> StudyTable:
    """A profile's pits and a map's have other columns; those that one lacks are left empty."""
    parts = [part for part in (first, second) if part]
    return {
        name: np.concatenate([part.get(name, np.full(_rows(part), np.nan)) for part in parts])
        for name in {**first, **second}
    }


def _rows(columns: StudyTable) -> int:
    return len(next(iter(columns.values())))
