"""The report of `pitsim fit`, drawn from its stored results."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pitsim.files.folder import read_csv, read_summary
from pitsim.files.quantity_text import format_quantity, suitable_unit
from pitsim.report.page import Page
from pitsim.report.style import COLOURS, literal, new_figure, style


def draw_report(folder: Path | str) -> Path:
    """Write report.html and its figure, and return the page's path."""
    summary, columns = read_summary(folder), read_csv(Path(folder) / "curve.csv")
    page = Page(
        folder,
        f"Kinetics from {Path(summary['input']['file']).name}",
        _answer(summary),
        facts=facts(summary),
        warnings=summary["warnings"],
        inputs=summary["input"] | {"columns": summary["columns"]},
    )
    low, high = summary["fitted_range_V"]
    page.section("The curve and its fit")
    page.figure(
        _plot(columns, summary),
        "polarization",
        f"The Tafel fit covers {low:.3f} to {high:.3f} V (shaded) and misses the data there by "
        f"{summary['relative_misfit']:.1%}, root mean square. The smooth curve is what the law "
        '"measured" follows.',
    )
    errors = summary["relative_standard_errors"]
    page.table(
        {
            "Fitted": [name.replace("_", " ").capitalize() for name in errors],
            "Standard error": [f"{error:.1%}" for error in errors.values()],
        },
        "These errors come from scatter alone. Another window or scan rate changes more.",
    )
    page.section("For a scenario", "Paste this table, which is also in kinetics.toml.")
    page.code(summary["kinetics"])
    page.readings(summary.get("readings", ()))
    return page.write()


def facts(summary: dict[str, Any]) -> dict[str, str]:
    """The fitted values that there are, as text."""
    quantities = {
        "Corrosion potential": ("corrosion_potential_V", "V"),
        "Corrosion current density": ("corrosion_current_density_A_m2", "A/m^2"),
        "Corrosion current": ("corrosion_current_A", "A"),
        "Anodic slope per decade": ("anodic_tafel_slope_V", "V"),
        "Cathodic slope per decade": ("cathodic_tafel_slope_V", "V"),
        "Limiting current density": ("limiting_current_density_A_m2", "A/m^2"),
    }
    return {
        name: format_quantity(summary[key], unit, 3)
        for name, (key, unit) in quantities.items()
        if summary[key] is not None
    }


def _answer(summary: dict[str, Any]) -> str:
    found = facts(summary)
    current = found.get("Corrosion current density") or found.get("Corrosion current")
    if current is None:
        return f"The anodic current rises tenfold every {found['Anodic slope per decade']}."
    scale = summary["reference_electrode"] or "the scan's reference electrode"
    return (
        f"The electrode corrodes at {current}, at {found['Corrosion potential']} against {scale}."
    )


def _plot(columns: dict[str, Any], summary: dict[str, Any]) -> Figure:
    suffix, unit = ("A_m2", "A/m^2") if "measured_A_m2" in columns else ("A", "A")
    potential, used = columns["potential_V"], columns["used"] > 0
    size, symbol = suitable_unit(np.median(abs(columns[f"measured_{suffix}"])), unit)

    def current(name: str) -> Any:
        return abs(columns[f"{name}_{suffix}"]) / size

    with style():
        figure, axes = new_figure(size=(7.5, 4.8))
        axes.axvspan(*summary["fitted_range_V"], color="0.95", zorder=0)
        for points, colour, label in ((~used, "0.8", "Not used"), (used, "0.45", "Measured")):
            if points.any():
                measured = current("measured")[points]
                axes.semilogy(potential[points], measured, ".", color=colour, ms=4, label=label)
        limits = axes.get_ylim()
        axes.plot(potential, current("smooth"), color=COLOURS[0], label="Smooth anodic curve")
        axes.plot(potential, current("tafel_net"), color=COLOURS[1], lw=1.3, label="Tafel fit")
        if summary["cathodic_tafel_slope_V"]:
            for name, label in (("tafel_anodic", "Its two reactions"), ("tafel_cathodic", "")):
                axes.plot(potential, current(name), "--", color=COLOURS[1], lw=0.9, label=label)
        reference = summary["reference_electrode"]
        axes.set_xlabel(literal(f"Potential (V vs. {reference})") if reference else "Potential (V)")
        axes.set_ylabel(f"|{'Current' if unit == 'A' else 'Current density'}| ({symbol})")
        axes.set_ylim(limits)
        axes.legend(loc="lower left" if summary["cathodic_tafel_slope_V"] else "upper left")
    return figure
