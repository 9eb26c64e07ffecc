"""What identifies a calculation, so that stored results are only ever continued by the same one."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from pitsim.arrays import Array
from pitsim.physics.kinetics import UsersLaw
from pitsim.scenario.schema import Scenario


def chosen_values(scenario: Scenario) -> dict[str, Any]:
    """By dotted key. Defaults are left out, so that a release with more keys gives the same."""
    return dict(_flattened(scenario.model_dump(exclude_defaults=True)))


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


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list | tuple):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flattened(item, f"{key}.{name}" if key else str(name))
    elif isinstance(value, Path):  # a file may move, but not change
        yield key, _describe_file(value)
    else:
        yield key, value


def _describe_file(path: Path) -> str:
    try:
        state = path.stat()
        return f"a file with SHA-256 {_digest(path, state.st_ctime_ns, state.st_size)}"
    except OSError:  # its reader says what is wrong
        return "a file that cannot be read"


@lru_cache
def _digest(path: Path, changed: int, size: int) -> str:
    """Cached, since all the cases of a sweep may name one large file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
