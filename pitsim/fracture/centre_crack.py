"""The life of a centre crack in a plate. Sizes are half lengths; the width is the full one."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

import numpy as np
from scipy.optimize.elementwise import find_root

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.fracture.fatigue_laws import Constants, CrackLaw

type GeometryFactor = Literal["wide-plate", "secant", "dixon", "polynomial"]

# The geometry factor Y, from the half length over the full width.
GEOMETRY_FACTORS: dict[str, Callable[[Any], Any]] = {
    "wide-plate": lambda x: 1.0,
    "secant": lambda x: 1 / np.sqrt(np.cos(np.pi * x)),
    "dixon": lambda x: 1 / np.sqrt(1 - (2 * x) ** 2),
    "polynomial": lambda x: 1 + x * (0.256 + x * (-1.152 + 12.20 * x)),
}

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_ALMOST_THROUGH = 0.5 - 1e-12  # two of the factors are infinite at the plate's edge


def intensity_range(size: Any, geometry: str, values: Constants) -> Array:
    """Delta K of a crack, from `stress_range` and, in a finite plate, `width`."""
    factor = GEOMETRY_FACTORS[geometry](size / values.get("width", np.inf))
    return factor * values["stress_range"] * np.sqrt(np.pi * size)


def final_size(geometry: str, values: Constants) -> Array:
    """The least of `final_size`, half the width and the size at which Kmax is the toughness."""
    width = values.get("width", np.inf)
    size = np.minimum(values.get("final_size", np.inf), _ALMOST_THROUGH * width)
    if "fracture_toughness" not in values:
        return size
    breaking_range = (1 - values["stress_ratio"]) * values["fracture_toughness"]
    in_wide_plate = (breaking_range / values["stress_range"]) ** 2 / np.pi
    if geometry == "wide-plate":
        return np.minimum(size, in_wide_plate)

    def excess(x: Array, target: Array) -> Array:
        return GEOMETRY_FACTORS[geometry](x) ** -2 * target - x

    root = find_root(excess, (0.0, _ALMOST_THROUGH), args=(in_wide_plate / width,))
    return np.minimum(size, np.where(root.success, root.x * width, np.inf))


def life(law: CrackLaw, geometry: str, values: Constants) -> Array:
    """Cycles from `initial_size` to the final size; NaN where the inputs make no physical sense."""
    with np.errstate(all="ignore"):
        start, end = values["initial_size"], final_size(geometry, values)
        threshold = values["threshold_range"] if law.has_threshold else 0.0
        # The integrand has a pole about this far below the start, where delta K is the threshold.
        # In the logarithm of the distance from that pole it is smooth, however near the pole is.
        gap = start * (1 - (threshold / intensity_range(start, geometry, values)) ** 2)
        span = np.log1p((end - start) / gap)
        cycles = 0.0
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            grown = gap * np.expm1(span * (node + 1) / 2)
            delta_k = intensity_range(start + grown, geometry, values)
            rate = law.rate(delta_k, values["stress_ratio"], values)
            cycles = cycles + weight * span / 2 * (gap + grown) / rate
        result = np.where(start >= end, 0.0, np.where(gap <= 0, np.inf, cycles))
    return np.where(_physical(law, values), result, np.nan)


def _physical(law: CrackLaw, values: Constants) -> Any:
    positive = ("initial_size", "stress_range", "width", "final_size", "fracture_toughness")
    physical = values["stress_ratio"] < 1
    for name in (*positive, *law.fitted):
        physical = physical & (values.get(name, 1.0) > 0)
    return physical & (values.get("threshold_range", 0.0) >= 0)


def miner_warnings(laws: Iterable[CrackLaw]) -> list[Caution]:
    """A warning if any of the laws has a threshold, with which Miner's rule is at its worst."""
    law = next((law for law in laws if law.has_threshold), None)
    if law is None:
        return []
    text = (
        f"Miner's rule judges each load by the initial crack, and the {law.title} law has a"
        " threshold. A load near or below it does more harm once larger loads have grown the"
        " crack, so the life may be far too long. Paris's law is the cautious choice."
    )
    return [Caution("miners_rule_with_threshold", text)]


def cycles_left(last_life: Any, spent: Sequence[tuple[Any, Any]]) -> Array:
    """Miner's rule: what is left of `last_life` after blocks of (cycles, life at that load)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        damage = sum(np.divide(cycles, block_life) for cycles, block_life in spent)
        return np.where(damage >= 1, 0.0, last_life * (1 - damage))
