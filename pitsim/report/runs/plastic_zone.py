"""The part of a report on a metal that yields."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pitsim.files.quantity_text import format_quantity, suitable_unit
from pitsim.report.page import Page
from pitsim.report.runs import plots
from pitsim.report.runs.field_frames import Pictures
from pitsim.report.runs.views import Views
from pitsim.report.style import COLOURS, new_figure, style
from pitsim.results import columns as col
from pitsim.results.result import Result

STRESS: plots.Panel = ("True stress", {col.VON_MISES: "von Mises", col.PRINCIPAL: "principal"})
STRAIN: plots.Panel = (col.PLASTIC_STRAIN.label, {col.PLASTIC_STRAIN: ""})


def add_plastic_zone(page: Page, result: Result, drawn: tuple[Views, Pictures] | None) -> None:
    """Add nothing for an elastic metal, and no fields unless they were `drawn`."""
    if not (metal := result.summary.get("plasticity")):
        return
    page.section("Plasticity", f"{_peak(result)} {_strain_term(metal)}")
    if drawn and "plastic" in drawn[0].fields:
        views, pictures = drawn
        if views.outlines.is_solid:
            caption = "The wall, coloured by its plastic strain. The dot is the peak."
            frames = pictures.frames(["plastic-oblique", "plastic-plan"])
            page.slider(frames, "wall-strain", caption)
        sections = [name for name in ("plastic-x", "plastic-y") if name in views.views]
        caption = "The equivalent plastic strain. Grey metal has none, or under 0.4% of the peak."
        page.slider(pictures.frames(sections), "plastic-zone", caption)
    page.figure(
        _curves(result, metal),
        "plasticity",
        "The hardening curve up to the necking strain, with a dot at the wall's largest strain if "
        "that is less; and the largest stresses and plastic strain on the wall.",
    )


def _peak(result: Result) -> str:
    final = result.summary["final"]
    time, strain = format_quantity(final[col.TIME.name], "s"), final[col.PLASTIC_STRAIN.name]
    caveat = (
        "The stresses are those of the metal that yields. The SCF is elastic: it describes the "
        "shape, and the load times the SCF is not the stress."
    )
    if not strain:
        return f"At {time} the wall has no plastic strain. {caveat}"
    depth = final[col.PLASTIC_STRAIN_DEPTH.name]
    share = depth / final[col.DEPTH.name]
    place = f"{format_quantity(depth, 'm', 3)} below the surface ({share:.0%} of the depth)"
    if not 0.005 < share < 0.995:
        place = "at the bottom" if share > 0.5 else "at the mouth"
    return f"At {time} the plastic strain on the wall peaks at {strain:.3g}, {place}. {caveat}"


def _strain_term(metal: dict[str, Any]) -> str:
    if "law_takes_strain" in metal:
        verb = "took" if metal["law_takes_strain"] else "did not take"
        return f"The kinetics were a Python function, which {verb} the plastic strain."
    exponent, scale = metal["strain_exponent"], metal["strain_scale"]
    effect = "speeds dissolution by (1 + strain / scale) to the power of the exponent"
    return (
        f"The strain exponent was {exponent:g} and the strain scale {scale:.3g}, so plastic strain "
        f"{effect if exponent else 'does not speed dissolution'}."
    )


@style()
def _curves(result: Result, metal: dict[str, Any]) -> Figure:
    figure, (hardening, stress, strain) = new_figure(1, 3, (9, 2.8))
    _draw_hardening(hardening, metal, result.history[col.PLASTIC_STRAIN.name].max())
    plots.draw_history(stress, result, STRESS)
    plots.draw_history(strain, result, STRAIN)
    stress.set_ylim(min(stress.get_ylim()[0], 0), 1.1 * stress.get_ylim()[1])
    strain.set_ylim(0, 1.1 * max(strain.get_ylim()[1], 1e-4))
    return figure


def _draw_hardening(axes: Axes, metal: dict[str, Any], reached: float) -> None:
    size, symbol = suitable_unit(metal["flow_stress_Pa"], "Pa")
    strains, stresses = metal["plastic_strain"], np.array(metal["flow_stress_Pa"]) / size
    axes.plot(strains, stresses)
    if reached <= strains[-1]:
        axes.plot(reached, np.interp(reached, strains, stresses), "o", color=COLOURS[1])
    axes.set(xlabel="Plastic strain", ylabel=f"Flow stress ({symbol})")
    axes.set_ylim(0, 1.1 * stresses[-1])
    axes.locator_params("x", nbins=4)
