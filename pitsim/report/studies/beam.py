"""The report's section on a corroded beam."""

from pitsim.files.quantity_text import format_quantity, scaled
from pitsim.reliability.result import Assessment
from pitsim.report.page import Page
from pitsim.report.style import new_figure


def add_capacity(page: Page, result: Assessment) -> None:
    """Add the beam's capacity over time, against the moment of its loads."""
    table, load = result.tables["capacity"], result.summary["load_moment_N_m"]
    page.section("The beam")
    times, time_label = scaled(table["time_s"], "s", "Time")
    capacity, low, high = (table[f"capacity{part}_N_m"] / 1e3 for part in ("", "_p5", "_p95"))
    figure, axes = new_figure()
    axes.fill_between(times, low, high, alpha=0.25, linewidth=0, label="Nine beams in ten")
    axes.plot(times, capacity, label="Capacity at the mean inputs")
    axes.plot(times[[0, -1]], [load / 1e3] * 2, "--", label="Moment of the mean loads")
    axes.set(xlabel=time_label, ylabel="Bending moment (kN·m)", ylim=(0, None))
    axes.legend(loc="lower left")
    page.figure(figure, "capacity", f"The loads give {format_quantity(load, 'N*m')} at midspan.")
