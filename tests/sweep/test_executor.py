import itertools
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import executor_tasks as tasks
import psutil
import pytest

from pitsim.errors import InputError, RunError
from pitsim.files import cgroups
from pitsim.sweep.executor import Executor


def test_bad_cases_are_marked_and_the_others_finish():
    with Executor(2, time_limit=2) as executor:
        outcomes = executor.map(tasks.behave, [1, "raise", "segfault", 2, "exit", "hang", 3])
    assert [outcome.value for outcome in outcomes if outcome.ok] == [1, 4, 9]
    assert [(outcome.status, outcome.cause) for outcome in outcomes if not outcome.ok] == [
        ("failed", "did not converge"),
        ("crashed", "its process ended on signal 11 (Segmentation fault)"),
        ("crashed", "its process exited with code 7"),
        ("timed_out", "passed the time limit of 2 s"),
    ]


def test_workers_stay_warm_and_end_with_the_executor():
    with Executor(2, time_limit=1, warm_up=tasks.slow_warm_up) as executor:
        first, second = (
            {outcome.value for outcome in executor.map(tasks.process_id, [0.1] * 4)}
            for _ in range(2)
        )
    assert len(first | second) == 2
    assert not any(psutil.pid_exists(process) for process in first | second)


def test_cases_are_drawn_as_they_are_needed():
    with Executor(2) as executor:
        index, outcome = next(executor.as_completed(tasks.behave, itertools.count()))
    assert outcome.value == index**2


def test_a_worker_that_cannot_start_stops_everything():
    executor = Executor(1, warm_up=tasks.broken_warm_up)
    with pytest.raises(RunError, match="no compiler"), executor:
        executor.map(tasks.behave, [1])


def test_sigterm_stops_the_cases_of_a_sweep_or_study_as_ctrl_c_does():
    with pytest.raises(KeyboardInterrupt, match="SIGTERM"), Executor(1) as executor:
        worker = executor.map(tasks.process_id, [0])[0].value
        executor.map(tasks.behave, ["stop the parent"])
    assert not psutil.pid_exists(worker)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "9900000 100000"}, 64),
        ("0::/pod/a", {"pod/cpu.max": "250000 100000", "pod/a/cpu.max": "max 100000"}, 3),
        ("4:cpu:/docker/a", {"cpu/cpu.cfs_quota_us": "200", "cpu/cpu.cfs_period_us": "50"}, 4),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "50"}, 64),
        (
            "4:cpu,cpuacct:/a\n3:memory:/b",
            {
                "cpu,cpuacct/a/cpu.cfs_quota_us": "500",
                "cpu,cpuacct/a/cpu.cfs_period_us": "100",
                "cpu,cpuacct/b/cpu.cfs_quota_us": "100",
                "cpu,cpuacct/b/cpu.cfs_period_us": "100",
            },
            5,
        ),
        ("nonsense", {"cpu.max": ""}, 64),
    ],
)
def test_workers_keep_to_a_containers_quota(tmp_path, monkeypatch, membership, files, expected):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(cgroups, "_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert Executor().workers == expected


def test_several_ranks_for_a_case_need_mpirun():
    with pytest.raises(InputError, match="mpirun"):
        Executor(ranks_per_case=2)


def test_workers_die_with_a_killed_parent_and_need_no_main_guard(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        "from executor_tasks import process_id\n"
        "from pitsim.sweep.executor import Executor\n"
        "with Executor(1) as executor:\n"
        "    print(executor.map(process_id, [0])[0].value, flush=True)\n"
        "    executor.map(process_id, [60])\n"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(tasks.__file__).parent)}
    with subprocess.Popen(
        [sys.executable, script], env=environment, stdout=subprocess.PIPE
    ) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        # The pipe closes when the last process that holds it has gone.
        parent.communicate(timeout=20)
    assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize(("ranks", "ranks_per_case", "workers"), [(2, 1, 2), (2, 2, 1), (5, 2, 2)])
def test_under_mpirun(run_python, ranks, ranks_per_case, workers):
    crashes = ["segfault"] * 2 if ranks_per_case == 1 else []
    batches = [[1, "raise", "hang", 2, *crashes], [3]]
    done = run_python(tasks.__file__, ranks_per_case, json.dumps(batches), ranks=ranks)
    k = ranks_per_case
    assert [json.loads(line) for line in done.stdout.splitlines()] == [
        [workers, [k, "failed", "timed_out", 4 * k, *["crashed"] * len(crashes)]],
        [workers, [9 * k]],
    ]
    assert done.returncode == 0
