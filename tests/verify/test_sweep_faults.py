"""Real sweeps that lose a process, are interrupted, or run out of time."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from pitsim.files.folder import read_csv

MPIRUN = [Path(sys.executable).with_name("mpirun"), "-n", "2"]
TEAM = "--ranks-per-case=2"
# The first case takes far longer than the others, so that it can be caught under way.
CASES = "numerics.max_step,time.end\n0.5 s,100 s\n10 s,5 s\n10 s,6 s\n"


@pytest.fixture
def arguments(repository, tmp_path):
    (tmp_path / "cases.csv").write_text(CASES)
    scenario = repository / "scenarios/stainless-316.toml"
    options = ["--set=numerics.accuracy=draft", "--workers=1", "--out=out", "--no-report"]
    return ["sweep", scenario, "--cases=cases.csv", *options]


@contextmanager
def first_case_under_way(tmp_path, launcher, arguments):
    command = [*launcher, sys.executable, "-m", "pitsim", *arguments]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job, as this test may be, hands down an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while not (tmp_path / "out/cases/0001/history.csv").exists():
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.05)
            yield process
        finally:
            process.terminate()


def solvers(process):
    """The processes that have the solver loaded."""
    family = psutil.Process(process.pid).children(recursive=True)
    return [each for each in family if any("dolfinx/cpp" in m.path for m in each.memory_maps())]


def statuses(tmp_path):
    return list(read_csv(tmp_path / "out/sweep.csv")["status"])


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_lost_worker_costs_one_case(tmp_path, arguments, number):
    with first_case_under_way(tmp_path, [], arguments) as process:
        solvers(process)[0].send_signal(number)
        process.communicate(timeout=120)
    assert (process.returncode, statuses(tmp_path)) == (1, ["crashed", "finished", "finished"])


@pytest.mark.parametrize(("launcher", "options"), [([], []), (MPIRUN, []), (MPIRUN, [TEAM])])
@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.killpg, signal.SIGTERM), (os.kill, signal.SIGTERM)],
)
def test_a_signal_stops_every_process_and_keeps_the_table(
    tmp_path, arguments, launcher, options, send, number
):
    with first_case_under_way(tmp_path, launcher, [*arguments, *options]) as process:
        send(process.pid, number)
        errors = process.communicate(timeout=30)[1]
    assert (process.returncode, errors.count("same command again")) == (130, 1), errors
    assert "Traceback" not in errors
    assert errors.count("Interrupted") == 1
    assert statuses(tmp_path)[0] == "pending"


def test_a_signal_to_the_ranks_alone_stops_the_cases_of_their_workers(tmp_path, arguments):
    (tmp_path / "cases.csv").write_text("numerics.max_step\n0.001 s\n0.002 s\n0.003 s\n")
    with first_case_under_way(tmp_path, MPIRUN, arguments) as process:
        while not (tmp_path / "out/cases/0002/history.csv").exists():
            time.sleep(0.05)
        for worker in solvers(process):
            worker.parent().terminate()
        errors = process.communicate(timeout=30)[1]
    assert (process.returncode, statuses(tmp_path)) == (130, ["pending"] * 3), errors


def test_the_next_job_carries_on_past_a_case_that_crashed_its_ranks(
    tmp_path, arguments, run_pitsim
):
    with first_case_under_way(tmp_path, MPIRUN, [*arguments, TEAM]) as process:
        solvers(process)[-1].send_signal(signal.SIGSEGV)
        process.communicate(timeout=60)
    assert process.returncode != 0
    assert run_pitsim(*arguments, TEAM, ranks=2).returncode == 1
    assert statuses(tmp_path) == ["crashed", "finished", "finished"]
    assert "Segmentation fault" in read_csv(tmp_path / "out/sweep.csv")["cause"][0]


def test_a_case_on_two_ranks_keeps_to_its_time_limit(tmp_path, arguments, run_pitsim):
    (tmp_path / "cases.csv").write_text(CASES.replace("0.5 s", "0.001 s"))
    assert run_pitsim(*arguments, TEAM, "--time-limit=30 s", ranks=2, timeout=300).returncode == 1
    assert statuses(tmp_path) == ["timed_out", "finished", "finished"]


def test_two_sweeps_cannot_share_a_folder(tmp_path, arguments, run_pitsim):
    with first_case_under_way(tmp_path, [], arguments):
        second = run_pitsim(*arguments, "--overwrite")
    assert (second.returncode, "in use" in second.stderr) == (2, True)
    assert json.loads((tmp_path / "out/summary.json").read_text())["cases"] == 3
