"""Focal elements, belief and plausibility, and Dempster's rule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pitsim.arrays import Array

MASS_TOLERANCE = 1e-6
MAX_INTERSECTIONS = 100_000


@dataclass(frozen=True, eq=False)
class Evidence:
    """Closed intervals (focal elements), each with a positive mass; the masses sum to one."""

    lower: Array
    upper: Array
    mass: Array
    # Evidence made from specimens remembers their histogram, which Monte Carlo samples.
    histogram: "Evidence | None" = None
    # Evidence combined from several sources remembers the mass on which they disagreed.
    conflict: float | None = None

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[float]]) -> "Evidence":
        """Build from rows of [lower, upper, mass]; a ValueError names the row at fault."""
        if len(rows) == 0:
            raise ValueError("give at least one row of [lower, upper, mass]")
        for number, row in enumerate(rows, start=1):
            _check_row(row, number)
        lower, upper, mass = np.array(rows, dtype=float).T
        if abs(mass.sum() - 1) > MASS_TOLERANCE:
            raise ValueError(
                f"the masses sum to {mass.sum():.7g}, not 1; correct them, or give what is "
                "unassigned to an interval that spans all the others"
            )
        return cls(lower, upper, mass / mass.sum())

    def __len__(self) -> int:
        return len(self.mass)

    @property
    def hull(self) -> tuple[float, float]:
        """The one interval that holds all the focal elements."""
        return float(self.lower.min()), float(self.upper.max())

    def rows(self) -> list[list[float]]:
        return np.column_stack([self.lower, self.upper, self.mass]).tolist()

    def pick(self, probability: Array) -> Array:
        """Turn uniform numbers into focal elements, each as often as its mass says."""
        return np.searchsorted(np.cumsum(self.mass)[:-1], probability, side="right")

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw from one distribution that fits: uniform within each bin or focal element."""
        bins = self.histogram or self
        chosen = bins.pick(rng.random(count))
        return rng.uniform(bins.lower[chosen], bins.upper[chosen])


def _check_row(row: Sequence[float], number: int) -> None:
    if len(row) != 3 or not np.all(np.isfinite(row)):
        raise ValueError(f"row {number} must be three finite numbers: [lower, upper, mass]")
    lower, upper, mass = row
    if lower > upper:
        raise ValueError(f"the interval in row {number} is reversed; put its lower end first")
    if mass <= 0:
        raise ValueError(f"row {number} has mass {mass:g}; make it positive or remove the row")


def combine(sources: Sequence[Evidence]) -> Evidence:
    """Combine independent sources by Dempster's rule."""
    combined, agreement = sources[0], 1.0
    for number, source in enumerate(sources[1:], start=2):
        if len(combined) * len(source) > MAX_INTERSECTIONS:
            raise ValueError(
                f"source {number} makes more than {MAX_INTERSECTIONS:,} intersections; "
                "use fewer intervals"
            )
        lower = np.maximum.outer(combined.lower, source.lower)
        upper = np.minimum.outer(combined.upper, source.upper)
        meets = lower <= upper
        if not meets.any():
            others = "source 1" if number == 2 else f"what sources 1 to {number - 1} agree on"
            raise ValueError(
                f"source {number} is in total conflict with {others}: no intervals overlap, so "
                "they cannot be combined; drop the source that is wrong, or widen its intervals"
            )
        mass = np.outer(combined.mass, source.mass)[meets]
        agreement *= mass.sum()
        combined = _add_equal_intervals(lower[meets], upper[meets], mass / mass.sum())
    return replace(combined, conflict=max(0.0, float(1 - agreement)))


def _add_equal_intervals(lower: Array, upper: Array, mass: Array) -> Evidence:
    intervals, group = np.unique(np.column_stack([lower, upper]), axis=0, return_inverse=True)
    return Evidence(intervals[:, 0], intervals[:, 1], np.bincount(group.ravel(), weights=mass))
