"""The part of a report on a measured surface: the scan, what was meshed, and the filter."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pitsim.arrays import Array
from pitsim.files.quantity_text import format_quantity, suitable_unit
from pitsim.report.page import Page
from pitsim.report.runs.outlines import Section
from pitsim.report.style import COLOURS, new_figure, style
from pitsim.results.fields import Piece

QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]  # of a quadratic triangle


def add_surface(page: Page, surface: dict[str, Any], wall: Piece) -> None:
    """Add a section on the filtered surface, if the run has one. `wall` is that of time zero."""
    if "filter_length_m" not in surface:
        return
    text = f"The wall was filtered at {format_quantity(surface['filter_length_m'], 'm', 3)}."
    if "scan" in surface:
        form = surface.get("form", {"name": "plane"})["name"]
        text += (
            f" A {form} with a tilt of {np.degrees(surface['tilt_rad']):.2f}° was removed. "
            "The passive surface "
            f"scatters by {format_quantity(surface['roughness_m'], 'm', 2)} and is meshed flat. "
            f"Hollows deeper than {format_quantity(surface['threshold_m'], 'm', 2)} are pits."
        )
    page.section("The measured surface", text)
    if "scan" in surface:
        draw = _profile if len(surface["scan"]["rows"]) == 1 else _maps
        caption = "The levelled scan and the meshed wall. Positions count from the scan's centre."
        page.figure(draw(surface["scan"], wall), "scan", caption)
    if check := surface.get("doubled_filter"):
        rows = check["pits"]
        if len(rows) > 1:
            rows = [check | {"pit": "All"}, *rows]
        table = {
            "Pit": [str(row["pit"]) for row in rows],
            "SCF": [row["scf"] for row in rows],
            "With twice the filter length": [row["scf_doubled"] for row in rows],
            "Change": [f"{row['change']:+.1%}" for row in rows],
        }
        page.table(table, "At time zero. A large change means that fine detail sets the SCF.")


def _depths(scan: dict[str, Any]) -> Array:
    return scan["depth_step_m"] * np.array([row.split() for row in scan["rows"]], dtype=float)


@style()
def _profile(scan: dict[str, Any], wall: Piece) -> Figure:
    depths, segments = _depths(scan)[0], Section(0).outline(wall)
    size, symbol = suitable_unit(scan["x_m"], "m")
    depth_size, depth_symbol = suitable_unit(depths, "m")
    figure, axes = new_figure(size=(9, 3.6))
    x = np.linspace(scan["x_m"][0], scan["x_m"][1], len(depths)) / size
    axes.plot(x, depths / depth_size, ".", color="#8b959b", ms=3, label="Scan, levelled")
    line = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    axes.plot(line[:, 0] / size, -line[:, 1] / depth_size, color=COLOURS[1], label="Meshed wall")
    axes.set(xlabel=f"x ({symbol})", ylabel=f"Depth ({depth_symbol})")
    axes.invert_yaxis()
    figure.legend(loc="outside lower center", ncols=2)
    return figure


@style()
def _maps(scan: dict[str, Any], wall: Piece) -> Figure:
    depths = _depths(scan)
    size, symbol = suitable_unit(scan["x_m"], "m")
    depth_size, depth_symbol = suitable_unit(depths, "m")
    figure, (left, right) = new_figure(1, 2, (9, 4.2), sharex=True, sharey=True)
    colours = {"cmap": "Blues", "vmin": 0, "vmax": -wall.points[:, 2].min() / depth_size}
    extent = np.array([*scan["x_m"], *scan["y_m"]]) / size
    image = left.imshow(depths / depth_size, origin="lower", extent=extent, **colours)
    triangles = wall.cells[:, QUARTERS].reshape(-1, 3)
    x, y, z = wall.points.T
    right.tripcolor(x / size, y / size, triangles, -z / depth_size, shading="gouraud", **colours)
    right.plot(*(extent[i] for i in ([0, 1, 1, 0, 0], [2, 2, 3, 3, 2])), ":", color="#6b767d")
    for axes, title in ((left, "Scan, levelled"), (right, "Meshed wall; the scan's edge dotted")):
        axes.plot(x[z == 0] / size, y[z == 0] / size, ".", ms=1.5, color=COLOURS[1])
        axes.set(xlabel=f"x ({symbol})", aspect="equal")
        axes.set_title(title, fontsize=10)
        axes.grid(False)
    left.set_ylabel(f"y ({symbol})")
    figure.colorbar(image, ax=[left, right], label=f"Depth ({depth_symbol})", shrink=0.8)
    return figure
