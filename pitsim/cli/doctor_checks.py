"""The doctor's checks. Each runs in a process of its own, because a broken library may crash."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pitsim import launch

_SECONDS = 120
_APT = "sudo apt-get install"
_BESIDE_PYTHON = Path(sys.executable).parent


@dataclass(frozen=True)
class Finding:
    subject: str
    verdict: Literal["ok", "FAILED", "skipped"]
    detail: str
    cure: str = ""


@dataclass(frozen=True)
class _Check:
    subject: str
    probe: str
    cure: str
    needs: tuple[str, ...] = ()


_CHECKS = (
    _Check("Probability", "probability", "pip install openturns scipy"),
    _Check("Compiler", "compiler", f"{_APT} gcc libc6-dev python3-dev, or set CC"),
    _Check(
        "Mesher",
        "mesher",
        f"pip install gmsh; {_APT} libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1",
    ),
    _Check("MPI", "mpi", "pip install mpi4py mpich, or load the site's MPI module"),
    _Check(
        "mpirun",
        "ranks",
        f"use the mpirun of the MPI above; pip's is {_BESIDE_PYTHON / 'mpirun'}",
        needs=("MPI",),
    ),
    _Check("DOLFINx", "dolfinx", launch.HOW_TO_INSTALL, needs=("MPI",)),
    _Check(
        "Solvers",
        "solvers",
        f"{_APT} gcc libc6-dev python3-dev, and use a PETSc built with MUMPS",
        needs=("Compiler", "DOLFINx"),
    ),
    _Check("Graphics", "graphics", f"pip install pyvista; {_APT} libegl1 libgl1-mesa-dri"),
)


def examine() -> Iterator[Finding]:
    """The finding of each check, as it is made."""
    launch.leave_launcher()
    yield Finding("Python", "ok", f"{sys.version.split()[0]} at {sys.executable}")
    working = set()
    for check in _CHECKS:
        if lacking := [subject for subject in check.needs if subject not in working]:
            yield Finding(check.subject, "skipped", f"needs {' and '.join(lacking)}")
            continue
        passed, detail = _probe(check.probe)
        if passed:
            working.add(check.subject)
        yield Finding(check.subject, "ok" if passed else "FAILED", detail, check.cure)


def _probe(name: str) -> tuple[bool, str]:
    command = [sys.executable, "-m", "pitsim.cli.doctor_probes", name]
    prefix = ""
    if name == "ranks":
        # The one on the PATH is the one that the user will type.
        mpirun = shutil.which("mpirun") or shutil.which("mpirun", path=_BESIDE_PYTHON)
        if mpirun is None:
            return False, "no mpirun on the PATH"
        command, prefix = [mpirun, "-n", "2", *command], f"{mpirun}: "
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=_SECONDS
        )
    except subprocess.TimeoutExpired:
        return False, f"{prefix}no answer in {_SECONDS} s"
    passed = done.returncode == 0
    lines = (done.stdout if passed else done.stderr).strip().splitlines()
    return passed, prefix + (lines[-1] if lines else f"crashed with code {done.returncode}")
