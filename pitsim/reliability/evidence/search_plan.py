"""How the extremes of a response are to be found, and what that may cost."""

from dataclasses import dataclass, replace

import numpy as np

from pitsim.arrays import Array
from pitsim.reliability.evidence.search import EFFORTS, Effort

CALL_BUDGET = 40_000_000  # of a plain formula, for one response
ROUND_OFF = 1e-10


@dataclass(frozen=True)
class Allowance:
    """The calls that a response may take, and the wiggles that are not turns of it."""

    calls: int = CALL_BUDGET
    relative_noise: float = 0.0
    noise: float = 0.0

    @property
    def least_cells(self) -> int:
        """Cells that are evaluated even if a search takes them past the calls allowed."""
        return min(max(self.calls // 1000, 1000), 10_000)

    def exceeds(self, larger: Array, smaller: Array, slack: Array | float = 0.0) -> Array:
        with np.errstate(invalid="ignore"):
            size = np.minimum(abs(larger), abs(smaller))
            return larger - smaller > slack + self.noise + (self.relative_noise + ROUND_OFF) * size


@dataclass(frozen=True)
class Plan:
    """The trend on each axis: +1 (the response rises), -1 (it falls) or 0 (to be searched)."""

    trend: tuple[int, ...]
    # Without an effort, only the corners of the axes with no trend are tried.
    effort: Effort | None = None
    allowance: Allowance = Allowance()
    # Even the most thorough search allowed was beaten by a point drawn at random.
    beaten: bool = False

    @property
    def free(self) -> list[int]:
        return [axis for axis, trend in enumerate(self.trend) if trend == 0]

    @property
    def declared(self) -> bool:
        """Whether the user vouches for the corners, so that nothing is checked."""
        return bool(self.free) and self.effort is None

    @property
    def calls_per_cell(self) -> int:
        axes = len(self.free)
        return 2 * (self.effort.calls(axes) if self.effort else 2**axes) + 1

    def searches(self, cells: int) -> "list[Plan]":
        """The searches worth considering, lightest first.

        None is lighter than one that costs next to nothing, or far dearer than the allowance.
        """
        plans = [replace(self, effort=effort) for effort in EFFORTS]
        calls, fewest = self.allowance.calls, min(cells, self.allowance.least_cells)
        cheap = sum(cells * each.calls_per_cell <= calls / 20 for each in plans)
        bearable = sum(fewest * each.calls_per_cell <= 5 * calls for each in plans)
        return plans[max(cheap - 1, 0) : max(bearable, 1)]
