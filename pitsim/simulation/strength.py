"""The load at which a pitted part fails, by finite elements and by the codes' formulas."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pitsim.solver  # noqa: F401  (says what to install, before anything else is missed)

# isort: split
import numpy as np
from mpi4py import MPI

from pitsim.cautions import stored_cautions
from pitsim.citations import GMSH, PETSC, SIMO
from pitsim.errors import InputError, ScenarioError
from pitsim.fem.parallel import on_root, together
from pitsim.files.units import to_si
from pitsim.fracture.burst_codes import BURST_CODES, CorrodedPipe
from pitsim.geometry.wall import Wall
from pitsim.measurements.tables.residual_stress import residual_readings
from pitsim.physics.far_field import Loading
from pitsim.physics.hardening import Hardening, hollomon
from pitsim.physics.pipe_field import PipeField
from pitsim.results import strength as stored
from pitsim.results.columns import DEPTH, TIME
from pitsim.results.fields import Piece, in_space
from pitsim.results.result import columns
from pitsim.results.strength import Strength
from pitsim.scenario.schema import Scenario
from pitsim.simulation.plastic_summary import measured_test
from pitsim.simulation.shapes import ShapeSource, shapes_of
from pitsim.simulation.simulation import described, ranks_of
from pitsim.simulation.start import Start
from pitsim.simulation.strength_warnings import strength_warnings
from pitsim.solver.laws import far_field, hardening_of
from pitsim.solver.strength.analysis import Failure, failure_of


@dataclass(frozen=True)
class _Finding:
    """Of one shape."""

    row: dict[str, Any]
    path: list[dict[str, float]]
    deformed: Piece | None
    unknowns: int


def strength(
    source: ShapeSource,
    *,
    time: float | str | Sequence[float | str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    comm: MPI.Comm | None = None,
) -> Strength:
    """Raise the loads on a pitted plate or pipe together until it fails.

    `source` is a scenario or its file, for the starting shape; or a run's result or folder, for the
    wall at each output time. `time` picks some of those, in seconds or with a unit. The ranks of
    `comm` share the times, and all get the result.
    """
    comm = MPI.COMM_WORLD if comm is None else comm
    shapes = on_root(comm, lambda: shapes_of(source, overrides or {}, _seconds(time)))
    start, times = shapes.start, list(shapes.walls)
    hardening = together(comm, lambda: _hardening(start.scenario))

    def own_share() -> dict[float, _Finding]:
        return {
            time: _analysed(start, hardening, shapes.walls[time], time, time == times[-1])
            for time in times[comm.rank :: comm.size]
        }

    shares = comm.allgather(together(comm, own_share))
    found = [share[time] for time in times for share in shares if time in share]
    table, last = columns([each.row for each in found]), found[-1]
    assert last.deformed is not None
    summary = _summary(start, hardening, last)
    summary |= stored_cautions([*start.warnings, *strength_warnings(start, summary, table)])
    paths = columns([row for each in found for row in each.path])
    return Strength(summary, table, paths, last.deformed, ranks_of(comm))


def _seconds(time: float | str | Sequence[float | str] | None) -> list[float]:
    given = [] if time is None else [time] if isinstance(time, float | int | str) else time
    try:
        return [to_si(each, "s") if isinstance(each, str) else float(each) for each in given]
    except ValueError as error:
        raise InputError(f"--time: {error}") from None


def _hardening(scenario: Scenario) -> Hardening:
    metal = scenario.metal
    if own := hardening_of(metal):
        return own
    if not (metal.yield_strength and metal.tensile_strength):
        missing = [key for key in ("yield_strength", "tensile_strength") if not getattr(metal, key)]
        raise ScenarioError(
            f"{' and '.join(f'metal.{key}' for key in missing)}: missing. A strength needs both, "
            'such as yield_strength = "450 MPa" and tensile_strength = "550 MPa", or '
            "metal.plasticity."
        )
    return hollomon(metal.yield_strength, metal.tensile_strength, metal.youngs_modulus)


def _applied(start: Start, time: float) -> Loading:
    """The loads at that time, or if there are none then, the greatest."""
    field = far_field(start.scenario, start.length_unit)
    now = field.at(time)
    return now if now.nominal else max(field.turns, key=lambda loading: loading.greatest)


def _pattern(start: Start, time: float) -> tuple[Loading, float]:
    """The loads with a nominal stress of size one, and the reported load that this stands for."""
    field, loading = far_field(start.scenario, start.length_unit), _applied(start, time)
    if not loading.nominal:
        loading = field.under(1.0) if isinstance(field, PipeField) else Loading(1.0)
    if max(loading.along_x + abs(loading.bending), loading.along_y) <= 0:
        raise ScenarioError(
            "load: nothing pulls, and under compression a part fails by buckling, which is not "
            "modelled. Give a tension, or an inner pressure."
        )
    pattern = loading.over(abs(loading.nominal))
    if not isinstance(field, PipeField):
        return pattern, 1.0
    if not pattern.along_x > 0:
        raise ScenarioError(
            "load.pressure: a pipe's strength is a pressure, and the loads rise together. Give "
            "the inner pressure that acts with load.transverse_stress."
        )
    return pattern, field.pressure(pattern)


def _analysed(start: Start, hardening: Hardening, wall: Wall, time: float, draw: bool) -> _Finding:
    scenario, (pattern, reported) = start.scenario, _pattern(start, time)
    failure = failure_of(scenario, wall, start.length_unit, hardening, pattern)
    path, scale = failure.path, reported * scenario.metal.youngs_modulus
    depths, lengths = _defects(start, failure.wall, time)
    is_pipe = scenario.geometry.shape == "pipe"
    row: dict[str, Any] = {
        TIME.name: time,
        stored.FAILURE_PRESSURE if is_pipe else stored.FAILURE_STRESS: path.factor * scale,
        stored.MODE: path.ending,
        stored.UPPER_BOUND: (path.bound if path.ending == "not converged" else path.factor) * scale,
        DEPTH.name: float(depths.max()),
    }
    if is_pipe:
        row[stored.LENGTH] = float(lengths[depths.argmax()])
        row |= _by_codes(scenario, hardening, depths, lengths)
    steps = [
        {TIME.name: time, stored.LOAD: factor * scale, stored.SECTION_STRAIN: strain}
        for factor, strain in zip(path.factors, path.strains, strict=True)
    ]
    deformed = _deformed(failure, start.length_unit) if draw else None
    return _Finding(row, steps, deformed, failure.unknowns)


def _defects(start: Start, wall: Wall, time: float) -> tuple[np.ndarray, np.ndarray]:
    """The depth of each pit and its length along the last axis of the surface, in metres."""
    pits = start.scenario.geometry.all_pits
    if time == 0 and len(pits) == len(wall.pit_numbers):  # as stated, since none has merged
        sizes = np.array([pit.semi_axes for pit in pits])
        return sizes[:, 2], 2 * sizes[:, 1]
    whole = wall.unfolded()[0]
    each = (whole.part(whole.pits == pit).halved().nodes for pit in whole.pit_numbers)
    sizes = np.array([(-nodes[:, -1].min(), np.ptp(nodes[:, -2])) for nodes in each])
    return sizes[:, 0] * start.length_unit, sizes[:, 1] * start.length_unit


def _by_codes(
    scenario: Scenario, hardening: Hardening, depths: np.ndarray, lengths: np.ndarray
) -> dict[str, float]:
    """For the worst pit, taken alone. A formula whose strength is not given has no value."""
    geometry, metal = scenario.geometry, scenario.metal
    assert geometry.diameter is not None
    strengths = hardening.yield_strength, metal.tensile_strength or np.nan
    pipe = CorrodedPipe(geometry.diameter, geometry.metal_thickness, depths, lengths, *strengths)
    return {
        stored.code_column(name): float(code.pressure(pipe).min())
        for name, code in BURST_CODES.items()
    }


def _deformed(failure: Failure, unit: float) -> Piece:
    wall, pits = failure.wall, np.full(len(failure.mesh.nodes), -1, np.int32)
    pits[: len(wall.nodes)] = wall.pit_numbers[wall.node_pits]  # the wall's nodes come first
    values = {
        "pit": pits,
        "displacement_m": in_space(failure.path.displacement) * unit,
        "plastic_strain": failure.plastic_strain,
    }
    return Piece.of(failure.mesh.nodes * unit, failure.mesh.cells, values)


def _metal_readings(scenario: Scenario) -> Iterator[str]:
    metal = scenario.metal
    if test := measured_test(scenario):
        yield from test.readings
    elif metal.tensile_strength and not isinstance(metal.plasticity, bool):
        yield "The finite elements take metal.plasticity, and not metal.tensile_strength."


def _summary(start: Start, hardening: Hardening, last: _Finding) -> dict[str, Any]:
    scenario, row, block = start.scenario, dict(last.row), start.wall.block
    applied = abs(_applied(start, row[TIME.name]).nominal) * _pattern(start, row[TIME.name])[1]
    if scenario.geometry.shape == "pipe":
        row["code_pressures_Pa"] = {name: row.pop(stored.code_column(name)) for name in BURST_CODES}
    return {
        "status": "finished",
        "title": scenario.title,
        **row,
        "applied_load_Pa": applied,
        "necking_strain": hardening.necking_strain,
        "readings": [
            *start.readings,
            *_metal_readings(scenario),
            *residual_readings(scenario.load),
        ],
        "input": scenario.model_dump(mode="json", exclude_none=True),
        "mirror_axes": list(block.mirrors),
        "block": described(block, start.length_unit),
        "unknowns": last.unknowns,
        "citations": [SIMO, GMSH, PETSC],
    }
