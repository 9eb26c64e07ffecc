"""One writer for each results folder. The system frees the lock of a process that is killed."""

import fcntl
import os
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pitsim.errors import InputError, RunError

_FILE = ".lock"
# A lock that is just being given up is worth this short a wait.
_TRIES, _PAUSE = 5, 0.05

_locks: list["_Lock"] = []
_leases: "weakref.WeakValueDictionary[Path, Lease]" = weakref.WeakValueDictionary()
_guard = threading.RLock()


@contextmanager
def locked(folder: Path | str | None, shared: bool = False) -> Iterator[None]:
    """Keep other processes and threads out of a folder, or refuse if one is at work there.

    Blocks may nest. Processes that only draw the report may have it `shared` with each other.
    """
    if folder is None:
        yield
        return
    lock = _acquire(Path(folder), shared)
    try:
        yield
    finally:
        lock.release()


class Lease:
    """The lock of a run that is stepped, and so may be abandoned at any step.

    It ends with the run, when the run is collected, or when this process reuses the folder.
    """

    def __init__(self) -> None:
        self._release: weakref.finalize | None = None
        self._lost: Path | None = None

    def take(self, folder: Path | None) -> None:
        if folder is not None:
            self._release = weakref.finalize(self, _acquire(folder, shared=False).release)
            revoke_lease(folder)
            _leases[_real(folder)] = self

    def end(self) -> None:
        if self._release:
            self._release()

    @contextmanager
    def ended_on_error(self) -> Iterator[None]:
        """A traceback that is kept, as in a notebook, would keep the lease too."""
        with ExitStack() as stack:
            stack.callback(self.end)
            yield
            stack.pop_all()

    def check(self) -> None:
        if self._lost:
            raise RunError(
                f"{self._lost}: later work has taken this run's folder, so it cannot go on. "
                "Give each run a folder of its own."
            )


def revoke_lease(folder: Path) -> None:
    """Keep an earlier run of this process from writing over what replaces or resumes it."""
    if lease := _leases.pop(_real(folder), None):
        lease._lost = folder
        lease.end()


class _Lock:
    """An open lock file, with the count of those in this process who hold it."""

    def __init__(self, path: Path) -> None:
        self.path, self.thread, self.holders = path, threading.current_thread(), 1
        self._made = [each for each in (path, *path.parents) if not os.path.lexists(each)]
        self._file: int | None = None
        # Where nothing can be written there is nothing to guard, and the first write says why.
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                self._file = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            except PermissionError:  # another user's, in a folder that they share
                self._file = os.open(path, os.O_RDONLY)

    def seize(self, shared: bool = False) -> bool:
        """False only if someone else has it."""
        if self._file is None:
            return True
        try:
            fcntl.flock(self._file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:
            pass  # Some cluster file systems have no locks.
        return True

    def is_in_place(self) -> bool:
        """Whether its file is still the folder's: the last holder may have removed it."""
        with suppress(OSError):
            return self._file is not None and os.path.samestat(
                os.fstat(self._file), self.path.stat()
            )
        return False

    def release(self) -> None:
        with _guard:
            self.holders -= 1
            if self.holders or self not in _locks:
                return
            _locks.remove(self)
            # What was made for the lock goes with it, so that a refusal leaves nothing behind.
            if self._made and self.seize() and self.is_in_place():
                with suppress(OSError):
                    self.path.unlink()
                    for folder in self._made[1:]:
                        folder.rmdir()
            self.close()

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)
            self._file = None


def _acquire(folder: Path, shared: bool) -> _Lock:
    path = _real(folder) / _FILE
    with _guard:
        for lock in list(_locks):
            if lock.path == path and lock.is_in_place():
                if lock.thread.is_alive() and lock.thread is not threading.current_thread():
                    raise _in_use(folder)
                lock.thread, lock.holders = threading.current_thread(), lock.holders + 1
                return lock
        for tries_left in reversed(range(_TRIES)):
            lock = _Lock(path)
            if lock.seize(shared) and (lock.is_in_place() or not tries_left):
                _locks.append(lock)
                return lock
            lock.close()
            time.sleep(_PAUSE)
    raise _in_use(folder)


def _in_use(folder: Path) -> InputError:
    return InputError(
        f"{folder}: in use by another sweep, run or other work of pitsim's. Wait for that to "
        "end, or work in another folder."
    )


def _real(folder: Path) -> Path:
    return Path(os.path.realpath(folder))


def _forget_locks() -> None:
    """A forked child would hold its parent's locks for as long as it outlived it."""
    global _guard
    _guard = threading.RLock()
    while _locks:
        _locks.pop().close()


os.register_at_fork(after_in_child=_forget_locks)
