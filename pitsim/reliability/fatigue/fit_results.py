"""What a fatigue study stores of its tests and fits, and what it warns of."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pitsim.fracture import centre_crack as crack
from pitsim.fracture.fatigue_laws import LAWS
from pitsim.reliability.fatigue.calibration import Calibration
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.outcome import Outcome

if TYPE_CHECKING:
    from pitsim.reliability.models.fatigue_crack import FatigueCrack

COLUMNS = {
    "coefficient": "coefficient_m",
    "exponent": "exponent",
    "theoretical_strength": "theoretical_strength_Pa",
    "youngs_modulus": "youngs_modulus_Pa",
}
# A crack may start this many times below the measured stress intensities without remark.
REACH = 1.25


def add_findings(model: FatigueCrack, space: InputSpace, outcome: Outcome) -> None:
    if model.blocks:
        outcome.warnings.append(
            "Lives are what is left after the earlier blocks, by Miner's rule, which ignores the "
            "order of loads and the slowing that follows an overload."
        )
        outcome.warnings += crack.miner_warnings(LAWS[law] for law in model.law)
    if np.isinf(outcome.summary.get("life_bounds", {}).get("optimistic_life", 0)):
        outcome.warnings.append(
            "Where the life is unlimited, the crack starts below the threshold."
        )
    if model.tests is None:
        return
    outcome.tables |= _readings(model)
    outcome.summary["fits"] = {}
    for law, calibration in model.calibrations.items():
        outcome.tables[f"fits_{law}"] = _fits(model, calibration)
        outcome.summary["fits"][law] = _correlation(calibration)
    outcome.summary["test_conditions"] = model.tests.conditions | {"geometry": model.geometry}
    if _as_tested(model, space):
        _compare_lives(model, outcome)
    outcome.warnings += _warnings(model, space)


def _readings(model: FatigueCrack) -> dict[str, dict[str, Any]]:
    specimens, fits = model.specimens, next(iter(model.calibrations.values())).fits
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


def _fits(model: FatigueCrack, calibration: Calibration) -> dict[str, Any]:
    """Each specimen's constants, and the cycles they give between its first and last readings."""
    assert model.tests is not None
    constants = {name: calibration.values(name) for name in calibration.law.fitted}
    start, end = np.array([each.length[[0, -1]] for each in model.specimens]).T
    values = model.tests.conditions | constants | {"initial_size": start, "final_size": end}
    return {
        "specimen": [each.name for each in model.specimens],
        **{COLUMNS[name]: column for name, column in constants.items()},
        "measured_cycles": [np.ptp(each.cycles) for each in model.specimens],
        "fitted_cycles": crack.life(calibration.law, model.geometry, values),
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


def _as_tested(model: FatigueCrack, space: InputSpace) -> bool:
    """Whether the prognosis is for the tests' own load and sizes, so that their lives compare."""
    assert model.tests is not None
    plate = ("stress_range", "stress_ratio", "width", "final_size", "fracture_toughness")
    same = all(space.fixed.get(name) == model.tests.conditions.get(name) for name in plate)
    starts = np.array([each.length[0] for each in model.specimens])
    start = space.nominal()["initial_size"][0]
    return same and not model.blocks and 0.98 * starts.min() <= start <= 1.02 * starts.max()


def _compare_lives(model: FatigueCrack, outcome: Outcome) -> None:
    assert model.tests is not None
    lives = np.array(model.tests.lives or [np.ptp(each.cycles) for each in model.specimens])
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
        outcome.warnings.append(
            "More tests ended before the design life than the target allows. Either the law fits "
            "them poorly, or they were stopped before failure: then give model.tests.lives."
        )


def _warnings(model: FatigueCrack, space: InputSpace) -> Iterator[str]:
    assert model.tests is not None
    for law, calibration in model.calibrations.items():
        if left_out := sum(fit.left_out for fit in calibration.fits):
            yield (
                f"The {LAWS[law].title} fit leaves out {left_out} measured rates that lie below "
                "its threshold or past its toughness. Check those two."
            )
    values = space.nominal()
    blind = [LAWS[law].title for law in model.law if law in ("paris", "donahue", "zheng-hirt")]
    ratios = [values["stress_ratio"][0], *(block.stress_ratio for block in model.blocks)]
    if blind and not np.allclose(ratios, model.tests.stress_ratio):
        yield (
            f"The {blind[0]} law knows no stress ratio, and its fit holds for the tests' "
            f"{model.tests.stress_ratio:g}. For another ratio use the Walker or Forman law."
        )
    measured = np.concatenate([f.delta_k for f in next(iter(model.calibrations.values())).fits])
    start = float(crack.intensity_range(values["initial_size"], model.geometry, values)[0])
    if not measured.min() / REACH <= start <= measured.max():
        yield (
            f"The crack starts at a range of {start / 1e6:.3g} MPa m^0.5, outside the measured "
            f"{measured.min() / 1e6:.3g} to {measured.max() / 1e6:.3g}: the law is extrapolated."
        )
