"""A study's report, drawn from its stored results."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from pitsim.arrays import Array
from pitsim.files.quantity_text import format_quantity, suitable_unit
from pitsim.files.text import with_full_stop
from pitsim.reliability import wording
from pitsim.reliability.annual import ANNUAL
from pitsim.reliability.outcome import Z95, reliability_index
from pitsim.reliability.result import Assessment
from pitsim.report.page import Page
from pitsim.report.studies import (
    beam,
    damage,
    density,
    depth_maps,
    evidence,
    fatigue,
    pits,
    updating,
)
from pitsim.report.style import COLOURS, literal, new_figure

_MOST_BARS = 12


def draw_report(folder: Path | str) -> Path:
    """Write report.html into a study's results folder, and return its path."""
    result = Assessment.open(folder)
    summary = result.summary
    page = Page(
        folder,
        summary["title"],
        _opening(summary),
        facts=_facts(summary),
        warnings=summary["warnings"],
        inputs=summary["input"],
        citations=summary["citations"],
    )
    if "posterior" in summary:
        updating.add_observations(page, result)
    if result.reliability:
        _over_time(page, result.reliability, summary)
    if len(summary["importance"]) > 1:
        _importance(page, summary)
    _add_topics(page, result)
    page.readings(summary.get("readings", []))
    if summary["failed_samples"]["count"]:
        _failed_samples(page, summary["failed_samples"], summary["units"])
    return page.write()


def _add_topics(page: Page, result: Assessment) -> None:
    """Add the sections that the stored results call for: the method's, then the model's."""
    summary, tables = result.summary, result.tables
    if summary.get("design_points"):
        _design_points(page, summary["design_points"], summary["units"])
    if "density" in tables:
        density.add_densities(page, result)
    if "links" in tables:
        damage.add_damage(page, result)
    if "propagations" in summary:
        evidence.add_bounds(page, result)
    if "chaos" in tables:
        damage.add_chaos(page, result)
    if "capacity" in tables:
        beam.add_capacity(page, result)
    if "fits" in summary:
        fatigue.add_fits(page, result)
    if "modes" in tables:
        pits.add_modes(page, result)
    if "histories" in tables:
        pits.add_histories(page, result)
    depth_maps.add_scans(page, result)


def _facts(summary: Mapping[str, Any]) -> dict[str, str]:
    facts = {}
    life = summary.get("life", {})
    explained = summary.get("observations", {}).get("explained", True)
    annual = "target_annual_probability" in life
    if life.get("relation") == "equal to" and explained and (annual or "posterior" in summary):
        when = life.get("date", wording.duration(life["time_s"])) if life["time_s"] else "now"
        facts["Next inspection by" if annual else "Life ends"] = when
    elif wording.index_line(summary) in summary["answer"]:
        facts["Reliability index"] = wording.index_text(summary)
    if len(summary["importance"]) > 1:
        facts["Matters most"] = next(iter(summary["importance"]))
    return facts | {
        "Method": summary["method"],
        "Model calls": f"{summary['model_calls']:,}",
        "Converged": "yes" if summary["converged"] else "NO",
    }


def _opening(summary: Mapping[str, Any]) -> str:
    """The printed answer, less the lines that the page shows as facts or in sections."""
    shown_below = {
        wording.index_line(summary),
        wording.importance_line(summary, wording.importance_time(summary)),
        wording.importance_line(summary, when=""),  # as 0.1.0 stored it
        wording.method_line(summary),
        summary.get("criteria"),
    }
    return " ".join(with_full_stop(line) for line in summary["answer"] if line not in shown_below)


