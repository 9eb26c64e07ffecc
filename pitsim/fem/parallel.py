"""Errors and garbage arise on single ranks. Here all learn of them, so none is left waiting."""

import pickle
from collections import Counter
from collections.abc import Callable
from typing import Any, ClassVar
from uuid import uuid4

from mpi4py import MPI

from pitsim.errors import RunError


def on_root[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Do it on the first rank, and give all ranks its result."""
    if comm.size == 1:
        return work()
    return comm.bcast(together(comm, lambda: work() if comm.rank == 0 else None))


def together[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Do it on every rank; it may not communicate. The first rank's error is raised on all."""
    if comm.size == 1:
        return work()
    failure = None
    try:
        result = work()
    except Exception as error:
        failure = error
    first = comm.allreduce(comm.size if failure is None else comm.rank, MPI.MIN)
    if first == comm.size:
        return result
    shared = comm.bcast(_portable(failure), first)
    try:
        raise failure if comm.rank == first and failure else shared
    finally:
        del failure, shared  # or their tracebacks would keep every caller's meshes alive


class Owner:
    """Destroys PETSc objects once every rank that shares them has let them go.

    Destroying is collective, and Python may collect an object at another time on each rank.
    """

    _released: ClassVar[dict[str, "Owner"]] = {}

    def __init__(self, comm: MPI.Comm, mesh: object) -> None:
        """Collective. The mesh is kept as long as the objects, which use its communicator."""
        self.objects: list[Any] = []
        self._mesh, self._ranks = mesh, comm.size
        if comm.size > 1:
            self._name = comm.bcast(uuid4().hex)
            mine = list(self._released)
            counts = Counter(name for names in comm.allgather(mine) for name in names)
            for name in sorted(mine):
                if counts[name] == self._released[name]._ranks:
                    self._released.pop(name)._destroy()

    def release(self) -> None:
        if self._ranks == 1:
            self._destroy()
        else:
            self._released[self._name] = self

    def _destroy(self) -> None:
        while self.objects:
            self.objects.pop().destroy()


def _portable(error: Exception | None) -> Exception | None:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RunError(f"{type(error).__name__}: {error}")
