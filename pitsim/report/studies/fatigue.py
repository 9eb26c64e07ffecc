"""The report's section on crack growth tests: the fits, drawn over the data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.ticker import LogFormatter

from pitsim.arrays import Array
from pitsim.files.quantity_text import suitable_unit
from pitsim.fracture.centre_crack import intensity_range, life
from pitsim.fracture.fatigue_laws import LAWS, MPA
from pitsim.reliability.fatigue.fit_results import COLUMNS
from pitsim.reliability.result import Assessment
from pitsim.report.page import Page
from pitsim.report.style import COLOURS, new_figure

_HEADINGS = {
    "coefficient": ("C (m/cycle, K in MPa√m)", 1.0),
    "exponent": ("m", 1.0),
    "theoretical_strength": ("Theoretical strength (MPa)", MPA),
    "youngs_modulus": ("Apparent modulus (MPa)", MPA),
}


def add_fits(page: Page, result: Assessment) -> None:
    """Add a section for each law that was fitted to the tests."""
    for law, line in result.summary["fits"].items():
        fits, geometry = result.tables[f"fits_{law}"], result.summary["test_conditions"]["geometry"]
        constants = {name: fits[COLUMNS[name]] for name in LAWS[law].fitted}
        page.section(
            f"The {LAWS[law].title} law, fitted to {len(fits['specimen'])} specimens",
            f'The constants hold for the "{geometry}" geometry factor only.',
        )
        caption = "Points are measured, and each line is one specimen's fit."
        page.figure(_fit_figure(law, constants, result), f"fits-{law}", caption)
        if line:
            caption = (
                f"lg C = {line['intercept']:.4f} {'-' if line['slope'] < 0 else '+'} "
                f"{abs(line['slope']):.4f} m, with r = "
                f"{line['correlation']:.4f}. The band is the largest residual, "
                f"±{line['largest_residual']:.3f}."
            )
            page.figure(_correlation_figure(constants, line), f"correlation-{law}", caption)
        page.table(
            {"Specimen": fits["specimen"]}
            | {_HEADINGS[k][0]: column / _HEADINGS[k][1] for k, column in constants.items()}
            | {
                f"{kind.capitalize()} cycles": [f"{n:,.0f}" for n in fits[f"{kind}_cycles"]]
                for kind in ("measured", "fitted")
            },
            "Cycles from each specimen's first reading to its last.",
        )


def _fit_figure(law: str, constants: Mapping[str, Array], result: Assessment) -> Any:
    readings, rates = result.tables["crack_readings"], result.tables["crack_rates"]
    test = dict(result.summary["test_conditions"])
    geometry, lengths = test.pop("geometry"), readings["half_length_m"]
    size, symbol = suitable_unit(lengths, "m")
    figure, (growth, rate) = new_figure(1, 2, size=(9.0, 3.9))
    names = readings["specimen"]
    specimens = np.split(np.arange(len(names)), np.flatnonzero(names[1:] != names[:-1]) + 1)
    for number, rows in enumerate(specimens):
        values = test | {name: column[number] for name, column in constants.items()}
        sizes = np.geomspace(lengths[rows[0]], lengths[rows[-1]], 60)
        cycles = life(LAWS[law], geometry, values | {"initial_size": sizes[0], "final_size": sizes})
        delta_k = intensity_range(sizes, geometry, values)
        style = {"color": COLOURS[0], "linewidth": 0.8, "alpha": 0.7}
        growth.plot((cycles + readings["cycles"][rows[0]]) / 1e3, sizes / size, **style)
        rate.plot(
            delta_k / MPA, LAWS[law].rate(delta_k, test["stress_ratio"], values) * 1e3, **style
        )
    dots = {"color": "black", "markersize": 2.5 if len(names) < 500 else 1, "zorder": 1}
    growth.plot(readings["cycles"] / 1e3, lengths / size, "o", **dots)
    measured = rates["growth_per_cycle_m"] * 1e3
    rate.loglog(rates["delta_k_Pa_sqrt_m"] / MPA, measured, "o", **dots)
    growth.set(xlabel="Cycles (thousands)", ylabel=f"Half crack length ({symbol})")
    rate.set(xlabel="ΔK (MPa√m)", ylabel="Growth rate (mm/cycle)")
    rate.set_ylim(measured.min() / 2, measured.max() * 2)
    rate.xaxis.set_major_formatter(LogFormatter())
    rate.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.7)))
    return figure


def _correlation_figure(constants: Mapping[str, Array], line: Mapping[str, float]) -> Any:
    figure, axes = new_figure(size=(7.0, 3.2))
    ends = np.array([constants["exponent"].min(), constants["exponent"].max()])
    centre, band = line["intercept"] + line["slope"] * ends, line["largest_residual"]
    axes.fill_between(ends, centre - band, centre + band, color=COLOURS[0], alpha=0.15, linewidth=0)
    axes.plot(ends, centre, color=COLOURS[0])
    axes.plot(constants["exponent"], np.log10(constants["coefficient"]), "o", color="black")
    axes.set(xlabel="Exponent m", ylabel="lg C (C in m/cycle)")
    return figure
