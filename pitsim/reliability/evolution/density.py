"""The density of a response over time, as the sum of the pulses that follow its paths."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pitsim.arrays import Array
from pitsim.reliability.evolution.transport import Scheme, follow

# Paths advanced together: few enough for their windows to stay in the processor's cache.
BLOCK = 512


@dataclass(frozen=True)
class DensityGrid:
    """Cells of one width with an edge at zero. The density is summed into bins of whole cells.

    The bins may differ from one kept step to the next, so that they resolve a narrow density that
    travels far.
    """

    cell: float
    bins: int
    first_bin: Array
    cells_per_bin: Array

    @classmethod
    def covering(cls, lower: ArrayLike, upper: ArrayLike, cell: float, bins: int) -> "DensityGrid":
        """A grid with about `bins` bins over one range, or over one for each kept step."""
        low, high = np.divide(lower, cell), np.divide(upper, cell)
        cells_per_bin = np.ceil((high - low) / bins).clip(1).astype(np.int64)
        first = np.floor(low / cells_per_bin).astype(np.int64)
        return cls(cell, int((np.ceil(high / cells_per_bin) - first).max()), first, cells_per_bin)

    @property
    def edges(self) -> Array:
        width = self.cell * self.cells_per_bin[..., None]
        return width * (self.first_bin[..., None] + np.arange(self.bins + 1))


@dataclass(frozen=True)
class Evolution:
    """Probability at each kept step: in each bin of the grid, below zero, and in all."""

    grid: DensityGrid
    in_bin: Array
    below_zero: Array
    total: Array

    @property
    def density(self) -> Array:
        return self.in_bin / np.diff(self.grid.edges)

    @property
    def bin_middles(self) -> Array:
        edges = self.grid.edges
        return np.broadcast_to((edges[..., :-1] + edges[..., 1:]) / 2, self.in_bin.shape)


def evolve(paths: Array, grid: DensityGrid, scheme: Scheme, kept_steps: Array) -> Evolution:
    """Evolve equally likely `paths` (points, steps + 1) and tally them at `kept_steps`."""
    row_of_step = {int(step): row for row, step in enumerate(kept_steps)}
    first, size, _ = np.broadcast_arrays(grid.first_bin, grid.cells_per_bin, kept_steps)
    # One more bin at each end takes what lies beyond the others, so that nothing is lost.
    tally = np.zeros((len(kept_steps), grid.bins + 2))
    below_zero = np.zeros(len(kept_steps))
    for start in range(0, len(paths), BLOCK):
        for step, pulses in enumerate(follow(paths[start : start + BLOCK] / grid.cell, scheme)):
            if (row := row_of_step.get(step)) is None:
                continue
            cells = pulses.cells
            bins = (cells // size[row] - (first[row] - 1)).clip(0, grid.bins + 1)
            tally[row] += np.bincount(bins.ravel(), pulses.mass.ravel(), grid.bins + 2)
            below_zero[row] += pulses.mass.sum(where=cells < 0)
    tally /= len(paths)
    return Evolution(grid, tally[:, 1:-1], below_zero / len(paths), tally.sum(axis=1))
