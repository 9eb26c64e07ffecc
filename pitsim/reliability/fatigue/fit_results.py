"""What a fatigue study stores of its tests and fits, and what it warns of."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pitsim.cautions import Caution
from pitsim.fracture import centre_crack as crack
from pitsim.fracture.fatigue_laws import LAWS
from pitsim.measurements.tables.cracks import Specimen
from pitsim.reliability.fatigue.calibration import Calibration, Tests
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.samples import StudyTable

COLUMNS = {
    "coefficient": "coefficient_m",
    "exponent": "exponent",
    "theoretical_strength": "theoretical_strength_Pa",
    "youngs_modulus": "youngs_modulus_Pa",
}
# A crack may start this many times below the measured stress intensities without remark.
REACH = 1.25


@dataclass(frozen=True)
class FittedTests:
    """The tests of a study, with each law fitted to their specimens."""

    tests: Tests
    geometry: str
    specimens: list[Specimen]
    calibrations: dict[str, Calibration]
    # The stress ratios of the blocks of load that the part has already borne.
    earlier_ratios: list[float]


def store_fits(fitted: FittedTests, space: InputSpace, outcome: Outcome) -> None:
    """Add the readings and the fits to the results, and warn where the fits may not hold."""
    outcome.tables |= _readings(fitted)
    outcome.summary["fits"] = {}
    for law, calibration in fitted.calibrations.items():
        outcome.tables[f"fits_{law}"] = _fits(fitted, calibration)
        outcome.summary["fits"][law] = _correlation(calibration)
    outcome.summary["test_conditions"] = fitted.tests.conditions | {"geometry": fitted.geometry}
    if _as_tested(fitted, space):
        _compare_lives(fitted, outcome)
    outcome.warnings += _warnings(fitted, space)


def _readings(fitted: FittedTests) -> dict[str, StudyTable]:
    specimens, fits = fitted.specimens, next(iter(fitted.calibrations.values())).fits
    names = [each.name for each in specimens]
    return {
        "crack_readings": {
            "specimen": np.repeat(names, [len(each.cycles) for each in specimens]),
            "cycles": np.concatenate([each.cycles for each in specimens]),
            "half_length_m": np.concatenate([each.length for each in specimens]),
        },
        "crack_rates": {
            "specimen": np.repeat(names, [len(fit.rate) for fit in fits]),
            "delta_k_Pa_sqrt_m": np.concatenate([fit.delta_k for fit in fits]),
            "growth_per_cycle_m": np.concatenate([fit.rate for fit in fits]),
        },
    }


def _fits(fitted: FittedTests, calibration: Calibration) -> StudyTable:
    """Each specimen's constants, and the cycles they give between its first and last readings."""
    constants = {name: calibration.values(name) for name in calibration.law.fitted}
    start, end = np.array([each.length[[0, -1]] for each in fitted.specimens]).T
    values = fitted.tests.conditions | constants | {"initial_size": start, "final_size": end}
    return {
        "specimen": [each.name for each in fitted.specimens],
        **{COLUMNS[name]: column for name, column in constants.items()},
        "measured_cycles": [np.ptp(each.cycles) for each in fitted.specimens],
        "fitted_cycles": crack.life(calibration.law, fitted.geometry, values),
    }


def _correlation(calibration: Calibration) -> dict[str, float]:
    if not (line := calibration.correlation):
        return {}
    return {
        "intercept": line.intercept,
        "slope": line.slope,
        "correlation": line.coefficient,
        "residual_deviation": line.deviation,
        "largest_residual": line.band,
    }


def _as_tested(fitted: FittedTests, space: InputSpace) -> bool:
    """Whether the prognosis is for the tests' own load and sizes, so that their lives compare."""
    plate = ("stress_range", "stress_ratio", "width", "final_size", "fracture_toughness")
    same = all(space.fixed.get(name) == fitted.tests.conditions.get(name) for name in plate)
    starts = np.array([each.length[0] for each in fitted.specimens])
    start = space.nominal()["initial_size"][0]
    return (
        same and not fitted.earlier_ratios and 0.98 * starts.min() <= start <= 1.02 * starts.max()
    )


def _compare_lives(fitted: FittedTests, outcome: Outcome) -> None:
    lives = np.array(fitted.tests.lives or [np.ptp(each.cycles) for each in fitted.specimens])
    found: dict[str, Any] = {"cycles": lives.tolist()}
    outcome.summary["test_lives"] = found
    bounds = outcome.summary.get("life_bounds")
    if not bounds or bounds["unit"] != "cycles" or np.isnan(bounds["minimum"]):
        return
    found["within_bounds"] = int(
        np.sum((lives >= bounds["minimum"]) & (lives <= bounds["maximum"]))
    )
    found["beyond_design_life"] = int(np.sum(lives > bounds["design_life"]))
    outcome.answer.insert(
        -1,
        f"Of {len(lives)} test lives, {found['within_bounds']} lie in that range and "
        f"{found['beyond_design_life']} outlast the design life",
    )
    if found["beyond_design_life"] < bounds["reliability"] * len(lives) - 1:
        outcome.warn(
            "tests_short_of_design_life",
            "More tests ended before the design life than the target allows. Either the law fits "
            "them poorly, or they were stopped before failure: then give model.tests.lives.",
        )


def _warnings(fitted: FittedTests, space: InputSpace) -> Iterator[Caution]:
    for law, calibration in fitted.calibrations.items():
        if left_out := sum(fit.left_out for fit in calibration.fits):
            yield Caution(
                "rates_left_out",
                f"The {LAWS[law].title} fit leaves out {left_out} measured rates that lie below "
                "its threshold or past its toughness. Check those two.",
            )
    values = space.nominal()
    blind = [
        LAWS[law].title for law in fitted.calibrations if law in ("paris", "donahue", "zheng-hirt")
    ]
    ratios = [values["stress_ratio"][0], *fitted.earlier_ratios]
    if blind and not np.allclose(ratios, fitted.tests.stress_ratio):
        yield Caution(
            "law_ignores_stress_ratio",
            f"The {blind[0]} law knows no stress ratio, and its fit holds for the tests' "
            f"{fitted.tests.stress_ratio:g}. For another ratio use the Walker or Forman law.",
        )
    measured = np.concatenate([f.delta_k for f in next(iter(fitted.calibrations.values())).fits])
    start = float(crack.intensity_range(values["initial_size"], fitted.geometry, values)[0])
    if not measured.min() / REACH <= start <= measured.max():
        yield Caution(
            "law_extrapolated",
            f"The crack starts at a range of {start / 1e6:.3g} MPa m^0.5, outside the measured "
            f"{measured.min() / 1e6:.3g} to {measured.max() / 1e6:.3g}: the law is extrapolated.",
        )
