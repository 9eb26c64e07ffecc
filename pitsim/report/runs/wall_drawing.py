"""Draws the wall in a section of the block."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path

from pitsim.arrays import Array
from pitsim.files.quantity_text import format_quantity, scaled, suitable_unit
from pitsim.report.runs.outlines import Outlines, Section
from pitsim.results.fields import Piece

METAL, ELECTROLYTE, INK = "#dcdfe2", "#f1f8fd", "#1c2429"
TIMES = ListedColormap(colormaps["viridis"](np.linspace(0.85, 0, 256)))

# Of a plate's sections, then of a pipe's.
SECTION_NAMES = (("Along the load (x)", "Across the load"), ("Round the pipe", "Along the pipe"))


def draw_profiles(axes: list[Axes], outlines: Outlines) -> None:
    """The wall at each output time, coloured by time, with one axes for each section."""
    times, label = scaled(outlines.times, "s", "Time")
    colours = ScalarMappable(Normalize(0, times[-1] or 1), TIMES)
    for plot, section in zip(axes, outlines.sections(), strict=True):
        size = frame_section(plot, outlines, section, outlines.window(section, 0.2))
        fill_section(plot, outlines, section, outlines.walls[-1], size)
        for time, wall in zip(times, outlines.walls, strict=True):
            outline = section.bend(section.outline(wall))
            draw_outline(plot, outline / size, colours.to_rgba(time), 1.5)
        draw_lid(plot, outlines, section, size)
    if len(times) > 1:
        bar = axes[-1].inset_axes((1.03, 0, 0.03, 1))
        evenly = len(times) < 9 and np.diff(times).min() > 0.08 * times[-1]
        bar.figure.colorbar(
            colours, bar, label=label, ticks=times if evenly else None, format="%.4g"
        )


def frame_section(axes: Axes, outlines: Outlines, section: Section, window: Array) -> float:
    """Set up the axes of a section, and return their unit of length in metres."""
    across = "r" if outlines.dimension == "axisymmetric" else "xy"[section.axis]
    size = frame(axes, window, across, "Height")
    if outlines.is_solid:
        level = format_quantity(section.level, "m", 3) if section.level else "0"
        name = SECTION_NAMES[outlines.is_pipe][section.axis]
        axes.set_title(f"{name}, at {'yx'[section.axis]} = {level}", fontsize=10)
    return size


def frame(axes: Axes, window: Array, across: str, up: str) -> float:
    """Label axes that show lengths to scale, and return their unit in metres."""
    size, symbol = suitable_unit(window, "m")
    axes.set(xlim=window[:2] / size, ylim=window[2:] / size, aspect="equal")
    axes.set(xlabel=f"{across} ({symbol})", ylabel=f"{up} ({symbol})")
    axes.grid(False)
    return size


def fill_section(
    axes: Axes, outlines: Outlines, section: Section, wall: Piece, size: float
) -> None:
    """Shade the metal, and the electrolyte above it and within the wall."""
    block, outline = outlines.block, section.outline(wall)
    half = block["length_m" if outlines.is_pipe and section.axis else "width_m"] / 2
    left, right = np.multiply(axes.get_xlim(), size)
    # Finely in view, and all the way round a pipe.
    places = np.union1d(
        np.linspace(left, right, 100).clip(-half, half), np.linspace(-half, half, 361)
    )
    above = 2 * half if section.bend.curvature else axes.get_ylim()[1] * size
    for height, colour in ((-block["metal_thickness_m"], METAL), (above, ELECTROLYTE)):
        band = np.column_stack([[*places, *places[::-1]], np.repeat([0, height], len(places))])
        axes.add_artist(Polygon(section.bend(band) / size, color=colour, lw=0, zorder=0))
    # Strips from each segment up to the surface. An overhang's wind the other way, and cancel.
    strips = section.bend(np.concatenate([outline, outline[:, ::-1] * [1, 0]], axis=1)) / size
    cavity = Path.make_compound_path_from_polys(strips)
    axes.add_artist(PathPatch(cavity, color=ELECTROLYTE, lw=0, zorder=0.5, snap=False))


def draw_outline(axes: Axes, segments: Array, colour: Any, width: float) -> None:
    lines = LineCollection(list(segments), colors=[colour], lw=width, capstyle="round", snap=False)
    axes.add_collection(lines, autolim=False)


def draw_lid(axes: Axes, outlines: Outlines, section: Section, size: float) -> None:
    """The lid over the pits, if there is one, with the holes that the section passes through."""
    if (radius := outlines.block.get("hole_radius_m")) is None:
        return
    places = np.linspace(*axes.get_xlim(), 2000)
    heights = np.zeros_like(places)
    for hole in outlines.block["hole_centres_m"]:
        centre = [*hole, 0.0]
        offsets = places * size - centre[section.axis], section.level - centre[1 - section.axis]
        heights[np.hypot(*offsets) < radius] = np.nan
    lid = section.bend(np.column_stack([places * size, heights])) / size
    axes.plot(*lid.T, color=INK, lw=2, solid_capstyle="butt")
