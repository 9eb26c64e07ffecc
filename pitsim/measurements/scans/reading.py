"""Read a height map or a profile: a grid of heights, columns of points, or an instrument's file."""

from pathlib import Path
from typing import Literal

from pitsim.measurements.scans.formats import instrument_format
from pitsim.measurements.scans.grids import read_grid
from pitsim.measurements.scans.heightmap import HeightMap
from pitsim.measurements.scans.instruments import read_instrument_file
from pitsim.measurements.scans.points import point_columns, read_points
from pitsim.measurements.scans.request import Request
from pitsim.measurements.scans.text_scan import TextScan
from pitsim.measurements.scans.zygo import is_zygo_text, read_zygo_text


def read_height_map(
    path: str | Path,
    *,
    unit: str | None = None,
    lateral_unit: str | None = None,
    pitch: float | None = None,
    missing_value: float | Literal["none"] | None = None,
) -> HeightMap:
    """Read a scan, in metres.

    `unit` serves where the file states none, and `lateral_unit` if x and y have another.
    `pitch` is the distance between pixels, in metres. One that contradicts the file is refused.
    `missing_value` is the number that the instrument writes where it has no reading. Such marks
    are also found from the heights, unless it is "none".
    """
    request = Request(Path(path), unit, lateral_unit, pitch, missing_value)
    if name := instrument_format(request.path):
        return read_instrument_file(request, name)
    if is_zygo_text(request.path):
        return read_zygo_text(request)
    text = TextScan.open(request)
    columns = point_columns(text)
    return read_grid(text) if columns is None else read_points(text, columns)
