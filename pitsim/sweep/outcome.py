"""What became of one case."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from pitsim.errors import PitsimError

if TYPE_CHECKING:
    from mpi4py import MPI

type Task[T] = Callable[[Any, "MPI.Intracomm"], T]
type WarmUp = Callable[["MPI.Intracomm"], object]
type Status = Literal["finished", "failed", "crashed", "timed_out"]

_deadline = math.inf


@dataclass(frozen=True)
class CaseOutcome[T]:
    """The value of a case that finished, or the cause of one that did not."""

    status: Status
    value: T | None = None
    cause: str = ""
    seconds: float = 0.0

    @property
    def ok(self) -> bool:
        return self.status == "finished"


class _OutOfTime(BaseException):
    """Ends a case. It is no Exception, so that a solver's retries do not swallow it."""


def attempt[T](
    task: Task[T], case: Any, comm: "MPI.Intracomm", time_limit: float | None = None
) -> CaseOutcome[T]:
    """Run one case in this process, turning any error into its outcome."""
    global _deadline
    start = time.monotonic()
    _deadline = start + (time_limit or math.inf)
    try:
        value = task(case, comm)
    except _OutOfTime:
        return timed_out(time_limit or 0.0)
    except Exception as error:
        return CaseOutcome("failed", cause=describe(error), seconds=time.monotonic() - start)
    return CaseOutcome("finished", value, seconds=time.monotonic() - start)


def check_time(comm: "MPI.Intracomm") -> None:
    """End the present case on all its ranks if its time is up. Collective.

    A case on several ranks cannot be killed from outside, so it calls this between its steps.
    """
    if _deadline < math.inf and comm.bcast(time.monotonic() > _deadline):
        raise _OutOfTime


def timed_out(time_limit: float) -> CaseOutcome[Any]:
    return CaseOutcome("timed_out", None, f"passed the time limit of {time_limit:g} s", time_limit)


def describe(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted."
    return str(error) if isinstance(error, PitsimError) else f"{type(error).__name__}: {error}"
