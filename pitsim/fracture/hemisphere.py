"""Xie's closed-form pit: a hemisphere that gains volume steadily, then cracks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitsim.arrays import Array, Values, take
from pitsim.fracture.intensity import FREE_SURFACE
from pitsim.fracture.stress_corrosion import growth_time

GAS_CONSTANT = 8.314
# After fracture the crack law is followed this far, so that K still passes the toughness.
_LAST_INTENSITY = 10.0


@dataclass(frozen=True)
class Hemisphere:
    """The stages of its life, with one value for each sample of the inputs `x`."""

    x: Values

    @cached_property
    def volume_rate(self) -> Array:
        """The rate of the radius cubed."""
        x = self.x
        work = x["molar_volume"] * x["stress_fraction"] * x["stress"] - x["activation_energy"]
        charge = x["charge_number"] * x["faraday_constant"] * x["density"] / x["molar_mass"]
        boost = np.exp(work / (GAS_CONSTANT * x["temperature"]))
        return 3 * x["pit_current"] * boost / (2 * np.pi * charge)

    @cached_property
    def threshold_share(self) -> Array:
        """(K_ISCC / K_IC)^2, from the polarization at the crack tip."""
        x = self.x
        energy = x["polarization"] * x["density"] * x["charge_number"] * x["faraday_constant"]
        return 1 - energy / (x["threshold_constant"] * x["molar_mass"] * x["yield_strength"])

    @cached_property
    def threshold(self) -> Array:
        """K_ISCC."""
        if "threshold" in self.x:
            return self.x["threshold"]
        if "threshold_ratio" in self.x:
            return self.x["threshold_ratio"] * self.x["fracture_toughness"]
        return self.x["fracture_toughness"] * np.sqrt(np.maximum(self.threshold_share, 0.0))

    @cached_property
    def load(self) -> Array:
        """K is this times sqrt(pi a). A compressive stress closes the crack."""
        return self.x["geometry_factor"] * np.maximum(self.x["stress"], 0.0)

    @cached_property
    def transition_size(self) -> Array:
        x = self.x
        pit_load = FREE_SURFACE * x["scf"] * np.maximum(x["stress"], 0.0) / x["shape_factor"]
        return np.maximum(x["initial_radius"], (self.threshold / pit_load) ** 2 / np.pi)

    @cached_property
    def critical_size(self) -> Array:
        return (np.maximum(self.x["fracture_toughness"], 0.0) / self.load) ** 2 / np.pi

    @cached_property
    def transition_time(self) -> Array:
        return self._pit_time(self.transition_size)

    @cached_property
    def life(self) -> Array:
        cracks = self.transition_size < self.critical_size
        cracked = self.transition_time + self._crack_time(self.x["fracture_toughness"])
        life = np.where(cracks, cracked, self._pit_time(self.critical_size))
        # A normal variable's far tail can make a rate negative, which has no meaning.
        sensible = (self.volume_rate >= 0) & (self.x["crack_coefficient"] >= 0)
        return np.where(sensible, life, np.nan)

    def size(self, time: float) -> Array:
        """The radius of the pit, and later the depth of the crack."""
        size = np.cbrt(self.x["initial_radius"] ** 3 + self.volume_rate * time)
        rows = np.flatnonzero(time > self.transition_time)
        if len(rows):
            size[rows] = Hemisphere(take(self.x, rows))._crack_size(time)
        return size

    def _pit_time(self, size: Array) -> Array:
        gain = size**3 - self.x["initial_radius"] ** 3
        return np.where(gain <= 0, 0.0, gain / self.volume_rate)

    def _crack_law(self) -> tuple[Array, ...]:
        return self.threshold, self.load, self.x["crack_coefficient"], self.x["crack_exponent"]

    def _first_intensity(self) -> Array:
        return self.load * np.sqrt(np.pi * self.transition_size)

    def _crack_time(self, intensity: Array) -> Array:
        return growth_time(self._first_intensity(), intensity, *self._crack_law())

    def _crack_size(self, time: float) -> Array:
        from scipy.optimize.elementwise import find_root

        first = self._first_intensity()
        last = _LAST_INTENSITY * np.maximum(first, self.x["fracture_toughness"])
        spent = np.minimum(time - self.transition_time, self._crack_time(last))
        root = find_root(
            lambda end, start, spent, *law: growth_time(start, end, *law) - spent,
            (first, 1.001 * last),
            args=(first, spent, *self._crack_law()),
            tolerances={"xrtol": 1e-10},
        )
        return (root.x / self.load) ** 2 / np.pi
