"""What a study's observations have changed: the prediction over them, and each input."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pitsim.arrays import Array
from pitsim.files.quantity_text import format_quantity, suitable_unit
from pitsim.files.text import shorten
from pitsim.reliability.outcome import Z95
from pitsim.reliability.result import Assessment
from pitsim.reliability.wording import change_of
from pitsim.report.page import Page
from pitsim.report.style import COLOURS, literal, new_figure

_MOST_QUANTITIES, _MOST_INPUTS = 6, 12

type StudyColumns = Mapping[str, Array]


def add_observations(page: Page, result: Assessment) -> None:
    """Add the sections of a study with observations."""
    summary, tables = result.summary, result.tables
    facts = summary["observations"]
    page.section("Observations and prediction")
    if (survived := facts["survived_s"]) is not None:
        page.text(f"The part has survived {format_quantity(survived, 's')}.")
    if "prediction" in tables and "time_s" in summary:
        _prediction(page, result)
    if "observations" in tables:
        _readings(page, tables["observations"], facts["units"])
    page.section("The inputs, before and after")
    _inputs(page, tables["posterior"], summary["posterior"], summary["units"])


def _rows(table: StudyColumns, **wanted: str) -> StudyColumns:
    chosen = np.all([table[key].astype(str) == x for key, x in wanted.items()], axis=0)
    return {name: column[chosen] for name, column in table.items()}


def _prediction(page: Page, result: Assessment) -> None:
    facts, life = result.summary["observations"], result.summary.get("life", {})
    units = dict(list(facts["units"].items())[:_MOST_QUANTITIES])
    across = min(len(units), 2)
    figure, panels = new_figure(math.ceil(len(units) / across), across, squeeze=False)
    last = result.tables["prediction"]["time_s"].max()
    tick, tick_symbol = suitable_unit(last, "s")
    for axes, (name, unit) in zip(panels.flat, units.items(), strict=False):
        own = _rows(result.tables["prediction"], response=name)
        size, symbol = suitable_unit(own["median"], unit)
        times, median, lower, upper = (
            own["time_s"] / tick,
            *(own[k] / size for k in ("median", "lower", "upper")),
        )
        if facts["explained"]:
            band = {"color": COLOURS[0], "alpha": 0.25, "linewidth": 0}
            axes.fill_between(times, lower, upper, label="95% band", **band)
        axes.plot(
            times, median, label="Median" if facts["explained"] else "Best that the model does"
        )
        if "observations" in result.tables:
            _draw_readings(axes, _rows(result.tables["observations"], response=name), tick, size)
        if facts["explained"] and life.get("relation") == "equal to" and life["time_s"] <= last:
            label = "Next inspection" if "target_annual_probability" in life else "Life"
            axes.axvline(life["time_s"] / tick, color=COLOURS[1], linestyle="--", label=label)
        axes.set(xlabel=f"Time ({tick_symbol})", ylabel=_label(name, symbol))
    for axes in panels.flat[len(units) :]:
        axes.remove()
    panels.flat[0].legend(loc="best")
    caption = "The band is of the true value, given all observations. Bars span 95% of an error."
    if not facts["explained"]:
        caption = "The model cannot explain these observations, so no band is drawn."
    page.figure(figure, "prediction", caption)


def _draw_readings(axes: Any, seen: StudyColumns, tick: float, size: float) -> None:
    kinds = {"value": ("o", "Measured"), "below": ("v", "Below this"), "above": ("^", "Above this")}
    for key, (marker, label) in kinds.items():
        if (own := np.isfinite(seen[key].astype(float))).any():
            times, values = seen["time_s"][own] / tick, seen[key][own] / size
            errors = Z95 * seen["std"][own] / size
            axes.errorbar(
                times,
                values,
                errors,
                fmt=marker,
                color="black",
                capsize=3,
                label=label,
                elinewidth=1,
            )


def _readings(page: Page, seen: StudyColumns, units: Mapping[str, str]) -> None:
    def cells(key: str) -> list[str]:
        rows = zip(seen[key].tolist(), seen["response"], strict=True)
        return [format_quantity(x, units.get(str(name), "")) for x, name in rows]

    columns: dict[str, Any] = {
        "Of": seen["response"],
        "Time": [format_quantity(t, "s") for t in seen["time_s"]],
    }
    headings = {"value": "Measured", "above": "Above", "below": "Below", "std": "Error (std)"}
    columns |= {text: cells(key) for key, text in headings.items() if np.isfinite(seen[key]).any()}
    page.table(columns | {"Model's median": cells("predicted")})


def _inputs(
    page: Page, densities: StudyColumns, moments: Mapping[str, Any], units: Mapping[str, str]
) -> None:
    names = sorted(moments, key=lambda name: -change_of(moments[name]))[:_MOST_INPUTS]
    across = min(len(names), 3)
    down = math.ceil(len(names) / across)
    figure, panels = new_figure(down, across, size=(3.0 * across, 2.4 * down), squeeze=False)
    for axes, name in zip(panels.flat, names, strict=False):
        before, after = (_rows(densities, input=name, stage=k) for k in ("before", "after"))
        size, symbol = suitable_unit(moments[name]["upper"], units[name])
        axes.plot(before["value"] / size, before["density"], "--", color="grey", label="Before")
        axes.fill_between(after["value"] / size, after["density"], alpha=0.5, label="After")
        axes.set(
            xlabel=_label(name, symbol, "\n" if len(name) > 16 else " "), yticks=[], ylim=(0, None)
        )
        axes.locator_params(axis="x", nbins=4)
    for axes in panels.flat[len(names) :]:
        axes.remove()
    figure.legend(*panels.flat[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    page.figure(figure, "posterior", "The density of each input, with the most changed first.")
    headings = {"prior_mean": "Mean before", "prior_std": "Std before", "mean": "Mean after"}
    headings |= {"std": "Std after", "lower": "95% from", "upper": "To"}
    columns = {
        text: [format_quantity(x[key], units[name]) for name, x in moments.items()]
        for key, text in headings.items()
    }
    page.table({"Input": list(moments), **columns})


def _label(name: str, symbol: str, gap: str = " ") -> str:
    return literal(shorten(name)) + (f"{gap}({symbol})" if symbol else "")
