"""The main scenario in a metal that yields, and reference values for it."""

import pytest

from cases.pits import row_at

STEEL = {"strength": "250 MPa", "metal.plasticity": {"hardening_exponent": 0.1}}
TESTED = {"strength": "310 MPa", "metal.tensile_strength": "630 MPa", "metal.plasticity": True}
PRELOADED = STEEL | {"load.preload": "240 MPa", "end": "60 s"}
THIN = {"thickness": "20 um", "width": "200 um", "accuracy": "draft", "stress_effect": False}

# Each quantity's name in the history, its unit and its usual tolerance.
QUANTITIES = {
    "depth": ("depth_m", 1e-6, 0.005),
    "width": ("width_m", 1e-6, 0.005),
    "area": ("area_m2", 1e-12, 0.01),
    "principal": ("max_principal_stress_Pa", 1e6, 0.015),
    "von_mises": ("max_von_mises_Pa", 1e6, 0.015),
    "strain": ("max_plastic_strain", 1, 0.05),
}


def assert_plastic_row(result, time, *values, **tolerances):
    """`values` are in the order of QUANTITIES, with None for those that have no reference."""
    row, ours, theirs = row_at(result, time), {}, {}
    for (name, (column, unit, usual)), value in zip(QUANTITIES.items(), values, strict=True):
        if value is not None:
            ours[name] = row[column] / unit
            theirs[name] = pytest.approx(value, rel=tolerances.get(name, usual))
    assert ours == theirs
