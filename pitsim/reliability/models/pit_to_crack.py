"""Xie's pit-to-crack model, with its presets."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from pitsim.arrays import Array, Values
from pitsim.citations import XIE
from pitsim.fracture.hemisphere import Hemisphere
from pitsim.fracture.intensity import FREE_SURFACE
from pitsim.reliability import omissions
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Model, Parameter
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem


def _scattered(unit: str, mean: Any, description: str) -> Parameter:
    default = {"distribution": "normal", "mean": mean, "cov": 0.1}
    return Parameter(unit, default, description, positive=True)


def _positive(unit: str, value: Any, description: str) -> Parameter:
    return Parameter(unit, value, description, positive=True)


# Xie (2017), Tables 4-1 and 4-2: an aluminium alloy.
_COMMON = {
    "initial_radius": _scattered("m", "1.98 um", "Of the pit at time zero."),
    "pit_current": _scattered("A", "6.5 uA", "The current through one pit, before activation."),
    "fracture_toughness": _scattered("Pa*m^0.5", "35 MPa*m^0.5", "K_IC."),
    "yield_strength": _scattered("Pa", "470 MPa", "Enters the threshold from polarization."),
    "stress": _scattered("Pa", "90 MPa", "The steady remote tension."),
    "crack_coefficient": _scattered("m/s", "2.8e-11 m/s", "C in the crack law."),
    "crack_exponent": _scattered("", 1.16, "m in the crack law."),
    "scf": _positive("", 2.6, "The pit's stress concentration factor."),
    "geometry_factor": _positive("", 2.6, "beta in K = beta S sqrt(pi a)."),
    "molar_mass": _positive("kg/mol", "27 g/mol", "Of the metal."),
    "charge_number": _positive("", 3, "Electrons for each atom dissolved."),
    "density": _positive("kg/m^3", "2700 kg/m^3", "Of the metal."),
    "molar_volume": _positive("m^3/mol", "1e-5 m^3/mol", "Of the metal."),
    "temperature": _positive("K", "293 K", "Of the metal."),
    "faraday_constant": _positive("C/mol", "96514 C/mol", "As published; the true one is 96485."),
    "stress_fraction": Parameter("", 1, "Of the stress, speeding dissolution; 0 for none.", 0),
}
_THRESHOLDS = {
    "threshold_ratio": Parameter("", None, "K_ISCC / K_IC.", 0),
    "threshold": Parameter("Pa*m^0.5", None, "K_ISCC itself, which overrides the ratio.", 0),
}


def _preset(energy: str, shape: float, polarization: str | None = None) -> dict[str, Parameter]:
    by_ratio = {"threshold_ratio": Parameter("", 0.467, "K_ISCC / K_IC.", 0)}
    by_polarization = {
        "polarization": Parameter("V", polarization, "Anodic, at the crack tip.", 0),
        "threshold_constant": _positive("", 1.15, "alpha in the threshold."),
    }
    return _COMMON | {
        "activation_energy": Parameter("J/mol", energy, "Of dissolution.", 0),
        "shape_factor": _positive("", shape, "Phi in the pit's stress intensity."),
        **(by_polarization if polarization else by_ratio),
    }


PRESETS = {
    "printed": _preset("50 kJ/mol", np.pi / 2, "0.12 V"),
    "corrected": _preset("50 J/mol", np.pi / 2, "0.012 V"),
    "calibrated": _preset("50 J/mol", 1.13),
}
_CAUTIONS = {
    "corrected": 'The "corrected" preset undoes two presumed misprints in its source',
    "calibrated": 'The "calibrated" preset is a fit to a published table',
}


class PitToCrack(Model):
    """A hemispherical pit in a large plate becomes a stress corrosion crack, then fractures."""

    name: Literal["pit-to-crack"] = "pit-to-crack"
    preset: Literal["printed", "corrected", "calibrated"] = Field(
        "calibrated", description="The default inputs."
    )

    citations = (XIE,)

    @property
    def has_life(self) -> bool:
        return True

    def parameters(self) -> Mapping[str, Parameter]:
        return PRESETS[self.preset]

    def optional_parameters(self) -> Mapping[str, Parameter]:
        return _THRESHOLDS

    def check(self, space: InputSpace) -> None:
        pit = Hemisphere(space.nominal())
        if not _THRESHOLDS.keys() & pit.x.keys() and pit.threshold_share[0] < 0:
            raise ValueError(
                "the threshold K_ISCC is the square root of a negative number "
                f"({pit.threshold_share[0]:.3g}) at the mean inputs. Lower the polarization, "
                'give threshold_ratio, or use preset = "corrected" or "calibrated"'
            )
        least = FREE_SURFACE * pit.x["scf"][0] / pit.x["geometry_factor"][0]
        if pit.x["shape_factor"][0] <= least:
            raise ValueError(
                "the crack would start below its threshold and never grow. Raise shape_factor "
                f"above 1.12 scf / geometry_factor, which is {least:.4g}"
            )

    def life(self, values: Values) -> Array:
        return Hemisphere(values).life

    def responses(self) -> Mapping[str, str]:
        return {"depth": "m", "stress_intensity": "Pa*m^0.5", "transition_time": "s"}

    def response(self, name: str, values: Values, times: Array) -> Array:
        pit = Hemisphere(values)
        if name == "transition_time":
            return pit.transition_time[:, None]
        depth = np.column_stack([pit.size(time) for time in times])
        return depth if name == "depth" else pit.load[:, None] * np.sqrt(np.pi * depth)

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        with np.errstate(all="ignore"):
            pit = Hemisphere(problem.space.nominal())
            stages = {
                "volume_rate_m3_s": pit.volume_rate,
                "threshold_Pa_sqrt_m": pit.threshold,
                "transition_depth_m": pit.transition_size,
                "critical_depth_m": pit.critical_size,
                "transition_time_s": pit.transition_time,
                "life_s": pit.life,
            }
        outcome.summary["at_mean_inputs"] = {key: float(x[0]) for key, x in stages.items()}
        if problem.undefined:
            outcome.warn(
                "crack_undefined",
                "A sample has no answer if a rate is negative, or if its crack would start below "
                "the threshold, as it does unless shape_factor exceeds 1.12 scf / geometry_factor.",
            )
        self._warn_of_collapse(problem, outcome)
        if self.preset in _CAUTIONS:
            outcome.warn(
                "illustrative_preset",
                f"{_CAUTIONS[self.preset]}. It is not material data, and its activation energy "
                "is not physical: give your own inputs before assessing a real part.",
            )

    def _warn_of_collapse(self, problem: Problem, outcome: Outcome) -> None:
        def collapsing(x: Values) -> Array:
            """The plate is so large that no crack weakens its section."""
            return np.where(x["stress"] >= x["yield_strength"], 0.0, self.life(x))

        horizon = omissions.horizon_of(problem, outcome)
        names = omissions.deciding(problem, horizon, self.life, {"collapse": collapsing})
        cure = "Check stress against yield_strength, which here limits nothing"
        omissions.record(outcome, names, {"collapse": omissions.collapse_warning(cure)})


MODEL = PitToCrack
