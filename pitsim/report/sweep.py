"""A sweep's report: the outputs against what was varied."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import setp

from pitsim.arrays import Array, Mask
from pitsim.errors import InputError
from pitsim.files.document import with_overrides
from pitsim.files.folder import read_csv, read_summary
from pitsim.files.quantity_text import format_quantity, scaled, suitable_unit
from pitsim.files.text import counted, shorten
from pitsim.report.page import Page
from pitsim.report.style import literal, new_figure
from pitsim.results import columns as col
from pitsim.sweep.result import NO_RESULT, Sweep, case_folder

_OUTPUTS = (col.DEPTH, col.WIDTH, col.SCF, col.POTENTIAL)
_MOST_LINES = 7
_LONGEST_LABEL = 90


@dataclass(frozen=True)
class _Input:
    key: str
    unit: str
    values: Array

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind == "f"

    @property
    def differs(self) -> bool:
        return len(np.unique(self.values)) > 1

    def text(self, row: int) -> str:
        value = self.values[row].item()
        if self.is_numeric:
            return format_quantity(value, self.unit, digits=6)
        if isinstance(value, bool):
            return str(value).lower()
        return shorten(Path(value).name if Path(value).is_absolute() else value, 60) or "–"

    def column(self) -> tuple[str, list[str]]:
        """Give the input's heading and cells, with enough digits to tell the cases apart."""
        if not self.is_numeric:
            return self.key, [self.text(row) for row in range(len(self.values))]
        values, heading = scaled(self.values, self.unit, self.key)
        return heading, [format_quantity(value, digits=6) for value in values]


def draw_report(folder: Path | str) -> Path:
    """Write report.html from a sweep's stored results, and return its path."""
    sweep = Sweep.open(folder)
    folder, summary, table = sweep.folder, sweep.summary, sweep.table
    inputs = _inputs(summary, table)
    page = Page(
        folder,
        f"Sweep: {folder.name if 'title' in table else summary['title']}",
        answer(summary, table),
        facts=dict(_spans(table)),
        warnings=summary["warnings"],
        inputs=with_overrides(summary["input"], {each.key: "varied" for each in inputs}, folder),
        citations=_citations(folder, table),
    )
    if col.DEPTH.name in table:
        # A title names a case; it explains nothing unless it is all that there is.
        causes = [each for each in inputs if each.key != "title" and each.differs] or inputs
        page.section("Final values against what was varied")
        for number, varied in enumerate(causes, 1):
            others = [each for each in causes if each is not varied]
            caption = f"At the end of each case, against {varied.key}."
            if np.any(_stopped_early(table)):
                caption += " Crosses mark the cases that stopped early."
            page.figure(_against(varied, others, table), f"input-{number}", caption)
        if len(table["case"]) <= _MOST_LINES:
            with suppress(InputError):  # the cases' folders may have been deleted for their size
                growth = _histories(folder, inputs, table)
                page.section("Growth")
                page.figure(growth, "growth", "Each case over time.")
    page.section("Cases", 'To see one in full, run "pitsim report" on its folder in cases/.')
    case, settings = {"Case": table["case"]}, dict(each.column() for each in inputs)
    if len(inputs) > 2:  # or the results would be pushed off the page
        page.table(case | settings)
        settings = {}
    page.table(case | settings | _outcomes(table))
    page.readings(summary.get("readings", ()))
    return page.write()


def answer(summary: dict[str, Any], table: dict[str, Any]) -> str:
    """The sweep's result in two sentences."""
    counts, total = dict(summary["counts"]), summary["cases"]
    finished = counts.pop("finished", 0)
    others = "".join(f"; {count} {_ending(status)}" for status, count in counts.items())
    text = f"{finished} of {counted(total, 'case')} ran to the end{others}."
    if col.DEPTH.name in table:
        row = int(np.nanargmax(table[col.DEPTH.name]))
        depth = format_quantity(table[col.DEPTH.name][row], "m")
        time = format_quantity(table[col.TIME.name][row], "s")
        settings = ", ".join(f"{each.key} = {each.text(row)}" for each in _inputs(summary, table))
        case = table["case"][row]
        text += f" The deepest pit, {depth} at {time}, is that of case {case} ({settings})."
    return text


def _ending(status: str) -> str:
    words = status.replace("_", " ")
    return words if status in NO_RESULT else f"stopped early ({words})"


def _inputs(summary: dict[str, Any], table: dict[str, Any]) -> list[_Input]:
    return [_Input(each["key"], each["unit"], table[each["column"]]) for each in summary["varied"]]


def _outputs(table: dict[str, Any]) -> list[col.Column]:
    """Those that any case has: with no electrolyte, none has a potential."""
    return [column for column in _OUTPUTS if column.name in table]


