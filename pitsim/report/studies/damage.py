"""The report's sections on damage against its threshold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pitsim.arrays import Array
from pitsim.files.quantity_text import format_quantity
from pitsim.reliability.result import Assessment
from pitsim.report.page import Page
from pitsim.report.style import literal, new_figure

_TITLES = {
    "damage-threshold": "Damage against threshold",
    "single-load": "A single load against strength",
    "largest-load": "The largest load against strength",
    "largest-load-gumbel": "The largest load, by Gumbel's limit",
    "degrading-strength": "Load against degrading strength",
    "copula-shared-threshold": "One threshold for all links",
    "copula-separate-thresholds": "A threshold for each link",
    "copula-damage": "Correlated as the damages are",
    "hot-spot": "The weakest link alone",
    "independent-links": "Independent links",
}
_DASHES = ("-", "--", "-.", ":", (0, (5, 5)))


def add_damage(page: Page, result: Assessment) -> None:
    """Each link's damage, and the indices side by side."""
    summary, links = result.summary, result.tables["links"]
    threshold = summary["threshold"]
    page.section(
        "Damage of one cycle",
        f"A cycle lasts {format_quantity(summary['cycle_time_s'], 's')}. A link fails when its"
        f" cycles add up to {threshold['mean']:.4g}, with a standard deviation of"
        f" {threshold['std']:.4g}.",
    )
    page.table(
        {
            "Link": links["link"],
            "Mean": links["damage_per_cycle"],
            "Standard deviation": links["std"],
            "Skewness": links["skewness"].round(3) + 0.0,
            "Index at the last time": links["reliability_index"],
        }
    )
    lives = dict(summary["life_cycles_by_index"])
    if len(links["link"]) > 1:
        del lives["damage-threshold"]  # it is one of the copula's forms
    if len(lives) > 1:
        _compare(page, result.tables["indices"], lives, summary)


def add_chaos(page: Page, result: Assessment) -> None:
    """Each run of a fitted law against its prediction from the others."""
    table = result.tables["chaos"]
    page.section("Polynomial chaos")
    figure, axes = new_figure()
    for link in dict.fromkeys(table["link"]):
        rows = table["link"] == link
        predicted = table["predicted_without_this_run"][rows]
        axes.plot(table["damage"][rows], predicted, "o", label=literal(str(link)))
    ends = [table["damage"].min(), table["damage"].max()]
    axes.plot(ends, ends, color="grey", linewidth=1, zorder=1)
    axes.set(xlabel="Damage per cycle in the run", ylabel="Predicted from the other runs")
    axes.legend()
    page.figure(figure, "chaos", "A chaos that fits puts every run on the line.")


def _compare(
    page: Page, table: Mapping[str, Array], lives: Mapping[str, Any], summary: Mapping[str, Any]
) -> None:
    page.section("The indices side by side")
    figure, axes = new_figure()
    cycles = table["cycles"]
    for name, dashes in zip(lives, _DASHES, strict=False):
        marker = "o" if len(cycles) < 6 else ""
        axes.plot(cycles, table[name], linestyle=dashes, marker=marker, label=_TITLES[name])
    axes.axhline(summary["life"]["target_index"], color="grey", linewidth=1, label="Target")
    axes.set(xlabel="Cycles", ylabel="Reliability index")
    if cycles[0] > 0 and cycles[-1] > 1000 * cycles[0]:
        axes.set_xscale("log")
    axes.legend()
    page.figure(figure, "indices", "The lowest index is the most cautious.")
    counts = np.array([np.inf if life is None else life for life in lives.values()])
    page.table(
        {
            "Index": [_TITLES[name] for name in lives],
            "At the last time": [table[name][-1] for name in lives],
            "Cycles to the target": [f"{n:.6g}" if n < np.inf else "never" for n in counts],
            "Life": [
                format_quantity(n * summary["cycle_time_s"] if n < np.inf else None, "s")
                for n in counts
            ],
        }
    )
