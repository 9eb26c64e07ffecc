"""The report's sections on margins, life and evidence, from stored results."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pitsim.files.quantity_text import format_quantity, suitable_unit
from pitsim.reliability.evidence.curves import table_name
from pitsim.reliability.evidence.wording import factor_text, life_text, target_text
from pitsim.reliability.result import Assessment
from pitsim.report.page import Page
from pitsim.report.style import COLOURS, literal, new_figure

_MOST_PANELS = 12


def add_bounds(page: Page, result: Assessment) -> None:
    """Add the margins, the bounds on life and failure, and the evidence behind them."""
    summary = result.summary
    if "margins" in summary:
        _margins(page, result)
    if "life_bounds" in summary:
        _life(page, result)
    if "bounds_limit_state" in result.tables:
        _limit_state(page, result)
    if summary["evidence"]:
        _evidence(page, summary)
    _propagations(page, summary["propagations"])


def _draw_bounds(axes: Any, table: Mapping[str, Any], size: float, colour: str, name: str) -> None:
    """Plausibility as a full line, belief as a dashed one, and what lies between as a shade."""
    probability, *curves = table.values()
    left, right = (np.where(np.isfinite(each), each / size, np.nan) for each in curves)
    # Each value holds from the level before its own, so it is repeated at that level.
    levels, left, right = probability.repeat(2)[:-1], left.repeat(2)[1:], right.repeat(2)[1:]
    if np.array_equal(left, right, equal_nan=True):
        axes.plot(left, levels, color=colour, label=name)
        return
    axes.fill_betweenx(levels, left, right, color=colour, alpha=0.15, linewidth=0)
    axes.plot(left, levels, color=colour, label=f"{name}, plausibility")
    axes.plot(right, levels, color=colour, linestyle="--", label=f"{name}, belief")


def _axis_unit(table: Mapping[str, Any], unit: str, name: str) -> tuple[float, str]:
    _, left, right = table.values()
    size, symbol = suitable_unit(np.append(left[len(left) // 2], right[len(left) // 2]), unit)
    return size, literal(f"{name} ({symbol})" if symbol else name)


def _finish(figure: Any, axes: Any, label: str) -> None:
    axes.set(xlabel=label, ylabel="Cumulative probability", ylim=(0, 1.02))
    columns = 2 if len(axes.get_legend_handles_labels()[1]) == 4 else 3
    figure.legend(loc="outside lower center", ncols=columns, frameon=False)


def _margins(page: Page, result: Assessment) -> None:
    margins = result.summary["margins"]
    page.section(
        "Margins",
        "The confidence factor is the margin between the nearest medians of a response and its "
        "limit, over the sum of their uncertainties. It must exceed 1 for every limit.",
    )
    page.table(
        {
            "Response": [each["name"] for each in margins],
            "Limit": [each["side"] for each in margins],
            "Coverage": [each["coverage"] for each in margins],
            "Margin": [format_quantity(each["margin"], each["unit"]) for each in margins],
            "Uncertainty": [format_quantity(each["uncertainty"], each["unit"]) for each in margins],
            "Confidence factor": map(factor_text, margins),
            "Verdict": [each["verdict"] for each in margins],
        },
        "Errors are half widths of 95% intervals.",
    )
    for number, margin in enumerate(margins[:_MOST_PANELS], start=1):
        caption = f"{margin['name']} against its {margin['side']} limit."
        page.figure(_margin_figure(margin, result), f"margin-{number}", caption)


def _margin_figure(margin: Mapping[str, Any], result: Assessment) -> Any:
    figure, axes = new_figure(size=(7.0, 4.4))
    response, limit = margin["response"], margin["limit"]
    size, label = _axis_unit(result.tables[limit["curve"]], margin["unit"], margin["name"])

    for part, colour, name, level in (
        (response, COLOURS[0], "Response", 0.38),
        (limit, COLOURS[1], "Limit", 0.26),
    ):
        _draw_bounds(axes, result.tables[part["curve"]], size, colour, name)
        _span(axes, (part["far_median"], part["tail"]), size, level, colour, "Uncertainty")
    word = "Margin" if (margin["margin"] or 0) > 0 else "Beyond the limit by"
    _span(axes, (response["near_median"], limit["near_median"]), size, 0.5, "black", word)
    _finish(figure, axes, label)
    return figure


def _span(
    axes: Any, ends: tuple[Any, Any], size: float, level: float, colour: str, name: str
) -> None:
    """A labelled arrow between two values, unless they coincide or one is infinite."""
    if None in ends or ends[0] == ends[1]:
        return
    start, end = np.array(ends) / size
    arrow = {"arrowstyle": "<->", "color": colour, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (start, level), (end, level), arrowprops=arrow)
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.8}
    text = f"{name} {abs(end - start):.4g}"
    axes.text((start + end) / 2, level + 0.035, text, ha="center", color=colour, bbox=box)


def _life(page: Page, result: Assessment) -> None:
    life = result.summary["life_bounds"]
    rivals = life["rivals"] or {"": life}
    page.section(
        "Bounds on life",
        "Every distribution of life that fits the evidence lies between the two curves. The "
        "design life is where the plausibility of failure reaches the target.",
    )
    caption = "Monte Carlo takes each interval as uniform, which the evidence does not promise."
    page.figure(_life_figure(life, list(rivals), result), "life-bounds", caption)
    rows = rivals | ({"envelope": life} if life["rivals"] else {})
    random = life["minimum"] is None and life["design_life"] is not None
    keys = {"Design life": "design_life", "At best": "optimistic_life"}
    keys |= {"Monte Carlo": "monte_carlo"} if life["monte_carlo"] is not None else {}
    keys |= {} if random else {"Least of all": "minimum", "Greatest of all": "maximum"}
    page.table(
        ({"Model": list(rows)} if life["rivals"] else {})
        | {
            heading: [life_text(row[key], life["unit"]) for row in rows.values()]
            for heading, key in keys.items()
        },
        f"Lives at {target_text(life)}"
        + ("." if random else ", and the range of plain interval analysis."),
    )


def _life_figure(life: Mapping[str, Any], labels: list[str], result: Assessment) -> Any:
    figure, axes = new_figure(size=(7.0, 4.6))
    names = [table_name(label, "life") for label in labels]
    size, label = _axis_unit(result.tables[names[0]], life["unit"], "Life")
    for name, rival, colour in zip(names, labels, COLOURS, strict=False):
        _draw_bounds(axes, result.tables[name], size, colour, rival.capitalize() or "Life")
        level, plain, _ = result.tables[f"{name}_monte_carlo"].values()
        title = f"{rival.capitalize()}, Monte Carlo" if rival else "Monte Carlo"
        axes.plot(plain / size, level, color=colour, linestyle=":", linewidth=1.3, label=title)
    tests = sorted(result.summary.get("test_lives", {}).get("cycles", []))
    if tests and life["unit"] == "cycles":
        ranks = (np.arange(len(tests)) + 0.5) / len(tests)
        axes.plot(tests, ranks, "o", color="black", label="Test lives")
    if life["design_life"] is not None:
        point = life["design_life"] / size, 1 - life["reliability"]
        axes.plot(*point, "D", color="firebrick", markersize=7, label="Design life", clip_on=False)
    start, end = axes.dataLim.intervalx
    if start > 0 and end > 20 * start:
        axes.set_xscale("log")
    _finish(figure, axes, label)
    return figure


def _limit_state(page: Page, result: Assessment) -> None:
    page.section("Bounds on the limit state")
    figure, axes = new_figure(size=(7.0, 4.2))
    _draw_bounds(axes, result.tables["bounds_limit_state"], 1.0, COLOURS[0], "Limit state")
    axes.axvline(0, color=COLOURS[1], label="Failure, below zero")
    _finish(figure, axes, "Limit state (SI units)")
    caption = "The curves cross zero at the plausibility and the belief of failure."
    page.figure(figure, "limit-state", caption)


def _evidence(page: Page, summary: Mapping[str, Any]) -> None:
    page.section("Evidence")
    bodies = dict(list(summary["evidence"].items())[:_MOST_PANELS])
    columns = min(len(bodies), 3)
    rows = math.ceil(len(bodies) / columns)
    figure, grid = new_figure(
        rows, columns, size=(max(3.0 * columns, 7), 2.3 * rows), squeeze=False
    )
    for axes, (name, body) in zip(grid.flat, bodies.items(), strict=False):
        lower, upper, mass = np.array(sorted(body["focal_elements"])).T
        size, symbol = suitable_unit([lower, upper], summary["units"][name])
        if symbol == "nm" and upper.max() < 1e-8:  # a growth coefficient, quoted in m
            size, symbol = 1.0, "m"
        left, width, bottom = lower / size, (upper - lower) / size, mass.cumsum() - mass
        if len(mass) <= 200:
            axes.barh(
                bottom, width, mass, left, align="edge", color="#b8d7ea", edgecolor=COLOURS[0]
            )
        else:
            axes.fill_betweenx(bottom, left, left + width, step="post", color=COLOURS[0])
        axes.use_sticky_edges = False
        axes.locator_params(axis="x", nbins=4)
        axes.set(xlabel=literal(f"{name} ({symbol})" if symbol else name), ylabel="Mass, stacked")
    for axes in grid.flat[len(bodies) :]:
        axes.set_visible(False)
    page.figure(figure, "evidence", "Each block is a focal element, as tall as its mass.")
    for name, body in summary["evidence"].items():
        if body["conflict"] is not None:
            page.text(
                f"The sources on {name} were combined with a conflict of {body['conflict']:.3g}."
            )


def _propagations(page: Page, runs: list[dict[str, Any]]) -> None:
    def boxes(run: Mapping[str, Any]) -> str:
        return f"{run['boxes']:.7g}" + (", sampled" if run["boxes_sampled"] else "")

    def extremes(run: Mapping[str, Any]) -> str:
        if run["searched_inputs"]:
            return f"searched along {', '.join(run['searched_inputs'])}"
        return "corners, " + ("as declared" if run["declared_monotone"] else "checked")

    page.section("How the bounds were found")
    distinct = list({run["name"]: run for run in runs}.values())
    page.table(
        {
            "Quantity": [run["name"] for run in distinct],
            "Boxes": map(boxes, distinct),
            "Samples": [f"{run['samples']:,}" if run["samples"] else "none" for run in distinct],
            "Extremes": map(extremes, distinct),
            "Calls for Kriging": [run["surrogate_calls"] or "none" for run in distinct],
        }
    )
