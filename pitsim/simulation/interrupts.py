"""Ctrl-C and a scheduler's SIGTERM stop a run between solves, on all ranks at once."""

import signal
from contextlib import AbstractContextManager

from mpi4py import MPI

from pitsim import signals


class Interrupts:
    def __init__(self, comm: MPI.Comm) -> None:
        self._comm = comm

    def deferred(self) -> AbstractContextManager[None]:
        return signals.deferred(insistent=self._comm.size == 1)

    def check(self) -> None:
        if number := self._comm.allreduce(signals.received(), MPI.MAX):
            raise KeyboardInterrupt(signal.Signals(number).name)
