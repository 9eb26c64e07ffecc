"""A list's report: which rows are the most urgent, and the probability that any fails."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pitsim.arrays import Array
from pitsim.files.document import with_overrides
from pitsim.files.folder import read_csv
from pitsim.files.quantity_text import scaled, suitable_unit
from pitsim.files.text import shorten, with_full_stop
from pitsim.reliability.lists.ranking import PROBABILITY, life_text, probability_text
from pitsim.reliability.lists.result import LINE, Ranking
from pitsim.reliability.wording import duration
from pitsim.report.page import Page
from pitsim.report.style import COLOURS, literal, new_figure

_MOST_BARS, _MOST_COLUMNS = 20, 5


def draw_report(folder: Path | str) -> Path:
    """Write report.html from a list's stored results, and return its path."""
    result = Ranking.open(folder)
    summary, table = result.summary, result.table
    order = np.argsort(table["rank"])[: np.isfinite(table["rank"]).sum()]
    first = [f"The most urgent is {line.partition('. ')[2]}" for line in summary["answer"][1:2]]
    whole = summary["answer"][-1:] if PROBABILITY in summary else []
    page = Page(
        folder,
        summary["title"],
        " ".join(map(with_full_stop, [*first, *whole] or summary["answer"])),
        facts={
            "Assessed": f"{len(order)} of {summary['cases']}",
            "Method": ", ".join(summary["methods"]),
        },
        warnings=summary["warnings"],
        inputs=_inputs(summary),
        citations=summary["citations"],
    )
    if len(order):
        page.section("Ranking", f"By {summary['ranked_by']}, with the most urgent first.")
        _draw_urgent(page, summary, table, order[:_MOST_BARS])
    if LINE in summary["tables"]:
        _draw_line(page, read_csv(result.folder / f"{LINE}.csv"))
    if result.failed:
        rows = np.array(result.failed) - 1
        page.section("Cases with no result", "They are in neither the ranking nor any total.")
        names = [summary["names"][row] for row in rows]
        page.table({"Case": names, "Status": table["status"][rows], "Cause": table["cause"][rows]})
    if len(order):
        page.section("All cases", "cases.csv has every column, in the order of the list.")
        page.table(_ranked_table(summary, table, order))
    page.readings(summary["readings"])
    return page.write()


def _inputs(summary: Mapping[str, Any]) -> Mapping[str, Any]:
    return with_overrides(summary["input"], dict.fromkeys(summary["keys"], "by case"), "list")


def _draw_urgent(
    page: Page, summary: Mapping[str, Any], table: Mapping[str, Array], rows: Array
) -> None:
    has_life, has_probability = np.isfinite(table["life_s"][rows]).any(), not summary["plain"]
    figure, axes = new_figure(
        1,
        int(has_life) + has_probability,
        (9.0, 1.1 + 0.26 * len(rows)),
        sharey=True,
        squeeze=False,
    )
    places, panels = np.arange(len(rows)), list(axes[0])
    names = [literal(shorten(summary["names"][row], 45)) for row in rows]
    panels[0].set(yticks=places, yticklabels=names, ylim=(len(rows) - 0.4, -0.6))
    if has_life:
        _draw_lives(panels[0], table, rows)
    if has_probability:
        p, bound = table[PROBABILITY][rows], _is_bound(table)[rows]
        ends = table[f"{PROBABILITY}_lower"][rows], table[f"{PROBABILITY}_upper"][rows]
        panels[-1].hlines(places[~bound], ends[0][~bound], ends[1][~bound], color="black")
        panels[-1].plot(p[~bound], places[~bound], "o", color="black", ms=4)
        panels[-1].plot(p[bound], places[bound], "<", color="grey")
        panels[-1].set(
            xlabel=_probability_heading(table),
            xscale="log" if p.max() > 20 * p.min() > 0 else "linear",
        )
    caption = f"The {len(rows)} most urgent. An arrow marks a bound, and a line a 95% interval."
    page.figure(figure, "ranking", caption)


def _draw_lives(axes: Any, table: Mapping[str, Array], rows: Array) -> None:
    lives, places = np.nan_to_num(table["life_s"][rows]), np.arange(len(rows))
    size, symbol = suitable_unit(lives, "s")
    modes = table["first_mode"][rows] if "first_mode" in table else np.full(len(rows), "")
    for number, mode in enumerate(np.unique(modes)[::-1]):
        own, label = modes == mode, f"Mostly {mode}" if mode else None
        axes.barh(places[own], lives[own] / size, color=COLOURS[number % len(COLOURS)], label=label)
    for place in places[(lives == 0) & (table["life_relation"][rows] == "equal to")]:
        axes.annotate(" Due now", (0, place), va="center", weight="bold")
    for relation, arrow in (("more than", ">"), ("less than", "<")):
        own = table["life_relation"][rows] == relation
        axes.plot(lives[own] / size, places[own], arrow, color="black")
    axes.set(xlabel=f"Life ({symbol})", xlim=(0, None))
    axes.grid(axis="y", visible=False)
    if any(modes):
        axes.figure.legend(loc="outside upper center", ncols=4, frameon=False)


def _draw_line(page: Page, line: Mapping[str, Array]) -> None:
    if len(line["time_s"]) < 2 or not line[PROBABILITY].any():
        return
    page.section("The whole line")
    times, label = scaled(line["time_s"], "s", "Time")
    figure, axes = new_figure(size=(7.0, 3.4))
    band = line[f"{PROBABILITY}_lower"], line[f"{PROBABILITY}_upper"]
    axes.fill_between(times, *band, color=COLOURS[0], alpha=0.25, linewidth=0)
    axes.plot(
        times, line[PROBABILITY], ".-", color=COLOURS[0], label="If the cases are independent"
    )
    axes.plot(times, line["worst_row"], "--", color=COLOURS[1], label="If they fail together")
    floor = max(line["worst_row"][line["worst_row"] > 0].min() / 3, 1e-9 * band[1].max())
    axes.set(xlabel=label, ylabel="Probability that any has failed", yscale="log")
    axes.set_ylim(floor, min(3 * band[1].max(), 1.5))
    axes.legend()
    caption = "Inputs that the cases share, such as a pressure, put the truth between the curves."
    page.figure(figure, "line", caption)


def _ranked_table(
    summary: Mapping[str, Any], table: Mapping[str, Array], order: Array
) -> dict[str, Any]:
    label = summary["carried"][:1]
    own = [*label, *(name for name in summary["columns"] if name not in summary["carried"])]
    columns: dict[str, Any] = {
        "Rank": table["rank"][order].astype(int),
        "Case": table["case"][order],
    }
    columns |= {f"{name} ": table[name][order] for name in own[:_MOST_COLUMNS]}
    table = {**table, "is_upper_bound": _is_bound(table)}
    finals = [{name: column[row] for name, column in table.items()} for row in order]
    if "life_relation" in table:
        columns["Life"] = [life_text(each) for each in finals]
    if not summary["plain"]:
        columns[_probability_heading(table)] = [probability_text(each) for each in finals]
    if "first_mode" in table:
        columns["Comes first"] = table["first_mode"][order]
    return columns


def _is_bound(table: Mapping[str, Array]) -> Array:
    """A column with an empty cell is read back as text."""
    return table["is_upper_bound"].astype(str) == "True"


def _probability_heading(table: Mapping[str, Array]) -> str:
    times = np.unique(table.get("time_s", np.zeros(0)))
    times = times[np.isfinite(times)]
    return "Probability of failure" + (f" by {duration(times[0])}" if len(times) == 1 else "")
