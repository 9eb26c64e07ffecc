"""The report's sections on a study's pits: their histories, and how they fail."""

from itertools import cycle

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
    if "failure_pressure_Pa" in table:
        panels.append(scaled(table["failure_pressure_Pa"], "Pa", "Failure pressure"))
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


def add_modes(page: Page, result: Assessment) -> None:
    """Add the share of each mode in the failures, if there is more than one."""
    table = dict(result.tables["modes"])
    times, label = scaled(table.pop("time_s"), "s", "Time")
    total = np.sum(list(table.values()), axis=0)
    if len(table) < 2 or not (seen := total > 0).any() or result.summary["method"] == "plain":
        return
    page.section("Which mode comes first")
    names = [name.removesuffix("_probability").replace("_", " ").capitalize() for name in table]
    figure, (left, right) = new_figure(1, 2, size=(9.0, 3.6))
    below, width = np.zeros(seen.sum()), 0.85 * np.diff(times).min(initial=times[-1] or 1.0)
    for name, values, colour in zip(names, table.values(), cycle(COLOURS)):
        left.plot(times, np.where(values > 0, values, np.nan), ".-", color=colour, label=name)
        shares = 100 * values[seen] / total[seen]
        right.bar(times[seen], shares, width, bottom=below, color=colour)
        below = below + shares
    left.set(xlabel=label, ylabel="Probability of coming first", yscale="log")
    right.set(xlabel=label, ylabel="Share of the failures so far (%)", ylim=(0, 100))
    right.grid(visible=False)
    left.legend()
    page.figure(figure, "modes", "The modes' probabilities add up to the probability of failure.")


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
