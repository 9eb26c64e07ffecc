"""A warm child process that runs one case at a time, and is replaced when it dies."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import types
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.process import BaseProcess
from typing import Any

from pitsim import launch
from pitsim.errors import RunError
from pitsim.sweep.outcome import CaseOutcome, Task, WarmUp, attempt, describe, timed_out

_starting = threading.Lock()


class Worker:
    """Each worker is a pool of one, because a pool breaks as a whole when a process dies."""

    def __init__(self, time_limit: float | None, warm_up: WarmUp | None) -> None:
        self._time_limit = time_limit
        self._warm_up = warm_up
        self._pool: ProcessPoolExecutor | None = None
        self._process: BaseProcess | None = None
        self._closed = False

    def run[T](self, task: Task[T], case: Any) -> CaseOutcome[T]:
        """Run a case. Only a worker that cannot start at all raises."""
        pool = self._pool or self._start(needs_script=_comes_from_script(task))
        start = time.monotonic()
        try:
            return pool.submit(_run, task, case).result(self._time_limit)
        except TimeoutError:
            self._stop()
            return timed_out(self._time_limit or 0.0)
        except BrokenProcessPool:
            return CaseOutcome("crashed", cause=self._stop(), seconds=time.monotonic() - start)

    def close(self) -> None:
        """End the process, in the middle of a case if need be. Safe from any thread."""
        with _starting:
            self._closed = True
        self._stop()

    def _start(self, needs_script: bool) -> ProcessPoolExecutor:
        with _starting, _script_hidden(not needs_script):
            if self._closed:
                raise RunError("The workers have been stopped.")
            before = set(multiprocessing.active_children())
            # A forked process would share this one's MPI and PETSc state.
            pool = self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
            ready = pool.submit(_prepare)
            self._process = next(iter(set(multiprocessing.active_children()) - before), None)
        try:
            ready.result()
            # Sent apart, because unpickling it may import NumPy or MPI.
            pool.submit(_warm, self._warm_up).result()
        except BrokenProcessPool:
            raise RunError(
                f'A worker could not start: {self._stop()}. Try "pitsim doctor".'
            ) from None
        except Exception as error:
            self._stop()
            raise RunError(f"A worker could not start: {describe(error)}") from error
        return pool

    def _stop(self) -> str:
        """End the process, and say how it ended."""
        with _starting:
            pool, process = self._pool, self._process
            self._pool = self._process = None
        if process is not None:
            process.kill()
        if pool is not None:
            pool.shutdown(cancel_futures=True)
        return _cause_of_death(process.exitcode if process else None)


def _cause_of_death(exit_code: int | None) -> str:
    if exit_code is None:
        return "its process ended"
    if exit_code >= 0:
        return f"its process exited with code {exit_code}"
    hint = ", perhaps for lack of memory" if exit_code == -signal.SIGKILL else ""
    return f"its process ended on signal {-exit_code} ({signal.strsignal(-exit_code)}){hint}"


def _comes_from_script(task: Any) -> bool:
    return getattr(task, "func", task).__module__ == "__main__"


@contextmanager
def _script_hidden(hide: bool) -> Iterator[None]:
    """Keep a new process from running the user's script again, as it otherwise would."""
    script = sys.modules["__main__"]
    if hide:
        sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _prepare() -> None:
    # Ctrl-C reaches every process of the terminal; it is the parent's to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    launch.leave_launcher()
    launch.use_one_thread()


def _warm(warm_up: WarmUp | None) -> None:
    launch.start_mpi()
    from mpi4py import MPI

    if warm_up is not None:
        warm_up(MPI.COMM_SELF)


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run[T](task: Task[T], case: Any) -> CaseOutcome[T]:
    from mpi4py import MPI

    try:
        return attempt(task, case, MPI.COMM_SELF)
    except (KeyboardInterrupt, SystemExit) as stop:
        # Whether everything is to stop is for the parent to say.
        return CaseOutcome("crashed", cause=f"its process was told to stop ({stop})")
