"""The time loop: chooses each step, and remeshes when it must."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from pitsim.errors import RunError
from pitsim.geometry.merging import Bridging
from pitsim.geometry.simplex import Floats, MeshingError
from pitsim.geometry.sizing import Resolution, size_drift
from pitsim.geometry.wall import Wall
from pitsim.physics.kinetics import volume_per_charge
from pitsim.solver.limits import Limits, ligaments
from pitsim.solver.linear import StepFailure
from pitsim.solver.lip import suited_to_lip
from pitsim.solver.measures import Row, measure
from pitsim.solver.meshing import Remeshed, new_model, same_model
from pitsim.solver.model import Model, Problem, State
from pitsim.solver.repassivation import Repassivation
from pitsim.solver.stepping import Step, take_step

STEP_TOLERANCES = {"draft": 8e-3, "standard": 3e-3, "fine": 6e-4}
# A mesh is replaced when a cell has lost this share of its quality, or when a facet has become
# this many times too long or too short.
MAX_WEAR = 0.6
MAX_DRIFT = (1.5, 3.0)
MAX_FAILURES = 9
MAX_REJECTIONS = 40
# A wall that cannot be remeshed often can a step later. This many in a row show that it will not.
MAX_FAILED_REMESHES = 8
# A run has stalled after this many steps in a row that each cover under this share of the way.
MAX_CRAWL, CRAWL = 200, 1e-5


@dataclass(frozen=True)
class Progress:
    """All that a run needs to go on from a time."""

    time: float
    wall: Wall
    activity: Floats
    first_volume: float
    first_ligaments: dict[str, float]
    reference_nodes: Floats  # of the wall when it was last meshed
    step: float = np.inf
    dissolved: float = 0.0  # the volume that the charge passed accounts for
    removed: float = 0.0  # the volume of bridges and loose metal, which passed no charge
    merges: list[dict[str, float]] = field(default_factory=list)

    def after(self, remeshed: Remeshed) -> "Progress":
        merges = [
            {"time_s": float(self.time), "pit": a, "into": b} for a, b in remeshed.merges.items()
        ]
        return replace(
            self,
            wall=remeshed.wall,
            activity=remeshed.activity,
            reference_nodes=remeshed.wall.nodes,
            removed=self.removed + remeshed.removed,
            merges=[*self.merges, *merges],
        )


class Growth:
    """`before_stage` is called ahead of every solve, and may raise to stop between steps."""

    model: Model
    state: State
    progress: Progress
    limits: Limits

    def __init__(
        self, problem: Problem, resolution: Resolution, before_stage: Callable[[], None]
    ) -> None:
        resolution = suited_to_lip(problem, resolution)
        self.problem, self._resolution, self._before_stage = problem, resolution, before_stage
        self.counts: Counter[str] = Counter()
        self._crawling = self._failed_remeshes = 0
        self._repassivation = Repassivation(problem.scenario.transport)
        numerics = problem.scenario.numerics
        self._bridging = Bridging.of(problem.scenario, problem.length_unit, resolution)
        self._tolerance = STEP_TOLERANCES[numerics.accuracy] / numerics.refinement**2

    def begin(self, exact: Wall) -> None:
        with _starting():
            model, first = new_model(self.problem, exact, None, self._bridging)
            wall = first.wall
            volume = float(wall.volumes.sum()) - first.removed
            progress = Progress(0.0, wall, first.activity, volume, ligaments(wall), wall.nodes)
            self._start(model, progress.after(first))

    def resume(self, progress: Progress) -> None:
        with _starting():
            reference = progress.wall.moved(progress.reference_nodes)
            self._start(same_model(self.problem, reference, self._resolution), progress)

    def solve_stresses(self) -> None:
        """For the present state, if the kinetics had no use for them."""
        try:
            self.state = self.model.with_stresses(self.state)
        except StepFailure as error:
            raise self._failure(str(error)) from error

    def measure(self) -> tuple[Row, list[Row]]:
        """The present row of the history, and that of each pit."""
        self.solve_stresses()
        try:
            overall, pits = measure(self.model, self.state, self.progress.merges)
        except StepFailure as error:
            raise self._failure(str(error)) from error
        return overall | self._accounts(), pits

    def _accounts(self) -> dict[str, float]:
        """The history's columns on metal lost and charge passed."""
        problem, power = self.problem, self.state.wall.block.volume_power
        unit, per_length = problem.length_unit**power, "_m" * (power == 2)
        charge = self.progress.dissolved * unit / volume_per_charge(problem.scenario)
        return {
            f"charge_C{per_length}": charge,
            "charge_balance_error": self.balance_error,
            "removed_area_m2" if power == 2 else "removed_volume_m3": self.progress.removed * unit,
        }

    def statistics(self) -> dict[str, float]:
        """Of the present mesh, and of the steps since the run began or was resumed."""
        model = self.model
        counted = ("steps", "rejected_steps", "failed_steps", "stages", "remeshes")
        return {name: self.counts[name] for name in counted} | {
            "ranks": self.problem.comm.size,
            "wall_facets": len(self.state.wall.cells),
            "elasticity_unknowns": model.elasticity.space.size,
            "electrolyte_unknowns": model.electrolyte.space.size,
            "elasticity_iterations": model.elasticity.solver.iterations,
            "multigrid": model.elasticity.solver.multigrid,
        }

    @property
    def balance_error(self) -> float:
        """Metal lost by the mesh over that lost by the charge, less one."""
        progress = self.progress
        lost = self.state.wall.volumes.sum() - progress.first_volume - progress.removed
        return float(
            (lost - progress.dissolved) / (progress.dissolved + 1e-8 * progress.first_volume)
        )

    def advance(self, until: float) -> None:
        """Take one step, which ends at `until` or before it."""
        failures = 0
        remesh = self._is_worn() or self._bridging.is_due(self.state.wall)
        duration = self.progress.step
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
                end = self._end_of_step(duration, until)
                step = take_step(self._evaluate, self.state, end)
            except (StepFailure, MeshingError) as error:
                failures += 1
                if failures == MAX_FAILURES:
                    raise self._failure(
                        f"{error}, even with smaller steps and a new mesh"
                    ) from error
                fresh = self.state.wall is self.model.reference
                remesh = failures % 3 == 2 and (failures > 3 or not fresh)
                duration = min(duration, until - self.state.time) / (1 if remesh else 2.5)
                self.counts["failed_steps"] += 1
                continue
            remesh, taken = False, end - self.state.time
            gain = 0.9 * (self._tolerance / (step.error + 1e-300)) ** (1 / 3)
            guards = (self.limits, self._repassivation)
            share = min(guard.share_to_keep(self.state, step.state) for guard in guards)
            if step.error <= self._tolerance and share == 1:
                # A step cut short to end on time says little about the next one.
                next_step = max(gain * taken, duration if taken < duration / 2 else 0)
                return self._accept(step, min(next_step, (1.2 if failures else 3) * duration))
            duration = taken * min(share, max(gain, 0.2))
            self.counts["rejected_steps"] += 1
        raise self._failure("no time step was small enough to meet the error estimate")

    def remesh(self) -> None:
        state = self.state
        try:
            model, remeshed = new_model(self.problem, state.wall, state.activity, self._bridging)
        except MeshingError as error:
            self._failed_remeshes += 1
            if self._failed_remeshes == MAX_FAILED_REMESHES:
                raise self._failure(f"no new mesh could be made, since {error}") from error
            raise
        self._failed_remeshes = 0
        self.state = model.evaluate(state.time, remeshed.wall, remeshed.activity)
        self.model, self.progress = model, self.progress.after(remeshed)
        self._drift = size_drift(remeshed.wall, self._resolution)
        self.counts["remeshes"] += 1

    def _start(self, model: Model, progress: Progress) -> None:
        self.model, self.progress = model, progress
        self.limits = Limits(self.problem.scenario, progress.first_ligaments)
        self._drift = size_drift(model.reference, self._resolution)
        self.state = self._evaluate(progress.time, progress.wall, progress.activity)

    def _evaluate(self, time: float, wall: Wall, activity: Floats) -> State:
        self._before_stage()
        self.counts["stages"] += 1
        return self.model.evaluate(time, wall, activity)

    def _accept(self, step: Step, next_duration: float) -> None:
        self.state = state = step.state
        self.progress = replace(
            self.progress,
            time=state.time,
            wall=state.wall,
            activity=state.activity,
            step=next_duration,
            dissolved=self.progress.dissolved + step.dissolved,
        )
        self.counts["steps"] += 1

    def _longest_step(self) -> float:
        """No pit grows by more than 40% in one step, and no walls cross."""
        wall, velocity = self.state.wall, self.state.velocity
        rates = np.linalg.norm(velocity, axis=1) / wall.radii[wall.node_pits]
        chosen = self.problem.scenario.numerics.max_step or np.inf
        contact = self._bridging.time_to_contact(wall, velocity)
        return min(0.4 / (rates.max() + 1e-100), contact, chosen)

    def _end_of_step(self, duration: float, until: float) -> float:
        """Steps of equal length up to `until`, so that no sliver is left."""
        left = until - self.state.time
        count = max(np.ceil(left / duration - 1e-9), 1)
        chosen = duration == self.problem.scenario.numerics.max_step
        self._crawling = self._crawling + 1 if count * CRAWL > 1 and not chosen else 0
        if (
            self._crawling > MAX_CRAWL
            or not self.state.time + min(duration, left) > self.state.time
        ):
            raise self._failure("the time step has become too small to reach the end")
        return until if count <= 1 else float(self.state.time + left / count)

    def _is_worn(self) -> bool:
        now, first = size_drift(self.state.wall, self._resolution), self._drift
        too_long = (now > MAX_DRIFT[0] * np.maximum(first, 1)).any()
        too_short = (now * MAX_DRIFT[1] < np.minimum(first, 1)).any()
        return bool(self.model.wear > MAX_WEAR or too_long or too_short)

    def _repassivate(self) -> None:
        self.state = self._repassivation.settle(self._evaluate, self.state)
        self.progress = replace(self.progress, activity=self.state.activity)

    def _failure(self, reason: str) -> RunError:
        return RunError(f"the run failed at t = {self.state.time:.6g} s: {reason}.")


@contextmanager
def _starting() -> Iterator[None]:
    try:
        yield
    except (MeshingError, StepFailure) as error:
        raise RunError(f"the run could not start: {error}.") from error
