"""The report: one HTML page that works offline and prints well."""

import base64
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from pitsim.errors import InputError
from pitsim.files.folder import library_versions, read_summary, write_atomic
from pitsim.files.quantity_text import format_quantity
from pitsim.files.units import split_quantity
from pitsim.report.style import style

MAX_TABLE_ROWS = 500
INPUT_DIGITS = 13
# Of a figure that fills the page. Narrower ones stay narrower, so that all text has one size.
DPI, FULL_INCHES = 130, 9


class Page:
    """A report in the making. All text is shown as text, whatever characters it holds.

    The page opens with `answer`, a sentence or two, then the headline `facts` and the warnings.
    Sections follow in the order they are added, and last the inputs and what to cite.
    """

    def __init__(
        self,
        folder: Path | str,
        title: str,
        answer: str,
        *,
        facts: Mapping[str, str] | None = None,
        warnings: Iterable[str] = (),
        inputs: Mapping[str, Any] | None = None,
        citations: Iterable[str] = (),
    ) -> None:
        self._folder = Path(folder)
        self._blocks: list[dict[str, Any]] = []
        self._frame = {
            "title": title,
            "answer": answer,
            "facts": facts or {},
            "warnings": list(warnings),
            "inputs": list(_flatten(inputs or {})),
            "citations": list(dict.fromkeys(citations)),
        }

    def section(self, heading: str, text: str = "") -> None:
        """Start a section, with an optional opening paragraph."""
        self._blocks.append({"kind": "heading", "text": heading})
        if text:
            self.text(text)

    def text(self, text: str) -> None:
        """Add a paragraph."""
        self._blocks.append({"kind": "text", "text": text})

    def readings(self, sentences: Sequence[str]) -> None:
        """Add a section on how the user's files were read, if any were."""
        if sentences:
            self.section("How the files were read")
        for sentence in sentences:
            self.text(sentence)

    def code(self, text: str) -> None:
        """Add lines to be copied as they stand."""
        self._blocks.append({"kind": "code", "text": text})

    def figure(self, figure: Figure | bytes | Path, name: str, caption: str) -> None:
        """Add a Matplotlib figure or a PNG image, and save it as figures/NAME.png too."""
        self.slider([("", figure)], name, caption)

    def slider(
        self, frames: Iterable[tuple[str, Figure | bytes | Path]], name: str, caption: str
    ) -> None:
        """Add labelled frames with a slider and a play button. The last is printed and saved."""
        images = [(label, _png(frame)) for label, frame in frames]
        (self._folder / "figures").mkdir(exist_ok=True)
        write_atomic(self._folder / "figures" / f"{name}.png", images[-1][1])
        encoded = [(label, base64.b64encode(image).decode()) for label, image in images]
        pixels = int.from_bytes(images[-1][1][16:20])  # where a PNG file states its width
        share = round(100 * pixels / (DPI * FULL_INCHES))
        self._blocks.append(
            {"kind": "figure", "frames": encoded, "share": share, "caption": caption}
        )

    def table(self, columns: Mapping[str, Iterable[Any]], caption: str = "") -> None:
        """Add a table from headings and their columns. Numbers are shown to four digits."""
        rows = list(zip(*columns.values(), strict=True))
        if len(rows) > MAX_TABLE_ROWS:
            caption = f"{caption} The first {MAX_TABLE_ROWS} of {len(rows)} rows are shown."
        cells = [[_cell(value) for value in row] for row in rows[:MAX_TABLE_ROWS]]
        self._blocks.append(
            {"kind": "table", "headings": list(columns), "rows": cells, "caption": caption}
        )

    def write(self) -> Path:
        """Write report.html, and return its path."""
        template = jinja2.Template(
            Path(__file__).with_name("page.html").read_text(encoding="utf-8"),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        path = self._folder / "report.html"
        page = template.render(self._frame, blocks=self._blocks, versions=self._versions())
        write_atomic(path, page)
        return path

    def _versions(self) -> dict[str, str]:
        """Give the versions that made the results, which may not be those that draw them."""
        try:
            return read_summary(self._folder)["versions"]
        except InputError:
            return library_versions()


def _png(figure: Figure | bytes | Path) -> bytes:
    if isinstance(figure, bytes):
        return figure
    if isinstance(figure, Path):
        return figure.read_bytes()
    image = io.BytesIO()
    with style():
        figure.savefig(image, format="png", dpi=DPI)
    return image.getvalue()


def _cell(value: Any) -> str:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, bool):
        return "true" if value else "false"
    if value is None or isinstance(value, float):
        return format_quantity(value)
    return str(value)


def _flatten(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Nested inputs by dotted key. A small inner table, such as a pit, takes one line."""
    if isinstance(value, list | tuple) and any(isinstance(item, Mapping) for item in value):
        value = dict(enumerate(value))
    if not isinstance(value, Mapping):
        if value not in (None, [], ()) and key != "title":
            yield key, _input_text(value)
    elif "." in key and all(isinstance(item, str | int | float) for item in value.values()):
        if value:
            yield key, ", ".join(f"{name} = {_input_text(item)}" for name, item in value.items())
    else:
        for name, item in value.items():
            yield from _flatten(item, f"{key}.{name}" if key else str(name))


def _input_text(value: Any) -> str:
    """An input for people, with none of its digits lost: a stored "5e-06 m" reads "5 µm"."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_input_text, value))}]"
    if isinstance(value, float):
        return format_quantity(value, digits=INPUT_DIGITS)
    try:
        number, unit = split_quantity(value)
    except ValueError:
        return _cell(value)
    if not unit or number != repr(float(number)):  # as the user wrote it
        return _cell(value)
    suited = format_quantity(float(number), unit, INPUT_DIGITS)
    # 1000 s is better left so than written as 16.666... min.
    is_short = suited == format_quantity(float(number), unit, INPUT_DIGITS - 3)
    return suited if is_short else f"{float(number):.{INPUT_DIGITS}g} {unit}"
