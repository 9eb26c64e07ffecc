"""Chooses the views of a run's fields, and has them rendered by another process."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, to_rgba

from pitsim.arrays import Array
from pitsim.report.runs.outlines import FLAT, Bend, Outlines, Section, spread
from pitsim.report.runs.wall_drawing import METAL

if TYPE_CHECKING:
    from pitsim.report.runs.rendering import FieldJob, Job, ViewJob

MAX_FRAMES = 11
BANDS = 24
PIXELS_ALONE, PIXELS_IN_PAIR = 1000, 700  # across a view
SECONDS_ALLOWED = 300
# The root of a notch would otherwise take the whole colour range for itself.
MAX_COLOURED_SCF = 6
AZIMUTH, ELEVATION = np.radians(-58), np.radians(-24)


class GraphicsError(Exception):
    """The fields could not be rendered."""


@dataclass(frozen=True)
class DrawnField:
    part: str
    array: str
    name: str
    unit: str
    colour_map: str
    start: float = 0.0  # the colours reach down to this at least
    cap: float = np.inf
    grey_at_zero: bool = False

    @property
    def colours(self) -> ListedColormap:
        if self.grey_at_zero:  # in a thin band, so that the edge of a zone shows
            bands = colormaps[self.colour_map](np.linspace(0.1, 0.96, BANDS)).repeat(10, axis=0)
            return ListedColormap([to_rgba(METAL), *bands[1:]])
        return ListedColormap(colormaps[self.colour_map](np.linspace(0.04, 0.96, BANDS)))

    def job(self) -> "FieldJob":
        return {
            "part": self.part,
            "array": self.array,
            "start": self.start,
            "floor": 0.0 if self.grey_at_zero else -np.inf,  # quadratic cells dip below it
            "cap": self.cap,
            "colours": self.colours(np.arange(self.colours.N), bytes=True).tolist(),
        }


PLASTIC = DrawnField("metal", "plastic_strain", "Plastic strain", "", "YlOrRd", grey_at_zero=True)


@dataclass(frozen=True, eq=False)
class View:
    """A parallel projection: `basis` holds the directions of the picture's right and up."""

    fields: tuple[str, ...]
    basis: Array
    window: Array
    section: Section | None = None
    bend: Bend = FLAT

    def job(self, unit: float, is_solid: bool) -> "ViewJob":
        cut = None
        if self.section and is_solid:
            # Just off a mirror plane, which a cut would only graze.
            cut = 1 - self.section.axis, self.section.level / unit + 1e-5
        sides = np.diff(self.window)[[0, 2]]
        pixels = (PIXELS_IN_PAIR if is_solid else PIXELS_ALONE) * sides / sides.max()
        return {
            "fields": self.fields,
            "window": (self.window / unit).tolist(),
            "right": self.basis[0].tolist(),
            "up": self.basis[1].tolist(),
            "cut": cut,
            "bend": (self.bend.curvature * unit, self.bend.crown / unit),
            "lit": self.section is None,
            "pixels": [max(round(count), 2) for count in pixels],
        }


