"""A scan as columns of x, y and height, or of x and height."""

import re
from dataclasses import replace

import numpy as np

from pitsim.arrays import Array
from pitsim.measurements.scans.gridding import grid_points
from pitsim.measurements.scans.heightmap import HeightMap, from_depths
from pitsim.measurements.scans.preamble import short_units
from pitsim.measurements.scans.text_scan import TextScan
from pitsim.measurements.tables.cells import is_unit, key
from pitsim.measurements.tables.headers import Header, read_header

_COUNTS = "px|pix|pixels?|index|idx"
_AXES = {
    "x": rf"x(pos(ition)?|coord(inate)?|axis|{_COUNTS})?|col(umn)?"
    "|position|distance|lateral|length",
    "y": rf"y(pos(ition)?|coord(inate)?|axis|{_COUNTS})?|row",
    "z": "z(pos(ition)?|coord(inate)?|axis)?|h|z?height|heightz|elevation|(total|raw)?profile|raw",
    "depth": "(pit)?depth|depthz",
}
_FEWEST_GRID_COLUMNS = 5


def point_columns(text: TextScan) -> dict[str, int] | None:
    """Find which columns hold x, y and the height; None for a grid."""
    layout = text.layout
    named: dict[str, list[int]] = {}
    for index in range(min(len(layout.headers), 50)):
        name = key(_header(text, index).quantity)
        for axis in (axis for axis, pattern in _AXES.items() if re.fullmatch(pattern, name)):
            named.setdefault(axis, []).append(index)
    found = {}
    for axis, indices in named.items():
        lengths = [index for index in indices if not _is_count(_header(text, index))]
        if len(lengths or indices) > 1:
            raise text.request.refusal(f"two columns may hold {axis}. Keep one")
        found[axis] = (lengths or indices)[0]
    if "z" in found:
        found.pop("depth", None)
    for axis, other in ("xy", "yx"):  # a lone column of row numbers is no coordinate
        is_serial = axis in found and re.fullmatch(
            "row|col(umn)?", key(layout.headers[found[axis]])
        )
        if is_serial and other in found and not _is_count(_header(text, found[other])):
            del found[axis]
    if found.keys() == {"x", "y"} and layout.width == 2:
        return {"x": found["x"], "z": found["y"]}
    if found.keys() & {"z", "depth"} and (len(found) > 1 or layout.width == 1):
        return {"x" if len(found) == 2 and axis == "y" else axis: i for axis, i in found.items()}
    if layout.width >= _FEWEST_GRID_COLUMNS:
        return None
    if layout.width <= 3 and all(is_unit(name.strip("()[]")) for name in layout.headers):
        return dict(zip(("z", "xz", "xyz")[layout.width - 1], range(3), strict=False))
    raise text.request.refusal(
        f"has {layout.width} columns{''.join(f', {h!r}' for h in layout.headers)}. "
        "Name them x, y and z (or depth) in a header; a profile needs only x and z"
    )


def read_points(text: TextScan, columns: dict[str, int]) -> HeightMap:
    request, kind = text.request, "depth" if "depth" in columns else "z"
    stated = {axis: _lateral(text, columns[axis]) for axis in "xy" if axis in columns}
    height = text.height_header(_header(text, columns[kind]))
    # Until x and y are seen, they may be pixel numbers, so their unit waits.
    headers = {columns[axis]: each for axis, each in stated.items()} | {columns[kind]: height}
    blocks = list(text.blocks(headers))
    are_counts = _are_counts(text, list(stated.values()), blocks)
    parts = []
    for number, (axis, header) in enumerate(stated.items()):
        unit = "pixels"
        if not are_counts:
            unit = _apply_unit(text, header, [block[:, number] for block in blocks])
        parts.append(f"{axis} from {header.text!r} in {unit}")
    request.check_unit(height.unit or "m")
    if text.preamble.has_depths and not text.layout.headers:
        kind = "depth"
    parts.append(f"{kind} from {height.text!r} in {height.describe()}")
    others = [repr(h) for i, h in enumerate(text.layout.headers) if h and i not in headers]
    parts += [f"without {', '.join(others[:5])}"] if others else []
    request.account = f"{text.format}: {', '.join(parts)}"
    scan = _on_grid(text, blocks, are_counts)
    return from_depths(scan) if kind == "depth" else scan


def _header(text: TextScan, index: int) -> Header:
    headers, units = text.layout.headers, text.layout.units
    written = (headers[index][:200] if headers else "") or f"column {index + 1}"
    bare = short_units(written).strip("()[]")
    if is_unit(bare) and bare.lower() != "h":
        return Header(written, f"column {index + 1}", bare)
    below = short_units(units[index]) if index < len(units) else None
    return replace(read_header(short_units(written), below), text=written)


def _is_count(header: Header) -> bool:
    is_named = re.fullmatch(f"[xy]({_COUNTS})|row|col(umn)?", key(header.quantity))
    return bool(re.fullmatch(_COUNTS, key(header.unit)) if header.unit else is_named)


def _lateral(text: TextScan, index: int) -> Header:
    header = _header(text, index)
    if _is_count(header):
        return Header(header.text, "x index")
    return text.stated(header, "lateral unit")


def _are_counts(text: TextScan, headers: list[Header], blocks: list[Array]) -> bool:
    """Whether x and y number the pixels: they say so, or they step by 1 and a pitch is known."""
    if all(map(_is_count, headers)):
        return True
    if any(header.unit for header in headers) or not blocks:
        return False
    if not (text.request.pitch or text.preamble.pitches()):
        return False
    places = np.concatenate([block[:, :-1] for block in (blocks[0], blocks[-1])])
    places = places[np.isfinite(places).all(axis=1)]
    steps = np.concatenate([np.diff(np.unique(each)) for each in places.T])
    return bool(steps.size and steps.min() == 1 and (steps % 1 == 0).all())


def _apply_unit(text: TextScan, header: Header, parts: list[Array]) -> str:
    """Convert a column that was read with no unit, and say which it has."""
    request = text.request
    if _is_count(header):
        raise request.refusal(f"only {header.text!r} counts pixels. Give x and y in the same way")
    unit = request.take_unit(header.unit or text.preamble.unit("unit"), "lateral_unit")
    if header.unit is None:
        scale = request.scale(unit)
        for part in parts:
            part *= scale
    return replace(header, unit=unit).describe()


def _on_grid(text: TextScan, blocks: list[Array], are_counts: bool) -> HeightMap:
    request = text.request
    if blocks[0].shape[1] == 1:
        heights = np.concatenate(blocks).T
        stated = text.preamble.pitches_of(heights.shape)
        return request.finish(heights, request.take_pitches(stated, heights.shape))
    if are_counts:
        shape = 1, sum(map(len, blocks))
        pitches = request.take_pitches(text.preamble.pitches(), shape)
        for block in blocks:
            block[:, :-1] *= pitches[: block.shape[1] - 1]
    heights, pitches, origin = grid_points(blocks, request)
    if not are_counts:
        request.take_pitches(pitches, heights.shape)
    return request.finish(heights, pitches, origin)
