"""The two text exports of Zygo's MetroPro and Mx: XYZ points, and ASCII phase data."""

import re
import warnings
from collections.abc import Iterator
from itertools import batched, islice, takewhile
from pathlib import Path

import numpy as np

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.files.text import read_lines, shorten
from pitsim.measurements.scans.gridding import grid_points
from pitsim.measurements.scans.heightmap import HeightMap
from pitsim.measurements.scans.request import Request
from pitsim.measurements.tables.delimited_text import Line
from pitsim.measurements.tables.large_tables import MAX_BYTES
from pitsim.measurements.tables.workbooks import is_workbook

_TITLE = re.compile(r"Zygo\s(XYZ|ASCII)\sData\sFile")
_COUNTS_PER_FRINGE = {0: 4096, 1: 32768, 2: 131072}  # by the header's phase resolution
_NO_PHASE = 2147483640  # and above
_LONGEST_HEADER = 50  # lines


def is_zygo_text(path: Path) -> bool:
    if is_workbook(path):
        return False
    with warnings.catch_warnings(action="ignore"):  # its reader gives them
        return any(map(_TITLE.search, islice(read_lines(path, MAX_BYTES), 5)))


def read_zygo_text(request: Request) -> HeightMap:
    lines: Iterator[Line] = enumerate(read_lines(request.path, MAX_BYTES), 1)
    is_xyz = next(match[1] for _, text in lines if (match := _TITLE.search(text))) == "XYZ"
    header = [text for _, text in islice(_section(lines), _LONGEST_HEADER) if text.strip()]
    try:
        columns, rows = (int(word) for word in header[2].split()[2:4])
        at = next(i for i, text in enumerate(header) if len(text.split()) == 8 and '"' not in text)
        _, scale, wavelength, _, obliquity, _, pitch, _ = map(float, header[at].split())
        counts = 1 if is_xyz else _COUNTS_PER_FRINGE[int(header[at + 3].split()[0])]
    except (ValueError, LookupError, StopIteration):
        raise request.refusal("its Zygo header is damaged. Export the scan again") from None
    request.check_size(rows * columns)
    # A pitch of zero means that the instrument was not calibrated.
    pitches = request.take_pitches((pitch, pitch) if pitch else None, (rows, columns))
    if is_xyz:
        return _read_xyz(request, lines, pitches[0], rows * columns)
    request.height_scale = scale * obliquity * wavelength / counts
    if not request.height_scale > 0:
        raise request.refusal("its Zygo header gives no scale for the heights. Export it as XYZ")
    request.account = f"a Zygo ASCII export: phases in steps of {request.height_scale:.4g} m"
    all(_section(lines))  # the intensities
    phases = np.concatenate([[], *_numbers(request, lines)])
    if phases.size != rows * columns:
        raise request.refusal(_incomplete(phases.size, rows * columns))
    heights = np.where(phases < _NO_PHASE, phases * request.height_scale, np.nan)
    request.blank(heights)
    return request.finish(heights.reshape(rows, columns), pitches)


def _read_xyz(request: Request, lines: Iterator[Line], pitch: float, stated: int) -> HeightMap:
    request.check_unit("um")
    request.height_scale = 1e-6
    request.account = "a Zygo XYZ export: x and y in pixels, z in um"
    blocks = [numbers.reshape(-1, 3) for numbers in _numbers(request, lines, width=3)]
    for block in blocks:
        if (block[:, :2] % 1 != 0).any():
            raise request.refusal("its x and y are not Zygo's pixel numbers. Export it again")
        block *= pitch, pitch, request.height_scale
        request.blank(block[:, 2])
    if (count := sum(map(len, blocks))) < stated:
        request.warnings.append(
            Caution("incomplete_scan", f"{request.path}: {_incomplete(count, stated)}.")
        )
    return request.finish(*grid_points(blocks, request))


def _section(lines: Iterator[Line]) -> Iterator[Line]:
    return takewhile(lambda line: not line[1].startswith("#"), lines)


def _numbers(request: Request, lines: Iterator[Line], width: int | None = None) -> Iterator[Array]:
    """The numbers of a section, by blocks of lines."""
    for block in batched(_section(lines), 30_000):
        try:
            yield _parse([text for _, text in block], width)
        except ValueError:
            for number, text in block:
                try:
                    _parse([text], width)
                except ValueError:
                    raise request.refusal(
                        f"line {number}, {shorten(text.strip())!r}, is not a row of Zygo's "
                        "numbers. Export the scan again"
                    ) from None


def _parse(texts: list[str], width: int | None) -> Array:
    words = "".join(texts).replace("No Data", "nan").replace(",", ".").split()
    if width and len(words) != width * sum(not text.isspace() for text in texts if text):
        raise ValueError
    return np.array(words, dtype=float)


def _incomplete(found: int, stated: int) -> str:
    return f"holds {found:,} of the {stated:,} points that it states. Check that it is complete"
