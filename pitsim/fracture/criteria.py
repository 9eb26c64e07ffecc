"""What drives a surface crack and what ends it, for a choice of stress intensity and of law."""

from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array, Values
from pitsim.fracture import intensity, stress_corrosion
from pitsim.fracture.fatigue_laws import LAWS

STEADY = "stress-corrosion"


@dataclass(frozen=True)
class CrackCriteria:
    """A `CrackFront`. A limit that the inputs `x` leave out does not apply."""

    criterion: str
    law: str

    def intensities(self, depth: Array, half_length: Array, x: Values) -> Array:
        """K at the deepest point and at the surface."""
        stress = np.maximum(x["stress"], 0.0)
        if self.criterion == "xie":
            return (stress * x["shape"] * np.sqrt(depth))[None]
        unit = intensity.newman_raju(depth, half_length, x["thickness"], x["half_width"])
        return stress * np.array(unit)

    def speed(self, k: Array, x: Values) -> Array:
        """The speed of a crack whose peak stress intensity is `k`, in metres per second."""
        if self.law == STEADY:
            law = x["threshold"], x["crack_coefficient"], x["crack_exponent"]
            return stress_corrosion.growth_rate(k, *law)
        swing = (1 - x["stress_ratio"]) * k
        return x["frequency"] * LAWS[self.law].rate(swing, x["stress_ratio"], x)

    def threshold(self, x: Values) -> Array:
        """The peak stress intensity below which no crack starts."""
        if self.law == STEADY:
            return x["threshold"]
        return x["threshold_range"] / (1 - x["stress_ratio"])

    def relative_rates(self, depth: Array, half_length: Array, x: Values) -> Array:
        speeds = self.speed(self.intensities(depth, half_length, x), x)
        if self.criterion == "xie":
            # The shape stays as it was at the transition.
            return np.repeat(speeds / depth, 2, axis=0)
        return speeds / np.array([depth, half_length])

    def overload(self, depth: Array, half_length: Array, x: Values) -> Array:
        ratio = depth / np.maximum(np.minimum(x["thickness"], x.get("depth_limit", np.inf)), 0.0)
        if "fracture_toughness" in x:
            k = self.intensities(depth, half_length, x).max(axis=0)
            ratio = np.maximum(ratio, k / np.maximum(x["fracture_toughness"], 0.0))
        return np.log(np.clip(ratio, 1e-30, 1e30))
