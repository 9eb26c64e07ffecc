"""The shape of a part without its pits: a plane, a cylinder, a sphere or a low polynomial."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.files.quantity_text import format_quantity
from pitsim.measurements.scans.form_fitting import (
    FormFit,
    Pixels,
    best,
    fit_plane,
    fit_polynomial,
    fit_round,
    improves,
    scatter_above,
)
from pitsim.measurements.scans.form_shapes import FormShape
from pitsim.measurements.scans.heightmap import HeightMap, Plane, centred

_TRIAL_POINTS = 5000  # enough to place a form within a twentieth of the roughness
_CHUNK = 100_000  # pixels


class FormSummary(TypedDict, total=False):
    """A form's entry in a summary. A plane has only a name and a tilt."""

    name: str
    tilt_rad: float
    radius_m: float
    degree: int
    axis_rad: float


@dataclass(frozen=True, eq=False)
class SurfaceForm:
    """The surface outside the pits, in metres, over x and y from the scan's centre."""

    name: str
    plane: Plane  # which touches it at the centre
    roughness: float  # the standard deviation of the passive surface about it
    shape: FormShape | None = None  # None for a plane
    size: float = 1.0  # the unit of length of `shape`
    facts: FormSummary | None = None

    def depths(self, scan: HeightMap) -> Array:
        """How far each pixel lies below the form, along the scan's z."""
        if self.shape is None:
            return self.plane.depths(scan)
        x, y = centred(scan)
        depths, rows = np.negative(scan.heights), max(_CHUNK // len(x), 1)
        for start in range(0, len(y), rows):
            part = slice(start, start + rows)
            depths[part] += self.size * self.shape(x / self.size, y[part, None] / self.size)
        return depths

    def slopes(self, x: Array, y: Array) -> Array:
        """The tangent of the form's angle to the horizontal at these places."""
        if self.shape is None:
            return np.full(np.shape(x), np.tan(self.plane.tilt))
        return np.hypot(*self.shape.gradient(x / self.size, y / self.size))

    def summary(self) -> FormSummary:
        """Give the form's entry in a summary. A radius is positive where the metal is convex."""
        return FormSummary(name=self.name, tilt_rad=self.plane.tilt) | (self.facts or {})


def fit_form(scan: HeightMap, name: str = "auto") -> SurfaceForm:
    """Fit a "plane", "cylinder", "sphere" or "polynomial" outside the pits.

    "auto" gives the simplest that the surface follows.
    """
    points = Pixels.of(scan)
    few = points.thinned(_TRIAL_POINTS)
    fit = _choose(few, FormFit.of(few, fit_plane(points).shape), name)
    if fit is None:
        raise InputError(f'{scan.source}: has too few points to fit a {name}. Set form = "plane".')
    shape, zero = fit.shape, np.zeros(1)
    slopes = (float(slope[0]) for slope in shape.gradient(zero, zero))
    plane = Plane(points.size * float(shape(zero, zero)[0]), *slopes)
    roughness = points.size * scatter_above(points.above(shape), points.tiny)
    if shape.degree == 1:
        return SurfaceForm("plane", plane, roughness)
    facts = _measures(shape, points.size, scan.is_profile)
    return SurfaceForm(shape.name, plane, roughness, shape, points.size, facts)


def form_reading(name: str, form: SurfaceForm) -> str:
    """The sentence that says what was removed from the scan called `name`."""
    return f"The form removed from {name} is {_describe(form.summary())}."


def _describe(form: FormSummary) -> str:
    """A form's summary in words, such as "a convex sphere of radius 12 mm, tilted by 0.20°"."""
    tilt = f"tilted by {np.degrees(form['tilt_rad']):.2f}°"
    if form["name"] == "plane":
        return f"a plane, {tilt}"
    side = "convex" if form["radius_m"] > 0 else "concave"
    radius = format_quantity(abs(form["radius_m"]), "m", 3)
    if form["name"] == "polynomial":
        bend = f"{side} with a least radius of {radius} at its centre"
        return f"a polynomial of degree {form['degree']}, {bend}, {tilt}"
    axis = ""
    if "axis_rad" in form:
        axis = f", its axis at {round(np.degrees(form['axis_rad'])) % 180}° to x"
    return f"a {side} {form['name']} of radius {radius}{axis}, {tilt}"


def _choose(points: Pixels, flat: FormFit, name: str) -> FormFit | None:
    likeliest = best(points, [flat, fit_polynomial(points, 1, flat) or flat])
    # The first plane may have sunk into a wide pit, or stuck to one level of rounded heights.
    is_stuck = scatter_above(flat.above, points.tiny) < points.noise / 4
    is_sunk = likeliest.scatter < 0.6 * flat.scatter
    if (is_stuck or is_sunk) and likeliest.passive[points.frames[0]].mean() > 0.5:
        flat = likeliest
    if name == "plane":
        return flat
    polynomials: list[FormFit] = []
    for degree in (2, 3, 4):
        if fit := fit_polynomial(points, degree, [flat, *polynomials][-1]):
            polynomials.append(fit)
    if name == "auto" and not any(improves(points, likeliest, each) for each in polynomials):
        return flat
    if not polynomials or name == "polynomial":
        return _simplest(points, polynomials) if polynomials else None
    round_forms = ["cylinder"] if points.is_profile else ["cylinder", "sphere"]
    names = round_forms if name == "auto" else [name]
    guides = dict.fromkeys([polynomials[0], polynomials[-1]])
    rounds = [fit for each in names for guide in guides for fit in fit_round(points, each, guide)]
    closest = [best(points, rounds)] if rounds else []
    if name != "auto":
        return closest[0] if closest else None
    chosen = _simplest(points, [likeliest, *closest, *polynomials])
    return flat if chosen is likeliest else chosen


def _simplest(points: Pixels, fits: list[FormFit]) -> FormFit:
    chosen = fits[0]
    for fit in fits[1:]:
        if improves(points, chosen, fit):
            chosen = fit
    return chosen


def _measures(shape: FormShape, size: float, is_profile: bool) -> FormSummary:
    curvature, direction = shape.bend()
    facts: FormSummary = {"radius_m": size / (curvature or 1e-30)}
    if shape.name == "polynomial":
        facts["degree"] = shape.degree
    elif shape.name == "cylinder" and not is_profile:
        facts["axis_rad"] = (direction + np.pi / 2) % np.pi
    return facts
