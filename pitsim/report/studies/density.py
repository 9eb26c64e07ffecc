"""Pictures of a density over time."""

from typing import Any

import numpy as np

from pitsim.arrays import Array
from pitsim.files.quantity_text import suitable_unit
from pitsim.reliability.result import Assessment
from pitsim.report.page import Page
from pitsim.report.style import COLOURS, literal, new_figure

CURVES = 5
_LABELS = {"limit_state": "Margin", "scf": "SCF"}


def add_densities(page: Page, result: Assessment) -> None:
    """Add a section with one figure for each evolved response."""
    table, settings = result.tables["density"], result.summary["density_evolution"]
    page.section(
        "Density over time",
        f"{settings['points']:,} {settings['point_set']} points, the {settings['scheme']} scheme"
        f" and {settings['steps']} steps. Total probability stayed within"
        f" {settings['conservation_error']:.1g} of one.",
    )
    for number, (name, unit) in enumerate(settings["units"].items(), start=1):
        rows = table["response"] == name
        times = np.unique(table["time_s"][rows])
        values, density = (table[key][rows].reshape(len(times), -1) for key in ("value", "density"))
        label = _LABELS.get(name, name.replace("_", " ").capitalize())
        caption = (
            f"{label}. Left: the density at each time, scaled to its own peak, with its median."
            " Right: the density at a few times."
        )
        if name == "limit_state" and settings["margin_is_log_life"]:
            label = "ln(life / time)"
        figure = _draw(times, values, density, literal(label), unit)
        if name == "limit_state":
            caption += " What lies below zero, the dashed line, has failed."
            _mark_failure(figure.axes, values)
        page.figure(figure, f"density-{number}", caption)


def _draw(times: Array, values: Array, density: Array, label: str, unit: str) -> Any:
    size, symbol = suitable_unit(values, unit)
    tick, clock = suitable_unit(times, "s")
    axis_label = f"{label} ({symbol})" if symbol else label
    figure, (left, right) = new_figure(1, 2, size=(9.0, 3.8))
    peak = density.max(axis=1, keepdims=True)
    shade = density / np.where(peak > 0, peak, 1)
    at = np.broadcast_to(times[:, None], values.shape)
    mesh = left.pcolormesh(
        at / tick, values / size, shade, cmap="Blues", vmin=0, vmax=1, shading="gouraud"
    )
    left.set(xlabel=f"Time ({clock})", ylabel=axis_label)
    # The median shows where a density runs that is too narrow to see.
    below = density.cumsum(axis=1)
    medians = [
        np.interp(row[-1] / 2, row, x) for row, x in zip(below - density / 2, values, strict=True)
    ]
    left.plot(times / tick, np.divide(medians, size), color=COLOURS[4], linewidth=1)
    left.set_facecolor(mesh.cmap(0))
    left.grid(visible=False)
    # The first time is left out: a response often starts as a spike that would dwarf the rest.
    for row in np.unique(np.linspace(0, len(times) - 1, CURVES + 1)[1:].round().astype(int)):
        right.plot(
            values[row] / size, density[row] * size, label=f"{times[row] / tick:.3g} {clock}"
        )
    right.set(xlabel=axis_label, ylabel=f"Density (per {symbol})" if symbol else "Density")
    right.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def _mark_failure(axes: list[Any], values: Array) -> None:
    if values.min() < 0 < values.max():
        line: dict[str, Any] = {"color": COLOURS[-1], "linestyle": "--", "linewidth": 1}
        axes[0].axhline(0, **line)
        axes[1].axvline(0, **line)
