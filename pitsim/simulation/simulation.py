"""A run: steps the solver, and records what it gives."""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import pitsim.solver  # noqa: F401  (says what to install, before anything else is missed)

# isort: split
from mpi4py import MPI

from pitsim.cautions import stored_cautions
from pitsim.citations import DOLFINX, GMSH, MMG, PETSC, XIE
from pitsim.errors import InputError, RunError
from pitsim.fem.forms import load_templates
from pitsim.fem.parallel import on_root, together
from pitsim.files.folder import claim_folder, read_summary
from pitsim.files.lock import Lease, locked
from pitsim.geometry.block import Block
from pitsim.measurements.tables.residual_stress import residual_readings
from pitsim.physics.kinetics import UsersLaw
from pitsim.results.columns import COLUMNS, TIME
from pitsim.results.fields import Piece, piece_name
from pitsim.results.result import Columns, Ranks, Result, columns, write_pieces, write_tables
from pitsim.scenario.schema import Scenario
from pitsim.simulation.checkpoint import (
    Checkpoint,
    Record,
    physics_of,
    read_checkpoint,
    write_checkpoint,
)
from pitsim.simulation.events import EventLog
from pitsim.simulation.interrupts import Interrupts
from pitsim.simulation.measures import Row, measure
from pitsim.simulation.memory import check_memory
from pitsim.simulation.plastic_summary import plastic_readings, plastic_summary, plastic_warnings
from pitsim.simulation.run_warnings import event_warning, run_warnings
from pitsim.simulation.snapshot import snapshot
from pitsim.simulation.start import starting_geometry
from pitsim.solver.growth import Growth
from pitsim.solver.laws import from_user, measured_curve, reactions
from pitsim.solver.problem import GrowthProblem


