"""A scan in a text file or a workbook: its layout, the units of its columns, and its numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.files.text import opened, read_lines
from pitsim.measurements.scans.preamble import Preamble
from pitsim.measurements.scans.request import Request
from pitsim.measurements.tables.delimited_text import TextRow
from pitsim.measurements.tables.headers import Header, unit_ratio
from pitsim.measurements.tables.large_tables import MAX_BYTES, count_lines, open_blocks, read_blocks
from pitsim.measurements.tables.layout import Layout
from pitsim.measurements.tables.notes import with_notes


@dataclass(frozen=True)
class TextScan:
    """The file, with what it and the user state."""

    request: Request
    layout: Layout
    sheet: list[TextRow] | None
    preamble: Preamble

    @classmethod
    def open(cls, request: Request) -> Self:
        try:
            layout, sheet = open_blocks(request.path)
        except InputError as error:
            if request.path.suffix.lower() in ("", ".csv", ".txt", ".tsv", ".xyz", ".xls", ".xlsx"):
                raise
            raise InputError(
                f"{error} If an instrument wrote it, export the scan as text."
            ) from None
        preamble = Preamble(request, layout.notation)
        preamble.read(layout.preamble)
        if sheet is None:
            preamble.read(_later_comments(request, layout))
        return cls(request, layout, sheet, preamble)

    @property
    def format(self) -> str:
        found, others = self.preamble.found, [line.lower() for line in self.preamble.others]
        if "scan data" in others:
            return "a Dektak export"
        if "columns" in found and any(m[0][:2].lower() == "xy" for m in found.get("pitch", [])):
            return "a Keyence export"
        if {"width", "height"} <= found.keys() and found.keys() & {"unit", "z unit"}:
            return "a Gwyddion export"
        return "text" if self.sheet is None else "a workbook"

    def stated(self, header: Header, *names: str) -> Header:
        """A column's header with all that the notes add, under the first of `names` above all."""
        try:
            header = with_notes(header, self.preamble.others, "m")
            header.check()
        except ValueError as error:
            raise self.request.refusal(f"column {header.text!r}: {error}") from None
        if header.is_logarithm:
            raise self.request.refusal(f"{header.text!r} holds logarithms. Give plain lengths")
        above = self.preamble.unit(names[0])
        if above and header.unit and unit_ratio(above, header.unit) != 1:
            raise self.request.refusal(
                f"{header.text!r} is in {header.unit}, but a line above it says {above}. "
                "Correct one"
            )
        return replace(header, unit=header.unit or self.preamble.unit(*names))

    def height_header(self, header: Header) -> Header:
        """Give the header its unit, from the file or the user, and set the scale of heights."""
        header, request = self.stated(header, "z unit", "unit"), self.request
        self.preamble.check(has_height_unit=bool(header.unit))
        loose = None if header.unit else self.preamble.loose_unit()
        given = request.unit, request.lateral_unit
        if loose and all(unit_ratio(each, loose[0]) != 1 for each in given):
            raise request.refusal(
                f"{loose[1]!r} names a unit, but not clearly that of the heights. If it is, "
                f'say unit = "{loose[0]}"; if not, delete that line'
            )
        unit = request.take_unit(header.unit)
        request.height_scale = request.scale(unit) * header.scale
        return replace(header, unit=unit)

    def blocks(self, headers: Mapping[int, Header], is_grid: bool = False) -> Iterator[Array]:
        """The columns in metres, by blocks of rows. The last column holds heights, or all do."""
        request, layout = self.request, self.layout
        rows = count_lines(request.path) - layout.first_line if self.sheet is None else 0
        request.check_size((rows + 1) * (len(headers) if is_grid else 1))
        # The headers are settled, and only name the columns in messages.
        names = [headers[i].quantity if i in headers else "" for i in range(layout.width)]
        layout = replace(layout, headers=[] if is_grid else names, units=[])
        units = {index: header.unit or "m" for index, header in headers.items()}
        scales = [header.scale for header in headers.values()]
        is_scaled = set(scales) != {1}
        for block in read_blocks(request.path, layout, self.sheet, units):
            block = block * scales if is_scaled else block
            request.blank(block if is_grid else block[:, -1])
            yield block


def _later_comments(request: Request, layout: Layout) -> list[str]:
    """The comments among and below the numbers. Most files have none, which their bytes show."""
    with opened(request.path, MAX_BYTES) as file:
        chunks = iter(lambda: file.read(2**20), b"")
        signs = sum(chunk.count(b"#") for chunk in chunks if b"#" in chunk)
    lines = read_lines(request.path, MAX_BYTES)
    if signs <= sum(line.count("#") for line in islice(lines, layout.first_line - 1)):
        return []
    return list(islice((line.strip() for line in lines if line.lstrip().startswith("#")), 100))
