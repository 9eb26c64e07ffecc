"""Runs many independent cases: on this machine's cores, or on the ranks of an MPI job."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from queue import LifoQueue
from types import TracebackType
from typing import Any, Self

from pitsim import launch, signals
from pitsim.errors import InputError
from pitsim.files.units import to_si
from pitsim.sweep.cores import available_cores
from pitsim.sweep.outcome import CaseOutcome, Task, WarmUp
from pitsim.sweep.worker import Worker

MAX_WORKERS = 1024
_MOST_SECONDS = 10 * 365 * 86400.0


class Executor:
    """Warm workers for as long as the `with` block lasts.

    Alone, it starts up to `workers` processes, by default one for each core. Inside
    `launch.on_first_rank` under mpirun, it uses the job's ranks instead, `ranks_per_case` for
    each case. `warm_up(comm)` runs in each worker before its first case and outside the
    `time_limit`, which is in seconds. Tasks, cases and values must be picklable. SIGTERM, like
    Ctrl-C, raises KeyboardInterrupt in the block.
    """

    def __init__(
        self,
        workers: int | None = None,
        *,
        ranks_per_case: int = 1,
        time_limit: float | None = None,
        warm_up: WarmUp | None = None,
    ) -> None:
        check_request(workers, ranks_per_case)
        self._ranks_per_case = ranks_per_case
        self._time_limit = time_limit
        self._warm_up = warm_up
        self.workers = workers or available_cores()

    def __enter__(self) -> Self:
        self._resources, self._signals = ExitStack(), ExitStack()
        runners = self._open_runners()
        self.workers = len(runners)
        # Last in, first out: a few cases reuse the warm workers and start no others.
        self._idle: LifoQueue[Callable[..., CaseOutcome[Any]]] = LifoQueue()
        for runner in reversed(runners):
            self._idle.put(runner)
        self._threads = ThreadPoolExecutor(self.workers)
        self._signals.enter_context(signals.terminable())
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        with self._signals:
            self._threads.shutdown(wait=False, cancel_futures=True)
            self._resources.close()
            self._threads.shutdown()

    def map[T](self, task: Task[T], cases: Iterable[Any]) -> list[CaseOutcome[T]]:
        """The outcome of `task(case, comm)` for each case, in the order of the cases."""
        outcomes = dict(self.as_completed(task, cases))
        return [outcomes[index] for index in range(len(outcomes))]

    def as_completed[T](
        self, task: Task[T], cases: Iterable[Any]
    ) -> Iterator[tuple[int, CaseOutcome[T]]]:
        """Each case's position and outcome as it ends. Cases are drawn only as they are needed."""
        numbered = enumerate(cases)
        if self.workers == 1:
            # This rank may be one of the case's own, and a solver wants the main thread.
            yield from ((index, self._run(task, case)) for index, case in numbered)
            return
        running: dict[Future[CaseOutcome[T]], int] = {}
        while True:
            for index, case in itertools.islice(numbered, 2 * self.workers - len(running)):
                running[self._threads.submit(self._run, task, case)] = index
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

    def _run[T](self, task: Task[T], case: Any) -> CaseOutcome[T]:
        runner = self._idle.get()
        try:
            return runner(task, case)
        finally:
            self._idle.put(runner)

    def _open_runners(self) -> list[Callable[..., CaseOutcome[Any]]]:
        enter = self._resources.enter_context
        if (comm := launch.standing_by()) is not None:
            from pitsim.sweep.ranks import enlist

            return enter(enlist(comm, self._ranks_per_case, self._time_limit, self._warm_up))
        workers = (Worker(self._time_limit, self._warm_up) for _ in range(self.workers))
        return [enter(closing(worker)).run for worker in workers]


def check_request(workers: int | None, ranks_per_case: int) -> None:
    """Refuse numbers of workers or ranks that the present processes cannot serve."""
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"{workers} workers: give a number from 1 to {MAX_WORKERS}.")
    if ranks_per_case < 1:
        raise InputError(f"{ranks_per_case} ranks for each case: give 1 or more.")
    size = 1 if (comm := launch.standing_by()) is None else comm.size
    if size != ranks_per_case and (size == 1 or (size - 1) % ranks_per_case):
        raise InputError(
            f"Cases of {ranks_per_case} ranks each cannot run on {size}. Start mpirun with "
            f"{ranks_per_case} ranks, or with a multiple and one more that hands out the cases: "
            f"{2 * ranks_per_case + 1}, {3 * ranks_per_case + 1} and so on."
        )


def limit_in_seconds(time_limit: str | None) -> float | None:
    """A time limit as the user wrote it."""
    if time_limit is None:
        return None
    try:
        seconds = to_si(time_limit, "s")
    except ValueError as error:
        raise InputError(f"--time-limit: {error}") from None
    if seconds <= 0:
        raise InputError('--time-limit: must be longer than zero, like "10 min".')
    return min(seconds, _MOST_SECONDS)
