"""Crack growth laws. Each has the form da/dN = C * driver^m / divisor.

Arguments and results are SI. As in the literature, C is the rate in m/cycle that the law gives
when its stress intensities are counted in MPa m^0.5.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pitsim.arrays import Array

type Constants = Mapping[str, Any]  # numbers or arrays that broadcast together

MPA = 1e6

CONSTANT_UNITS = {
    "coefficient": "m",
    "exponent": "",
    "walker_exponent": "",
    "threshold_range": "Pa*m^0.5",
    "fracture_toughness": "Pa*m^0.5",
    "theoretical_strength": "Pa",
    "youngs_modulus": "Pa",
}
WALKER_EXPONENT = "n in Walker's ΔK / (1 − R)^n. It is 1 minus the usual gamma."
WALKER_GAMMA = "The usual gamma, in ΔK / (1 − R)^(1 − gamma); in place of walker_exponent."


@dataclass(frozen=True)
class CrackLaw:
    """A growth law, split so that fitting it is a straight line on logarithmic axes."""

    title: str
    # (delta K, stress ratio, values) -> (driver, divisor)
    terms: Callable[[Array, Any, Constants], tuple[Array, Any]]
    # What `terms` needs; a fit takes these as known.
    given: tuple[str, ...] = ()
    # A law from theory has a fixed exponent, and C = factor / (modulus in MPa)^2.
    modulus: str | None = None
    factor: float = 1.0
    exponent: float = 1.0

    @property
    def fitted(self) -> tuple[str, ...]:
        """The constants that a fit to measured rates yields."""
        return (self.modulus,) if self.modulus else ("coefficient", "exponent")

    @property
    def constants(self) -> tuple[str, ...]:
        return self.fitted + self.given

    @property
    def has_threshold(self) -> bool:
        return "threshold_range" in self.given

    def rate(self, delta_k: Any, stress_ratio: Any, values: Constants) -> Array:
        """Growth in m/cycle: zero up to a law's threshold, infinite from its fracture on."""
        if self.modulus:
            coefficient, exponent = self.factor / (values[self.modulus] / MPA) ** 2, self.exponent
        else:
            coefficient, exponent = values["coefficient"], values["exponent"]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            driver, divisor = self.terms(np.asarray(delta_k, dtype=float), stress_ratio, values)
            rate = coefficient * driver**exponent / divisor
        if "fracture_toughness" in self.given:
            return np.where(_reserve(delta_k, stress_ratio, values) == 0, np.inf, rate)
        return rate


def _excess(delta_k: Array, values: Constants) -> Array:
    """How far the range is above the threshold, in MPa m^0.5."""
    return np.maximum(delta_k - values["threshold_range"], 0) / MPA


def _reserve(delta_k: Array, ratio: Any, values: Constants) -> Array:
    """How far the range is below the one that breaks the part, in MPa m^0.5."""
    return np.maximum((1 - ratio) * values["fracture_toughness"] - delta_k, 0) / MPA


def _paris(delta_k: Array, ratio: Any, values: Constants) -> tuple[Array, Any]:
    return delta_k / MPA, 1.0


def _walker(delta_k: Array, ratio: Any, values: Constants) -> tuple[Array, Any]:
    n = 1 - values["walker_gamma"] if "walker_gamma" in values else values["walker_exponent"]
    return delta_k / MPA / (1 - ratio) ** n, 1.0


def _forman(delta_k: Array, ratio: Any, values: Constants) -> tuple[Array, Any]:
    return delta_k / MPA, _reserve(delta_k, ratio, values)


def _above_threshold(delta_k: Array, ratio: Any, values: Constants) -> tuple[Array, Any]:
    return _excess(delta_k, values), 1.0


def _priddle(delta_k: Array, ratio: Any, values: Constants) -> tuple[Array, Any]:
    return _excess(delta_k, values) * (1 - ratio) / _reserve(delta_k, ratio, values), 1.0


def _wang(delta_k: Array, ratio: Any, values: Constants) -> tuple[Array, Any]:
    breaking_range = (1 - ratio) * values["fracture_toughness"]
    closeness = _reserve(delta_k, ratio, values) * MPA**2 / (delta_k * breaking_range)
    return _excess(delta_k, values), closeness**1.5


_THRESHOLD, _TOUGHNESS = ("threshold_range",), ("fracture_toughness",)

LAWS = {
    "paris": CrackLaw("Paris", _paris),
    "walker": CrackLaw("Walker", _walker, ("walker_exponent",)),
    "forman": CrackLaw("Forman", _forman, _TOUGHNESS),
    "donahue": CrackLaw("Donahue", _above_threshold, _THRESHOLD),
    "priddle": CrackLaw("Priddle", _priddle, _THRESHOLD + _TOUGHNESS),
    "zheng-hirt": CrackLaw(
        "Zheng-Hirt", _above_threshold, _THRESHOLD, "theoretical_strength", 1 / (2 * np.pi), 2.0
    ),
    "wang": CrackLaw("Wang", _wang, _THRESHOLD + _TOUGHNESS, "youngs_modulus", 4.8, 0.5),
}


def with_one_walker_name(names: Iterable[str]) -> set[str]:
    """The names of inputs, with walker_gamma counted as the walker_exponent that it sets."""
    given = set(names)
    if {"walker_gamma", "walker_exponent"} <= given:
        raise ValueError(
            "walker_exponent and walker_gamma are both given, and one is 1 minus the other. "
            "Keep one"
        )
    return {"walker_exponent" if name == "walker_gamma" else name for name in given}


def law_name(written: object) -> str:
    """The key in `LAWS` of a law as a study writes it."""
    name = str(written).strip().lower()
    if name not in LAWS:
        raise ValueError(f'unknown law "{name[:40]}". Choose from {", ".join(LAWS)}')
    return name