class Simulation:
    """A run that can be stepped: `while simulation.status == "running": simulation.step()`.

    `law(potential, stress)` replaces the metal's kinetics. It takes arrays of the electrode
    potential in V and the averaged hydrostatic stress in Pa, and returns A/m^2. With `out`, the
    results folder is written as the run goes, and `resume` goes on from its last checkpoint.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        law: UsersLaw | None = None,
        comm: MPI.Comm | None = None,
        out: Path | str | None = None,
        overwrite: bool = False,
        resume: bool = False,
    ) -> None:
        self.status = "running"
        self._started = self._saved = perf_counter()
        self._comm = comm = MPI.COMM_WORLD if comm is None else comm
        self._ranks = ranks_of(comm)
        self._interrupts = Interrupts(comm)
        self._outputs = scenario.time.outputs()
        self._stops = sorted({*self._outputs, *scenario.turning_times()})
        self._pieces: dict[str, Piece] = {}
        self._lease = Lease()
        self._record, self._log, self._error = Record(), EventLog(), ""

        start = on_root(comm, lambda: starting_geometry(scenario))
        self.scenario = scenario = start.scenario
        self._surface = start.surface
        self._readings = [*start.readings, *together(comm, lambda: _readings(scenario))]
        self._readings += plastic_readings(scenario)
        self._plastic = plastic_summary(scenario, law)
        kinetics = together(
            comm, lambda: reactions(scenario, from_user(law, comm) if law else None)
        )
        self._problem = GrowthProblem(scenario, kinetics, start.length_unit, comm)
        self._block, self._user_law = start.wall.block, law is not None
        self._physics = on_root(comm, lambda: physics_of(start, law)) if out else {}
        check_memory(comm, start.wall, start.resolution, scenario.numerics)
        self._folder, checkpoint = on_root(comm, lambda: self._take(out, overwrite, resume))
        with self._lease.ended_on_error():
            with self._problem.phase("compiling"):
                load_templates(self._block.dimension, comm)
            self._growth = Growth(self._problem, start.resolution, self._interrupts.check)
            if checkpoint:
                self._resume(checkpoint)  # unguarded: if this fails, the folder stays as it is
            else:
                self._record.notes += [*start.warnings, *plastic_warnings(scenario, law)]
                self._guarded(partial(self._growth.begin, start.wall))
        self._guarded(partial(self._conclude_step, save=True))

    @property
    def time(self) -> float:
        return self._growth.state.time

    @property
    def history(self) -> Columns:
        """The rows so far, by column."""
        return columns(self._record.rows)

    def measure(self) -> Row:
        """The history's columns at the present time, whether it is an output time or not."""
        return self._measure()[0]

    def step(self) -> None:
        """Take one time step, of the length that the error estimate allows."""
        if self.status != "running":
            raise RunError(f'the run has ended as "{self.status}"; there is no step to take.')
        self._ranks.first(self._lease.check)
        self._guarded(self._step)

    def run(self, on_step: Callable[["Simulation"], None] | None = None) -> Result:
        """Step to the end. Ctrl-C and SIGTERM save the run, then raise KeyboardInterrupt."""
        with self._interrupts.deferred():
            while self.status == "running":
                self.step()
                if on_step:
                    self._guarded(partial(self._ranks.each, partial(on_step, self)))
            self._interrupts.check()
        return self.result()

    def result(self) -> Result:
        """All that has been recorded so far."""
        record = self._record
        tables = columns(record.rows), columns(record.pit_rows)
        pieces, steps = dict(self._pieces), columns(record.step_rows)
        return Result(self._summary(), *tables, self._folder, pieces, self._ranks, steps=steps)

    def _take(
        self, out: Path | str | None, overwrite: bool, resume: bool
    ) -> tuple[Path | None, Checkpoint | None]:
        with locked(out):
            folder, checkpoint = self._open(out, overwrite, resume)
            self._lease.take(folder)
        return folder, checkpoint

    def _open(
        self, out: Path | str | None, overwrite: bool, resume: bool
    ) -> tuple[Path | None, Checkpoint | None]:
        if out is None:
            if resume:
                raise InputError("To resume a run, name its folder with --out.")
            return None, None
        checkpoint = read_checkpoint(Path(out), self._block, self._physics) if resume else None
        if checkpoint is None:
            if resume and not _never_began(Path(out)):
                raise InputError(
                    f"{out}: holds results but no checkpoint to resume from. Start again in "
                    "another folder, or with --overwrite in place of --resume."
                )
            return claim_folder(out, overwrite or resume), None
        if checkpoint.progress.time > self.scenario.time.end:
            raise InputError(
                f"{out}: this run has already reached {checkpoint.progress.time:g} s. Set "
                "time.end to that or later, or start again in another folder."
            )
        return Path(out), checkpoint

    def _resume(self, checkpoint: Checkpoint) -> None:
        self._record, self._log = checkpoint.record, checkpoint.log
        self._growth.resume(checkpoint.progress)
        assert self._folder is not None
        self._ranks.first(partial(_discard_later_files, self._folder, self._record))

    def _step(self) -> None:
        self._growth.advance(self._stops[bisect_right(self._stops, self.time)])
        due = perf_counter() - self._saved > self.scenario.numerics.checkpoint_every
        self._conclude_step(save=self._comm.bcast(due))

    def _conclude_step(self, save: bool) -> None:
        growth = self._growth
        overall, pits = self._measure()
        self._log.observe(self._problem, growth.state, growth.read_stresses(), growth.progress)
        status = growth.limits.reached(growth.state)
        if self.scenario.time.stop_at_notch and "notch" in self._log.events:
            status = status or "notch"
        status = status or ("finished" if self.time >= self.scenario.time.end else "running")
        is_output = self._outputs[bisect_right(self._outputs, self.time) - 1] == self.time
        with_fields = is_output or status != "running"
        self._record_state(overall, pits, with_fields)
        self.status = status
        if save or status != "running":
            self._save()

    def _measure(self) -> tuple[Row, list[Row]]:
        growth = self._growth
        return measure(self._problem, growth.state, growth.read_stresses(), growth.progress)

    def _record_state(self, overall: Row, pits: list[Row], is_output: bool) -> None:
        """Each list skips a time that it already holds, as it does when a run is resumed."""
        record = self._record

        def lacks_now(rows: Sequence[Mapping[str, Any]]) -> bool:
            return not rows or rows[-1][TIME.name] != self.time

        if is_output and lacks_now(record.frames):
            with self._problem.phase("output"):
                self._record_fields()
        if (is_output or self.scenario.time.every_step) and lacks_now(record.rows):
            record.rows.append(overall)
            record.pit_rows += pits
        if lacks_now(record.step_rows):
            record.step_rows += [
                {name: row[name] for name in row if COLUMNS[name].every_step} for row in pits
            ]

    def _record_fields(self) -> None:
        frames, folder = self._record.frames, self._folder
        parts = snapshot(self._growth.model, self._growth.state, self._growth.read_stresses())
        pieces = {piece_name(part, len(frames), self._comm.rank): p for part, p in parts.items()}
        if folder is None:
            self._pieces |= pieces
        else:
            self._ranks.each(lambda: write_pieces(folder, pieces))
        names = [name for names in self._comm.allgather(list(pieces)) for name in names]
        frames.append({"time_s": self.time, "files": names})

    def _guarded(self, work: Callable[[], None]) -> None:
        """Whatever ends a run, what it has so far is saved."""
        try:
            work()
        except BaseException as error:
            if self.status == "running":
                self.status = "failed" if isinstance(error, Exception) else "interrupted"
                self._error = str(error) if isinstance(error, RunError) else repr(error)
            # With no communication, since the error may have reached this rank alone.
            if self._folder is not None and self._comm.rank == 0:
                with suppress(OSError):
                    self._write(self._folder)
            self._lease.end()
            if isinstance(error, RunError):
                error.args = (self._explained(error),)
            raise

    def _explained(self, error: RunError) -> str:
        sentences = [str(error)]
        if (since := self._log.events.get("singular_lip")) is not None:  # the likely cause
            sentences.append(event_warning("singular_lip", since).text)
        if self._folder:
            sentences.append(f"The results so far are in {self._folder}.")
        return " ".join(sentences)

    def _save(self) -> None:
        if self._folder is not None:
            with self._problem.phase("output"):
                self._ranks.first(partial(self._write, self._folder))
        self._saved = perf_counter()

    def _write(self, folder: Path) -> None:
        if self._record.rows:
            checkpoint = Checkpoint(self._growth.progress, self._record, self._log)
            write_checkpoint(folder, checkpoint, self._physics)
        write_tables(folder, self.result())
        if self.status != "running":
            self._lease.end()

    def _summary(self) -> dict[str, Any]:
        record, scenario = self._record, self.scenario
        return {
            "status": self.status,
            "title": scenario.title,
            **({"error": self._error} if self._error else {}),
            **stored_cautions([*record.notes, *run_warnings(scenario, self._log)]),
            "readings": self._readings,
            "final": record.rows[-1] if record.rows else {},
            "event_times_s": dict(self._log.events),
            "merges": self._growth.progress.merges if record.rows else [],
            "input": scenario.model_dump(mode="json", exclude_none=True),
            "user_law": self._user_law,
            **self._plastic,
            "mirror_axes": list(self._block.mirrors),
            "block": described(self._block, self._problem.length_unit),
            **({"surface": self._surface} if self._surface else {}),
            "solver": self._growth.statistics() if record.rows else {},
            "timings_s": dict(self._problem.seconds) | {"total": perf_counter() - self._started},
            "fields": list(record.frames),
            "citations": [
                XIE,
                DOLFINX,
                GMSH,
                PETSC,
                *([MMG] if self._block.dimension == 3 else []),
            ],
        }


