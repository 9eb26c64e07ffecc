"""Read a height map or a profile: a grid of heights, columns of points, or an instrument's file."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pitsim.errors import InputError
from pitsim.files.units import to_si
from pitsim.measurements.blocks import count_lines, open_blocks, read_blocks
from pitsim.measurements.cells import is_unit, key, split_header, split_number, unit_conversion
from pitsim.measurements.layout import Layout
from pitsim.measurements.rows import Row
from pitsim.measurements.scans.gridding import grid_points
from pitsim.measurements.scans.heightmap import MAX_PIXELS, HeightMap
from pitsim.measurements.scans.instruments import is_instrument_file, read_instrument_file
from pitsim.measurements.tables import Floats, make_column

_AXES = {
    "x": "x|xpos(ition)?|xcoord(inate)?|xaxis|position|distance|lateral|length",
    "y": "y|ypos(ition)?|ycoord(inate)?|yaxis",
    "z": "z|zpos(ition)?|zcoord(inate)?|zaxis|h|z?height|heightz|elevation|profile",
    "depth": "(pit)?depth|depthz",
}
_NO_READING = 1e15  # metres; instruments write the largest float that they have
_FEWEST_GRID_COLUMNS = 5


@dataclass(frozen=True)
class _Source:
    """A text file with what the user states about it."""

    path: Path
    layout: Layout
    sheet: list[Row] | None
    unit: str | None
    lateral_unit: str | None
    pitch: float | None
    missing_value: float | None

    def unit_of(self, index: int, stated: str | None, option: str = "unit") -> str:
        unit = make_column(self.path, self.layout, index, [], []).unit or stated
        if unit is None:
            raise InputError(
                f'{self.path}: states no unit for its lengths. Give one, like {option} = "um".'
            )
        return unit

    def scale(self, unit: str) -> float:
        try:
            return unit_conversion(unit, "m")[0]
        except ValueError as error:
            raise InputError(f"{self.path}: {error}.") from None

    def blocks(self, units: dict[int, str]) -> Iterator[Floats]:
        is_grid = len(units) > 3
        rows = count_lines(self.path) - self.layout.first_line if self.sheet is None else 0
        if (rows + 1) * (len(units) if is_grid else 1) > MAX_PIXELS:
            raise InputError(f"{self.path}: a map may have {MAX_PIXELS:,} pixels. Crop it.")
        for block in read_blocks(self.path, self.layout, self.sheet, units):
            heights = block if is_grid else block[:, -1]
            heights[abs(heights) > _NO_READING] = np.nan
            if self.missing_value is not None:
                mark = self.missing_value * self.scale(list(units.values())[-1])
                heights[np.isclose(heights, mark, rtol=1e-9, atol=0)] = np.nan
            yield block


def read_height_map(
    path: str | Path,
    *,
    unit: str | None = None,
    lateral_unit: str | None = None,
    pitch: float | None = None,
    missing_value: float | None = None,
) -> HeightMap:
    """Read a scan, in metres.

    `unit` serves where the file states none, and `lateral_unit` if x and y have another.
    `pitch` is the distance between the pixels of a grid, in metres. `missing_value` is the number
    that the instrument writes where it has no reading.
    """
    path = Path(path)
    if is_instrument_file(path):
        return read_instrument_file(path, unit, pitch)
    layout, sheet = open_blocks(path)
    unit = _stated(layout.preamble, "units?") or unit
    lateral_unit = _stated(layout.preamble, "(?:lateral|xy?) ?units?") or lateral_unit or unit
    unit = _stated(layout.preamble, "(?:value|z|height) ?units?") or unit
    source = _Source(path, layout, sheet, unit, lateral_unit, pitch, missing_value)
    columns = _point_columns(source)
    if columns is None:
        scan, height_unit = _read_grid(source)
    else:
        scan, height_unit = _read_points(source, columns)
    if missing_value is None:
        _check_marks(scan, source.scale(height_unit))
    return _from_depths(scan) if columns and "depth" in columns else scan


def _stated(preamble: Iterable[str], name: str) -> str | None:
    """The value in a line like "Width: 10 µm", as Gwyddion writes above a grid."""
    pattern = re.compile(rf"(?:{name}) ?[:=] ?(\S.*)", re.IGNORECASE)
    return next((found[1] for found in map(pattern.fullmatch, preamble) if found), None)


def _stated_length(source: _Source, name: str) -> float | None:
    text = _stated(source.layout.preamble, name)
    if text is None:
        return None
    try:
        return to_si(source.layout.notation.with_point(text), "m")
    except ValueError as error:
        raise InputError(f"{source.path}: the size above the grid: {error}.") from None


def _point_columns(source: _Source) -> dict[str, int] | None:
    """Find which columns hold x, y and the height; None for a grid."""
    layout = source.layout
    found: dict[str, int] = {}
    for index, header in enumerate(layout.headers[:50]):
        for axis, pattern in _AXES.items():
            if re.fullmatch(pattern, key(split_header(header)[0])):
                if axis in found:
                    raise InputError(f"{source.path}: two columns may hold {axis}. Keep one.")
                found[axis] = index
    if "z" in found:
        found.pop("depth", None)
    if found.keys() == {"x", "y"} and layout.width == 2:
        return {"x": found["x"], "z": found["y"]}
    if found.keys() & {"z", "depth"} and (len(found) > 1 or layout.width == 1):
        return {"x" if len(found) == 2 and axis == "y" else axis: i for axis, i in found.items()}
    if layout.width >= _FEWEST_GRID_COLUMNS:
        return None
    if layout.width <= 3 and all(is_unit(name.strip("()[]")) for name in layout.headers):
        return dict(zip(("z", "xz", "xyz")[layout.width - 1], range(3), strict=False))
    raise InputError(
        f"{source.path}: has {layout.width} columns{''.join(f', {h!r}' for h in layout.headers)}. "
        "Name them x, y and z (or depth) in a header; a profile needs only x and z."
    )


def _read_points(source: _Source, columns: dict[str, int]) -> tuple[HeightMap, str]:
    height = columns.get("z", columns.get("depth", 0))
    in_header = [name.strip("()[]") for name in source.layout.headers]
    bare = {i: name for i, name in enumerate(in_header) if is_unit(name) and name.lower() != "h"}
    lateral = [columns[axis] for axis in "xy" if axis in columns]
    option = "lateral_unit" if source.unit else "unit"
    units = {i: source.unit_of(i, bare.get(i, source.lateral_unit), option) for i in lateral}
    units[height] = source.unit_of(height, bare.get(height, source.unit))
    blocks = list(source.blocks(units))
    if len(units) > 1:
        return grid_points(blocks, str(source.path)), units[height]
    heights = np.concatenate(blocks).T
    return HeightMap(heights, *_pitches(source, heights), source=str(source.path)), units[height]


def _read_grid(source: _Source) -> tuple[HeightMap, str]:
    layout = source.layout
    bare = replace(source, layout=replace(layout, headers=[], units=[]))
    unit = bare.unit_of(0, source.unit)
    grid = np.concatenate(list(bare.blocks(dict.fromkeys(range(layout.width), unit))))
    is_labelled = 2 * sum(map(bool, map(split_number, layout.headers))) > layout.width
    if is_labelled:
        lines = [layout.first_line - 1] * layout.width
        labels = make_column(source.path, bare.layout, 0, layout.headers[1:], lines)
        labels = replace(labels, header="the first row")
        grid = np.vstack([[np.nan, *labels.numbers("m", assume=unit, gaps=True)], grid])
    elif layout.headers and source.pitch is None:
        raise InputError(
            f"{source.path}: none of its columns is named z, height or depth. Name x, y and z, "
            "or give the pitch if it is a grid of heights."
        )
    grid = _without_padding(source, grid)
    if _has_axes(grid):
        return _from_axes(bare, grid, unit), unit
    if is_labelled:
        raise InputError(
            f"{source.path}: {layout.headers[0]!r} in its corner is not a number. Correct it, or "
            "if the first row and column are x and y, space them evenly."
        )
    grid = _without_counts(_without_counts(grid, source.scale(unit)).T, source.scale(unit)).T
    return HeightMap(grid, *_pitches(source, grid), source=str(source.path)), unit


def _from_axes(source: _Source, grid: Floats, unit: str) -> HeightMap:
    """The map of a grid whose first row and column were read as lengths in `unit`."""
    x, y = grid[0, 1:], grid[1:, 0]
    heights = grid[1:, 1:][:: 1 if y[1] > y[0] else -1, :: 1 if x[1] > x[0] else -1]
    if source.pitch is not None:
        return HeightMap(heights, source.pitch, source.pitch, source=str(source.path))
    lateral_unit = source.unit_of(0, source.lateral_unit, "lateral_unit")
    ratio = source.scale(lateral_unit) / source.scale(unit)
    pitch_x, pitch_y = (float(ratio * np.ptp(v) / (len(v) - 1)) for v in (x, y))
    origin = float(ratio * x.min()), float(ratio * y.min())
    return HeightMap(heights, pitch_x, pitch_y, origin, str(source.path))


def _without_counts(grid: Floats, scale: float) -> Floats:
    """Drop a first row that numbers the columns from 0 or 1, unless the map rises like that."""
    if len(grid) < 2 or grid.shape[1] < 3:
        return grid
    first, second = (np.allclose(np.diff(row) / scale, 1) for row in grid[:2])
    return grid[1:] if first and not second and round(grid[0, 0] / scale) in (0, 1) else grid


def _without_padding(source: _Source, grid: Floats) -> Floats:
    """Trim the grid, unless a stated size counts its empty edges, as square pixels would show."""
    trimmed = _trim(grid)
    if _stated(source.layout.preamble, "width") is None:
        return trimmed
    return min((grid, trimmed), key=lambda each: abs(np.diff(_pitches(source, each)).item()))


def _trim(grid: Floats) -> Floats:
    """Drop the empty edges that spreadsheets and trailing separators leave."""
    known = ~np.isnan(grid)
    rows, columns = np.flatnonzero(known.any(axis=1)), np.flatnonzero(known.any(axis=0))
    return grid[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] if rows.size else grid


def _has_axes(grid: Floats) -> bool:
    """Whether the first row and column are coordinates, rather than the edge of a tilted plane."""
    if min(grid.shape) < 3 or not (np.isnan(grid[0, 0]) or grid[0, 0] == 0):
        return False
    for labels, beside in ((grid[0, 1:], grid[1, 1:]), (grid[1:, 0], grid[1:, 1])):
        step = (labels[-1] - labels[0]) / (len(labels) - 1)
        if not (abs(np.diff(labels) - step) < 0.3 * abs(step)).all():
            return False
        if np.mean(abs(np.diff(beside) - step) < 0.3 * abs(step)) > 0.5:
            return False
    return True


def _pitches(source: _Source, grid: Floats) -> tuple[float, float]:
    if source.pitch is not None:
        return source.pitch, source.pitch
    if pitch := _stated_length(source, "pitch|pixel size|spacing"):
        return pitch, pitch
    width, height = _stated_length(source, "width"), _stated_length(source, "height")
    if width is None or (height is None and len(grid) > 1):
        raise InputError(
            f"{source.path}: holds {grid.shape[1]} by {len(grid)} heights but not their spacing. "
            'Give it, like pitch = "2 um".'
        )
    return width / grid.shape[1], height / len(grid) if height else width / grid.shape[1]


def _check_marks(scan: HeightMap, scale: float) -> None:
    """Refuse a value like -9999 that stands far from all others, as it would be the deepest pit."""
    for extreme in (np.nanmin(scan.heights), np.nanmax(scan.heights)):
        if re.fullmatch(r"-?(99+9(\.9+)?|32768|32767|65535)", f"{extreme / scale:.10g}"):
            others = np.isfinite(scan.heights) & (scan.heights != extreme)
            low = scan.heights.min(where=others, initial=np.inf)
            high = scan.heights.max(where=others, initial=-np.inf)
            if max(low - extreme, extreme - high) > 0.2 * (high - low):
                raise InputError(
                    f"{scan.source}: {extreme / scale:.10g} looks like a mark for a missing pixel. "
                    f"If so, say missing_value = {extreme / scale:.10g}."
                )


def _from_depths(scan: HeightMap) -> HeightMap:
    if -np.nanmin(scan.heights) > np.nanmax(scan.heights):
        note = f"{scan.source}: its depths are negative, so they were read as heights."
        return replace(scan, warnings=(*scan.warnings, note))
    np.negative(scan.heights, out=scan.heights)
    return scan
