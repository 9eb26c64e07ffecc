"""The report of `pitsim mesh`, from its folder alone."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pitsim.arrays import Array
from pitsim.files.folder import read_summary
from pitsim.files.quantity_text import format_quantity
from pitsim.report.page import Page
from pitsim.report.runs.views import oblique_basis
from pitsim.report.runs.wall_drawing import draw_outline, frame
from pitsim.report.style import COLOURS, new_figure, style
from pitsim.results.fields import read_vtu

# Each group's colour, and what it is.
GROUPS = {
    "metal": ("#dcdfe2", "The cells of the metal"),
    "electrolyte": ("#dceefa", "The cells of the electrolyte"),
    "wall": (COLOURS[1], "The surface that dissolves"),
    "passive": (COLOURS[2], "The surface that does not"),
    "loaded": (COLOURS[3], "The faces that carry the stress along x"),
    "loaded_y": (COLOURS[4], "The faces that carry the stress along y"),
    "back": ("#6b767d", "The free face beneath the metal"),
    "bulk": (COLOURS[0], "Where the potential is zero"),
    "mirror": ("#aab2b8", "The planes of symmetry, or the axis"),
}
# What they are in a pipe, where that differs.
PIPE_GROUPS = {
    "loaded": "The cut along the pipe, opposite x = 0",
    "loaded_y": "The ends of the pipe",
    "back": "The pipe's other face",
}
VOLUMES = ("metal", "electrolyte")
AROUND = [0, 3, 1, 4, 2, 5]  # a quadratic triangle's nodes in turn
EDGES: dict[str, Any] = {"edgecolors": "#39454c", "linewidths": 0.3}
EYE = np.radians(-125), np.radians(28)


def draw_report(folder: Path | str) -> Path:
    """Write report.html and figures/mesh.png, and return the page's path."""
    summary, mesh = read_summary(folder), read_vtu(Path(folder) / "mesh.vtu")
    groups = {
        name: cells.data[tags == group["number"]]
        for name, group in summary["groups"].items()
        for cells, tags in zip(mesh.cells, mesh.cell_data["group"], strict=True)
        if group["number"] in tags
    }
    edges = np.linalg.norm(np.subtract(*mesh.points[groups["wall"].T[:2]]), axis=1)
    facts = {f"Cells in the {name}": f"{len(groups[name]):,}" for name in VOLUMES if name in groups}
    facts["Edges on the wall"] = " to ".join(
        format_quantity(length, "m", 2) for length in (edges.min(), edges.max())
    )
    page = Page(
        folder,
        f"Mesh: {summary['title']}",
        answer(summary),
        facts=facts,
        warnings=summary["warnings"],
        inputs=summary["input"],
        citations=summary["citations"],
    )
    solid = groups["metal"].shape[1] == 10
    caption = "The surface of the metal's mesh." if solid else "The mesh and its groups."
    is_pipe = _is_pipe(summary)
    whole = "The pipe, unrolled" if is_pipe else "The block"
    page.figure(_figure(mesh.points, groups, solid, whole), "mesh", caption)
    meanings = {name: text for name, (_, text) in GROUPS.items()} | (PIPE_GROUPS if is_pipe else {})
    table = {
        "Group": list(groups),
        "Number": [summary["groups"][name]["number"] for name in groups],
        "Cells": [len(cells) for cells in groups.values()],
        "What it is": [meanings[name] for name in groups],
    }
    page.table(table, "The groups of mesh.msh, and the values of the array “group” in mesh.vtu.")
    page.readings(summary.get("readings", ()))
    return page.write()


def answer(summary: dict[str, Any]) -> str:
    cells = sum(group["cells"] for name, group in summary["groups"].items() if name in VOLUMES)
    text = f"The run would start on {cells:,} quadratic cells with {summary['nodes']:,} nodes."
    if _is_pipe(summary):
        text = (
            "The mesh is the pipe's wall unrolled, not its true shape: x is the arc on the pitted "
            f"face, y runs along the pipe, and z is the height above that face. {text}"
        )
    if summary["input"]["geometry"]["dimension"] == "axisymmetric" or not summary["mirror_axes"]:
        return text
    share = "half" if len(summary["mirror_axes"]) == 1 else "a quarter"
    part = "pipe" if _is_pipe(summary) else "block"
    return f"{text} They fill {share} of the {part}; numerics.symmetry = false meshes all of it."


def _is_pipe(summary: dict[str, Any]) -> bool:
    return summary["input"]["geometry"].get("shape") == "pipe"


@style()
def _figure(points: Array, groups: dict[str, Any], solid: bool, whole: str) -> Figure:
    figure, axes = new_figure(1, 2, (9, 4.9))
    basis = oblique_basis(*EYE) if solid else np.eye(3)[:2]
    shown = _facing(points, groups, basis) if solid else groups
    seen = points @ basis.T
    windows = {
        whole: _window(seen[groups["metal"]] if solid else seen, 0.03),
        "Near the wall": _window(seen[groups["wall"]], 0.4),
    }
    for plot, (title, window) in zip(axes, windows.items(), strict=True):
        size = frame(plot, window, "x", "Height")
        extent = f" (the picture is {format_quantity(window[1] - window[0], 'm', 2)} wide)"
        plot.set_title(title + extent * solid, fontsize=10)
        for name, cells in shown.items():
            _draw_group(plot, name, seen[cells] / size)
        if solid:
            plot.set_axis_off()
    keys = [Line2D([], [], color=GROUPS[name][0], lw=6, label=name) for name in shown]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), handlelength=1)
    return figure


def _facing(points: Array, groups: dict[str, Any], basis: Array) -> dict[str, Any]:
    """The metal's surface in the order to paint it: the wall from far to near, then near faces."""
    wall = groups["wall"]
    shown = {"wall": wall[np.argsort(points[wall].mean(axis=1) @ np.cross(*basis))]}
    on_near_side = points[:, :2] < points[:, :2].min(axis=0) + 1e-9 * np.ptp(points)
    for name in (name for name in ("loaded", "loaded_y", "mirror") if name in groups):
        facets = groups[name][np.isin(groups[name], groups["metal"]).all(axis=1)]
        if (near := on_near_side[facets].all(axis=1).any(axis=1)).any():
            shown[name] = facets[near]
    return shown | {name: groups[name] for name in ("passive",) if name in groups}


def _window(cells: Array, margin: float) -> Array:
    """A square about these cells."""
    points = cells.reshape(-1, 2)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    reach = (0.5 + margin) * np.ptp(points, axis=0).max()
    return np.add.outer(centre, [-reach, reach]).ravel()


def _draw_group(axes: Axes, name: str, cells: Array) -> None:
    colour = GROUPS[name][0]
    if cells.shape[1] == 3:
        draw_outline(axes, cells[:, [0, 2, 1]], colour, 2)
    else:
        faces = PolyCollection(list(cells[:, AROUND]), facecolors=colour, **EDGES)
        axes.add_collection(faces, autolim=False)
