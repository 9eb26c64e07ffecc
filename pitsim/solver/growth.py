"""The time loop: chooses each step, and remeshes when it must."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TypedDict

import numpy as np

from pitsim.arrays import Array
from pitsim.errors import RunError
from pitsim.fem.linear import StepFailure
from pitsim.geometry.simplex import MeshingError
from pitsim.geometry.wall import Wall
from pitsim.meshing.merging.bridging import Bridging
from pitsim.meshing.sizing import Resolution, size_drift
from pitsim.solver.carried import Carried
from pitsim.solver.limits import Limits, ligaments
from pitsim.solver.model import MeshedModel, State, StressReading
from pitsim.solver.problem import GrowthProblem
from pitsim.solver.remeshing import Remeshed, new_model, same_model
from pitsim.solver.repassivation import Repassivation
from pitsim.solver.ripples import longest_for_ripples
from pitsim.solver.singular_lip import suited_to_lip
from pitsim.solver.stepping import Step, StepControl, take_step

# A mesh is replaced when a cell has lost this share of its quality, or when a facet has become
# this many times too long or too short.
MAX_WEAR = 0.6
MAX_STRETCH, MAX_SHRINKAGE = 1.5, 3.0
MAX_FAILURES = 9
MAX_REJECTIONS = 40
# A step that fails is tried this many times shorter, but after these failures on a new mesh.
SHORTENING = 2.5
FAILURES_THAT_REMESH = (2, 5, 8)
# A wall that cannot be remeshed often can a step later. This many in a row show that it will not.
MAX_FAILED_REMESHES = 8
# A run has stalled after this many steps in a row that each cover under this share of the way.
MAX_CRAWL, CRAWL = 200, 1e-5
# No pit grows by more than this share of its radius in one step.
MAX_GROWTH = 0.4


class Merge(TypedDict):
    time_s: float
    pit: int  # which ended
    into: int


@dataclass(frozen=True)
class Progress:
    """All that a run needs to go on from a time."""

    time: float
    wall: Wall
    carried: Carried
    first_volume: float
    first_ligaments: dict[str, float]
    reference_nodes: Array  # of the wall when it was last meshed
    step: float = np.inf
    dissolved: float = 0.0  # the volume that the charge passed accounts for
    removed: float = 0.0  # the volume of bridges and loose metal, which passed no charge
    merges: list[Merge] = field(default_factory=list)

    @property
    def balance_error(self) -> float:
        """Metal lost by the mesh over that lost by the charge, less one."""
        lost = self.wall.volumes.sum() - self.first_volume - self.removed
        rounding = 1e-8 * self.first_volume  # keeps the ratio finite at the start
        return float((lost - self.dissolved) / (self.dissolved + rounding))

    def after(self, remeshed: Remeshed) -> "Progress":
        merges = [Merge(time_s=self.time, pit=a, into=b) for a, b in remeshed.merges.items()]
        return replace(
            self,
            wall=remeshed.wall,
            carried=remeshed.carried,
            reference_nodes=remeshed.wall.nodes,
            removed=self.removed + remeshed.removed,
            merges=[*self.merges, *merges],
        )


class Growth:
    """Takes the steps of a run. `before_stage` is called ahead of every solve, and may raise."""

    model: MeshedModel
    state: State
    progress: Progress
    limits: Limits

    def __init__(
        self, problem: GrowthProblem, resolution: Resolution, before_stage: Callable[[], None]
    ) -> None:
        resolution = suited_to_lip(problem, resolution)
        self.problem, self._resolution, self._before_stage = problem, resolution, before_stage
        self.counts: Counter[str] = Counter()
        self._crawling = self._failed_remeshes = 0
        self._repassivation = Repassivation(problem.scenario.transport)
        self._bridging = Bridging.of(problem.scenario, problem.length_unit, resolution)
        self._control = StepControl.of(problem.scenario.numerics)
        self._reading: tuple[State, StressReading] | None = None

    def begin(self, exact: Wall) -> None:
        with _starting():
            model, first = new_model(self.problem, exact, None, self._bridging)
            wall = first.wall
            volume = float(wall.volumes.sum()) - first.removed
            progress = Progress(0.0, wall, first.carried, volume, ligaments(wall), wall.nodes)
            self._start(model, progress.after(first))

    def resume(self, progress: Progress) -> None:
        with _starting():
            reference = progress.wall.moved(progress.reference_nodes)
            self._start(same_model(self.problem, reference, self._resolution), progress)

    def read_stresses(self) -> StressReading:
        """Those of the present state, whether the kinetics had a use for them or not."""
        if self._reading is None or self._reading[0] is not self.state:
            try:
                self._reading = self.state, self.model.read_stresses(self.state)
            except StepFailure as error:
                raise self._failure(str(error)) from error
        return self._reading[1]

    def statistics(self) -> dict[str, float]:
        """Of the present mesh, and of the steps since the run began or was resumed."""
        model = self.model
        counted = ("steps", "rejected_steps", "failed_steps", "stages", "remeshes")
        solved = {"electrolyte_unknowns": model.chemistry.unknowns} if model.fluid else {}
        return {name: self.counts[name] for name in counted} | {
            "ranks": self.problem.comm.size,
            "wall_facets": len(self.state.wall.cells),
            "elasticity_unknowns": model.elasticity.space.size,
            **solved,
            "elasticity_iterations": model.elasticity.solver.iterations,
            "multigrid": model.elasticity.solver.multigrid,
        }

    def advance(self, until: float) -> None:
        """Take one step, which ends at `until` or before it; or none, if the run is over."""
        failures, duration = 0, self.progress.step
        remesh = self._is_worn() or self._bridging.is_due(self.state.wall)
        for attempt in range(MAX_REJECTIONS):
            try:
                if attempt == 0:
                    self._repassivate()
                if not self.state.activity.any():
                    return None
                if remesh:
                    self.remesh()
                if self.limits.is_passed(self.state):  # a merge or a new mesh can pass one
                    return None
                duration = min(duration, self._longest_step())
                step = take_step(self._evaluate, self.state, self._end_of_step(duration, until))
            except (StepFailure, MeshingError) as error:
                failures += 1
                remesh = self._wants_new_mesh(failures, error)
                duration = min(duration, until - self.state.time) / (1 if remesh else SHORTENING)
                continue
            guards = (self.limits, self._repassivation)
            share = min(guard.share_to_keep(self.state, step.state) for guard in guards)
            if self._control.accepts(step) and share == 1:
                return self._accept(step, self._control.following(step, duration, failures > 0))
            remesh, duration = False, self._control.retry(step, share)
            self.counts["rejected_steps"] += 1
        raise self._failure("no time step was small enough to meet the error estimate")

    def remesh(self) -> None:
        state = self.state
        try:
            model, remeshed = new_model(self.problem, state.wall, state.carried, self._bridging)
        except MeshingError as error:
            self._failed_remeshes += 1
            if self._failed_remeshes == MAX_FAILED_REMESHES:
                raise self._failure(f"no new mesh could be made, since {error}") from error
            raise
        self._failed_remeshes = 0
        self.state = model.evaluate(state.time, remeshed.wall, remeshed.carried)
        self.model, self.progress = model, self.progress.after(remeshed)
        self._drift = size_drift(remeshed.wall, self._resolution)
        self.counts["remeshes"] += 1

    def _start(self, model: MeshedModel, progress: Progress) -> None:
        self.model, self.progress = model, progress
        self.limits = Limits(self.problem.scenario, progress.first_ligaments)
        self._drift = size_drift(model.reference, self._resolution)
        self._commit(self._evaluate(progress.time, progress.wall, progress.carried), progress)

    def _evaluate(self, time: float, wall: Wall, carried: Carried) -> State:
        self._before_stage()
        self.counts["stages"] += 1
        return self.model.evaluate(time, wall, carried)

    def _commit(self, state: State, progress: Progress) -> None:
        self.state = state = self.model.committed(state)
        self.progress = replace(progress, time=state.time, wall=state.wall, carried=state.carried)

    def _accept(self, step: Step, next_duration: float) -> None:
        dissolved = self.progress.dissolved + step.dissolved
        self._commit(step.state, replace(self.progress, step=next_duration, dissolved=dissolved))
        self.counts["steps"] += 1

    def _wants_new_mesh(self, failures: int, error: Exception) -> bool:
        """Counts a failed attempt, and gives up on the run after the last."""
        if failures == MAX_FAILURES:
            raise self._failure(f"{error}, even with smaller steps and a new mesh") from error
        self.counts["failed_steps"] += 1
        if failures == FAILURES_THAT_REMESH[0] and self.state.wall is self.model.reference:
            return False  # the mesh is new already, so shorter steps are the likelier cure
        return failures in FAILURES_THAT_REMESH

    def _longest_step(self) -> float:
        """The step in which no pit grows by too much, and no walls cross."""
        wall, velocity = self.state.wall, self.state.velocity
        rates = np.linalg.norm(velocity, axis=1) / wall.radii[wall.node_pits]
        chosen = self.problem.scenario.numerics.max_step or np.inf
        contact = self._bridging.time_to_contact(wall, velocity)
        return min(
            MAX_GROWTH / (rates.max() + 1e-100),
            contact,
            chosen,
            longest_for_ripples(self.problem, self.state),
        )

    def _end_of_step(self, duration: float, until: float) -> float:
        """Steps are of equal length up to `until`, so that no sliver is left."""
        now = self.state.time
        count = max(np.ceil((until - now) / duration - 1e-9), 1)
        chosen = duration == self.problem.scenario.numerics.max_step
        self._crawling = self._crawling + 1 if count * CRAWL > 1 and not chosen else 0
        end = until if count <= 1 else float(now + (until - now) / count)
        if self._crawling > MAX_CRAWL or not (duration > 0 and end > now):
            raise self._failure("the time step has become too small to reach the end")
        return end

    def _is_worn(self) -> bool:
        now, first = size_drift(self.state.wall, self._resolution), self._drift
        too_long = (now > MAX_STRETCH * np.maximum(first, 1)).any()
        too_short = (now * MAX_SHRINKAGE < np.minimum(first, 1)).any()
        return bool(self.model.wear > MAX_WEAR or too_long or too_short)

    def _repassivate(self) -> None:
        self.state = self._repassivation.settle(self._evaluate, self.state)
        self.progress = replace(self.progress, carried=self.state.carried)

    def _failure(self, reason: str) -> RunError:
        return RunError(f"the run failed at t = {self.state.time:.6g} s: {reason}.")


@contextmanager
def _starting() -> Iterator[None]:
    try:
        yield
    except (MeshingError, StepFailure) as error:
        raise RunError(f"the run could not start: {error}.") from error
