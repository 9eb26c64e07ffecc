"""The shapes that a static analysis is asked about: a scenario's own, or those of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.files.document import read_document, validate, with_overrides
from pitsim.files.quantity_text import format_quantity
from pitsim.geometry.wall import Wall
from pitsim.results.fields import VTK_CELLS, Frame, Piece
from pitsim.results.result import Result, open_results, walls
from pitsim.scenario.schema import Scenario
from pitsim.simulation.start import Start, starting_geometry

type ShapeSource = Scenario | Result | Path | str

# A time that was typed names an output time that is this near to it, as a share.
SAME_TIME = 1e-3


@dataclass(frozen=True)
class Shapes:
    """Each wall by its time, in the block and the unit of length of `start`."""

    start: Start
    walls: dict[float, Wall]


def shapes_of(source: ShapeSource, overrides: Mapping[str, Any], times: Sequence[float]) -> Shapes:
    """With no `times`, all of a run's output times."""
    if isinstance(source, Path | str) and Path(source).is_dir():
        source = open_results(source)
    if not isinstance(source, Result):
        if any(times):
            raise InputError("--time: a scenario has only its starting shape. Run it first.")
        start = starting_geometry(_at_rest(source, overrides))
        return Shapes(start, {0.0: start.wall})
    for key in (key for key in overrides if key.startswith(("geometry", "numerics.symmetry"))):
        raise InputError(f"{key}: the shape of a run is fixed. Set it in a scenario, and run that.")
    where = Path(source.folder or "") / "summary.json"
    given = with_overrides(source.summary["input"], overrides, where)
    start = starting_geometry(validate(Scenario, given, where))
    stored = walls(source, _frames(source, times))
    grown = {time: _modelled(piece, start) if time else start.wall for time, piece in stored}
    notched = source.summary["event_times_s"].get("notch", np.inf)
    if notched <= max(grown):
        start = replace(start, warnings=(*start.warnings, _notch_warning(notched)))
    return Shapes(start, grown)


def _notch_warning(time: float) -> Caution:
    return Caution(
        "notch",
        f"From {format_quantity(time, 's', 3)} the run's wall has a notch, which is the start of a "
        "crack. Fracture is not modelled here, and may come first: check it against the toughness, "
        "with `pitsim assess`.",
    )


def _at_rest(source: Scenario | Path | str, overrides: Mapping[str, Any]) -> Scenario:
    """A scenario that ends at time zero, and so needs no kinetics."""
    if isinstance(source, Scenario):
        where, given = "the scenario", source.model_dump(mode="json", exclude_unset=True)
        document = with_overrides(given, overrides, where)
    else:
        where, document = str(source), read_document(source, overrides)
    return validate(Scenario, document | {"time": {"end": "0 s"}}, where)


def _frames(result: Result, times: Sequence[float]) -> list[Frame]:
    frames: list[Frame] = result.summary["fields"]
    if not frames:
        raise InputError(f"{result.folder}: the run has no output time. Run it again.")
    chosen = []
    for time in times:
        nearest = min(frames, key=lambda frame: abs(frame["time_s"] - time))
        if abs(nearest["time_s"] - time) > SAME_TIME * time:
            raise InputError(
                f"--time: {format_quantity(time, 's')} is no output time of the run. The nearest "
                f'is "{nearest["time_s"]:.6g} s".'
            )
        chosen.append(nearest)
    return sorted(chosen, key=lambda frame: frame["time_s"]) or frames


def _modelled(piece: Piece, start: Start) -> Wall:
    """A stored wall is whole, in metres, and has its nodes in VTK's order."""
    block = start.wall.block
    nodes = piece.points[:, : block.dimension] / start.length_unit
    cells = piece.cells[:, np.argsort(VTK_CELLS[piece.cells.shape[1]][1])].astype(int)
    whole = Wall(nodes, cells, piece.values["pit"][cells[:, 0]].astype(int), block)
    wall = whole.part((nodes[cells].mean(axis=1)[:, block.mirrors] > 0).all(axis=1))
    for axis in range(block.dimension):  # exactly on their planes again
        low, high = block.bounds(axis)
        held = wall.held[:, axis]
        wall.nodes[held, axis] = np.where(wall.nodes[held, axis] < (low + high) / 2, low, high)
    return wall
