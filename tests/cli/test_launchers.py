"""What launchers leave in the environment, and the batch script with stand-ins for Slurm."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from pitsim import launch
from pitsim.cli import doctor_checks

STEP = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4"}
SHELL = STEP | {"SLURM_PTY_PORT": "40000"}
PMI2 = {"PMI_RANK": "0", "PMI_SIZE": "4", "PMI_FD": "99"}
SETTINGS = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_MCA_btl": "self", "PMIX_MCA_gds": "hash"}


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        (STEP, (0, 4)),
        (SHELL, (0, 1)),
        (SHELL | PMI2, (0, 1)),
        (SHELL | {"SLURM_PROCID": "2"}, (2, 4)),
        (SHELL | {"PMI_RANK": "1", "PMI_SIZE": "2", "MPI_LOCALNRANKS": "2"}, (1, 2)),
        (SHELL | {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "3"}, (0, 3)),
    ],
)
def test_a_command_in_sruns_shell_is_alone_unless_launched(monkeypatch, environment, expected):
    monkeypatch.setattr(os, "environ", environment)
    assert launch.rank_and_size() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="Slurm's nodes run Linux")
@pytest.mark.parametrize(("has_terminal", "size"), [(True, 1), (False, 4)])
def test_a_second_srun_in_that_shell_counts_even_through_a_wrapper(monkeypatch, has_terminal, size):
    ends = os.openpty()
    script = f"exec 3<{os.ttyname(ends[1]) if has_terminal else os.devnull}; echo; read line"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["sh", "-c", script], start_new_session=True, **pipes) as task:
        task.stdout.readline()
        monkeypatch.setattr(os, "environ", SHELL | {"SLURM_TASK_PID": str(task.pid)})
        assert launch.rank_and_size() == (0, size)
    for end in ends:
        os.close(end)


def test_mpi_starts_alone_in_sruns_shell(run_python):
    script = "import pitsim.solver; from mpi4py import MPI; print(MPI.COMM_WORLD.size)"
    assert run_python("-c", script, env=SHELL | PMI2, timeout=60).stdout == "1\n"


def test_the_version_needs_no_mpi(run_pitsim):
    done = run_pitsim("--version", env=STEP)
    assert (done.returncode, done.stdout.split()[0]) == (0, "pitsim")


def test_hydra_with_a_port_runs_a_command_once():
    hydra = Path(sys.executable).with_name("mpiexec.hydra")
    if not hydra.exists():
        pytest.skip("MPICH's launcher is not beside this Python")
    command = [hydra, "-pmi-port", "-hosts", "127.0.0.1", "-launcher", "fork", "-n", "2"]
    command += [sys.executable, "-m", "pitsim", "new", "no-such-thing"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr.count("no-such-thing")) == (2, 1), done.stderr


def test_doctor_tries_mpirun_with_the_users_settings(tmp_path, monkeypatch):
    (tmp_path / "mpirun").write_text('#!/bin/sh\necho "$OMPI_MCA_orte_tmpdir_base $OMPI_MCA_btl"\n')
    (tmp_path / "mpirun").chmod(0o755)
    for name, value in {**SETTINGS, "OMPI_MCA_orte_tmpdir_base": "/x", "PATH": tmp_path}.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setattr(doctor_checks, "_CHECKS", [doctor_checks._Check("mpirun", "ranks", "")])
    assert list(doctor_checks.examine())[-1].detail.endswith("/x self")


def test_a_worker_leaves_the_job_and_keeps_the_users_settings(monkeypatch):
    job = ["OMPI_COMM_WORLD_SIZE", "OMPI_MCA_ess", "OMPI_MCA_orte_hnp_uri", "PMIX_RANK", "PMI_PORT"]
    monkeypatch.setattr(os, "environ", SETTINGS | dict.fromkeys(job, "2"))
    launch.leave_launcher()
    assert os.environ == SETTINGS


# Stands in for a run: it may save a step, and may then be told that its time is nearly up.
SRUN = """
[ "$STEP" ] && echo "$STEP" >> out/steps.csv
if [ "$LATE" ]; then
    kill -USR1 "$PPID"
    until [ -e cancelled ]; do sleep 0.01; done
fi
exit "$STATUS"
"""


@pytest.mark.parametrize(
    ("job", "code", "queued"),
    [
        ({}, 0, True),
        ({"STEP": "", "SLURM_RESTART_COUNT": "0"}, 0, True),
        ({"STEP": ""}, 1, False),
        ({"SLURM_RESTART_COUNT": "20"}, 1, False),
        ({"SLURM_RESTART_COUNT": "20", "PITSIM_MAX_RESTARTS": "50"}, 0, True),
        ({"STATUS": "0"}, 0, False),
        ({"STATUS": "1"}, 1, False),
        ({"STATUS": "2"}, 2, False),
        ({"LATE": ""}, 130, False),
    ],
)
def test_a_job_queues_again_only_while_it_gets_further(repository, tmp_path, job, code, queued):
    for name, script in {"srun": SRUN, "scancel": ": > cancelled", "scontrol": ": > $1"}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/steps.csv").write_text("1\n")
    usual = {"STEP": "2", "LATE": "yes", "STATUS": "130", "SLURM_RESTART_COUNT": "3"}
    done = subprocess.run(
        ["bash", repository / "slurm/run.sbatch", "pit.toml", "out"],
        cwd=tmp_path,
        env={"PATH": f"{tmp_path}:{os.environ['PATH']}"} | usual | job,
        timeout=30,
    )
    assert (done.returncode, (tmp_path / "requeue").exists()) == (code, queued)
