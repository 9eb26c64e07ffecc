"""A run's curves. Matplotlib alone draws them, from a result in memory or in a folder."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pitsim.files.quantity_text import scaled, suitable_unit
from pitsim.report.runs.outlines import Outlines
from pitsim.report.runs.profiles import draw_profiles
from pitsim.report.runs.wording import COLUMNS
from pitsim.report.style import COLOURS, new_figure, style
from pitsim.results.result import Result

# A panel: the label of its axis, and its columns, each with its name in the legend.
type Panel = tuple[str, dict[str, str]]

GROWTH: list[Panel] = [
    ("Depth", {"depth_m": ""}),
    ("Width", {"width_m": "along x", "width_y_m": "along y", "mouth_width_m": "mouth"}),
    ("SCF", {"scf": ""}),
]
ELECTROCHEMISTRY: list[Panel] = [
    ("Deepening rate", {"depth_rate_m_s": ""}),
    ("Current", {"current_A": "metal", "cathodic_current_A": "cathodic"}),
    ("Current per length", {"current_A_m": "metal", "cathodic_current_A_m": "cathodic"}),
    ("Largest potential", {"max_potential_V": ""}),
    ("Corrosion potential", {"metal_potential_V": ""}),
    (
        "Metal ions",
        {"max_concentration_mol_m3": "largest", "min_concentration_mol_m3": "least"},
    ),
    ("Share under salt film", {"film_fraction": ""}),
    ("Stability product", {"stability_product_A_m": ""}),
]
AVERAGING: list[Panel] = [
    ("Length", {"root_radius_m": "root radius", "averaging_length_m": "averaging length"}),
    ("Largest von Mises stress", {"max_von_mises_Pa": ""}),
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
    """Those of the panels whose columns the run has, against time."""
    shown = [panel for panel in panels if panel[1].keys() & result.history.keys()] or panels
    columns = 2 if len(shown) in (2, 4) else 3
    rows = -(-len(shown) // columns)
    figure, axes = new_figure(rows, columns, (9, 0.3 + 2.5 * rows))
    for plot, panel in zip(axes.flat, shown, strict=False):
        draw_history(plot, result, panel)
    for unused in axes.flat[len(shown) :]:
        unused.remove()
    return figure


def draw_history(axes: Axes, result: Result, panel: Panel) -> None:
    name, legends = panel
    history = result.history
    times, time_label = scaled(history.get("time_s", []), "s", "Time")
    unit = COLUMNS[next(iter(legends))][1]
    curves = {legends[key]: history[key] for key in legends if key in history}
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
    if "root_radius_m" in legends:
        axes.set_ylim(bottom=0)
    if "film_fraction" in legends:
        axes.set_ylim(-0.05, 1.05)
    _hide_noise(axes)


@style()
def each_pit(result: Result) -> Figure:
    """Depth, width and SCF of each pit. The deepest are named, and a cross marks a merge."""
    pits = result.pits
    times, time_label = scaled(pits["time_s"], "s", "Time")
    deepest = list(dict.fromkeys(pits["pit"][np.argsort(-pits["depth_m"], kind="stable")]))
    named = dict(zip(sorted(deepest[: len(COLOURS)]), COLOURS, strict=False))
    merged = {merge["pit"] for merge in result.summary["merges"]}
    figure, axes = new_figure(1, 3, (9, 3.1))
    for plot, (name, legends) in zip(axes, GROWTH, strict=True):
        column = next(iter(legends))
        values, label = scaled(pits[column], COLUMNS[column][1], name)
        for pit in sorted(deepest):
            rows = np.flatnonzero(pits["pit"] == pit)
            look: dict[str, Any] = {"color": "#b4bcc2", "lw": 0.8, "zorder": 1.5}
            if pit in named:
                look = {"color": named[pit], "label": f"Pit {pit}"}
            ending = {"marker": "X", "ms": 7} if pit in merged else {"marker": "o", "ms": 3.5}
            plot.plot(times[rows], values[rows], markevery=[-1], **look, **ending)
        plot.set(xlabel=time_label, ylabel=label)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=7)
    return figure


def _hide_noise(axes: Axes) -> None:
    """Keep a curve that is level to within the solver's tolerance from looking like a trend."""
    low, high = axes.get_ylim()
    middle = (low + high) / 2
    if high - low < 0.002 * abs(middle):
        axes.set_ylim(middle - 0.001 * abs(middle), middle + 0.001 * abs(middle))
