"""What a study stores of its pits' histories, and how its report shows them."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from pitsim.files.display import COLOURS, new_figure, scaled
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.pits.history import DEPTH, HALF_LENGTH, HALF_WIDTH, SCF, TENSION
from pitsim.reliability.pits.sources import Pits
from pitsim.reliability.summary import describe_sample

if TYPE_CHECKING:
    from collections.abc import Mapping

    from pitsim.measurements.tables.pit_history import PitHistory
    from pitsim.reliability.result import Assessment
    from pitsim.report.page import Page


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
    # Warnings of one kind differ only in their numbers, so each kind is given once.
    warnings = [warning for _, history in runs for warning in history.warnings]
    kinds = Counter(_kind(warning) for warning in warnings)
    for kind, example in {_kind(warning): warning for warning in warnings}.items():
        many = f"In {kinds[kind]} of {len(runs)} simulations, as in this one: "
        outcome.warnings.append(many + example if len(runs) > 1 else example)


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
    failed: list[dict[str, Any]] = [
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
        outcome.warnings.insert(
            0,
            f"{len(failed)} of {len(simulations)} simulations failed. Samples nearest to them "
            "count as failures, and as safe only in the lower bound. The first: "
            f"{describe_sample(failed[0], units)}.",
        )


def draw(page: Page, result: Assessment) -> None:
    """The histories, and the probability that a crack has started."""
    table = result.tables["histories"]
    page.section("Pit growth", result.summary["criteria"])
    times, time_label = scaled(table["time_s"], "s", "Time")
    panels = [scaled(table["depth_m"], "m", "Depth")]
    if "scf" in result.summary["responses"]:
        panels.append((table["scf"], "Stress concentration factor"))
    figure, axes = new_figure(1, len(panels), squeeze=False)
    numbers = np.unique(table["simulation"])
    for panel, (values, label) in zip(axes[0], panels, strict=True):
        for rows in (table["simulation"] == number for number in numbers):
            panel.plot(
                times[rows], values[rows], color=COLOURS[0], alpha=max(1 / len(numbers), 0.4)
            )
        panel.set(xlabel=time_label, ylabel=label)
    page.figure(figure, "histories", "Each history that the study draws on, as if no crack formed.")
    if "transition" in result.tables and result.reliability:
        _draw_stages(page, result)


def _draw_stages(page: Page, result: Assessment) -> None:
    started = result.tables["transition"]["crack_probability"]
    if not started.any():
        return
    times, label = scaled(result.reliability["time_s"], "s", "Time")
    figure, axes = new_figure(size=(7.0, 3.4))
    axes.plot(times, started, "o-", color=COLOURS[2], label="A crack has started")
    axes.plot(times, result.reliability["failure_probability"], "o-", label="The part has failed")
    axes.set(xlabel=label, ylabel="Probability")
    axes.legend()
    page.figure(
        figure, "stages", "The gap between the curves is the time that cracks take to grow."
    )


def _kind(warning: str) -> str:
    return "".join(filter(str.isalpha, warning))[:24]
