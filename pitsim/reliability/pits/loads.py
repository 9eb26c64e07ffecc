"""The load and the size of the part that K sees, from a scenario and a sample's changes to it."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pitsim.arrays import Array, Values
from pitsim.physics.pipe_field import end_cap_share
from pitsim.reliability.samples import sample_count
from pitsim.scenario.schema import RESIDUAL_KEYS, Load, Scenario
from pitsim.scenario.values import Schedule, row_times

# Beside a sample's inputs, under names that no input can have.
ALONG_Y = "1 if the greatest tension is along y"
CROSS_SHARE = "the other tension over the greatest"
COMPRESSION = "the greatest compression"
LOCKED_IN = "what the residual stress adds to the greatest tension"
HOOP_ALONG_Y = "1 if a burst takes y as the way round the pipe"
PLAIN_PART = {"thickness": np.inf, "half_width": np.inf}
PLAIN_PART |= dict.fromkeys((ALONG_Y, CROSS_SHARE, COMPRESSION, LOCKED_IN, HOOP_ALONG_Y), 0)
APPLIED_KEYS = ("stress", "bending", "transverse_stress", "pressure")
_PIPE_KEYS = {
    "diameter": "geometry.diameter",
    "thickness": "geometry.metal_thickness",
    "pressure": "load.pressure",
}


def part_of(scenario: Scenario, values: Values) -> Values:
    """The load and the part's size for each sample, whose dotted keys replace the scenario's.

    The stress is that at the pitted face.
    """
    given, geometry = _dotted(values), scenario.geometry
    if geometry.diameter:
        given |= {key: values[name] for name, key in _PIPE_KEYS.items() if name in values}
    (least_x, along_x), (least_y, along_y) = _applied(scenario, given)
    stress, other = np.maximum(along_x, along_y), np.minimum(along_x, along_y)
    part = {
        "stress": stress,
        # With no tension, the larger compression marks the direction of the load.
        ALONG_Y: np.where(stress > 0, along_y > along_x, least_y < least_x),
        CROSS_SHARE: np.maximum(other, 0.0) / np.where(stress > 0, stress, 1.0),
        COMPRESSION: np.maximum(-np.minimum(least_x, least_y), 0.0),
    }
    if residual_enters(scenario.load, values):
        residual = given.get("load.residual", scenario.load.residual)
        part[LOCKED_IN] = residual + np.minimum(along_x, 0.0)
    if geometry.diameter:
        part["diameter"] = given.get("geometry.diameter", geometry.diameter)
        part["thickness"] = given.get("geometry.metal_thickness", geometry.metal_thickness)
        part["pressure"] = _extremes(scenario.load, ("pressure",), given)[1]
    else:
        part[HOOP_ALONG_Y] = part[ALONG_Y]
        if geometry.metal_thickness and geometry.width:
            part["thickness"] = given.get("geometry.metal_thickness", geometry.metal_thickness)
            part["half_width"] = given.get("geometry.width", geometry.width) / 2
    for name in ("yield_strength", "tensile_strength"):
        if (strength := given.get(f"metal.{name}", getattr(scenario.metal, name))) is not None:
            part[name] = strength
    count = sample_count(values) if values else 1
    return {name: np.broadcast_to(x, count).astype(float) for name, x in part.items()}


def hoop_stress(pipe: Values) -> Array:
    """The mean over the wall."""
    return pipe["pressure"] * (pipe["diameter"] - pipe["thickness"]) / (2 * pipe["thickness"])


def acting_keys(load: Load, values: Values) -> set[str]:
    """The stresses of [load] that the scenario gives, or of which a study makes an input."""
    inputs = {key.split(".")[1] for key in _dotted(values) if key.startswith("load.")}
    return {key for key in (*APPLIED_KEYS, *RESIDUAL_KEYS) if getattr(load, key) or key in inputs}


def residual_enters(load: Load, values: Values) -> bool:
    """Whether there is one that K can take: a single value, which acts as load.stress does."""
    is_uniform = isinstance(load.residual, float)
    return is_uniform and acting_keys(load, values) - {"stress"} == {"residual"}


def with_residual(x: Values) -> Values:
    """The inputs as a crack feels them. Residual stress shifts a cycle, and keeps its range."""
    locked = x.get(LOCKED_IN)
    if locked is None or not locked.any():
        return x
    peak = x["stress"] + locked
    shifted = {**x, "stress": peak}
    if "stress_ratio" in x:
        # The ratio must stay below one, though there be no range at all.
        swing = np.maximum((1 - x["stress_ratio"]) * x["stress"], 1e-9 * peak)
        opens = peak > 0
        shifted["stress_ratio"] = np.where(opens, 1 - swing / np.where(opens, peak, 1.0), 0.0)
    return shifted


def plain_key(key: str) -> str:
    """A dotted key in the one spelling of the many that a scenario accepts."""
    words = (re.sub(r"[\s-]", "_", word.strip().strip("\"'").lower()) for word in key.split("."))
    return ".".join(str(int(word)) if word.isdecimal() else word for word in words)


def peak_loads(load: Load) -> dict[str, float]:
    """By key. Stress and bending are those of the time at which their sum is greatest."""
    peaks = {key: max(_rows(getattr(load, key))) for key in APPLIED_KEYS}
    times = _times(load.stress, load.bending)
    stress, bending = _at(load.stress, times), _at(load.bending, times)
    peak = (stress + bending).argmax()
    return peaks | {"stress": float(stress[peak]), "bending": float(bending[peak])}


def varies(load: Load) -> bool:
    """Whether any applied load is a table of several rows."""
    return any(len(_rows(getattr(load, key))) > 1 for key in APPLIED_KEYS)


def bending_shifts(load: Load) -> bool:
    """Whether the share of bending in the stress at the pitted face changes over time."""
    times = _times(load.stress, load.bending)
    pairs = np.array([_at(load.stress, times), _at(load.bending, times)])
    return bool(np.linalg.matrix_rank(pairs, rtol=1e-3) > 1)


def has_mixed_sign(load: Load) -> bool:
    """Whether it ever pulls one way while it pushes the other."""
    rows = _times(load.stress, load.bending, load.transverse_stress)
    stresses = _at_face(load, np.union1d(rows, (rows[1:] + rows[:-1]) / 2))
    return bool((stresses.prod(axis=0) < 0).any())


def factor_at_peak(load: Load, times: Array, tension_factor: Array, scf: Array) -> Array:
    """The wall's tension over the applied one, were the applied tension at its peak.

    Where compression puts the wall in tension, the factor of a small applied tension is huge, and
    does not hold for the peak. The load is scaled up only until its compression is at its own
    peak; the rest of the tension adds what the shape concentrates of it.
    """
    if not has_mixed_sign(load):
        return tension_factor
    stresses = _at_face(load, times)
    tension, compression = stresses.max(axis=0), -stresses.min(axis=0)
    turns = _at_face(load, _times(load.stress, load.bending, load.transverse_stress))
    mixed = (tension > 0) & (compression > 0)
    share = np.ones(len(times))
    share[mixed] = tension[mixed] / turns.max() * -turns.min() / compression[mixed]
    share = np.minimum(share, 1.0)
    return share * tension_factor + (1 - share) * np.minimum(scf, tension_factor)


def _dotted(values: Values) -> dict[str, Any]:
    return {plain_key(key): column for key, column in values.items() if "." in key}


def _applied(scenario: Scenario, given: dict[str, Any]) -> tuple[tuple[Array, Array], ...]:
    """Along x and along y, the least and the greatest stress."""
    load, geometry = scenario.load, scenario.geometry
    least_y, along_y = _extremes(load, ("transverse_stress",), given)
    if geometry.diameter is None:
        return _extremes(load, ("stress", "bending"), given), (least_y, along_y)
    wall = given.get("geometry.metal_thickness", geometry.metal_thickness)
    radius = given.get("geometry.diameter", geometry.diameter) / 2
    hoop, axial = (radius - wall / 2) / wall, end_cap_share(radius, wall)
    least, most = _extremes(load, ("pressure",), given)
    return (hoop * least, hoop * most), (least_y + axial * least, along_y + axial * most)


def _rows(schedule: Schedule) -> list[float]:
    return [value for _, value in schedule] if isinstance(schedule, tuple) else [schedule]


def _times(*schedules: Schedule) -> Array:
    return np.union1d(0.0, [time for schedule in schedules for time in row_times(schedule)])


def _at(schedule: Schedule, times: Array, rows: Array | None = None) -> Array:
    """With other values in its rows, if they are given."""
    values = _rows(schedule) if rows is None else rows
    return np.interp(times, row_times(schedule) or [0.0], values)


def _at_face(load: Load, times: Array) -> Array:
    along_x = _at(load.stress, times) + _at(load.bending, times)
    return np.array([along_x, _at(load.transverse_stress, times)])


def _extremes(load: Load, keys: tuple[str, ...], given: Values) -> tuple[Array, Array]:
    """The least and the greatest sum of some loads, which may be inputs wholly or row by row."""
    schedules = {key: getattr(load, key) for key in keys if f"load.{key}" not in given}
    times = _times(*schedules.values())
    fixed, inputs = np.zeros(len(times)), []
    for key, schedule in schedules.items():
        rows = np.array(_rows(schedule))
        for name in given:
            if match := re.fullmatch(rf"load\.{key}\.(\d+)\.1", name):
                is_input = np.arange(len(rows)) == int(match[1])
                inputs.append((_at(schedule, times, 1.0 * is_input), given[name]))
                rows[is_input] = 0
        fixed += _at(schedule, times, rows)
    # A table may be long. Of the times that no input reaches, only two can be extremes.
    reached = sum((weights for weights, _ in inputs), np.zeros(len(times))) > 0
    rest = fixed[~reached]
    sums = [fixed[k] + sum(w[k] * x for w, x in inputs) for k in np.flatnonzero(reached)]
    candidates = np.broadcast_arrays(*sums, *[f(rest) for f in (min, max) if len(rest)])
    steady = sum(given.get(f"load.{key}", 0.0) for key in keys)
    return steady + np.min(candidates, axis=0), steady + np.max(candidates, axis=0)
