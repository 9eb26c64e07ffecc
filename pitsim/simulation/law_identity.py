"""Tells one user's kinetic law from another, so that a run is resumed only with its own."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from pitsim.arrays import Array
from pitsim.physics.kinetics import UsersLaw


def describe_law(law: UsersLaw) -> str:
    """By its values, since a function's name does not change with its constants."""
    potentials = np.linspace(-1.5, 1.5, 61)
    return _hashed(law, ((np.full(2, each), np.array([0, 1e8])) for each in potentials))


def describe_law_widely(law: UsersLaw) -> str:
    """At points a millivolt apart, under tension and compression from 0.1 MPa to 10 GPa."""
    potentials = np.linspace(-2, 2, 4001)
    # Multiples of the golden ratio fill an interval evenly, however few of them are taken.
    spread = 2 * (np.arange(len(potentials)) * (1 + 5**0.5) / 2 % 1) - 1
    stresses = 1e5 * np.sinh(spread * np.arcsinh(1e5))
    return _hashed(law, zip(potentials[:, None], stresses[:, None], strict=True))


def _hashed(law: UsersLaw, conditions: Iterable[tuple[Array, Array]]) -> str:
    values = []
    for potential, stress in conditions:
        # A law need not be defined over the whole range.
        with suppress(Exception), np.errstate(all="ignore"):
            currents = law(potential, stress)
            values += [f"{current:.6g}" for current in np.ravel(currents)]
    return f"a function whose values hash to {hashlib.sha256(str(values).encode()).hexdigest()[:8]}"