def _over_time(page: Page, curve: Mapping[str, Array], summary: Mapping[str, Any]) -> None:
    page.section("Reliability over time")
    size, symbol = suitable_unit(curve["time_s"], "s")
    times, bound = curve["time_s"] / size, curve["is_upper_bound"]
    probability, index = curve["failure_probability"], curve["reliability_index"]
    lower, upper = curve["failure_probability_lower"], curve["failure_probability_upper"]
    figure, (left, right) = new_figure(1, 2, size=(9.0, 3.8))
    _draw_curve(left, times, probability, (lower, upper), bound, "v")
    _draw_curve(right, times, index, (_finite_index(upper), _finite_index(lower)), bound, "^")
    left.set(xlabel=f"Time ({symbol})", ylabel="Probability of failure")
    right.set(xlabel=f"Time ({symbol})", ylabel="Reliability index")
    if (probability > 0).any():
        floor = max(probability[probability > 0].min() / 3, 1e-300)
        left.set(yscale="log", ylim=(floor, min(3 * upper.max(), 1.5)))
    if np.isfinite(index).any():
        right.set_ylim(index[np.isfinite(index)].min() - 0.5, index[np.isfinite(index)].max() + 0.5)
    life, annual = summary.get("life", {}), curve.get(ANNUAL)
    if (target := life.get("target_annual_probability")) and annual is not None:
        shown = np.where((annual > 0) & ~bound, annual, np.nan)
        left.plot(times, shown, color=COLOURS[2], label="Within the year")
        _mark_life(left, life, target, size, times[-1])
    elif life:
        _mark_life(left, life, special.ndtr(-life["target_index"]), size, times[-1])
        _mark_life(right, life, life["target_index"], size, times[-1])
    if left.get_legend_handles_labels()[0]:
        left.legend(loc="best")
    band = summary.get("interval", "95% interval").rstrip(",")
    page.figure(figure, "reliability", f"The shaded band: {band}.")
    columns: dict[str, Any] = {
        f"Time ({symbol})": times,
        "Probability of failure": [
            f"below {p:.2g}" if bounded else f"{p:.4g}"
            for p, bounded in zip(probability, bound, strict=True)
        ],
        "From": lower,
        "To": upper,
        **({"Within the year": _annual_cells(curve)} if target else {}),
        "Reliability index": [
            f"above {value:.2f}" if bounded else f"{value:.3f}"
            for value, bounded in zip(index, bound, strict=True)
        ],
        "Converged": np.where(curve["converged"], "yes", "no"),
    }
    page.table(columns)


def _annual_cells(curve: Mapping[str, Array]) -> list[str]:
    rows = zip(curve[ANNUAL], curve["is_upper_bound"], strict=True)
    return [f"below {p:.2g}" if bounded else f"{p:.3g}" for p, bounded in rows]


def _finite_index(probability: Array) -> Array:
    return np.clip(reliability_index(probability), -40, 40)


def _draw_curve(
    axes: Any, times: Array, values: Array, band: tuple[Array, Array], bound: Array, arrow: str
) -> None:
    seen = ~bound
    axes.fill_between(times, *band, where=seen, color=COLOURS[0], alpha=0.25, linewidth=0)
    axes.plot(times[seen], values[seen], color=COLOURS[0], marker="o" if len(times) < 40 else "")
    if len(times) == 1:
        axes.vlines(times, *band, color=COLOURS[0], alpha=0.25, linewidth=8)
    if bound.any():
        axes.plot(
            times[bound], values[bound], arrow, color="grey", label="No failure seen: a bound"
        )


def _mark_life(axes: Any, life: Mapping[str, Any], level: float, size: float, end: float) -> None:
    axes.axhline(level, color=COLOURS[1], linestyle="--", linewidth=1, label="Target")
    if life["relation"] == "equal to" and life["time_s"] / size <= end:
        event = "Inspect by" if "target_annual_probability" in life else "Life,"
        label = f"{event} {format_quantity(life['time_s'], 's')}"
        axes.plot(life["time_s"] / size, level, "D", color=COLOURS[1], label=label)


def _importance(page: Page, summary: Mapping[str, Any]) -> None:
    page.section("Which inputs matter most")
    names = list(summary["importance"])[:_MOST_BARS][::-1]
    shares = np.array([100 * summary["importance"][name] for name in names])
    errors = summary.get("importance_error")
    half = [100 * Z95 * errors[name] for name in names] if errors else None
    figure, axes = new_figure(size=(7.0, 1.0 + 0.3 * len(names)))
    bars = axes.barh([literal(name) for name in names], shares, xerr=half)
    axes.bar_label(bars, [wording.share_text(summary, name) for name in names], padding=3)
    axes.margins(x=0.15)
    axes.set(xlabel="Share of importance (%)", xlim=(0, None))
    axes.grid(axis="y", visible=False)
    when = f", {text}" if (text := wording.importance_time(summary)) else ""
    lines = " The lines are 95% intervals." if errors else ""
    caption = f"How far failure moves each input from its usual values{when}.{lines}"
    page.figure(figure, "importance", caption)


def _design_points(page: Page, points: list[Mapping[str, Any]], units: Mapping[str, str]) -> None:
    page.section("Design points", "The most likely inputs at failure.")
    names = list(points[0]["inputs"])
    columns = {
        f"Point {number}, index {point['reliability_index']:.3f}": [
            format_quantity(point["inputs"][name], units.get(name, "")) for name in names
        ]
        for number, point in enumerate(points, start=1)
    }
    page.table({"Input": names, **columns})


def _failed_samples(page: Page, failed: Mapping[str, Any], units: Mapping[str, str]) -> None:
    examples = failed["examples"]
    page.section(
        "Samples with no answer",
        f"The model gave no answer for {failed['count']} samples. They count as failures.",
    )
    columns = {
        name: [format_quantity(each["inputs"][name], units.get(name, "")) for each in examples]
        for name in examples[0]["inputs"]
    }
    page.table(columns | {"Cause": [each["cause"] for each in examples]})