class Views:
    """A run's views by name: sections "x", "y" and "ions", and in 3D "oblique" and "plan".

    If the metal has yielded, each but "ions" has a twin, such as "plastic-x", of its strain.
    """

    def __init__(self, outlines: Outlines) -> None:
        self.outlines = outlines
        self.frames = spread(len(outlines.walls), MAX_FRAMES)
        self.fields = _fields(outlines)
        sections = outlines.sections()
        self.views = {
            "xy"[section.axis]: self._through(section, "potential") for section in sections
        }
        if "ions" in self.fields:
            self.views["ions"] = self._through(sections[0], "ions")
        if outlines.is_solid:
            self.views["oblique"] = self._of_wall(
                oblique_basis(AZIMUTH, ELEVATION), sections[0].bend
            )
            self.views["plan"] = self._of_wall(np.array([[1.0, 0, 0], [0, -1, 0]]), FLAT)
        if "plastic" in self.fields:
            self.views |= {
                f"plastic-{name}": replace(view, fields=("plastic" if view.section else "strain",))
                for name, view in self.views.items()
                if name != "ions"
            }

    def _through(self, section: Section, liquid: str) -> View:
        basis = np.eye(3)[[section.axis, 2 if self.outlines.is_solid else 1]]
        fields = tuple(name for name in ("stress", liquid) if name in self.fields)
        return View(fields, basis, self.outlines.window(section, 0.7), section, section.bend)

    def _of_wall(self, basis: Array, bend: Bend) -> View:
        points = bend(np.vstack([wall.points for wall in self.outlines.walls])) @ basis.T
        low, high = points.min(axis=0), points.max(axis=0)
        gap = 0.12 * (high - low).max()
        return View(("wall",), basis, np.stack([low - gap, high + gap], axis=1).ravel(), bend=bend)

    def rendering(self, folder: Path) -> AbstractContextManager[Callable[[], dict[str, Any]]]:
        outlines, unit = self.outlines, float(np.ptp(self.views["x"].window[:2]))
        views = {name: view.job(unit, outlines.is_solid) for name, view in self.views.items()}
        job: Job = {
            "unit": unit,
            "mirrors": outlines.mirrors,
            "fields": {name: field.job() for name, field in self.fields.items()},
            "views": views,
            "frames": [[str(folder / name) for name in f["files"]] for f in outlines.frames],
            "scenes": [(name, frame) for frame in self.frames for name in views],
        }
        return in_background(job)


@contextmanager
def in_background(job: "Job") -> Iterator[Callable[[], dict[str, Any]]]:
    """Render a job. What is yielded waits for the images, or raises GraphicsError."""
    script = Path(__file__).with_name("rendering.py")
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        (work / "job.json").write_text(json.dumps(job))
        with (work / "log").open("w") as log:
            command = [sys.executable, "-P", str(script), name]
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            yield lambda: _collect(process, work)
        finally:
            process.kill()
            process.wait()


def oblique_basis(azimuth: float, elevation: float) -> Array:
    """Right and up, for an eye at these angles from the x axis and from the surface."""
    level = np.array([np.cos(azimuth), np.sin(azimuth), 0])
    eye = np.cos(elevation) * level + [0, 0, np.sin(elevation)]
    right = np.cross([0, 0, 1], level)
    return np.array([right, np.cross(eye, right)])


def _fields(outlines: Outlines) -> dict[str, DrawnField]:
    values = [wall.values for wall in outlines.walls]
    load = max(float(v["von_mises_Pa"].max() / v["scf"].max()) for v in values)
    array, name, unit = "von_mises_Pa", "Von Mises stress", "Pa"
    if not load:
        array, name, unit, load = "von_mises_per_load", "Von Mises stress per unit load", "", 1.0
    fields = {
        "stress": DrawnField("metal", array, name, unit, "inferno", cap=MAX_COLOURED_SCF * load),
    }
    if "potential_V" in values[-1]:
        fields["potential"] = DrawnField(
            "electrolyte", "potential_V", "Potential", "V", "Blues", np.inf
        )
    if "concentration_mol_m3" in values[-1]:
        fields["ions"] = DrawnField(
            "electrolyte", "concentration_mol_m3", "Metal ions", "mol/m^3", "Greens"
        )
    if outlines.is_solid:
        fields["wall"] = DrawnField("wall", "scf", "Stress concentration", "", "inferno")
    if any(v["plastic_strain"].any() for v in values if "plastic_strain" in v):
        fields["plastic"] = PLASTIC
        if outlines.is_solid:
            fields["strain"] = replace(PLASTIC, part="wall")
    return fields


def _collect(process: subprocess.Popen[bytes], work: Path) -> dict[str, Any]:
    try:
        code = process.wait(SECONDS_ALLOWED)
    except subprocess.TimeoutExpired:
        raise GraphicsError(f"PyVista had not finished after {SECONDS_ALLOWED} s") from None
    if code < 0:
        raise GraphicsError("PyVista crashed, as it does where neither EGL nor OSMesa is installed")
    if code:
        lines = (work / "log").read_text(errors="replace").strip().splitlines() or ["no reason"]
        raise GraphicsError(f"PyVista failed ({lines[-1][:300]})")
    with np.load(work / "images.npz") as images:
        return dict(images)
