"""Tells one user's kinetic law from another, so that a run is resumed only with its own."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from pitsim.physics.kinetics import UsersLaw, WallConditions, call_users_law


def describe_law(law: UsersLaw) -> str:
    """By its values, since a function's name does not change with its constants."""
    unstrained = np.zeros(2)
    return _hashed(
        law,
        (
            WallConditions(np.full(2, potential), np.array([0, 1e8]), unstrained)
            for potential in np.linspace(-1.5, 1.5, 61)
        ),
    )


def describe_law_widely(law: UsersLaw) -> str:
    """At points a millivolt apart, from 0.1 MPa to 10 GPa of either sign, and at any strain."""
    potentials = np.linspace(-2, 2, 4001)
    # Multiples of an irrational number fill an interval evenly, however few of them are taken.
    first, second = np.outer([(1 + 5**0.5) / 2, 2**0.5], np.arange(len(potentials))) % 1
    stresses = 1e5 * np.sinh((2 * first - 1) * np.arcsinh(1e5))
    points = np.column_stack([potentials, stresses, 10 ** (-5 * second)])
    return _hashed(law, (WallConditions(*point[:, None]) for point in points))


def _hashed(law: UsersLaw, trials: Iterable[WallConditions]) -> str:
    values, wrapped = [], call_users_law(law)
    for conditions in trials:
        # A law need not be defined over the whole range.
        with suppress(Exception), np.errstate(all="ignore"):
            values += [f"{current:.6g}" for current in wrapped(conditions)]
    return f"a function whose values hash to {hashlib.sha256(str(values).encode()).hexdigest()[:8]}"
