"""The load and the size of the part that K sees, from a scenario and a sample's changes to it."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pitsim.arrays import Array, Values
from pitsim.reliability.samples import sample_count
from pitsim.scenario.schema import Load, Scenario
from pitsim.scenario.values import Schedule, row_times

# Beside a sample's inputs, under names that no input can have.
ALONG_Y = "1 if the greatest tension is along y"
CROSS_SHARE = "the other tension over the greatest"
COMPRESSION = "the greatest compression"
PLAIN_PART = {"thickness": np.inf, "half_width": np.inf, ALONG_Y: 0, CROSS_SHARE: 0, COMPRESSION: 0}


def part_of(scenario: Scenario, values: Values) -> Values:
    """The load and the part's size for each sample, whose dotted keys replace the scenario's."""
    given: dict[str, Any] = {plain_key(key): column for key, column in values.items() if "." in key}
    load, geometry = scenario.load, scenario.geometry
    least_x, along_x = _extremes(load.stress, "load.stress", given)
    least_y, along_y = _extremes(load.transverse_stress, "load.transverse_stress", given)
    stress, other = np.maximum(along_x, along_y), np.minimum(along_x, along_y)
    part = {
        "stress": stress,
        # With no tension, the larger compression marks the direction of the load.
        ALONG_Y: np.where(stress > 0, along_y > along_x, least_y < least_x),
        CROSS_SHARE: np.maximum(other, 0.0) / np.where(stress > 0, stress, 1.0),
        COMPRESSION: np.maximum(-np.minimum(least_x, least_y), 0.0),
    }
    if geometry.metal_thickness and geometry.width:
        part["thickness"] = given.get("geometry.metal_thickness", geometry.metal_thickness)
        part["half_width"] = given.get("geometry.width", geometry.width) / 2
    if scenario.metal.yield_strength:
        part["yield_strength"] = given.get("metal.yield_strength", scenario.metal.yield_strength)
    count = sample_count(values) if values else 1
    return {name: np.broadcast_to(x, count).astype(float) for name, x in part.items()}


def plain_key(key: str) -> str:
    """A dotted key in the one spelling of the many that a scenario accepts."""
    words = (re.sub(r"[\s-]", "_", word.strip().strip("\"'").lower()) for word in key.split("."))
    return ".".join(str(int(word)) if word.isdecimal() else word for word in words)


def peak_stresses(load: Load) -> tuple[float, float]:
    """The greatest stress along x and along y."""
    return max(_rows(load.stress)), max(_rows(load.transverse_stress))


def varies(load: Load) -> bool:
    """Whether either stress is a table of several rows."""
    return len(_rows(load.stress)) > 1 or len(_rows(load.transverse_stress)) > 1


def has_mixed_sign(load: Load) -> bool:
    """Whether it ever pulls one way while it pushes the other."""
    rows = np.union1d(0.0, row_times(load.stress) + row_times(load.transverse_stress))
    stresses = _at(load, np.union1d(rows, (rows[1:] + rows[:-1]) / 2))
    return bool((stresses.prod(axis=0) < 0).any())


def factor_at_peak(load: Load, times: Array, tension_factor: Array, scf: Array) -> Array:
    """The wall's tension over the applied one, were the applied tension at its peak.

    Where compression puts the wall in tension, the factor of a small applied tension is huge, and
    does not hold for the peak. The load is scaled up only until its compression is at its own
    peak; the rest of the tension adds what the shape concentrates of it.
    """
    if not has_mixed_sign(load):
        return tension_factor
    stresses = _at(load, times)
    tension, compression = stresses.max(axis=0), -stresses.min(axis=0)
    most_compression = -min(_rows(load.stress) + _rows(load.transverse_stress))
    mixed = (tension > 0) & (compression > 0)
    share = np.ones(len(times))
    share[mixed] = tension[mixed] / max(peak_stresses(load)) * most_compression / compression[mixed]
    share = np.minimum(share, 1.0)
    return share * tension_factor + (1 - share) * np.minimum(scf, tension_factor)


def _rows(schedule: Schedule) -> list[float]:
    return [value for _, value in schedule] if isinstance(schedule, tuple) else [schedule]


def _at(load: Load, times: Array) -> Array:
    schedules = load.stress, load.transverse_stress
    return np.array([np.interp(times, row_times(each) or [0.0], _rows(each)) for each in schedules])


def _extremes(schedule: Schedule, key: str, given: Values) -> tuple[Array, Array]:
    """The least and the greatest value of a load, some of whose rows are inputs."""
    if key in given:
        return given[key], given[key]
    rows = np.array(_rows(schedule))
    pattern = re.compile(rf"{re.escape(key)}\.(\d+)\.1")
    inputs = {int(match[1]): x for name, x in given.items() if (match := pattern.fullmatch(name))}
    rest = np.delete(rows, list(inputs))
    candidates = np.broadcast_arrays(*inputs.values(), *[f(rest) for f in (min, max) if len(rest)])
    return np.min(candidates, axis=0), np.max(candidates, axis=0)
