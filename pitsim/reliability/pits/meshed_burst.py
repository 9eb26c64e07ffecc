"""A simulated pit's failure pressure over time, from a few analyses of its real shape."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

import pitsim
from pitsim.arrays import Array
from pitsim.cautions import Caution, read_cautions
from pitsim.fracture.burst_codes import BURST_CODES, CorrodedPipe
from pitsim.reliability.pits.history import DEPTH, HALF_WIDTH, History
from pitsim.results.columns import TIME
from pitsim.results.strength import FAILURE_PRESSURE
from pitsim.scenario.schema import Scenario

MOST_ANALYSES = 5
# A step between two analyses draws a warning when it leaves the formula's by this share.
LOOSE = 0.1
# The other warnings of an analysis are about the codes, or about a load that the study varies.
_PASSED_ON = ("not_converged", "buckling")


def check_scenario(scenario: Scenario | None, inputs: Mapping[str, Any]) -> None:
    """Refuse a study whose burst no analysis can give."""
    if scenario is None or scenario.geometry.shape != "pipe":
        raise ValueError(
            'burst = "meshed" needs a scenario or results with geometry.shape = "pipe". Give '
            'one, or choose a code such as "dnv"'
        )
    metal = scenario.metal
    if not (metal.plasticity or (metal.yield_strength and metal.tensile_strength)):
        raise ValueError(
            'burst = "meshed" needs metal.yield_strength and metal.tensile_strength in the '
            "scenario. Add them"
        )
    for name in ("thickness", "diameter", "yield_strength", "tensile_strength"):
        if name in inputs:
            raise ValueError(
                f'burst = "meshed" takes the {name} from the scenario, and cannot use the input. '
                "Name the scenario's key, or put its scatter in model_error"
            )


def analysed(result: pitsim.Result, history: History, scenario: Scenario, comm: Any) -> History:
    """The history of a run, with the strength of its wall."""
    stored = np.array([frame["time_s"] for frame in result.summary["fields"]])
    wanted = np.linspace(stored[0], stored[-1], MOST_ANALYSES)
    times = np.unique(stored[np.abs(stored - wanted[:, None]).argmin(axis=1)])
    found = pitsim.strength(result, time=times.tolist(), comm=comm)
    warnings = [each for each in read_cautions(found.summary) if each.code in _PASSED_ON]
    history = replace(history, warnings=(*history.warnings, *warnings))
    return with_strength(history, scenario, found.table[TIME.name], found.table[FAILURE_PRESSURE])


def with_strength(history: History, scenario: Scenario, times: Array, pressures: Array) -> History:
    """Between and after the analyses the pressure follows PCORRC, scaled to meet them."""
    geometry, pits = scenario.geometry, history.pits
    sizes = pits[:, DEPTH], 2 * pits[:, HALF_WIDTH]
    pipe = CorrodedPipe(geometry.diameter or 0.0, geometry.metal_thickness, *sizes, 1.0, 1.0)
    shape = np.maximum(BURST_CODES["pcorrc"].pressure(pipe).min(axis=0), 1e-12)
    factors = pressures / np.interp(times, history.times, shape)
    factor = np.full(len(shape), factors[0])
    if len(times) > 1:
        factor = PchipInterpolator(times, factors)(np.clip(history.times, times[0], times[-1]))
    weakness = np.broadcast_to(1 / (factor * shape), (len(pits), 1, len(shape)))
    steps = np.abs(np.diff(np.log(factors)))
    is_loose = steps.max(initial=0.0) > LOOSE or shape[-1] < (1 - LOOSE) * np.interp(
        times[-1], history.times, shape
    )
    warnings = (*history.warnings, *[_loose()] * bool(is_loose))
    return replace(history, pits=np.concatenate([pits, weakness], axis=1), warnings=warnings)


def _loose() -> Caution:
    return Caution(
        "strength_interpolated",
        "The failure pressure changes much between the times at which it was analysed, or after "
        "the last, so it is known only roughly there. End the run, or the study, nearer the life.",
    )
