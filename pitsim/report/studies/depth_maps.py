"""The report's sections on scans and on their trend over time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pitsim.arrays import Array
from pitsim.files.quantity_text import format_quantity, scaled, suitable_unit
from pitsim.reliability.result import Assessment
from pitsim.report.page import Page
from pitsim.report.style import COLOURS, new_figure

LISTED_PITS = 10


def add_scans(page: Page, result: Assessment) -> None:
    """Add the trend if there is one, then each scan."""
    if "trend" in result.summary:
        _add_trend(page, result.tables["exposures"], result.summary["trend"])
    for number, facts in enumerate(result.summary.get("scans", []), start=1):
        tables = {
            name: {key: column[table["scan"] == number] for key, column in table.items()}
            for name in ("histogram", "preview", "pits", "deepest")
            if (table := result.tables.get(name))
        }
        page.section(f"Scan: {facts['name']}")
        page.table(_statistics(facts))
        if "pits" in facts:
            caption = f"Depth below the surface around the pits. {facts['pits']} pits were found."
            if "origin_m" in facts:
                caption += " Positions count from the scan's centre."
            page.figure(_draw_map(tables["preview"], tables["pits"]), f"scan-{number}", caption)
        caption = "All depths, with the normal law of their mean and standard deviation."
        if "deepest_pit" in facts:
            caption += " Right: each block's deepest pit; Gumbel's law is the straight line."
        page.figure(_draw_laws(tables, facts), f"depths-{number}", caption)
        if facts.get("pits"):
            page.table(_deepest(tables["pits"]), "The deepest pits; pits.csv lists all.")


def _statistics(facts: Mapping[str, Any]) -> dict[str, list[Any]]:
    return {
        "Mean depth": [format_quantity(facts["mean_m"], "m")],
        "Standard deviation": [format_quantity(facts["std_m"], "m")],
        "Maximum": [format_quantity(facts["maximum_m"], "m")],
        "Skewness": [facts["skewness"]],
        "KS distance to normal": [facts["ks_distance"]],
        "Pixels": [f"{facts['pixels']:,}"],
        "Missing": [f"{facts['missing_share']:.1%}"],
    }


def _deepest(pits: Mapping[str, Array]) -> dict[str, Any]:
    names = {"depth_m": "Depth", "width_m": "Width along x", "width_y_m": "Width along y"}
    columns: dict[str, Any] = {"Pit": pits["pit"][:LISTED_PITS].astype(int)}
    for key, name in (names | {"x_m": "x", "y_m": "y"}).items():
        if key in pits:
            values, heading = scaled(pits[key][:LISTED_PITS], "m", name)
            columns[heading] = values
    return columns


def _draw_map(preview: Mapping[str, Array], pits: Mapping[str, Array]) -> Any:
    size, symbol = suitable_unit(preview["x_m"], "m")
    x, y = (np.unique(preview[key]) / size for key in ("x_m", "y_m"))
    depths, label = scaled(preview["depth_m"], "m", "Depth")
    figure, axes = new_figure()
    axes.set(xlabel=f"x ({symbol})")
    if len(y) == 1:
        axes.plot(x, depths)
        axes.set(ylabel=label)
        axes.invert_yaxis()
        return figure
    image = axes.pcolormesh(x, y, depths.reshape(len(y), len(x)), cmap="Blues")
    axes.plot(pits["x_m"] / size, pits["y_m"] / size, "+", color=COLOURS[1])
    axes.set(ylabel=f"y ({symbol})", aspect="equal")
    axes.grid(visible=False)
    figure.colorbar(image, label=label)
    return figure


def _draw_laws(tables: Mapping[str, Mapping[str, Array]], facts: Mapping[str, Any]) -> Any:
    histogram, law = tables["histogram"], facts.get("deepest_pit")
    size, symbol = suitable_unit(histogram["depth_m"], "m")
    figure, panels = new_figure(1, 2 if law else 1, squeeze=False)
    axes, depths = panels[0, 0], histogram["depth_m"] / size
    axes.bar(depths, histogram["density_per_m"] * size, depths[1] - depths[0], label="Scan")
    axes.plot(depths, histogram["normal_fit_per_m"] * size, color=COLOURS[1], label="Normal fit")
    axes.set(xlabel=f"Depth ({symbol})", ylabel=f"Density (per {symbol})")
    axes.legend()
    if law:
        axes, variates = panels[0, 1], tables["deepest"]["reduced_variate"]
        axes.plot(variates, tables["deepest"]["depth_m"] / size, "o")
        axes.plot(variates, (law["block_location_m"] + law["scale_m"] * variates) / size)
        axes.set(xlabel="Reduced variate, −ln(−ln F)", ylabel=f"Deepest pit of a block ({symbol})")
    return figure


def _add_trend(page: Page, table: Mapping[str, Array], trend: Mapping[str, float]) -> None:
    page.section("Depth over the exposures")
    figure, panels = new_figure(1, 2)
    times, time_label = scaled(table["time_s"], "s", "Exposure")
    share = np.array([0.0, 1.0])
    lines = {
        "mean_m": ("Mean depth", 0.0, trend["mean_rate_m_s"]),
        "std_m": ("Standard deviation", trend["std_initial_m"], trend["std_rate_m_s"]),
    }
    for axes, (key, (name, start, rate)) in zip(panels, lines.items(), strict=True):
        size, symbol = suitable_unit(table[key], "m")
        axes.plot(times, table[key] / size, "o", label="Specimens")
        fitted = start + rate * share * table["time_s"].max()
        axes.plot(share * times.max(), fitted / size, label="Least squares")
        axes.set(xlabel=time_label, ylabel=f"{name} ({symbol})")
    panels[0].legend()
    caption = f"The line through the standard deviations has R² = {trend['r_squared']:.3f}."
    page.figure(figure, "exposures", caption)
