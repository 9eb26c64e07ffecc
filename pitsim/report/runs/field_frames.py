"""Frames of a run's growth: rendered fields, with axes, colour bars and the wall drawn on."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.ticker import MaxNLocator

from pitsim.arrays import Array
from pitsim.files.quantity_text import format_quantity, suitable_unit
from pitsim.report.runs import wall_drawing
from pitsim.report.runs.views import DrawnField, View, Views
from pitsim.report.runs.wall_drawing import INK
from pitsim.report.style import style
from pitsim.results import columns as col
from pitsim.results.result import Result

WIDTH, GAP = 9.0, 0.85
PEAK: dict[str, Any] = {"marker": "o", "ms": 8, "mfc": "#00e5ff", "mec": INK, "ls": "", "zorder": 5}


class Pictures:
    """Without `images`, the sections show the metal and the electrolyte in plain colours."""

    def __init__(self, result: Result, views: Views, images: dict[str, Any]) -> None:
        self._history, self._views, self._images = result.history, views, images
        self._outlines = views.outlines

    def frames(self, names: Sequence[str]) -> Iterator[tuple[str, bytes]]:
        """The named views side by side, as a labelled PNG image for each time."""
        figure, axes = self._figure(names)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        # Axes and labels take longest to draw, and are the same in every frame.
        background, fixed = canvas.copy_from_bbox(figure.bbox), set(figure.findobj())
        for index in self._views.frames:
            canvas.restore_region(background)
            for plot, name in zip(axes, names, strict=True):
                self.draw(plot, name, index)
                added = [artist for artist in plot.get_children() if artist not in fixed]
                for artist in sorted(
                    [*added, *plot.texts, *plot.spines.values()], key=Artist.get_zorder
                ):
                    plot.draw_artist(artist)
                for artist in added:
                    artist.remove()
            image = io.BytesIO()
            imsave(image, np.asarray(canvas.buffer_rgba()), format="png")
            yield format_quantity(self._outlines.times[index], "s"), image.getvalue()

    def draw(self, axes: Axes, name: str, index: int) -> None:
        """One view at one output time, on axes that `set_up` has prepared."""
        view, wall = self._views.views[name], self._outlines.walls[index]
        size = suitable_unit(view.window, "m")[0]
        if self._images:
            image, extent = self._images[f"{name}-{index}"], tuple(view.window / size)
            axes.imshow(image, extent=extent, interpolation="bilinear")
        if view.section is None:
            if name.endswith("plan"):
                self._draw_cuts(axes, size)
            peak = self._strain_peak(index) if "strain" in view.fields else self._peak(index)
            axes.plot(*(view.basis @ view.bend(peak) / size), **PEAK)
            return
        outline = view.bend(view.section.outline(wall))
        if not self._images:
            wall_drawing.fill_section(axes, self._outlines, view.section, wall, size)
        wall_drawing.draw_outline(axes, outline / size, INK, 0.8)
        wall_drawing.draw_lid(axes, self._outlines, view.section, size)

    def set_up(self, axes: Axes, name: str) -> None:
        view = self._views.views[name]
        if view.section:
            wall_drawing.frame_section(axes, self._outlines, view.section, view.window)
        elif name.endswith("plan"):
            _set_up_plan(axes, view, self._outlines.is_pipe)
        else:
            _set_up_oblique(axes, view, self._outlines.is_pipe)

    def colour_bar(self, bar: Axes, name: str) -> None:
        draw_colour_bar(bar, self._views.fields[name], *self._images[name])

    @style()
    def _figure(self, names: Sequence[str]) -> tuple[Figure, list[Axes]]:
        """Lay out a figure in inches, with all views of one height."""
        views = [self._views.views[name] for name in names]
        fields = views[0].fields if self._images else ()
        widths, heights = np.diff([view.window for view in views])[:, [0, 2]].T
        shapes = widths / heights
        height = min(4.0, (WIDTH - 0.2 - GAP * len(views)) / shapes.sum())
        bottom = 1.3 if fields else 0.55
        top = bottom + height
        figure = Figure((WIDTH, top + (0.35 if len(views) > 1 else 0.1)), dpi=130)
        figure.set_layout_engine("none")

        def add_axes(*box: float) -> Axes:
            return figure.add_axes(tuple(box / np.tile(figure.get_size_inches(), 2)))

        left, axes = (WIDTH - height * shapes.sum() - GAP * len(views)) / 2 + GAP - 0.1, []
        for name, width in zip(names, height * shapes, strict=True):
            axes.append(add_axes(left, bottom, width, height))
            self.set_up(axes[-1], name)
            left += width + GAP
        for place, field in enumerate(fields):
            start = WIDTH / 2 + 0.5 + 3.4 * (place - len(fields) / 2)
            self.colour_bar(add_axes(start, 0.52, 3.0, 0.13), field)
        return figure, axes

    def _draw_cuts(self, axes: Axes, size: float) -> None:
        along, across = self._outlines.sections()
        axes.axhline(-along.level / size, color="#8a959c", lw=0.8, ls="--")
        axes.axvline(across.level / size, color="#8a959c", lw=0.8, ls="--")

    def _strain_peak(self, index: int) -> Array:
        wall = self._outlines.walls[index]
        peak = wall.points[wall.values["plastic_strain"].argmax()].copy()
        if 1 in self._outlines.mirrors:
            peak[1] = -abs(peak[1])
        return peak

    def _peak(self, index: int) -> Array:
        """Where the SCF is; of its mirror images, the one that faces the oblique view."""
        history = self._history
        row = np.searchsorted(history[col.TIME.name], self._outlines.times[index])
        peak = np.array([history[c.name][row] for c in (col.SCF_X, col.SCF_Y, col.SCF_DEPTH)])
        return peak * [1, -1 if 1 in self._outlines.mirrors else 1, -1]


def draw_colour_bar(bar: Axes, field: DrawnField, low: float, high: float, largest: float) -> None:
    size, symbol = suitable_unit([low, high], field.unit)
    bar.figure.colorbar(
        ScalarMappable(Normalize(low / size, high / size), field.colours),
        bar,
        label=f"{field.name} ({symbol})" if symbol else field.name,
        extend="max" if largest > high else "neither",
        orientation="horizontal",
        ticks=MaxNLocator(4) if field.grey_at_zero else None,
    )


def _set_up_plan(axes: Axes, view: View, is_pipe: bool) -> None:
    """Turn the plan over so that y is up: it is rendered from beneath, where no overhang hides."""
    wall_drawing.frame(axes, view.window, "x", "y")
    axes.set_title("In plan, unrolled" if is_pipe else "In plan", fontsize=10)
    axes.invert_yaxis()
    axes.yaxis.set_major_formatter(lambda value, _: f"{0 - value:g}".replace("-", "−"))


def _set_up_oblique(axes: Axes, view: View, is_pipe: bool) -> None:
    """Replace the axes by arrows along x, y and the height."""
    size = wall_drawing.frame(axes, view.window, "", "")
    axes.set_axis_off()
    axes.spines[:].set_visible(False)
    axes.set_title("From within the metal", fontsize=10)
    length = 0.11 * np.ptp(view.window[:2]) / size
    origin = view.window[[0, 2]] / size + 0.5 * length
    arrow = {"arrowstyle": "<|-", "color": INK, "lw": 0.8, "shrinkA": 0, "shrinkB": 0}
    names = ("x, hoop", "y, axial", "height") if is_pipe else ("x, load", "y", "height")
    for name, direction in zip(names, view.basis.T, strict=True):
        tip = origin + length * direction
        axes.annotate("", tuple(origin), tuple(tip), arrowprops=arrow, annotation_clip=False)
        x, y = tip + 0.08 * length * direction
        axes.text(x, y, name, fontsize=9, **_beyond(direction))


def _beyond(direction: Array) -> dict[str, Any]:
    """The alignment of a label past the tip of an arrow."""
    if abs(direction[0]) < 0.1:
        return {"ha": "center", "va": "bottom"}
    return {"ha": "left", "va": "center"}
