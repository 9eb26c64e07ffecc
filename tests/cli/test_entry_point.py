"""Exit codes and messages, alone and under mpirun."""

import pytest

from pitsim import launch

# `run` is replaced by a command that raises an error on some ranks while the rest wait for them.
SCRIPT = """
import errno, signal, sys
from types import SimpleNamespace
from pitsim import launch
from pitsim.cli.main import main
from pitsim.errors import *

def command():
    if launch.rank_and_size()[0] in {ranks}:
        raise {error}
    from mpi4py import MPI
    MPI.COMM_WORLD.Barrier()

sys.modules["pitsim.cli.commands.run"] = SimpleNamespace(command=command)
main(["run"])
"""


def test_help_imports_nothing_heavy(run_python):
    done = run_python("-X", "importtime", "-m", "pitsim", "--help")
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "doctor" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "pydantic", "pint", "mpi4py", "matplotlib", "rich"}


def test_a_bad_option_exits_2(run_pitsim):
    done = run_pitsim("new", "--overwrit")
    assert done.returncode == 2
    assert "--overwrite" in done.stderr


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        ("InputError('a.toml: bad')", 2, "Error: a.toml: bad"),
        ("RunError('diverged')", 1, "Error: diverged"),
        ("OSError(errno.ENOSPC, 'full', 'out/a.csv')", 1, "out/a.csv: the disk is full"),
        ("OSError(errno.EROFS, 'read-only', 'out')", 1, "out: the disk is read-only"),
        ("KeyboardInterrupt", 130, "Interrupted"),
        ("signal.raise_signal(signal.SIGTERM)", 130, "Interrupted"),
    ],
)
def test_errors_become_messages(run_python, error, code, message):
    done = run_python("-c", SCRIPT.format(ranks=[0], error=error))
    assert done.returncode == code
    assert message in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("ranks", "error", "code"),
    [([0, 1], "InputError", 2), ([0], "InputError", 2), ([1], "ZeroDivisionError", 1)],
)
def test_an_error_ends_all_ranks_with_one_message(run_python, ranks, error, code):
    script = SCRIPT.format(ranks=ranks, error=f"{error}('the ' + 'cause')")
    done = run_python("-c", script, ranks=2, timeout=60)
    assert done.returncode == code
    assert done.stderr.count("the cause") == 1


def test_other_commands_run_once_under_mpirun(run_pitsim):
    done = run_pitsim("new", "no-such-thing", ranks=2)
    assert done.returncode == 2
    assert done.stderr.count("Error") == 1


@pytest.mark.parametrize(
    "environment",
    [
        {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "4"},
        {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4"},
    ],
)
def test_another_mpis_launcher_is_refused(run_pitsim, environment):
    done = run_pitsim("new", env=environment)
    assert done.returncode == 2
    assert "another MPI" in done.stderr


@pytest.mark.parametrize(("preset", "expected"), [({}, "1"), ({"OMP_NUM_THREADS": "3"}, None)])
def test_blas_keeps_to_one_thread_unless_the_user_chose(monkeypatch, preset, expected):
    monkeypatch.setattr(launch.os, "environ", dict(preset))
    launch.use_one_thread()
    assert launch.os.environ.get("OPENBLAS_NUM_THREADS") == expected
