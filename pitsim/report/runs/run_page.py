"""The report of a run, from its results folder alone."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pitsim.errors import InputError
from pitsim.files.quantity_text import format_quantity, scaled
from pitsim.report.page import Page
from pitsim.report.runs import plots, wording
from pitsim.report.runs.field_frames import Pictures
from pitsim.report.runs.measured_surface import add_surface
from pitsim.report.runs.outlines import Outlines, spread
from pitsim.report.runs.plastic_zone import add_plastic_zone
from pitsim.report.runs.views import GraphicsError, Views
from pitsim.results import columns as col
from pitsim.results.result import Columns, Result, open_results

MAX_ROWS = 31
TABLED = (col.DEPTH, col.WIDTH, col.WIDTH_Y, col.MOUTH_WIDTH, *col.SIZE.values(), col.SCF)


def draw_report(folder: Path | str) -> Path:
    """Write report.html and its figures into a run's folder, and return the page's path."""
    folder = Path(folder)
    result = open_results(folder)
    summary = result.summary
    page = Page(
        folder,
        summary["title"],
        f"{wording.answer(result)} {wording.growth(result)}",
        facts=wording.headline(result),
        warnings=[*wording.failure(result), *result.warnings],
        inputs=_inputs(summary),
        citations=summary["citations"],
    )
    if summary["final"]:
        _add_results(page, result, folder)
    page.readings(summary.get("readings", ()))
    return page.write()


def _inputs(summary: dict[str, Any]) -> dict[str, Any]:
    inputs = summary["input"]
    if not summary["user_law"]:
        return inputs
    law = f"a Python function, in place of {inputs['kinetics']['law']}"
    return inputs | {"kinetics": inputs["kinetics"] | {"law": law}}


def _add_results(page: Page, result: Result, folder: Path) -> None:
    try:
        outlines = Outlines.of(result)
    except InputError as error:
        _add_growth(page, result, None)
        page.section("Fields", f"The wall and the fields are not drawn. {error}")
        add_plastic_zone(page, result, None)
    else:
        views = Views(outlines)
        with views.rendering(folder / "fields") as images:
            add_surface(page, result.summary.get("surface", {}), outlines.walls[0])
            _add_growth(page, result, outlines)
            _add_fields(page, result, views, images)
    if len(np.unique(result.pits[col.PIT.name])) > 1 or result.summary["merges"]:
        _add_pits(page, result)
    _add_dissolution(page, result)
    _add_averaging(page, result)
    _add_accuracy(page, result)
    page.section("History")
    rows = spread(len(result.history[col.TIME.name]), MAX_ROWS)
    table = _table(result.history, (col.TIME, *TABLED, col.POTENTIAL), rows)
    page.table(
        table, f"{_share(len(rows), len(result.history[col.TIME.name]))} rows of history.csv."
    )


def _add_growth(page: Page, result: Result, outlines: Outlines | None) -> None:
    grows = _grows(result)
    page.section("Growth" if grows else "The starting shape")
    if outlines:
        share = _share(len(outlines.walls), len(result.summary["fields"])).lower()
        caption = f"The wall at {share} output times." if grows else "The wall."
        page.figure(plots.profiles(outlines), "wall", f"{caption} The metal is grey.")
    if grows:
        caption = (
            "The stress concentration factor (SCF) is the largest elastic principal stress on the "
            f"wall, by magnitude, over {wording.nominal(result)}."
        )
        if result.pits[col.PIT.name].any():
            caption += " With several pits: the deepest, the overall span, and the highest."
        page.figure(plots.histories(result, plots.GROWTH), "growth", caption)


def _add_fields(page: Page, result: Result, views: Views, wait: Callable[[], Any]) -> None:
    is_wet = "potential" in views.fields
    title = "Stress and potential" if is_wet else "Stress"
    page.section(title, wording.peak(result) + wording.loads(result))
    sections = [name for name in ("x", "y") if name in views.views]
    try:
        pictures = Pictures(result, views, wait())
    except GraphicsError as error:
        page.text(
            f"The fields are not drawn: {error}. All numbers are unaffected. Run `pitsim doctor` "
            "for the cure, then `pitsim report` on this folder."
        )
        page.slider(Pictures(result, views, {}).frames(sections), "fields", "The wall in time.")
        add_plastic_zone(page, result, None)
        return
    if views.outlines.is_solid:
        page.slider(
            pictures.frames(["oblique", "plan"]),
            "wall-stress",
            "The wall, coloured by its largest elastic principal stress over "
            f"{wording.nominal(result)}. The dot is the peak, "
            "and the dashed lines are the sections below.",
        )
    caption = f"Stress in the metal{', and potential in the electrolyte' * is_wet}."
    if views.outlines.mirrors:
        caption += " The modelled part is mirrored to show the whole."
    page.slider(pictures.frames(sections), "fields", caption)
    if "ions" in views.views:
        caption = "Stress in the metal, and the concentration of its ions in the electrolyte."
        page.slider(pictures.frames(["ions"]), "concentration", caption)
    add_plastic_zone(page, result, (views, pictures))


def _add_pits(page: Page, result: Result) -> None:
    pits, merges = result.pits, result.summary["merges"]
    page.section("Each pit", "Pits are numbered from 0, in the order of the input.")
    if _grows(result):
        caption = "Each pit's growth."
        if merges:
            caption += " A cross is a pit's last output time before it merged into another."
        page.figure(plots.each_pit(result), "pits", caption)
    last = np.flatnonzero(pits[col.TIME.name] == pits[col.TIME.name][-1])
    last = last[np.argsort(-pits[col.DEPTH.name][last], kind="stable")]
    table = {col.PIT.label: pits[col.PIT.name][last]} | _table(pits, TABLED, last)
    if merges:
        table[col.MERGED_PITS.label] = pits[col.MERGED_PITS.name][last].astype(int)
    page.table(table, "The pits at the end, deepest first. pits.csv has every output time.")
    if merges:
        times, label = scaled([merge["time_s"] for merge in merges], "s", "Time")
        numbers = {key: [int(merge[key]) for merge in merges] for key in ("pit", "into")}
        page.table({label: times, "Pit": numbers["pit"], "Merged into": numbers["into"]}, "Merges.")


def _add_dissolution(page: Page, result: Result) -> None:
    if not _grows(result):
        return
    caption = "The potential is that of the electrolyte on the wall, against the bulk solution."
    if col.POTENTIAL.name not in result.history:
        caption = "The rate was prescribed, and no electrolyte was solved."
    if col.METAL_POTENTIAL.name in result.history:
        caption += " The corrosion potential is the metal's, at which the two currents balance."
    if col.FILM_FRACTION.name in result.history:
        caption += (
            " Concentrations are on the wall, which is under a salt film where they saturate. The "
            "stability product is the mean current density times the depth."
        )
    page.section("Dissolution")
    page.figure(plots.histories(result, plots.ELECTROCHEMISTRY), "dissolution", caption)


def _add_averaging(page: Page, result: Result) -> None:
    if "kinetics" not in result.summary["input"]:
        return
    page.section("The averaging length", wording.averaging(result))
    if _grows(result) and result.history[col.VON_MISES.name].any():
        page.figure(
            plots.histories(result, plots.AVERAGING),
            "averaging",
            "The root radius is the wall's radius of curvature where its stress is highest. Once "
            "it is under twice the averaging length, the pit has become a notch.",
        )


def _add_accuracy(page: Page, result: Result) -> None:
    page.section("Accuracy", wording.accuracy(result))
    estimates, final = result.summary.get("error_estimates", {}), result.summary["final"]
    if known := [col.COLUMNS[name] for name in estimates if name in col.COLUMNS and name in final]:
        table = {
            "Output": [column.label for column in known],
            "At the end": [format_quantity(final[column.name], column.unit) for column in known],
            "Error estimate": [wording.percent(estimates[column.name]) for column in known],
        }
        caption = "The largest relative difference from a run one accuracy finer, over all times."
        page.table(table, caption)


def _grows(result: Result) -> bool:
    return len(result.history[col.TIME.name]) > 1


def _share(shown: int, total: int) -> str:
    return f"All {total}" if shown == total else f"{shown} of the {total:,}"


def _table(values: Columns, columns: tuple[col.Column, ...], rows: Any) -> dict[str, Any]:
    """Tabulate those of the columns that have values, in units that suit them."""
    pairs = (scaled(values[c.name][rows], c.unit, c.label) for c in columns if c.name in values)
    return {heading: cells for cells, heading in pairs}
