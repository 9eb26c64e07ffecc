"""Variations on the main scenario, and reference values for them."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import pitsim

SCENARIO = Path(__file__).parents[2] / "scenarios" / "stainless-316.toml"
CASES = Path(__file__).parent / "scenarios"
KEYS = {
    "dimension": "geometry.dimension",
    "width": "geometry.width",
    "thickness": "geometry.metal_thickness",
    "height": "geometry.electrolyte_height",
    "radius": "geometry.pits.0.radius",
    "radius_y": "geometry.pits.0.radius_y",
    "depth": "geometry.pits.0.depth",
    "x": "geometry.pits.0.x",
    "poisson": "metal.poisson_ratio",
    "strength": "metal.yield_strength",
    "stress_effect": "kinetics.stress_effect",
    "averaging": "kinetics.averaging_length",
    "potential": "environment.applied_potential",
    "conductivity": "environment.conductivity",
    "stress": "load.stress",
    "transverse": "load.transverse_stress",
    "bending": "load.bending",
    "residual": "load.residual",
    "transverse_residual": "load.transverse_residual",
    "plane": "load.plane",
    "end": "time.end",
    "every": "time.output_every",
    "every_step": "time.every_step",
    "accuracy": "numerics.accuracy",
    "refinement": "numerics.refinement",
    "max_step": "numerics.max_step",
    "symmetry": "numerics.symmetry",
    "solver": "numerics.linear_solver",
    "petsc": "numerics.petsc_options",
    "checkpoint_every": "numerics.checkpoint_every",
}
AXI = "axisymmetric"
WIDE = {"width": "10 mm", "thickness": "5 mm", "height": "5 mm"}
LONG = WIDE | {"end": "14400 s", "every": "3600 s"}
BRIEF = {"accuracy": "draft", "end": "20 s", "every": "10 s"}
NO_OHMIC_DROP = {"conductivity": "1e7 S/m", "stress_effect": False}

FARADAY, GAS_CONSTANT = 96485.33212, 8.314462618
FREE_SPEED = 4e4 * 7e-6 * np.exp(2.19 * FARADAY * (-0.24 + 0.65 * 0.1) / (GAS_CONSTANT * 298.15))

# The columns of the tables below: name in the history, unit and tolerance.
COLUMNS = {
    "depth": ("depth_m", 1e-6, 0.005),
    "width": ("width_m", 1e-6, 0.005),
    "width_y": ("width_y_m", 1e-6, 0.005),
    "area": ("area_m2", 1e-12, 0.01),
    "volume": ("volume_m3", 1e-18, 0.01),
    "potential": ("max_potential_V", 1, 0.005),
    "scf": ("scf", 1, 0.01),
}


def _rows(names, rows):
    return {time: dict(zip(names.split(), row, strict=False)) for time, row in rows.items()}


# From independent codes (see docs/verification.md), by load and time.
PLANE = {
    stress: _rows("depth width area potential scf", rows)
    for stress, rows in {
        "0 MPa": {30: (6.458, 13.32, 66.47, 0.01252), 180: (12.512, 27.83, 259.4, 0.01720)},
        "50 MPa": {
            0: (5, 10, 39.27, 0.01145, 3.067),
            30: (6.630, 13.25, 67.59, 0.01321, 3.143),
            180: (13.326, 27.38, 267.9, 0.01825, 3.282),
        },
        "100 MPa": {
            30: (6.827, 13.18, 68.77, 0.01397, 3.265),
            90: (10.094, 19.00, 141.5, 0.01673, 3.537),
            180: (14.402, 26.93, 276.7, 0.01950, 3.839),
        },
        "200 MPa": {
            30: (7.350, 13.03, 71.35, 0.01577, 3.808),
            60: (9.84, 15.85, 108.6, 0.01799, 6.0),
            180: (23, 26.0, 296),
        },
    }.items()
}
HEMISPHERE = _rows(
    "depth width volume potential",
    {60: (8.662, 19.06, 1505, 0.00901), 180: (14.751, 35.53, 8344, 0.01270)},
)
LOADED_HEMISPHERE = _rows(
    "depth width width_y volume potential scf",
    {
        30: (7.244, 14.385, 15.47, 783, 0.00876, 2.20),
        60: (9.30, 18.58, 20.70, 1660, 0.01035, 2.32),
        180: (16.34, 34.0, 40.1, 9470, 0.0147, 2.63),
    },
)
LONG_PLANE = {"depth": 173.9, "width": 470.2, "potential": 0.04861, "scf": 3.317}
LONG_HEMISPHERE = {"depth": 210.1, "width": 871.7, "potential": 0.04355}
LONG_TOLERANCES = {"depth": 0.01, "width": 0.01, "potential": 0.01, "scf": 0.02}


def scenario(**changes):
    return pitsim.load(SCENARIO, {KEYS.get(key, key): value for key, value in changes.items()})


def settings(**changes):
    """The same changes as arguments of the command line."""
    return [f"--set={KEYS.get(key, key)}={value}" for key, value in changes.items()]


def grown(**changes):
    """A result that several tests may share, so none may alter it."""
    return _simulated(scenario(**changes).model_dump_json(exclude_none=True))


@cache
def _simulated(text):
    return pitsim.simulate(pitsim.Scenario.model_validate_json(text))


def row_at(result, time):
    (index,) = np.flatnonzero(result.history["time_s"] == time)
    return {name: column[index] for name, column in result.history.items()}


def assert_row(result, time, reference, **tolerances):
    row = row_at(result, time)
    ours = {name: row[COLUMNS[name][0]] / COLUMNS[name][1] for name in reference}
    assert ours == {
        name: pytest.approx(value, rel=tolerances.get(name, COLUMNS[name][2]))
        for name, value in reference.items()
    }


def assert_alike(one, other, tolerance, names=("depth_m", "width_m", "max_potential_V", "scf")):
    assert list(one.history["time_s"]) == list(other.history["time_s"])
    for name in names:
        np.testing.assert_allclose(
            one.history[name], other.history[name], rtol=tolerance, err_msg=name
        )


def assert_balanced(result, tolerance=1e-3):
    """Metal lost against charge passed, worked out here from the history's own columns."""
    history = result.history
    size, charge = ("area_m2", "charge_C_m") if "area_m2" in history else ("volume_m3", "charge_C")
    lost = history[size][1:] - history[size][0]
    np.testing.assert_allclose(lost, history[charge][1:] * 7e-6 / (2.19 * FARADAY), rtol=tolerance)


def warnings_on(result, word):
    return [warning for warning in result.warnings if word in warning]
