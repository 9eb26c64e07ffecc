"""Instruments' own formats, through the optional SurfaceTopography package."""

import re
import warnings
from importlib import import_module
from typing import Any

import numpy as np

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.measurements.scans.formats import TIFF, UNKNOWN
from pitsim.measurements.scans.gridding import grid_points
from pitsim.measurements.scans.heightmap import HeightMap
from pitsim.measurements.scans.request import Pitches, Request
from pitsim.measurements.tables.headers import unit_ratio

_BARE_ARRAYS = ("npy", "npz", "mat", "h5")  # whose rows are rows of pixels, as in a grid
_PRIVATE_TAGS = 32768  # from here on, a TIFF's tags are its maker's
_PER_CENTIMETRE = 3  # TIFF's unit of resolution; inches are a printer's default


def read_instrument_file(request: Request, name: str) -> HeightMap:
    """Read the default height channel of a file in the format `name`."""
    kind = f"is in the {name} format"
    if name == UNKNOWN:
        kind = "not a text file, or a damaged one; it may be in an instrument's own format"
    try:
        package = import_module("SurfaceTopography")
    except ImportError:
        raise request.refusal(
            f'{kind}, which needs the extra "instruments". Run `pip install SurfaceTopography`, '
            "or export the scan as text"
        ) from None
    try:
        with warnings.catch_warnings(action="ignore", category=ResourceWarning):
            return _read(package, request, name)
    except InputError:
        raise
    except Exception as error:  # each format's reader fails in its own way
        reason = str(error).partition("\n")[0][:200]
        if isinstance(error, package.Exceptions.CannotDetectFileFormat):
            reason = "it is damaged, or of a kind that SurfaceTopography does not know"
        raise request.refusal(
            f"{kind}, but cannot be read ({reason}). Export the scan as text"
        ) from error


def _read(package: Any, request: Request, name: str) -> HeightMap:
    try:
        reader = package.open_topography(str(request.path))
    except package.Exceptions.CannotDetectFileFormat:
        if name != TIFF:
            raise
        return _read_plain_tiff(request)
    with reader:
        if name == TIFF and not reader.channels:
            return _read_plain_tiff(request)
        channels = [reader.default_channel, *reader.channels] if reader.channels else []
        channel = next(filter(_holds_heights, channels), None)
        if channel is None:
            raise request.refusal("has no channel of heights. Export the heights")
        request.account = f"{reader.name()}: the channel {channel.name!r}"
        return _read_channel(channel, request, reader.format() in _BARE_ARRAYS)


def _holds_heights(channel: Any) -> bool:
    is_length = isinstance(channel.unit, str) and unit_ratio(channel.unit, "m")
    return bool(channel.unit is None or is_length) and getattr(channel, "is_height_channel", True)


def _read_channel(channel: Any, request: Request, is_bare: bool) -> HeightMap:
    request.check_size(np.prod(channel.nb_grid_pts, dtype=float))
    # A channel's unit is the package's choice, so the user's cannot contradict it.
    unit = request.take_unit(channel.unit)
    request.height_scale = request.scale(unit)
    request.account += f" in {unit}"
    has_size = channel.physical_sizes is not None
    scan = channel.topography(**({} if has_size else {"physical_sizes": channel.nb_grid_pts}))
    heights = _in_metres(scan.heights(), request)
    if not has_size:
        heights = np.atleast_2d(heights if is_bare else heights.T)
        return request.finish(heights, request.take_pitches(None, heights.shape))
    scale = request.scale(channel.unit or request.take_unit(None, "lateral_unit"))
    if scan.dim == 1:
        points = np.column_stack([scale * scan.positions(), heights])
        heights, pitches, origin = grid_points([points], request)
        return request.finish(heights, request.take_pitches(pitches, heights.shape), origin)
    pitch_x, pitch_y = (scale * float(size) for size in scan.pixel_size)
    return request.finish(heights.T, request.take_pitches((pitch_x, pitch_y), heights.T.shape))


def _read_plain_tiff(request: Request) -> HeightMap:
    """A TIFF whose pixels are the heights. SurfaceTopography brings its reader along."""
    with import_module("tifffile").TiffFile(request.path) as file:
        page = file.pages[0]
        if len(page.shape) != 2 or page.dtype.itemsize == 1:
            raise request.refusal("is a picture, which holds no heights. Export the height data")
        if sum(not each.is_reduced for each in file.pages) > 1:
            raise request.refusal("holds several images. Export the heights alone")
        if re.search(r"^cf=", page.description, re.MULTILINE):
            raise request.refusal("its pixels have an ImageJ calibration. Save them as 32-bit")
        request.check_size(page.size)
        unit = request.take_unit(None)
        request.height_scale = request.scale(unit)
        request.account = f"a TIFF of heights in {unit}"
        if page.dtype.kind != "f" or max(tag.code for tag in page.tags) >= _PRIVATE_TAGS:
            request.warnings.append(_tiff_warning(request, unit))
        heights, pitches = _in_metres(page.asarray(), request), _tiff_pitches(page)
    return request.finish(heights, request.take_pitches(pitches, heights.shape))


def _tiff_pitches(page: Any) -> Pitches | None:
    stated = re.search(r"^unit=(.+)", page.description.replace(r"\u00B5", "u"), re.MULTILINE)
    scale = unit_ratio(stated[1], "m") if stated else None
    scale = scale or (0.01 if page.resolutionunit == _PER_CENTIMETRE else None)
    return (scale / page.resolution[0], scale / page.resolution[1]) if scale else None


def _in_metres(values: Any, request: Request) -> Array:
    heights = np.ma.filled(np.ma.masked_invalid(values).astype(float), np.nan)
    heights *= request.height_scale
    request.blank(heights)
    return heights


def _tiff_warning(request: Request, unit: str) -> Caution:
    return Caution(
        "tiff_counts",
        f"{request.path}: its pixels may be counts with a scale of their own, and were taken as "
        f"heights in {unit}. Check a known depth, or export the scan as text.",
    )
