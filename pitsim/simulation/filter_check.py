"""How far the SCFs of a filtered wall depend on its filter."""

from collections.abc import Callable

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.cautions import Caution
from pitsim.errors import PitsimError
from pitsim.results import columns as col
from pitsim.results.result import Result, add_warning
from pitsim.scenario.schema import Scenario

LARGE_CHANGE = 0.05


def add_filter_check(result: Result, scenario: Scenario, run: Callable[[Scenario], Result]) -> None:
    """Solve the starting shape again with twice the filter length, in the same block."""
    surface = result.summary["surface"]
    change = {
        "filter_length": 2 * surface["filter_length_m"],
        "threshold": surface.get("threshold_m"),
    }
    geometry = scenario.geometry.model_copy(update=change)
    time = scenario.time.model_copy(update={"end": 0.0})
    try:
        doubled = run(scenario.model_copy(update={"geometry": geometry, "time": time}))
    except PitsimError as error:
        unknown = f"The SCF's dependence on the filter is not known, since {error}"
        add_warning(result, Caution("filter_unchecked", unknown))
        return
    numbers, scfs, centres = _starting_pits(result)
    _, others, other_centres = _starting_pits(doubled)
    nearest = np.linalg.norm(centres[:, None] - other_centres, axis=2).argmin(axis=1)
    overall = _compared(result.history[col.SCF.name][0], doubled.history[col.SCF.name][0])
    pairs = zip(numbers.tolist(), scfs, others[nearest], strict=True)
    pits = [{"pit": number} | _compared(own, other) for number, own, other in pairs]
    surface["doubled_filter"] = overall | {"pits": pits}
    if abs(overall["change"]) > LARGE_CHANGE:
        sensitive = (
            f"The starting SCF changes by {overall['change']:+.0%} when geometry.filter_length is "
            "doubled. It is set by detail near that length: quote the two together."
        )
        add_warning(result, Caution("filter_matters", sensitive))


def _starting_pits(result: Result) -> tuple[Indices, Array, Array]:
    first = result.pits[col.TIME.name] == 0
    numbers = result.pits[col.PIT.name][first].astype(int)
    surface = result.summary["surface"]
    centres = np.array(surface["pit_centres_m"])
    rows = np.searchsorted(surface.get("pit_numbers", range(len(centres))), numbers)
    return numbers, result.pits[col.SCF.name][first], centres[rows]


def _compared(scf: float, doubled: float) -> dict[str, float]:
    return {"scf": float(scf), "scf_doubled": float(doubled), "change": float(doubled / scf - 1)}
