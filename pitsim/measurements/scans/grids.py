"""A scan as a grid of heights, one line for each row of pixels."""

from dataclasses import replace

import numpy as np

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.measurements.scans.heightmap import HeightMap, from_depths
from pitsim.measurements.scans.text_scan import TextScan
from pitsim.measurements.tables.cells import is_unit, split_number
from pitsim.measurements.tables.headers import Header, read_header
from pitsim.measurements.tables.table import make_column


def read_grid(text: TextScan) -> HeightMap:
    scan = _read(text)
    return from_depths(scan) if text.preamble.has_depths else scan


def _read(text: TextScan) -> HeightMap:
    request, layout = text.request, text.layout
    is_labelled = 2 * sum(map(bool, map(split_number, layout.headers))) > layout.width
    text.preamble.read(layout.headers[:1] if is_labelled else [])
    header = text.height_header(Header("heights", "z") if is_labelled else _common_header(text))
    kind = "depths" if text.preamble.has_depths else "heights"
    request.account = f"{text.format}: a grid of {kind} in {header.describe()}"
    blocks = text.blocks(dict.fromkeys(range(layout.width), header), is_grid=True)
    grid = np.concatenate([np.ascontiguousarray(block) for block in blocks])
    if is_labelled:
        grid = np.vstack([[np.nan, *_labels(text, header)], grid])
    elif layout.headers and not (request.pitch or text.preamble.pitches_of(grid.shape)):
        raise request.refusal(
            "none of its columns is named z, height or depth. Name x, y and z, or give the pitch "
            "if it is a grid of heights"
        )
    grid = _without_padding(text, grid)
    is_counted = grid.shape == (text.preamble.count("rows"), text.preamble.count("columns"))
    if not is_counted and _has_axes(grid):
        return _from_axes(text, grid, header)
    if is_labelled:
        raise request.refusal(
            f"{layout.headers[0]!r} in its corner is not a number. Correct it, or if the first "
            "row and column are x and y, space them evenly"
        )
    if not is_counted:
        whole, scale = grid.shape, request.height_scale
        grid = _without_counts(_without_counts(grid, scale).T, scale).T
        if grid.shape != whole:
            request.account += ", without its row or column numbers"
    _check_counts(text, grid)
    request.check_unit(header.unit or "m")
    pitches = request.take_pitches(text.preamble.pitches_of(grid.shape), grid.shape)
    ratio = max(pitches) / min(pitches)
    is_odd = len(grid) == 1 or abs(ratio / round(ratio) - 1) > 0.01
    if ratio > 1.01 and is_odd and not (is_counted or text.preamble.pitches()):
        request.warnings.append(_uneven_pixels_warning(text, ratio))
    return request.finish(grid, pitches)


def _uneven_pixels_warning(text: TextScan, ratio: float) -> Caution:
    return Caution(
        "uneven_pixels",
        f"{text.request.path}: its stated width and height make pixels {ratio:.3g} times as long "
        "one way as the other. Check that no rows or columns were cut off.",
    )


def _common_header(text: TextScan) -> Header:
    """What the names or the units over a grid's columns say of all of them."""
    layout = text.layout
    cells = [cell for cell in layout.units or layout.headers if cell][-50:]
    headers = [read_header(f"z ({cell})" if is_unit(cell) else cell) for cell in cells]
    if len({(each.unit, each.scale, each.factor) for each in headers}) == 1 and headers[0].unit:
        return replace(headers[0], quantity="z")
    text.preamble.read([" ".join(layout.headers)])
    return Header("heights", "z")


def _labels(text: TextScan, header: Header) -> Array:
    """The first row, read like the heights."""
    layout = replace(text.layout, headers=[], units=[])
    lines = [layout.first_line - 1] * layout.width
    labels = make_column(text.request.path, layout, 0, text.layout.headers[1:], lines)
    labels = replace(labels, header="the first row")
    return header.scale * labels.numbers("m", assume=header.unit, gaps=True)


def _from_axes(text: TextScan, grid: Array, header: Header) -> HeightMap:
    """The map of a grid whose first row and column were read like the heights."""
    request, preamble = text.request, text.preamble
    x, y = grid[0, 1:] / request.height_scale, grid[1:, 0] / request.height_scale
    heights = grid[1:, 1:][:: 1 if y[1] > y[0] else -1, :: 1 if x[1] > x[0] else -1]
    _check_counts(text, heights)
    steps = np.array([np.ptp(each) / (len(each) - 1) for each in (x, y)])
    stated, origin = preamble.pitches_of(heights.shape), (0.0, 0.0)
    unit = "pixels"
    if preamble.unit("lateral unit") or not (np.allclose(steps, 1) and (stated or request.pitch)):
        known = preamble.unit("lateral unit", "unit")
        if stated is None or known:
            unit = request.take_unit(known, "lateral_unit")
            scale = request.scale(unit)
            stated = float(scale * steps[0]), float(scale * steps[1])
            origin = float(scale * x.min()), float(scale * y.min())
    request.check_unit(header.unit or "m")
    request.account += f", with x and y in {unit} in its first row and column"
    return request.finish(heights, request.take_pitches(stated, heights.shape), origin)


def _check_counts(text: TextScan, grid: Array) -> None:
    for name, found in zip(("rows", "columns"), grid.shape, strict=True):
        if (stated := text.preamble.count(name)) not in (None, found):
            raise text.request.refusal(
                f"states {stated} {name} of pixels but holds {found}. Check that it was saved "
                "in full, or if it was cropped correct that line"
            )


def _without_padding(text: TextScan, grid: Array) -> Array:
    """Trim the grid, unless a stated size counts its empty edges, as square pixels would show."""
    trimmed, preamble = _trim(grid), text.preamble
    rows, columns = preamble.count("rows"), preamble.count("columns")
    if rows and columns and trimmed.shape[0] <= rows and trimmed.shape[1] <= columns:
        is_inside = np.isnan(grid[rows:]).all() and np.isnan(grid[:, columns:]).all()
        return grid[:rows, :columns] if is_inside else trimmed

    def unevenness(each: Array) -> float:
        pitch_x, pitch_y = preamble.pitches_of(each.shape) or (0, 0)
        return abs(pitch_x - pitch_y)

    return min((grid, trimmed), key=unevenness) if "width" in preamble.found else trimmed


def _without_counts(grid: Array, scale: float) -> Array:
    """Drop a first row that numbers the columns from 0 or 1, unless the map rises like that."""
    if len(grid) < 2 or grid.shape[1] < 3:
        return grid
    first, second = (np.allclose(np.diff(row) / scale, 1) for row in grid[:2])
    return grid[1:] if first and not second and round(grid[0, 0] / scale) in (0, 1) else grid


def _trim(grid: Array) -> Array:
    """Drop the empty edges that spreadsheets and trailing separators leave."""
    known = ~np.isnan(grid)
    rows, columns = np.flatnonzero(known.any(axis=1)), np.flatnonzero(known.any(axis=0))
    return grid[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] if rows.size else grid


def _has_axes(grid: Array) -> bool:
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
