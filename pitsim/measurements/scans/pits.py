"""The single pits of a surface, and the extreme-value law of the deepest."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.measurements.scans.heightmap import centred
from pitsim.measurements.scans.preparation import Surface, pits_on_edge

FEWEST_BLOCKS = 5
_PITS_PER_BLOCK, _MOST_BLOCKS = 4, 64


@dataclass(frozen=True, eq=False)
class DeepestPits:
    """A Gumbel law for the depth of the deepest pit in one block of a scan, in metres.

    Sizes are areas, or lengths for a profile.
    """

    location: float
    scale: float
    block_size: float
    scan_size: float
    maxima: Array  # sorted; blocks without a pit are left out
    empty_blocks: int
    aspect_ratio: float  # the median depth over half the width, of the blocks' deepest pits
    warnings: tuple[Caution, ...]

    def mean(self, size: float | None = None) -> float:
        """The expected depth of the deepest pit on a surface of `size`; by default the scan's."""
        return self.location + self.scale * (self._shift(size) + np.euler_gamma)

    @property
    def std(self) -> float:
        """The standard deviation of that depth, which is the same for any size."""
        return float(self.scale * np.pi / np.sqrt(6))

    def mean_error(self, size: float | None = None) -> float:
        """The standard error of `mean`, from the Gumbel law's Fisher information."""
        reduced = self._shift(size) + np.euler_gamma
        variance = 1 + 6 * (1 - np.euler_gamma + reduced) ** 2 / np.pi**2
        return float(self.scale * np.sqrt(variance / len(self.maxima)))

    def reduced_variates(self) -> Array:
        """Where `maxima` go on a Gumbel plot, on which the law is location + scale * variate."""
        count = len(self.maxima) + self.empty_blocks
        return -np.log(-np.log(np.arange(self.empty_blocks + 1, count + 1) / (count + 1)))

    def as_input(self, size: float | None = None) -> dict[str, str] | str:
        """The deepest pit on a surface of `size`, as a study's `[inputs]` take it."""
        mean = f"{self.mean(size):.6g} m"
        if self.scale == 0:
            return mean
        return {"distribution": "gumbel", "mean": mean, "std": f"{self.std:.6g} m"}

    def _shift(self, size: float | None) -> float:
        return float(np.log((self.scan_size if size is None else size) / self.block_size))


def find_pits(surface: Surface) -> dict[str, np.ndarray]:
    """Measure each pit, deepest first, as columns in SI.

    As in a run, pits count from 0, and the x and y of their deepest points from the scan's centre.
    """
    scan, rows = surface.scan, []
    x, y = centred(scan)
    for number, box in enumerate(ndimage.find_objects(surface.labels), 1):
        depths = np.where(surface.labels[box] == number, surface.depths[box], 0)
        row, column = np.unravel_index(depths.argmax(), depths.shape)
        place = x[box[1]][column], y[box[0]][row]
        rows.append((*place, depths.max(), *depths.shape, np.count_nonzero(depths), depths.sum()))
    at_x, at_y, depth, height, width, pixels, total = np.reshape(rows, (-1, 7)).T
    numbers = np.arange(1, len(rows) + 1)
    pits = {"pit": numbers - 1, "x_m": at_x, "depth_m": depth, "width_m": width * scan.pitch_x}
    if scan.is_profile:
        pits["area_m2"] = total * scan.pitch_x
    else:
        pixel = scan.pitch_x * scan.pitch_y
        pits |= {
            "y_m": at_y,
            "width_y_m": height * scan.pitch_y,
            "diameter_m": np.sqrt(4 * pixels * pixel / np.pi),
            "volume_m3": total * pixel,
        }
    pits["cut_by_edge"] = np.isin(numbers, pits_on_edge(surface.labels))
    pits["file_x_m"] = at_x + scan.x.mean()
    return pits if scan.is_profile else pits | {"file_y_m": at_y + scan.y.mean()}


def fit_deepest(surface: Surface, blocks: int | None = None) -> DeepestPits:
    """Fit Gumbel's law by maximum likelihood to the deepest pit in each of about `blocks` parts.

    A part without a pit counts as one whose deepest lies below the threshold.
    """
    scan, pits = surface.scan, find_pits(surface)
    if blocks is None:
        blocks = int(np.clip(len(pits["pit"]) // _PITS_PER_BLOCK, 9, _MOST_BLOCKS))
    across, along = _divide(surface, max(blocks, 1))
    block = _part(pits["file_x_m"], scan.x, scan.pitch_x, across)
    if not scan.is_profile:
        block += across * _part(pits["file_y_m"], scan.y, scan.pitch_y, along)
    chosen = np.unique(block, return_index=True)[1]  # the first in each is its deepest
    if len(chosen) < FEWEST_BLOCKS:
        raise InputError(
            f"{scan.source}: an extreme-value law needs pits in at least {FEWEST_BLOCKS} parts of "
            f"the scan, and {len(chosen)} have any. Scan a larger area, or lower the threshold."
        )
    maxima, empty = np.sort(pits["depth_m"][chosen]), across * along - len(chosen)
    location, scale = _fit_gumbel(maxima, empty, min(surface.threshold, maxima[0]))
    size = scan.heights.size * scan.pitch_x * (1 if scan.is_profile else scan.pitch_y)
    widths = pits.get("diameter_m", pits["width_m"])[chosen]
    notes = []
    if len(maxima) < 15:
        notes.append(
            Caution(
                "few_deepest_pits",
                f"{scan.source}: the law of its deepest pits rests on only {len(maxima)}.",
            )
        )
    return DeepestPits(
        location=location,
        scale=scale,
        block_size=size / (across * along),
        scan_size=size,
        maxima=maxima,
        empty_blocks=empty,
        aspect_ratio=float(np.median(2 * pits["depth_m"][chosen] / widths)),
        warnings=tuple(notes),
    )


def _divide(surface: Surface, blocks: int) -> tuple[int, int]:
    """The number of blocks along x and along y that makes them nearly square."""
    scan = surface.scan
    if scan.is_profile:
        return blocks, 1
    rows, columns = scan.heights.shape
    ideal = np.sqrt(blocks * rows * scan.pitch_y / (columns * scan.pitch_x))
    along = int(np.clip(round(ideal), 1, blocks))
    return round(blocks / along), along


def _part(positions: Array, centres: Array, pitch: float, parts: int) -> np.ndarray:
    return (((positions - centres[0]) / pitch + 0.5) / len(centres) * parts).astype(int)


def _fit_gumbel(maxima: Array, empty: int, threshold: float) -> tuple[float, float]:
    from scipy.stats import CensoredData, gumbel_r

    centre = float(maxima.mean())
    spread = float(np.std([*maxima, *[threshold] * empty]))
    if spread < 1e-6 * centre:
        return centre, 0.0
    left = np.full(empty, (threshold - centre) / spread)
    location, scale = gumbel_r.fit(CensoredData((maxima - centre) / spread, left=left))
    return centre + spread * float(location), spread * float(scale)
