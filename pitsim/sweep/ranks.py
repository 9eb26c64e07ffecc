"""The ranks of an MPI job as workers, through mpi4py.futures and without spawning any."""

import gc
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Any

from mpi4py import MPI
from mpi4py.futures import MPICommExecutor

from pitsim import launch, signals
from pitsim.sweep.outcome import CaseOutcome, Task, WarmUp, attempt, describe
from pitsim.sweep.worker import Worker

type Runner = Callable[[Task[Any], Any], CaseOutcome[Any]]

# How long a rank whose case has failed waits for the other ranks of that case to notice.
_PATIENCE = 30.0

_runner: Runner | None = None


class _Team:
    """Several ranks that run each case together. The first takes the cases and tells the rest."""

    def __init__(self, comm: MPI.Intracomm, time_limit: float | None, warm_up: WarmUp | None):
        self._comm = comm
        # A case that fails may leave messages behind, which must not be taken for orders.
        self._orders = comm.Dup()
        self._time_limit = time_limit
        self._warm_up = warm_up

    def run(self, task: Task[Any], case: Any) -> CaseOutcome[Any]:
        # A signal must stop all the ranks at one place, where the case looks for it.
        with signals.deferred():
            launch.broadcast(self._orders, (task, case))
            if (outcome := self._take_part(task, case)) is None or signals.received():
                raise KeyboardInterrupt
        return outcome

    def follow(self) -> None:
        while order := launch.broadcast(self._orders, None):
            self._take_part(*order)

    def close(self) -> None:
        if self._comm.rank == 0:
            launch.broadcast(self._orders, None)
        self._orders.Free()

    def _take_part(self, task: Task[Any], case: Any) -> CaseOutcome[Any] | None:
        """The first failure on any rank, or else this rank's value. None after an interrupt."""
        mine = None
        with suppress(KeyboardInterrupt):
            if warm_up := self._warm_up:
                self._warm_up = None
                attempt(partial(self._together, lambda _, comm: warm_up(comm)), None, self._comm)
            mine = attempt(partial(self._together, task), case, self._comm, self._time_limit)
        gc.collect()  # Freeing a solver is collective, so it must not happen at just any moment.
        failures = self._orders.allgather(None if mine is None or mine.ok else mine)
        return mine and next(filter(None, failures), mine)

    def _together(self, task: Task[Any], case: Any, comm: MPI.Intracomm) -> Any:
        """Wait for the other ranks, while an error still keeps the solver from being freed."""
        try:
            value = task(case, comm)
        except BaseException as error:
            patience = _PATIENCE / 6 if isinstance(error, KeyboardInterrupt) else _PATIENCE
            if not launch.wait(self._orders.Ibarrier(), patience):
                launch.abort(f"Error: a case stopped on only some ranks: {describe(error)}", 1)
            raise
        launch.wait(self._orders.Ibarrier())
        return value


@contextmanager
def enlist(
    comm: MPI.Intracomm, ranks_per_case: int, time_limit: float | None, warm_up: WarmUp | None
) -> Iterator[list[Runner]]:
    """On rank 0: put the ranks that stand by to work, and give a runner for each team."""
    settings = (ranks_per_case, time_limit, warm_up)
    launch.summon(partial(_serve, settings))
    with _join(comm, *settings) as runners:
        yield runners


def _serve(settings: tuple[int, float | None, WarmUp | None], comm: MPI.Intracomm) -> None:
    with _join(comm, *settings):
        pass


@contextmanager
def _join(
    comm: MPI.Intracomm, ranks_per_case: int, time_limit: float | None, warm_up: WarmUp | None
) -> Iterator[list[Runner]]:
    """Collective. Rank 0 gets the runners at once, and the others work until it is done."""
    global _runner
    only_team = comm.size == ranks_per_case
    team = comm.Split(0 if only_team else (comm.rank + ranks_per_case - 1) // ranks_per_case)
    leaders = comm.Split(0 if team.rank == 0 else MPI.UNDEFINED)
    assert isinstance(team, MPI.Intracomm) and isinstance(leaders, MPI.Intracomm)
    # A lone rank runs its cases in a child process, which may die without ending the MPI job.
    local = Worker(time_limit, warm_up) if team.size == 1 else _Team(team, time_limit, warm_up)
    with closing(local):
        if isinstance(local, _Team) and team.rank > 0:
            local.follow()
            yield []
        elif only_team:
            yield [local.run]
        else:
            _runner = local.run
            with MPICommExecutor(leaders) as pool:
                remote = [partial(_run_there, pool)] * (leaders.size - 1)
                yield [local.run, *remote] if ranks_per_case == 1 else [*remote]
    team.free()
    leaders.free()


def _run_there(pool: Any, task: Task[Any], case: Any) -> CaseOutcome[Any]:
    return pool.submit(_run_here, task, case).result()


def _run_here(task: Task[Any], case: Any) -> CaseOutcome[Any]:
    assert _runner is not None
    # The interrupt travels to rank 0 as this case's error, and stops the whole sweep.
    with signals.interrupting(*signals.STOPS):
        return _runner(task, case)
