"""The report of `pitsim strength`, from its folder alone."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pitsim.files.quantity_text import format_quantity, scaled, suitable_unit
from pitsim.fracture.burst_codes import BURST_CODES
from pitsim.report.deformed import deformed_figure
from pitsim.report.page import Page
from pitsim.report.runs.views import GraphicsError
from pitsim.report.style import COLOURS, new_figure, style
from pitsim.results import strength as stored
from pitsim.results.columns import DEPTH, TIME
from pitsim.results.strength import Strength

MODES = {
    "instability": "by instability: that is the most that it can carry",
    "tearing": "by tearing: the remaining wall is stretched to the necking strain",
}
GUIDE: dict[str, Any] = {"color": "#6b767d", "lw": 1}


def draw_report(folder: Path | str) -> Path:
    """Write report.html and its figures, and return the page's path."""
    result = Strength.open(folder)
    summary = result.summary
    page = Page(
        folder,
        f"Strength: {summary['title']}",
        " ".join(_verdict(summary) + _trend(result)),
        facts=_headline(summary),
        warnings=summary["warnings"],
        inputs=summary["input"],
        citations=summary["citations"],
    )
    _add_load_path(page, result)
    _add_deformed(page, result)
    if _is_pipe(summary):
        _add_codes(page, summary)
    if len(result.table[TIME.name]) > 1:
        _add_history(page, result)
    page.readings(summary["readings"])
    return page.write()


def answer(result: Strength) -> list[str]:
    """The lines for the terminal."""
    lines = _verdict(result.summary) + _trend(result)
    if codes := _codes(result.summary):
        values = ", ".join(f"{title} {_load(value)}" for title, value in codes.items())
        lines.append(f"By the codes, with no safety factor: {values}.")
    return lines


def _is_pipe(summary: dict[str, Any]) -> bool:
    return stored.FAILURE_PRESSURE in summary


def _key(summary: dict[str, Any]) -> str:
    return stored.FAILURE_PRESSURE if _is_pipe(summary) else stored.FAILURE_STRESS


def _noun(summary: dict[str, Any]) -> str:
    return "pressure" if _is_pipe(summary) else "stress"


def _load(value: float) -> str:
    return format_quantity(value, "Pa", 3)


def _is_known(value: float | None) -> bool:
    """What is not finite is None once it has been stored."""
    return value is not None and math.isfinite(value)


def _codes(summary: dict[str, Any]) -> dict[str, float]:
    pressures = summary.get("code_pressures_Pa", {})
    return {BURST_CODES[name].title: value for name, value in pressures.items() if _is_known(value)}


def _verdict(summary: dict[str, Any]) -> list[str]:
    load, upper, time = summary[_key(summary)], summary[stored.UPPER_BOUND], summary[TIME.name]
    part, what = ("pipe", "a pressure") if _is_pipe(summary) else ("plate", "a remote stress")
    subject = f"At {format_quantity(time, 's')} the {part}" if time else f"The {part}"
    if mode := MODES.get(summary[stored.MODE]):
        lines = [f"{subject} fails at {what} of {_load(load)}, {mode}."]
    else:
        limit = f", and fails below about {_load(upper)}" if _is_known(upper) else ""
        lines = [f"{subject} carries {what} of {_load(load)}{limit}: the solve did not converge."]
    if applied := summary["applied_load_Pa"]:
        least = "" if mode else "at least "
        lines.append(
            f"That is {least}{load / applied:.3g} times the applied {_load(applied)}"
            f"{', so it does not carry its load' if mode and load < applied else ''}."
        )
    return lines


def _trend(result: Strength) -> list[str]:
    times, loads = result.table[TIME.name], result.table[_key(result.summary)]
    if len(times) == 1:
        return []
    least = "" if result.table[stored.MODE][0] in MODES else "at least "
    when = f"At {format_quantity(times[0], 's')}" if times[0] else "At the start"
    return [f"{when} its strength was {least}{_load(loads[0])}."]


def _headline(summary: dict[str, Any]) -> dict[str, str]:
    load, applied = summary[_key(summary)], summary["applied_load_Pa"]
    sign = "" if summary[stored.MODE] in MODES else "≥ "
    facts = {f"Failure {_noun(summary)}": sign + _load(load), "Mode": summary[stored.MODE]}
    if applied:
        facts[f"Over the applied {_noun(summary)}"] = f"{sign}{load / applied:.3g}"
    depth, wall = summary[DEPTH.name], summary["block"]["metal_thickness_m"]
    facts["Greatest depth"] = f"{format_quantity(depth, 'm', 3)} ({100 * depth / wall:.2g}%)"
    return facts


def _add_load_path(page: Page, result: Strength) -> None:
    summary = result.summary
    page.section(
        "Load against strain",
        "The applied loads rise together, with finite strain and plasticity. The part fails at the "
        "greatest load that it carries, or sooner if the plastic strain, averaged along a line "
        "through the remaining wall, reaches the necking strain of "
        f"{summary['necking_strain']:.3g}."
        f" No safety factor is applied. The accuracy was {summary['input']['numerics']['accuracy']}"
        f", with {summary['unknowns']:,} unknowns.",
    )
    caption = "Each dot is a step of the solve"
    caption += ", for the wall at the last time." if len(result.table[TIME.name]) > 1 else "."
    page.figure(_load_path(result), "load-path", caption)


