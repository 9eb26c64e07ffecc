"""How this process was started: alone or by an MPI launcher, and with how many threads.

MPI is only imported under a launcher, so that whatever needs no solver runs without it.
"""

import importlib.util
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from pitsim import signals
from pitsim.errors import InputError, PitsimError

if TYPE_CHECKING:
    from mpi4py import MPI

HOW_TO_INSTALL = (
    "On Linux x86-64: pip install 'dolfinx-solver-real==0.11.*' gmsh. "
    "Elsewhere: conda install -c conda-forge fenics-dolfinx=0.11 python-gmsh"
)

# The variables for rank and size of Open MPI, of MPICH and its relatives, and of srun. Slurm
# comes last because the other two use it to start their own helpers. MPICH's launcher with
# -pmi-port tells only how many processes share this machine.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("PMI_ID", "MPI_LOCALNRANKS"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
# How the variables begin by which a process finds its job. Other OMPI_ ones are users' settings.
_JOB_PREFIXES = ("PMI_", "PMIX_", "HYDI_", "MPI_LOCAL", "SLURM_STEP", "OMPI_COMM_WORLD_")
_OPEN_MPI_JOB_PREFIXES = (
    *("OMPI_MCA_" + name for name in ("orte_", "ess", "pmix", "initial_wdir", "num_procs")),
    *("OMPI_" + name for name in ("UNIVERSE_", "WORLD_", "APP_CTX", "NUM_APP_CTX", "FIRST_RANKS")),
)
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_standing_by: "MPI.Intracomm | None" = None


def use_one_thread() -> None:
    """Keep BLAS to one thread unless the user chose otherwise. Call before importing NumPy."""
    if not any(name in os.environ for name in _THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))


def rank_and_size() -> tuple[int, int]:
    """This process's rank and the number of processes, as the launcher tells them."""
    rank, size = _announced()
    if "PMI_PORT" in os.environ and "PMI_SIZE" not in os.environ and _installed("mpi4py"):
        comm = start_mpi()
        return (comm.rank, comm.size) if comm.size > 1 else (rank, size)
    return rank, size


def leave_launcher() -> None:
    """Forget the launcher, so that this child of a rank does not try to join its MPI job."""
    prefixes = _JOB_PREFIXES + _OPEN_MPI_JOB_PREFIXES * ("OMPI_COMM_WORLD_SIZE" in os.environ)
    for name in list(os.environ):
        if name.startswith(prefixes) and not name.startswith("PMIX_MCA_"):
            del os.environ[name]


@cache
def start_mpi() -> "MPI.Intracomm":
    """COMM_WORLD, with MPI and PETSc started and signals left as they were. Collective at first."""
    if _in_slurm_shell():
        leave_launcher()  # or MPI would wait for the step's other tasks
    with signals.kept():
        from mpi4py import MPI

        if _installed("petsc4py"):
            # Or PETSc would reset the signals once more as it ends.
            importlib.import_module("petsc4py").init(["pitsim", "-no_signal_handler"])
    return MPI.COMM_WORLD


def require_solver() -> None:
    """Raise an InputError that says what to install, unless DOLFINx and gmsh are there."""
    needed = {"dolfinx": "DOLFINx 0.11", "petsc4py": "petsc4py", "gmsh": "gmsh"}
    if missing := [name for module, name in needed.items() if not _installed(module)]:
        raise InputError(
            f"Simulating a pit needs what this Python lacks: {', '.join(missing)}. "
            f"{HOW_TO_INSTALL}."
        )


@cache
def world() -> "MPI.Intracomm | None":
    """A private copy of COMM_WORLD under a launcher, else None. The first call is collective."""
    size = rank_and_size()[1]
    if size == 1:
        return None
    if not _installed("mpi4py"):
        raise InputError(f"Started as {size} processes, but mpi4py is missing. Start only one.")
    if (comm := start_mpi()).size == 1:
        from mpi4py import MPI

        raise InputError(
            f"Started as {size} processes, but each believes that it is alone: the launcher "
            f"belongs to another MPI than pitsim's, which is {MPI.get_vendor()[0]}. Use that "
            f"MPI's mpirun (pip puts it in {Path(sys.executable).parent}), "
            "or on Slurm try srun --mpi=pmi2."
        )
    return comm.Dup()


def wait(request: "MPI.Request", seconds: float = float("inf")) -> bool:
    """Whether a request completed in time. Unlike MPI's own wait, this leaves the core free."""
    start = time.monotonic()
    while not request.Test():
        waited = time.monotonic() - start
        if waited > seconds:
            return False
        time.sleep(min(0.02, waited / 10))
    return True


def abort(message: str, code: int) -> NoReturn:
    """End every rank, when the others wait inside a collective call and always will."""
    from mpi4py import MPI

    print(message, file=sys.stderr, flush=True)
    time.sleep(0.1)  # for the launcher to pass the message on
    MPI.COMM_WORLD.Abort(code)
    time.sleep(5)  # MPICH's abort returns before the launcher has acted on it.
    os._exit(code)


def on_first_rank[T](work: Callable[[], T]) -> T | None:
    """Do `work` once. Under a launcher the other ranks stand by as workers, and return None.

    An error of pitsim's in `work` is raised on every rank.
    """
    global _standing_by
    comm = world()
    if comm is None or _standing_by is not None:
        return work()
    if comm.rank > 0:
        _stand_by(comm)
        return None
    _standing_by, ending = comm, None
    try:
        return work()
    except PitsimError as error:
        ending = error
        raise
    finally:
        _standing_by = None
        broadcast(comm, ending)


def standing_by() -> "MPI.Intracomm | None":
    """Inside `on_first_rank`, the communicator whose other ranks wait for `summon`."""
    return _standing_by


def summon(task: Callable[["MPI.Intracomm"], None]) -> None:
    """Have every rank that stands by call `task`, which must be picklable."""
    assert _standing_by is not None
    broadcast(_standing_by, task)


def broadcast(comm: "MPI.Intracomm", message: Any) -> Any:
    """Rank 0's message, on every rank. Ranks that wait for it leave their cores free."""
    wait(comm.Ibarrier())
    return comm.bcast(message)


def _stand_by(comm: "MPI.Intracomm") -> None:
    # A launcher passes signals to every rank, and rank 0 winds the others down in order.
    with signals.deferred():
        while callable(order := broadcast(comm, None)):
            order(comm)
    if order is not None:
        raise order


def _announced() -> tuple[int, int]:
    for names in () if _in_slurm_shell() else _LAUNCHERS:
        rank, size = (os.environ.get(name, "") for name in names)
        if rank.isdecimal() and size.isdecimal():
            return int(rank), int(size)
    return 0, 1


def _in_slurm_shell() -> bool:
    """Whether this was typed in the shell of `srun --pty`, and so runs alone.

    A launcher that is started in that shell hands its variables on. But the tasks of a second
    srun have no terminal, and each mpirun adds variables of its own.
    """
    if "SLURM_PTY_PORT" not in os.environ or os.environ.get("SLURM_PROCID", "0") != "0":
        return False
    task = os.environ.get("SLURM_TASK_PID", "")
    if task == str(os.getpid()) or {"OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS"} & set(os.environ):
        return False
    with suppress(OSError, ValueError):
        terminal = Path(f"/proc/{int(task)}/stat").read_text().rpartition(")")[2].split()[4]
        return terminal != "0"
    return True


def _installed(module: str) -> bool:
    return bool(sys.modules.get(module) or importlib.util.find_spec(module))
