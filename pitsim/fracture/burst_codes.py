"""The failure pressure of a corroded pipe by four codes' formulas, with no safety factor."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array

# Modified B31G's flow stress lies 10 ksi above the yield strength.
FLOW_ALLOWANCE = 68.95e6

type Number = float | Array


@dataclass(frozen=True)
class CorrodedPipe:
    """In SI units. `length` is that of the metal loss along the pipe."""

    diameter: Number
    wall: Number
    depth: Number
    length: Number
    yield_strength: Number = np.nan
    tensile_strength: Number = np.nan

    @property
    def loss(self) -> Array:
        """The share of the wall that is gone."""
        return np.clip(self.depth / self.wall, 0, 1)

    @property
    def slenderness(self) -> Array:
        return np.asarray(self.length**2 / (self.diameter * self.wall))


@dataclass(frozen=True)
class BurstCode:
    title: str
    pressure: Callable[[CorrodedPipe], Array]
    strength: str  # the one that it needs
    greatest_loss: float = 0.8  # for which it holds


def _b31g(pipe: CorrodedPipe) -> Array:
    parabolic = _remaining(2 / 3 * pipe.loss, np.sqrt(1 + 0.8 * pipe.slenderness))
    share = np.where(pipe.slenderness <= 20, parabolic, 1 - pipe.loss)
    return 2.2 * pipe.yield_strength * pipe.wall / pipe.diameter * share


def _modified_b31g(pipe: CorrodedPipe) -> Array:
    short = np.minimum(pipe.slenderness, 50)
    bulging = np.where(
        pipe.slenderness <= 50,
        np.sqrt(1 + 0.6275 * short - 0.003375 * short**2),
        0.032 * pipe.slenderness + 3.3,
    )
    plain = 2 * (pipe.yield_strength + FLOW_ALLOWANCE) * pipe.wall / pipe.diameter
    return plain * _remaining(0.85 * pipe.loss, bulging)


def _dnv(pipe: CorrodedPipe) -> Array:
    plain = 2 * pipe.tensile_strength * pipe.wall / (pipe.diameter - pipe.wall)
    return plain * _remaining(pipe.loss, np.sqrt(1 + 0.31 * pipe.slenderness))


def _pcorrc(pipe: CorrodedPipe) -> Array:
    reach = np.sqrt(pipe.diameter * pipe.wall * (1 - pipe.loss) / 2)
    felt = 1 - np.exp(-0.157 * pipe.length / np.maximum(reach, 1e-300))
    return 2 * pipe.tensile_strength * pipe.wall / pipe.diameter * (1 - pipe.loss * felt)


def _remaining(lost_area: Array, bulging: Array) -> Array:
    """The share of its strength that a pipe keeps, with Folias's factor for the bulge."""
    return (1 - lost_area) / np.maximum(1 - lost_area / bulging, 1e-300)


BURST_CODES = {
    "b31g": BurstCode("ASME B31G", _b31g, "yield_strength"),
    "modified-b31g": BurstCode("Modified B31G", _modified_b31g, "yield_strength"),
    "dnv": BurstCode("DNV-RP-F101", _dnv, "tensile_strength", greatest_loss=0.85),
    "pcorrc": BurstCode("PCORRC", _pcorrc, "tensile_strength"),
}
