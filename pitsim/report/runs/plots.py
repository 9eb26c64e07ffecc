"""A run's curves. Matplotlib alone draws them, from a result in memory or in a folder."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pitsim.arrays import Array
from pitsim.files.quantity_text import scaled, suitable_unit
from pitsim.report.runs.outlines import Outlines
from pitsim.report.runs.wall_drawing import draw_profiles
from pitsim.report.style import COLOURS, new_figure, style
from pitsim.results import columns as col
from pitsim.results.columns import Column
from pitsim.results.result import Result

# A panel: the label of its axis, and its columns, each with its name in the legend.
type Panel = tuple[str, dict[Column, str]]


def _alone(column: Column) -> Panel:
    return column.label, {column: ""}


GROWTH: list[Panel] = [
    _alone(col.DEPTH),
    (col.WIDTH.label, {col.WIDTH: "along x", col.WIDTH_Y: "along y", col.MOUTH_WIDTH: "mouth"}),
    _alone(col.SCF),
]
ELECTROCHEMISTRY: list[Panel] = [
    _alone(col.DEPTH_RATE),
    *(
        (current.label, {current: "metal", col.CATHODIC_CURRENT[dimension]: "cathodic"})
        for dimension, current in col.CURRENT.items()
    ),
    _alone(col.POTENTIAL),
    _alone(col.METAL_POTENTIAL),
    ("Metal ions", {col.MAX_CONCENTRATION: "largest", col.MIN_CONCENTRATION: "least"}),
    _alone(col.FILM_FRACTION),
    _alone(col.STABILITY_PRODUCT),
]
AVERAGING: list[Panel] = [
    ("Length", {col.ROOT_RADIUS: "root radius", col.AVERAGING_LENGTH: "averaging length"}),
    _alone(col.VON_MISES),
]
MAX_MARKERS = 31


@style()
def overview(result: Result) -> Figure:
    """The wall at each output time, above depth, width and SCF against time."""
    outlines = Outlines.of(result)
    if not outlines.walls:  # the run failed at once, or this is not the first rank
        return histories(result, GROWTH)
    figure = Figure(figsize=(9, 6.4))
    rows = figure.add_gridspec(2, 1, height_ratios=(4, 3))
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    draw_profiles(list(upper.subplots(1, len(outlines.sections()), squeeze=False)[0]), outlines)
    for axes, panel in zip(lower.subplots(1, 3), GROWTH, strict=True):
        draw_history(axes, result, panel)
    return figure


@style()
def profiles(outlines: Outlines) -> Figure:
    """The wall at each output time."""
    windows = np.array([outlines.window(section, 0.2) for section in outlines.sections()])
    widths, heights = np.diff(windows)[:, [0, 2]].T
    size = 9, min(4.2, 1 + 7 * heights[0] / widths.sum())
    figure, axes = new_figure(1, len(windows), size, squeeze=False, width_ratios=widths)
    draw_profiles(list(axes[0]), outlines)
    return figure


@style()
def histories(result: Result, panels: Sequence[Panel]) -> Figure:
    """Plot against time the panels whose columns the run has."""
    shown = [panel for panel in panels if _curves(result, panel)] or panels
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    figure, axes = new_figure(rows, columns, (9, 0.3 + 2.5 * rows), squeeze=False)
    for plot, panel in zip(axes.flat, shown, strict=False):
        draw_history(plot, result, panel)
    for unused in axes.flat[len(shown) :]:
        unused.remove()
    return figure


def draw_history(axes: Axes, result: Result, panel: Panel) -> None:
    name, legends = panel
    history = result.history
    times, time_label = scaled(history.get(col.TIME.name, []), "s", "Time")
    unit = next(iter(legends)).unit
    curves = _curves(result, panel)
    if "mouth" in curves and np.allclose(curves["mouth"], curves["along x"], rtol=1e-3, atol=0):
        del curves["mouth"]
    size, symbol = suitable_unit(list(curves.values()), unit)
    for (legend, values), line in zip(curves.items(), ("-", "--", ":"), strict=False):
        marked = len(times) <= MAX_MARKERS and (line == "-" or len(times) == 1)
        axes.plot(times, values / size, line, marker="o" if marked else "", ms=3.5, label=legend)
    axes.set(xlabel=time_label, ylabel=f"{name} ({symbol})" if symbol else name)
    if len(times) == 1:
        axes.set_xticks(times)
    if len(curves) > 1:
        axes.legend(fontsize=9)
    if col.ROOT_RADIUS in legends:
        axes.set_ylim(bottom=0)
    if col.FILM_FRACTION in legends:
        axes.set_ylim(-0.05, 1.05)
    _hide_noise(axes)


@style()
def each_pit(result: Result) -> Figure:
    """Depth, width and SCF of each pit. The deepest are named, and a cross marks a merge."""
    pits = result.pits
    times, time_label = scaled(pits[col.TIME.name], "s", "Time")
    deepest = list(
        dict.fromkeys(pits[col.PIT.name][np.argsort(-pits[col.DEPTH.name], kind="stable")])
    )
    named = dict(zip(sorted(deepest[: len(COLOURS)]), COLOURS, strict=False))
    merged = {merge["pit"] for merge in result.summary["merges"]}
    figure, axes = new_figure(1, 3, (9, 3.1))
    for plot, (name, legends) in zip(axes, GROWTH, strict=True):
        column = next(iter(legends))
        values, label = scaled(pits[column.name], column.unit, name)
        for pit in sorted(deepest):
            rows = np.flatnonzero(pits[col.PIT.name] == pit)
            look: dict[str, Any] = {"color": "#b4bcc2", "lw": 0.8, "zorder": 1.5}
            if pit in named:
                look = {"color": named[pit], "label": f"Pit {pit}"}
            ending = {"marker": "X", "ms": 7} if pit in merged else {"marker": "o", "ms": 3.5}
            plot.plot(times[rows], values[rows], markevery=[-1], **look, **ending)
        plot.set(xlabel=time_label, ylabel=label)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=7)
    return figure


def _curves(result: Result, panel: Panel) -> dict[str, Array]:
    """The values of those columns of a panel that the run has, by their names in the legend."""
    history = result.history
    return {legend: history[c.name] for c, legend in panel[1].items() if c.name in history}


def _hide_noise(axes: Axes) -> None:
    """Keep a curve that is level to within the solver's tolerance from looking like a trend."""
    low, high = axes.get_ylim()
    middle = (low + high) / 2
    if high - low < 0.002 * abs(middle):
        axes.set_ylim(middle - 0.001 * abs(middle), middle + 0.001 * abs(middle))
