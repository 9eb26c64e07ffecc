"""Pictures of a part as it fails, coloured by its plastic strain."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pitsim.arrays import Array, Indices
from pitsim.files.quantity_text import format_quantity
from pitsim.report.runs.field_frames import draw_colour_bar
from pitsim.report.runs.outlines import Section
from pitsim.report.runs.views import PLASTIC, View, in_background, oblique_basis
from pitsim.report.runs.wall_drawing import SECTION_NAMES, frame
from pitsim.report.style import style
from pitsim.results.fields import TURNED, Piece

EYE = oblique_basis(np.radians(-50), np.radians(50))
# In necking strains. A pit's root would otherwise take the whole colour range for itself.
MAX_COLOURED = 2
# Of a close view, in sizes of the pit: the margin, and the thickest metal that is shown whole.
MARGIN, THICKEST = 0.45, 4


def deformed_figure(stored: Piece, summary: dict[str, Any]) -> Figure:
    """The whole part, and its most strained pit from near. May raise GraphicsError."""
    curvature, is_solid = summary["block"].get("curvature_1_m", 0.0), stored.cells.shape[1] == 10
    whole = _mirrored(stored, summary["mirror_axes"])
    pit, floor = _worst_pit(whole, curvature, is_solid)
    part = _as_shown(whole, floor, curvature)
    views = _views(part.points, pit, floor, summary, is_solid)
    field = replace(PLASTIC, cap=MAX_COLOURED * summary["necking_strain"])
    unit = float(np.ptp(part.points[pit], axis=0).max())
    with tempfile.TemporaryDirectory() as folder:
        part.write(path := Path(folder) / "metal.vtu")
        job: Any = {
            "unit": unit,
            "mirrors": [],
            "fields": {"plastic": field.job()},
            "views": {title: view.job(unit, is_solid) for title, view in views.items()},
            "frames": [[str(path)]],
            "scenes": [(title, 0) for title in views],
        }
        with in_background(job) as wait:
            images = wait()
    is_round = summary["input"]["geometry"]["dimension"] == "axisymmetric"
    return _figure(views, images, "r" if is_round else "x")


def _mirrored(piece: Piece, axes: list[int]) -> Piece:
    """The modelled part with its images, which share the nodes on their planes."""
    for axis in axes:
        flip, count = 1 - 2 * np.eye(3)[axis], len(piece.points)
        on_plane = np.abs(piece.points[:, axis]) < 1e-10 * np.ptp(piece.points)
        images = np.arange(count) + count * ~on_plane
        values = {
            name: np.concatenate([value, value * flip if value.ndim == 2 else value])
            for name, value in piece.values.items()
        }
        points = np.vstack([piece.points, piece.points * flip])
        piece = Piece(points, np.vstack([piece.cells, images[piece.cells]]), values)
    return piece


def _worst_pit(whole: Piece, curvature: float, is_solid: bool) -> tuple[Indices, int]:
    """The nodes of the pit with the greatest strain, and the one in the middle of its floor."""
    pits, strains = whole.values["pit"], whole.values["plastic_strain"]
    nodes = np.flatnonzero(pits == pits[np.where(pits < 0, -1, strains).argmax()])
    points = whole.points[nodes]
    heights = points[:, 2 if is_solid else 1]
    if curvature:
        heights = np.sign(curvature) * np.hypot(points[:, 0], points[:, 2])
    is_floor = heights <= heights.min() + 0.02 * np.ptp(heights)
    offsets = np.linalg.norm(points[is_floor] - points[is_floor].mean(axis=0), axis=1)
    return nodes, int(nodes[is_floor][offsets.argmin()])


def _as_shown(whole: Piece, floor: int, curvature: float) -> Piece:
    """Deformed. A pipe is turned until the pit faces up, and opened if that is inside it."""
    points, cells = whole.points + whole.values["displacement_m"], whole.cells
    if curvature:
        x, _, z = np.sign(curvature) * whole.points[floor]
        turn = np.array([[z, 0, -x], [0, np.hypot(x, z), 0], [x, 0, z]]) / np.hypot(x, z)
        points = points @ turn.T
        if curvature < 0:
            cells = cells[(whole.points @ turn[2])[cells].mean(axis=1) < 0]
    return Piece(
        points,
        _of_one_sense(whole.points, cells),
        {"plastic_strain": whole.values["plastic_strain"]},
    )


def _of_one_sense(points: Array, cells: Array) -> Array:
    """Or their faces would be lit from opposite sides, with seams that look like cracks."""
    dimension = 3 if cells.shape[1] == 10 else 2
    a, b, c = points[cells[:, 1:4]].transpose(1, 0, 2) - points[cells[:, 0]]
    senses = np.cross(a, b)[:, 2] if dimension == 2 else (np.cross(a, b) * c).sum(axis=1)
    return np.where(senses[:, None] < 0, cells[:, TURNED[dimension]], cells)


def _views(
    points: Array, pit: Indices, floor: int, summary: dict[str, Any], is_solid: bool
) -> dict[str, View]:
    """By their titles."""
    block, up = summary["block"], np.eye(3)[2 if is_solid else 1]
    near = points[pit]
    if block["metal_thickness_m"] < THICKEST * np.ptp(near, axis=0).max():
        near = np.vstack(
            [near, points[floor] - (block["metal_thickness_m"] - summary["depth_m"]) * up]
        )

    def view(shown: Array, basis: Array, margin: float, section: Section | None = None) -> View:
        low, high = (shown @ basis.T).min(axis=0), (shown @ basis.T).max(axis=0)
        width, height = high - low
        gap = margin * (min(max(width, height), 3 * height) if section else max(width, height))
        gaps = gap * np.array([1, 0.6 if section else 1])
        window = np.stack([low - gaps, high + gaps], axis=1).ravel()
        return View(("plastic",), basis, window, section)

    if not is_solid:
        return {
            "The whole part": view(points, np.eye(3)[:2], 0.03, Section(0)),
            "At the pit": view(near, np.eye(3)[:2], MARGIN, Section(0)),
        }
    views = {
        "The whole part": view(points, EYE, 0.02),
        "At the pit": view(points[pit], EYE, MARGIN),
    }
    for axis, title in enumerate(SECTION_NAMES["curvature_1_m" in block]):
        section = Section(axis, float(points[floor, 1 - axis]))
        views[title] = view(near, np.array([np.eye(3)[axis], up]), MARGIN, section)
    return views


@style()
def _figure(views: dict[str, View], images: dict[str, Any], across: str) -> Figure:
    sides = np.diff([view.window for view in views.values()])[:, [0, 2]]
    heights = (4 * sides[:, 1] / sides[:, 0]).reshape(-1, 2).max(axis=1).clip(1, 3.2)
    figure = Figure((9, heights.sum() + 0.6 * len(heights) + 0.8))
    grid = figure.add_gridspec(len(heights) + 1, 4, height_ratios=[*heights, 0.13])
    for place, (title, view) in enumerate(views.items()):
        row, column = divmod(2 * place, 4)
        axes = figure.add_subplot(grid[row, column : column + 2])
        _draw(axes, title, view, images[f"{title}-0"], across)
    draw_colour_bar(figure.add_subplot(grid[-1, 1:3]), PLASTIC, *images["plastic"])
    return figure


def _draw(axes: Axes, title: str, view: View, image: Array, across: str) -> None:
    size = frame(axes, view.window, "y" if view.section and view.section.axis else across, "Height")
    axes.imshow(image, extent=tuple(view.window / size), interpolation="bilinear")
    if view.section is None:
        axes.set_axis_off()
        title += f" (the picture is {format_quantity(np.ptp(view.window[:2]), 'm', 2)} wide)"
    axes.set_title(title, fontsize=10)
