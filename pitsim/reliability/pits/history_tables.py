"""What a study stores of its pits' histories and simulations."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pitsim.cautions import Caution
from pitsim.measurements.tables.pit_history import PitHistory
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.pits.history import (
    DEPTH,
    HALF_LENGTH,
    HALF_WIDTH,
    SCF,
    TENSION,
    WEAKNESS,
    History,
)
from pitsim.reliability.pits.sources import Pits
from pitsim.reliability.samples import FailedSample
from pitsim.reliability.summary import describe_sample


def store_histories(outcome: Outcome, pits: Pits) -> None:
    """histories.csv, with the largest of each quantity over the pits, and the runs' warnings."""
    runs = [(k, each.history) for k, each in enumerate(pits.simulations, 1) if each.history]
    largest = np.concatenate([history.pits.max(axis=0) for _, history in runs], axis=1)
    across = [h.pits[:, HALF_LENGTH if h.along_y else HALF_WIDTH].max(axis=0) for _, h in runs]
    outcome.tables["histories"] = {
        "simulation": np.concatenate([np.full(len(history.times), k) for k, history in runs]),
        "time_s": np.concatenate([history.times for _, history in runs]),
        "depth_m": largest[DEPTH],
        "width_across_load_m": 2 * np.concatenate(across),
        "scf": largest[SCF],
        "tension_factor": largest[TENSION],
    }
    if len(largest) > WEAKNESS:
        pressures = {"failure_pressure_Pa": 1 / largest[WEAKNESS]}
        outcome.tables["histories"] = {**outcome.tables["histories"], **pressures}
    outcome.warnings += _of_runs([history for _, history in runs])


def _of_runs(histories: list[History]) -> list[Caution]:
    """The runs' warnings. Those of one code differ in their numbers, so one run speaks for all."""
    if len(histories) == 1:
        return list(histories[0].warnings)
    found = []
    for code in dict.fromkeys(each.code for run in histories for each in run.warnings):
        by_run = [[each for each in run.warnings if each.code == code] for run in histories]
        warned = [cautions for cautions in by_run if cautions]
        count = f"In {len(warned)} of {len(histories)} simulations, as in this one"
        found += [each.about(count) for each in warned[-1]]
    return found


def store_table(outcome: Outcome, table: PitHistory) -> None:
    """How a user's table was read. What was not read of it is no number in histories.csv."""
    outcome.readings += table.readings
    read = {
        "width_across_load_m": table.width,
        "scf": table.scf,
        "tension_factor": table.tension_factor,
    }
    unread = [name for name, column in read.items() if column is None]
    blank = dict.fromkeys(unread, np.full(len(table.times), np.nan))
    outcome.tables["histories"] = {**outcome.tables["histories"], **blank}


def store_simulations(outcome: Outcome, pits: Pits, units: Mapping[str, str]) -> None:
    """simulations.csv and the count of simulations, with those that failed."""
    simulations = pits.simulations
    points = pits.surrogate.design.points if pits.surrogate else {}
    failed: list[FailedSample] = [
        {"inputs": {key: float(x[k]) for key, x in points.items()}, "cause": each.cause}
        for k, each in enumerate(simulations)
        if each.history is None
    ]
    solved = sum(each.solved for each in simulations)
    cached = sum(not each.solved and each.history is not None for each in simulations)
    outcome.summary["model_calls"] = solved
    outcome.summary["simulations"] = {"used": len(simulations), "cached": cached, "failed": failed}
    outcome.tables["simulations"] = {
        "simulation": np.arange(1, len(simulations) + 1),
        **points,
        "status": [each.history.status if each.history else each.cause for each in simulations],
    }
    outcome.answer.append(f"Simulations: {solved} run, {cached} taken from the cache")
    if failed:
        text = (
            f"{len(failed)} of {len(simulations)} simulations failed. Samples nearest to them "
            "count as failures, and as safe only in the lower bound. The first: "
            f"{describe_sample(failed[0], units)}."
        )
        outcome.warnings.insert(0, Caution("failed_simulations", text))
