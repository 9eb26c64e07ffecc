"""The report's section on the pits' histories that a study draws on."""

import numpy as np

from pitsim.files.quantity_text import scaled
from pitsim.reliability.result import Assessment
from pitsim.report.page import Page
from pitsim.report.style import COLOURS, new_figure


def add_histories(page: Page, result: Assessment) -> None:
    """Add the histories, and the probability that a crack has started."""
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
