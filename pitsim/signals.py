"""Ctrl-C and SIGTERM, and keeping libraries from changing what signals do."""

import ctypes
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from types import FrameType

type Handler = Callable[[int, FrameType | None], None]

STOPS = (signal.SIGINT, signal.SIGTERM)
# Those that MPI's network layer, PETSc and gmsh take over or reset as they start.
_TAKEN = ("HUP", "INT", "QUIT", "ILL", "TRAP", "ABRT", "BUS", "FPE", "SEGV", "PIPE", "TERM", "SYS")
_ACTION_BYTES = 512  # more than any system's struct sigaction

_received = 0
_deferring = 0


@contextmanager
def deferred(insistent: bool = False) -> Iterator[None]:
    """Only note Ctrl-C and SIGTERM, for `received`. If `insistent`, a second Ctrl-C raises."""
    global _deferring, _received

    def note(number: int, _: FrameType | None) -> None:
        global _received
        if insistent and number == _received == signal.SIGINT:
            raise KeyboardInterrupt
        _received = number

    if not _in_main_thread():
        yield
        return
    _deferring += 1
    try:
        with _handled(dict.fromkeys(STOPS, note)):
            yield
    finally:
        _deferring -= 1
        if not _deferring:
            _received = 0


def received() -> int:
    """The number of the signal that has been deferred, or 0."""
    return _received


@contextmanager
def interrupting(*numbers: signal.Signals) -> Iterator[None]:
    """These signals raise KeyboardInterrupt, once: a launcher may pass one on a second time."""
    raised: list[int] = []

    def interrupt(number: int, _: FrameType | None) -> None:
        if not raised:
            raised.append(number)
            raise KeyboardInterrupt(signal.Signals(number).name)

    with _handled(dict.fromkeys(numbers, interrupt)):
        if _received in numbers:
            interrupt(_received, None)
        yield


@contextmanager
def terminable() -> Iterator[None]:
    """SIGTERM acts as Ctrl-C does, unless the program has its own use for it."""
    unused = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    with interrupting(*[signal.SIGTERM] * unused):
        yield


@contextmanager
def kept() -> Iterator[None]:
    """Undo what a library does to signals as it starts, which would undo `nohup`.

    This goes through the C library, since Python sets handlers only in its main thread.
    """
    libc = ctypes.CDLL(None)
    actions = {
        signal.Signals[f"SIG{name}"]: ctypes.create_string_buffer(_ACTION_BYTES) for name in _TAKEN
    }
    for number, action in actions.items():
        libc.sigaction(number, None, action)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    try:
        yield
    finally:
        for number, action in actions.items():
            libc.sigaction(number, action, None)
            # Python still knows what was ignored, if a script started MPI before pitsim did.
            if signal.getsignal(number) == signal.SIG_IGN:
                libc.signal(number, ctypes.c_void_p(signal.SIG_IGN))
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def _handled(handlers: Mapping[signal.Signals, Handler]) -> Iterator[None]:
    with ExitStack() as stack:
        for number, handler in handlers.items() if _in_main_thread() else ():
            before = signal.signal(number, handler)
            stack.callback(signal.signal, number, signal.SIG_DFL if before is None else before)
        yield


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