def _readings(scenario: Scenario) -> list[str]:
    """Of the files of the kinetics and the load."""
    curve = measured_curve(scenario).readings if scenario.kinetics.law == "measured" else ()
    return [*curve, *residual_readings(scenario.load)]


def ranks_of(comm: MPI.Comm | None) -> Ranks:
    comm = MPI.COMM_WORLD if comm is None else comm
    return Ranks(partial(on_root, comm), partial(together, comm))


def _discard_later_files(folder: Path, record: Record) -> None:
    """Those written after a checkpoint."""
    kept = {name for frame in record.frames for name in frame["files"]}
    for path in (folder / "fields").glob("*.vtu"):
        if path.name not in kept:
            path.unlink()
    for path in (folder / "report.html", *folder.glob("figures/*.png")):
        path.unlink(missing_ok=True)


def described(block: Block, unit: float) -> dict[str, Any]:
    """The block as it was modelled, which for a mesh or a scan the input does not say."""
    sizes = {"width_m": 2 * block.half_width * unit, "metal_thickness_m": block.thickness * unit}
    if block.curvature:
        sizes |= {
            "length_m": 2 * block.bounds(1)[1] * unit,
            "curvature_1_m": block.curvature / unit,
        }
    if block.hole_radius is None:
        return sizes
    centres = (block.hole_centres * unit).tolist()
    return sizes | {"hole_radius_m": block.hole_radius * unit, "hole_centres_m": centres}


def _never_began(folder: Path) -> bool:
    """Whether a run was killed, or failed, before its first checkpoint."""
    if not (folder / "summary.json").exists():
        return not any((folder / name).exists() for name in ("sweep.csv", "cases", "history.csv"))
    return read_summary(folder).get("final") == {}
