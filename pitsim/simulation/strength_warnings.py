"""What the strength of a part must say about itself."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pitsim.cautions import Caution
from pitsim.files.quantity_text import format_quantity
from pitsim.fracture.burst_codes import BURST_CODES
from pitsim.results import strength as stored
from pitsim.results.columns import DEPTH, TIME
from pitsim.results.result import Columns
from pitsim.simulation.plastic_summary import measured_test
from pitsim.simulation.start import Start
from pitsim.solver.laws import far_field


def strength_warnings(
    start: Start, summary: Mapping[str, Any], table: Columns
) -> Iterator[Caution]:
    loads = table.get(stored.FAILURE_PRESSURE, table.get(stored.FAILURE_STRESS))
    assert loads is not None
    for row in np.flatnonzero(table[stored.MODE] == "not converged"):
        yield _bracket(table[TIME.name][row], loads[row], table[stored.UPPER_BOUND][row])
    if loads[-1] < (applied := summary["applied_load_Pa"]):
        yield Caution(
            "overloaded",
            f"The part fails below its load of {format_quantity(applied, 'Pa')}. "
            "Lower the load, or repair it.",
        )
    if test := measured_test(start.scenario):
        yield from test.warnings
    yield from _of_loads(start)
    if start.scenario.geometry.shape == "pipe":
        yield from _of_codes(start, summary, table)


def _bracket(time: float, lower: float, upper: float) -> Caution:
    above = f" and below about {format_quantity(upper, 'Pa')}" if np.isfinite(upper) else ""
    return Caution(
        "not_converged",
        f"At {format_quantity(time, 's')} the solve stopped before the part had failed. Its "
        f"strength lies above {format_quantity(lower, 'Pa')}, which is what is reported,{above}. "
        "Another numerics.accuracy may narrow that.",
    )


def _of_loads(start: Start) -> Iterator[Caution]:
    field = far_field(start.scenario, start.length_unit)
    if any(loading.bending for loading in field.turns):
        yield Caution(
            "bending_turns_ends",
            "The forces on the ends keep their direction while the plate bends, so the strength "
            "depends on geometry.width. Set that to the part's free length.",
        )
    if any(min(loading.along_x, loading.along_y) < 0 for loading in field.turns):
        yield Caution(
            "buckling",
            "One load compresses the part, and buckling is not modelled. Check it apart.",
        )
    if field.preload:
        yield Caution(
            "preload_unused",
            "load.preload is not applied: the part is loaded once, from new. Remove the key.",
        )


def _of_codes(start: Start, summary: Mapping[str, Any], table: Columns) -> Iterator[Caution]:
    geometry, pressures = start.scenario.geometry, summary["code_pressures_Pa"]
    loss = table[DEPTH.name].max() / geometry.metal_thickness
    if beyond := [code.title for code in BURST_CODES.values() if loss > code.greatest_loss]:
        yield Caution(
            "beyond_codes",
            f"A depth of {loss:.0%} of the wall is beyond the range of {', '.join(beyond)}. Do not "
            "rely on those values, and expect a leak.",
        )
    if missing := [code.title for name, code in BURST_CODES.items() if np.isnan(pressures[name])]:
        yield Caution(
            "codes_lack_strength", f"{' and '.join(missing)} need metal.tensile_strength. Add it."
        )
    if np.any(start.scenario.load.transverse_stress):
        yield Caution(
            "codes_pressure_only",
            "The codes' values leave out load.transverse_stress. Rely on the finite elements, in "
            "which it rises with the pressure.",
        )
    if len(start.wall.pit_numbers) > 1:
        yield Caution(
            "codes_single_pit",
            "The codes' values are those of the worst pit alone. Where pits lie near each other, "
            "rely on the finite elements, which have them all.",
        )
