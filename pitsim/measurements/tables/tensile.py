"""Reads a user's tensile test."""

from dataclasses import dataclass

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.scenario.metal import Metal


@dataclass(frozen=True)
class TensileTest:
    """True stress in Pa against plastic strain, from first yield to the greatest load."""

    plastic_strains: Array
    stresses: Array


def tensile_test(metal: Metal) -> TensileTest:
    raise InputError("metal.plasticity.curve: is not read yet. Give another law of hardening.")