@style()
def _load_path(result: Strength) -> Figure:
    summary, paths = result.summary, result._paths
    rows = paths[TIME.name] == paths[TIME.name][-1]
    strains, loads = paths[stored.SECTION_STRAIN][rows], paths[stored.LOAD][rows]
    failure, necking, mode = summary[_key(summary)], summary["necking_strain"], summary[stored.MODE]
    size, symbol = suitable_unit(failure, "Pa")
    figure, axes = new_figure(size=(7, 3.6))
    axes.plot(strains, loads / size, "o-")
    axes.axvline(necking, ls="--", label="Necking strain", **GUIDE)
    if applied := summary["applied_load_Pa"]:
        axes.axhline(applied / size, ls=":", label=f"Applied: {_load(applied)}", **GUIDE)
    strain = necking if mode == "tearing" else min(strains[loads.argmax()], necking)
    label = f"{mode.capitalize() if mode in MODES else 'Most carried'}: {_load(failure)}"
    axes.plot(strain, failure / size, "X", ms=11, color=COLOURS[1], label=label)
    axes.set_xlabel("Mean plastic strain through the remaining wall")
    axes.set_ylabel(f"{_noun(summary).capitalize()} ({symbol})")
    axes.set_ylim(0, 1.1 * max(failure, applied) / size)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _add_deformed(page: Page, result: Strength) -> None:
    summary = result.summary
    page.section("The part as it fails" if summary[stored.MODE] in MODES else "The last step")
    try:
        figure = deformed_figure(result._deformed, summary)
    except GraphicsError as error:
        page.text(
            f"It is not drawn: {error}. All numbers are unaffected. Run `pitsim doctor` for the "
            "cure, then `pitsim report` on this folder."
        )
        return
    caption = "The step of the greatest load, deformed to scale. Grey metal is elastic."
    if summary["mirror_axes"]:
        caption += " The modelled part is mirrored to show the whole."
    if _is_pipe(summary):
        is_inside = summary["block"]["curvature_1_m"] < 0
        caption += f" The pipe is turned until the pit faces up{', and cut open' * is_inside}."
        caption += " Heights are from its axis."
    page.figure(figure, "deformed", caption)


def _add_codes(page: Page, summary: dict[str, Any]) -> None:
    depth, length = (format_quantity(summary[key], "m", 3) for key in (DEPTH.name, stored.LENGTH))
    page.section(
        "The codes' formulas",
        "Failure pressures with no safety factor. A formula knows only a pit's depth and length "
        f"along the pipe, and takes the pit that is worst alone. The deepest is {depth} deep and "
        f"{length} long. The formulas were read in open libraries, not in the standards.",
    )
    failure = summary[stored.FAILURE_PRESSURE]
    values = {"Finite elements": failure} | _codes(summary)
    pressures, heading = scaled(list(values.values()), "Pa", "Failure pressure")
    shares = [f"{value / failure:.2f}" for value in values.values()]
    page.table({"Method": values, heading: pressures, "Over the finite elements'": shares})


def _add_history(page: Page, result: Strength) -> None:
    table, noun = result.table, _noun(result.summary)
    page.section("Strength over time", "Each wall is loaded as new metal, with no earlier strain.")
    page.figure(_history(result), "strength", f"The failure {noun} at each output time.")
    columns = {TIME.name: (TIME.unit, TIME.label), DEPTH.name: (DEPTH.unit, DEPTH.label)}
    columns[_key(result.summary)] = "Pa", f"Failure {noun}"
    columns |= {name: ("Pa", title) for name, title in _code_columns(result).items()}
    pairs = (scaled(table[name], unit, label) for name, (unit, label) in columns.items())
    cells = {heading: values for values, heading in pairs} | {"Mode": table[stored.MODE]}
    page.table(cells, "From strength.csv.")


def _code_columns(result: Strength) -> dict[str, str]:
    known = _codes(result.summary)
    titles = {stored.code_column(name): code.title for name, code in BURST_CODES.items()}
    return {column: title for column, title in titles.items() if title in known}


@style()
def _history(result: Strength) -> Figure:
    summary, table = result.summary, result.table
    (times, label), loads = scaled(table[TIME.name], "s", "Time"), table[_key(summary)]
    size, symbol = suitable_unit(loads, "Pa")
    figure, axes = new_figure(size=(8, 3.6))
    axes.plot(times, loads / size, "o-", label="Finite elements", zorder=3)
    for column, title in _code_columns(result).items():
        axes.plot(times, table[column] / size, ".--", lw=1.2, label=title)
    if (unsure := ~np.isin(table[stored.MODE], list(MODES))).any():
        axes.plot(times[unsure], loads[unsure] / size, "k^", ms=9, label="At least", zorder=4)
    if applied := summary["applied_load_Pa"]:
        axes.axhline(applied / size, ls=":", label="Applied, at the end", **GUIDE)
    axes.set(xlabel=label, ylabel=f"Failure {_noun(summary)} ({symbol})")
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    figure.legend(loc="outside right center")
    return figure
