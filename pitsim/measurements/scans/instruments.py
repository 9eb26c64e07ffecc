"""Instruments' own formats, through the optional SurfaceTopography package."""

from pathlib import Path
from typing import Any

import numpy as np

from pitsim.errors import InputError
from pitsim.files.text import read_bytes
from pitsim.measurements.cells import unit_conversion
from pitsim.measurements.scans.gridding import grid_points
from pitsim.measurements.scans.heightmap import MAX_PIXELS, HeightMap

_SUFFIXES = (
    ".al3d .bcr .bcrf .datx .frt .gwy .ibw .jpk .lext .mdt .mi .mnt .nid .nms .oir .opd .opdx "
    ".os3d .plu .plux .poir .sdf .spm .sur .tmd .vk3 .vk4 .vk6 .vk7 .x3p .zmg .zon"
)


def is_instrument_file(path: Path) -> bool:
    """Tell an instrument's file by its name."""
    return path.suffix.lower() in _SUFFIXES.split()


def read_instrument_file(path: Path, unit: str | None, pitch: float | None) -> HeightMap:
    """Read the default height channel of an instrument's file."""
    if not path.is_file():
        read_bytes(path)  # says what is wrong
    try:
        from SurfaceTopography import open_topography
    except ImportError:
        raise InputError(
            f"{path}: reading {path.suffix} files needs an extra. Run "
            "`pip install SurfaceTopography`, or export the scan as text."
        ) from None
    try:
        with open_topography(str(path)) as reader:
            return _read_channel(reader.default_channel, str(path), unit, pitch)
    except InputError:
        raise
    except Exception as error:  # each format's reader fails in its own way
        reason = str(error).partition("\n")[0][:200]
        raise InputError(f"{path}: cannot be read ({reason}). Export the scan as text.") from error


def _read_channel(channel: Any, source: str, unit: str | None, pitch: float | None) -> HeightMap:
    if np.prod(channel.nb_grid_pts, dtype=float) > MAX_PIXELS:
        raise InputError(f"{source}: a map may have {MAX_PIXELS:,} pixels. Crop it.")
    unit = channel.unit or unit
    if unit is None or (channel.physical_sizes is None and pitch is None):
        raise InputError(f"{source}: does not state its size. Give the unit and the pitch.")
    scale = unit_conversion(unit, "m")[0]
    if channel.physical_sizes is None and pitch is not None:
        scan = channel.topography(physical_sizes=[n * pitch / scale for n in channel.nb_grid_pts])
    else:
        scan = channel.topography()
    heights = scale * np.ma.filled(np.ma.masked_invalid(scan.heights()).astype(float), np.nan)
    if scan.dim == 1:
        return grid_points([np.column_stack([scale * scan.positions(), heights])], source)
    pitch_x, pitch_y = (pitch or scale * float(size) for size in scan.pixel_size)
    return HeightMap(np.ascontiguousarray(heights.T), pitch_x, pitch_y, source=source)
