"""A user's request to read a scan: the options, checked against the file, and the account of it."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.files.quantity_text import format_quantity
from pitsim.measurements.scans.heightmap import MAX_PIXELS, HeightMap
from pitsim.measurements.scans.lost_pixels import Mark, remove_marks
from pitsim.measurements.tables.cells import unit_conversion

_NO_READING = 1e15  # metres; instruments write the largest float that they have
_SAME_PITCH = 0.01  # files and users round it

type Pitches = tuple[float, float]


@dataclass
class Request:
    """Readers take each option from here, so that none is dropped without a word."""

    path: Path
    unit: str | None = None
    lateral_unit: str | None = None
    pitch: float | None = None
    missing_value: float | Literal["none"] | None = None
    used: set[str] = field(default_factory=set)
    warnings: list[Caution] = field(default_factory=list)
    account: str = ""  # the format, the columns and their units
    height_scale: float = 1.0  # metres in one of the file's numbers

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}.")

    def scale(self, unit: str) -> float:
        try:
            return unit_conversion(unit, "m")[0]
        except ValueError as error:
            raise self.refusal(str(error)) from None

    def take_unit(self, stated: str | None, option: str = "unit", hint: str = "um") -> str:
        """The unit that the file states, or else the user's. `unit` serves for x and y too."""
        if stated:
            if option == "lateral_unit":
                self.check_unit(stated, option)
            return stated
        name = option if getattr(self, option) else "unit"
        if (given := getattr(self, name)) is None:
            lengths = "heights" if option == "unit" else "x and y"
            raise self.refusal(
                f'states no unit for its {lengths}. Give one, like {option} = "{hint}"'
            )
        self.used.add(name)
        return str(given)

    def check_unit(self, stated: str, option: str = "unit") -> None:
        """Refuse an option that found no use and contradicts the file."""
        given = getattr(self, option)
        if not given or option in self.used or math.isclose(self.scale(given), self.scale(stated)):
            return
        lengths = "heights" if option == "unit" else "x and y"
        raise self.refusal(
            f'gives its {lengths} in {stated}, but {option} = "{given}". Remove {option}, or '
            "correct the file"
        )

    def take_pitches(self, stated: Pitches | None, shape: tuple[int, ...]) -> Pitches:
        """The distances between pixels along x and y: the file's, or else the user's."""
        if stated is None:
            if self.pitch is None:
                raise self.refusal(
                    f"holds {shape[1]} by {shape[0]} heights but not their spacing. "
                    'Give it, like pitch = "2 um"'
                )
            self.used.add("pitch")
            return self.pitch, self.pitch
        if self.pitch and any(abs(each / self.pitch - 1) > _SAME_PITCH for each in stated):
            raise self.refusal(
                f"its points are {_spacing(stated)} apart, but pitch = "
                f'"{format_quantity(self.pitch, "m")}". Remove pitch, or correct the file or '
                "its unit"
            )
        return stated

    def check_size(self, pixels: float) -> None:
        if pixels > MAX_PIXELS:
            raise self.refusal(f"a map may have {MAX_PIXELS:,} pixels. Crop it")

    def blank(self, heights: Array) -> None:
        """Put NaN where the heights are the user's mark, or beyond all measure."""
        heights[abs(heights) > _NO_READING] = np.nan
        if self.missing_value is not None and self.missing_value != "none":
            mark = self.missing_value * self.height_scale
            # A file of single precision holds only the first digits of the mark.
            marked = np.isclose(heights, mark, rtol=1e-7, atol=0)
            heights[marked] = np.nan
            self.used |= {"missing_value"} if marked.any() else set()

    def find_lost(self, heights: Array, pitch: float) -> None:
        """Put NaN where the heights themselves show a mark."""
        if self.missing_value == "none":
            self.used.add("missing_value")
            return
        for mark in remove_marks(heights, pitch, self.height_scale):
            self.warnings.append(_mark_warning(self.path, mark, self.height_scale))

    def finish(
        self, heights: Array, pitches: Pitches, origin: tuple[float, float] = (0.0, 0.0)
    ) -> HeightMap:
        """The map, with the account of how it was read."""
        heights = np.ascontiguousarray(heights)
        self.find_lost(heights, min(pitches))
        lost, (rows, columns) = np.count_nonzero(np.isnan(heights)), heights.shape
        points = f"{columns} by {rows} pixels" if rows > 1 else f"a profile of {columns} points"
        readings = [
            f"Read {self.path.name} as {self.account}; {points}, {_spacing(pitches)} apart; "
            f"{heights.size - lost:,} used, {f'{lost:,}' if lost else 'none'} lost."
        ]
        options = ("unit", "lateral_unit", "pitch", "missing_value")
        spare = [key for key in options if getattr(self, key) is not None and key not in self.used]
        readings += [not_needed(self.path.name, spare)] if spare else []
        notes = tuple(dict.fromkeys(self.warnings))
        return HeightMap(heights, *pitches, origin, str(self.path), notes, tuple(readings))


def not_needed(name: str, options: list[str]) -> str:
    listed = " and ".join(filter(None, [", ".join(options[:-1]), options[-1]]))
    return f"For {name}, {listed} {'are' if options[1:] else 'is'} not needed."


def _spacing(pitches: Pitches) -> str:
    return " by ".join(dict.fromkeys(format_quantity(each, "m") for each in pitches))


def _mark_warning(path: Path, mark: Mark, scale: float) -> Caution:
    number = f"{mark.value / scale + 0:.10g}"
    found = f"{path}: {mark.count:,} of its pixels are exactly {number}, apart from all around them"
    if mark.is_lost:
        return Caution(
            "marks_taken_as_lost",
            f"{found}, and were taken as lost. Confirm that with missing_value = {number}, or "
            'keep them with missing_value = "none".',
        )
    return Caution(
        "marks_kept",
        f"{found}, and were kept as a pit's floor. If they are lost, say missing_value = "
        f'{number}; if not, missing_value = "none".',
    )
