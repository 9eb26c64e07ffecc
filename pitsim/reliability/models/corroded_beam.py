"""A simply supported steel I-beam that corrodes on every face (Xu, Nie and Zhang, 2020)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from pitsim.arrays import Array, Values
from pitsim.citations import XU
from pitsim.reliability.depth_maps.exposures import WithExposures
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Parameter
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.wording import duration

YEAR = 365 * 86400.0
# The yield strength left after a mass loss eta: mean 1 - 0.401 eta, sd 0.034 + 0.185 eta.
STRENGTH_LOSS, STRENGTH_STD, STRENGTH_STD_GROWTH = 0.401, 0.034, 0.185
_SURVEY_SAMPLES = 10_000
_SURVEY_STREAM = 7
_SURVEY_TIMES = 41


def _size(mean: str, description: str) -> Parameter:
    default = {"distribution": "normal", "mean": mean, "cov": 0.035}
    return Parameter("m", default, description, positive=True)


_STANDARD_NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
PARAMETERS = {
    "flange_width": _size("150 mm", "Before corrosion, as are the other sizes."),
    "section_height": _size("150 mm", "Over both flanges."),
    "flange_thickness": _size("8 mm", "Of each flange."),
    "web_thickness": _size("8 mm", "Of the web."),
    "depth_scatter": Parameter("", _STANDARD_NORMAL, "Of the depth lost, in sd; 0 removes it."),
    "strength_scatter": Parameter("", _STANDARD_NORMAL, "Of the strength, in sd; 0 removes it."),
    "dead_load": Parameter(
        "N/m",
        {"distribution": "normal", "mean": "5.83 kN/m", "cov": 0.07},
        "Uniform, with the beam's own weight.",
        positive=True,
    ),
    "live_load": Parameter(
        "N/m", {"distribution": "gumbel", "mean": "0.5295 kN/m", "cov": 0.229}, "Uniform.", 0
    ),
    "span": Parameter("m", "6 m", "Between the supports.", positive=True),
    "yield_strength": Parameter("Pa", "287.16 MPa", "Before corrosion.", positive=True),
    "plastic_factor": Parameter("", 1.0, "Capacity over first-yield moment.", positive=True),
    "corrosion_rate": Parameter("m/s", "0.03 mm/year", "Mean depth lost on each face.", 0),
    "depth_std_initial": Parameter("m", "0.037 mm", "The depth's sd at time zero."),
    "depth_std_rate": Parameter("m/s", "0.00396 mm/year", "The growth of the depth's sd."),
}


class CorrodedBeam(WithExposures):
    """Fails when the bending moment at midspan exceeds what the corroded section can carry."""

    name: Literal["corroded-beam"] = "corroded-beam"
    mass_loss_faces: Literal[1, 2] = Field(
        1, description="The faces of a flange that count towards the loss of strength."
    )

    citations = (XU,)
    default_target = float(ndtr(3.2))

    def parameters(self) -> Mapping[str, Parameter]:
        if not (self.scans or self.exposures):
            return PARAMETERS
        trend = self.required_trend()
        measured = {
            "corrosion_rate": f"{trend.mean_rate!r} m/s",
            "depth_std_initial": f"{trend.std_intercept!r} m",
            "depth_std_rate": f"{trend.std_rate!r} m/s",
        }
        return PARAMETERS | {k: replace(PARAMETERS[k], default=x) for k, x in measured.items()}

    def default_times(self) -> Array:
        return YEAR * np.arange(2, 51, 2)

    def check(self, space: InputSpace) -> None:
        mean = space.nominal()
        if 2 * mean["flange_thickness"] >= mean["section_height"]:
            raise ValueError("the flanges leave no web. Check flange_thickness and section_height")
        if mean["web_thickness"] > mean["flange_width"]:
            raise ValueError(
                "the web is wider than the flanges. Check web_thickness and flange_width"
            )

    def sampled_space(self, space: InputSpace) -> InputSpace:
        # The law of strength was fitted to mass loss over the nominal thickness, not each beam's.
        nominal = float(space.nominal()["flange_thickness"][0])
        return replace(space, fixed=space.fixed | {"nominal_thickness": nominal})

    def responses(self) -> Mapping[str, str]:
        return {"limit_state": "N*m", "capacity": "N*m"}

    def limit_state(self, values: Values, times: Array) -> Array:
        return self.response("capacity", values, times) - load_moment(values)[:, None]

    def response(self, name: str, values: Values, times: Array) -> Array:
        beam = _as_columns(values)
        mass_loss = (
            self.mass_loss_faces * beam["corrosion_rate"] / beam["nominal_thickness"] * times
        )
        scatter = beam["strength_scatter"]
        strength_left = (
            1 + STRENGTH_STD * scatter + (STRENGTH_STD_GROWTH * scatter - STRENGTH_LOSS) * mass_loss
        )
        modulus = section_modulus(beam, depth_lost(beam, times))
        return beam["plastic_factor"] * beam["yield_strength"] * strength_left.clip(0) * modulus

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        super().annotate(problem, outcome)
        space, end = problem.space, problem.times[-1]
        values = space.values(
            problem.rng(_SURVEY_STREAM).standard_normal((_SURVEY_SAMPLES, space.dimension))
        )
        beam = _as_columns(values)
        through = np.mean(section_modulus(beam, depth_lost(beam, np.array([end]))) == 0)
        if through > 0:
            outcome.warn(
                "corroded_through",
                f"By {duration(end)} the section is corroded through in {100 * through:.3g}% of"
                " beams. They carry nothing, and count as failed.",
            )
        times = np.linspace(0, end, _SURVEY_TIMES)
        low, high = np.quantile(self.response("capacity", values, times), [0.05, 0.95], axis=0)
        outcome.tables["capacity"] = {
            "time_s": times,
            "capacity_N_m": self.response("capacity", space.nominal(), times)[0],
            "capacity_p5_N_m": low,
            "capacity_p95_N_m": high,
        }
        outcome.summary["load_moment_N_m"] = float(load_moment(space.nominal())[0])


def load_moment(values: Values) -> Array:
    return (values["dead_load"] + values["live_load"]) * values["span"] ** 2 / 8


def depth_lost(beam: Values, times: Array) -> Array:
    """The depth that corrosion has taken from every face."""
    scatter = beam["depth_scatter"]
    rate = beam["corrosion_rate"] + beam["depth_std_rate"] * scatter
    return beam["depth_std_initial"] * scatter + rate * times


def section_modulus(beam: Values, depth: Array) -> Array:
    """The elastic section modulus of what is left; zero once the web or the flanges are gone."""
    loss = 2 * depth
    flange, web = beam["flange_thickness"] - loss, beam["web_thickness"] - loss
    lever = beam["section_height"] - beam["flange_thickness"]
    clear = lever - flange
    flanges = (beam["flange_width"] - loss) * flange * (lever**2 / 2 + flange**2 / 6)
    inertia = web * clear**2 * clear / 12 + flanges
    return np.where((flange > 0) & (web > 0), 2 * inertia / (lever + flange), 0.0)


def _as_columns(values: Values) -> dict[str, Any]:
    return {name: column[:, None] for name, column in values.items()}


MODEL = CorrodedBeam