def _spans(table: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The range of each output, without the cases whose values are of earlier times."""
    finished = table["status"] == "finished"
    of_some = "" if finished.all() else ", finished cases"
    for column in _outputs(table):
        values = table[column.name][finished & np.isfinite(table[column.name])]
        if not len(values):
            continue
        size, symbol = suitable_unit(values, column.unit)
        ends = dict.fromkeys(f"{value / size:.4g}" for value in (values.min(), values.max()))
        yield f"{column.label}{of_some}", f"{' to '.join(ends)} {symbol}".strip()


def _stopped_early(table: dict[str, Any]) -> Mask:
    return (table["status"] != "finished") & np.isfinite(table[col.DEPTH.name])


def _against(varied: _Input, others: list[_Input], table: dict[str, Any]) -> Any:
    rows = range(len(table["case"]))
    if varied.is_numeric:
        x, x_label = scaled(varied.values, varied.unit, varied.key)
    else:
        x, x_label = np.array([literal(varied.text(row)) for row in rows]), varied.key
    labels = np.array([_label(others, row) for row in rows])
    # Lines join cases that differ in this input alone; a sampled design has no such cases.
    series = list(dict.fromkeys(labels))
    joined = len(series) <= _MOST_LINES and len(series) < len(labels)
    early = _stopped_early(table)
    outputs = _outputs(table)
    figure, grid = new_figure(2, 2, (9, 5.2)) if len(outputs) == 4 else new_figure(1, 3, (9, 3))
    for axes, column in zip(grid.flat, outputs, strict=True):
        y, y_label = _scaled(table, column)
        for chosen in [labels == label for label in series] if joined else [np.full(len(x), True)]:
            order = np.flatnonzero(chosen)
            order = order[np.argsort(x[order])] if varied.is_numeric else order
            style = "o-" if joined and varied.is_numeric else "o"
            at_end = np.where(early, np.nan, y)[order]
            (line,) = axes.plot(x[order], at_end, style, label=labels[order[0]])
            axes.plot(x[chosen & early], y[chosen & early], "x", color=line.get_color(), ms=7)
        axes.set(xlabel=literal(x_label), ylabel=y_label)
        if not varied.is_numeric and len("".join(set(x))) > 30:
            setp(axes.get_xticklabels(), rotation=30, ha="right")
        if varied.is_numeric and x.min() > 0 and x.max() > 50 * x.min() and _is_log_spread(x):
            axes.set_xscale("log")
    if joined and len(series) > 1:
        _legend(figure, grid.flat[0])
    return figure


def _is_log_spread(x: Array) -> bool:
    """Whether the middle value is nearer the geometric centre than the arithmetic one."""
    return bool(np.median(x) < (math.sqrt(x.min() * x.max()) + (x.min() + x.max()) / 2) / 2)


def _histories(folder: Path, inputs: list[_Input], table: dict[str, Any]) -> Any:
    histories = {}
    for row in map(int, np.flatnonzero(np.isfinite(table[col.DEPTH.name]))):
        case, titles = table["case"][row], [each for each in inputs if each.key == "title"]
        name = literal(titles[0].text(row)) if titles else _label(inputs, row)
        histories[f"{case}: {name}"] = read_csv(case_folder(folder, case) / "history.csv")
    second, time_symbol = suitable_unit(table[col.TIME.name], "s")
    figure, pair = new_figure(1, 2)
    for axes, column in zip(pair, (col.DEPTH, col.SCF), strict=True):
        size = suitable_unit(table[column.name], column.unit)[0]
        for label, history in histories.items():
            axes.plot(
                history[col.TIME.name] / second, history[column.name] / size, "o-", label=label
            )
        axes.set(xlabel=f"Time ({time_symbol})", ylabel=_scaled(table, column)[1])
    _legend(figure, pair[0])
    return figure


def _label(inputs: list[_Input], row: int) -> str:
    return literal(", ".join(f"{each.key} = {each.text(row)}" for each in inputs))


def _legend(figure: Any, axes: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    labels = [shorten(label, _LONGEST_LABEL) for label in labels]
    columns = max(1, 100 // (max(map(len, labels)) + 8))
    figure.set_figheight(figure.get_figheight() + 0.22 * math.ceil(len(labels) / columns))
    figure.legend(handles, labels, loc="outside upper center", ncols=columns, frameon=False)


def _outcomes(table: dict[str, Any]) -> dict[str, Any]:
    columns = {"Status": table["status"]}
    for column in (col.TIME, *_OUTPUTS):
        if column.name in table:
            values, heading = _scaled(table, column)
            columns[heading] = values
    return columns


def _scaled(table: dict[str, Any], column: col.Column) -> tuple[Array, str]:
    return scaled(table[column.name], column.unit, column.label)


def _citations(folder: Path, table: dict[str, Any]) -> list[str]:
    """The citations of the first case that has a result."""
    for row in np.flatnonzero(np.isfinite(table.get(col.DEPTH.name, []))):
        with suppress(InputError):
            return read_summary(case_folder(folder, table["case"][row]))["citations"]
    return []
