"""Whole runs on one, two and three ranks, and runs killed at random moments."""

import random
import signal
import time

import psutil
import pytest
from cases.pits import BRIEF, SCENARIO, assert_alike, grown, settings
from cases.processes import running, wait_for

import pitsim

RUN = ("run", SCENARIO, "--no-report", "--out", "out")
REMESHING = {
    "2d": {"stress": "20 MPa", "end": "1200 s", "every": "200 s", "width": "200 um", "x": "40 um"},
    "3d": {
        "dimension": 3,
        "accuracy": "draft",
        "stress": "50 MPa",
        "end": "400 s",
        "every": "50 s",
    },
}


@pytest.mark.parametrize("ranks", [2, 3])
@pytest.mark.parametrize("case", REMESHING)
def test_ranks_agree_across_remeshes(run_pitsim, tmp_path, case, ranks):
    done = run_pitsim(*RUN, *settings(**REMESHING[case]), ranks=ranks, timeout=2400)
    assert done.returncode == 0, done.stderr
    parallel = pitsim.open_results(tmp_path / "out")
    assert parallel.summary["solver"]["remeshes"] > 0
    assert_alike(parallel, grown(**REMESHING[case]), 2e-3)


@pytest.mark.parametrize(("ranks", "solver"), [(2, "multigrid"), (3, "direct")])
def test_ranks_agree_in_3d_to_solver_tolerance(run_pitsim, tmp_path, ranks, solver):
    changes = {"dimension": 3, "end": "4 s"}
    done = run_pitsim(*RUN, *settings(**changes, solver=solver), ranks=ranks, timeout=1200)
    assert done.returncode == 0, done.stderr
    assert_alike(pitsim.open_results(tmp_path / "out"), grown(**changes), 1e-5)


@pytest.mark.parametrize("case", REMESHING)
def test_a_run_survives_being_killed_again_and_again(tmp_path, case):
    chance = random.Random(1)
    arguments = ["--out", tmp_path, "--resume", *settings(**REMESHING[case])]
    arguments += settings(checkpoint_every="1e-9 s")
    moments = [".pitsim", "fields", *(f"fields/wall-{k:05d}.vtu" for k in range(1, 5))]
    for moment in moments:
        with running(*arguments, ranks=chance.choice([None, 2])) as process:
            wait_for(tmp_path, moment, process, 600)
            time.sleep(chance.uniform(0, 0.03))
    with running(*arguments) as process:
        assert process.wait(timeout=1200) == 0
    assert_alike(pitsim.open_results(tmp_path), grown(**REMESHING[case]), 2e-3)


def test_a_cold_cache_after_a_killed_compile(run_pitsim, tmp_path):
    env = {"PITSIM_FORM_CACHE": str(tmp_path / "cache")}
    with running("--out", tmp_path / "out", *settings(**BRIEF), ranks=2, env=env) as process:
        wait_for(tmp_path, "cache/*/*.so", process)
    done = run_pitsim(*RUN, "--resume", *settings(**BRIEF), ranks=3, env=env, timeout=600)
    assert done.returncode == 0, done.stderr
    assert_alike(pitsim.open_results(tmp_path / "out"), grown(**BRIEF), 1e-6)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_to_one_rank_ends_them_all(tmp_path, number):
    with running("--out", tmp_path, *settings(max_step="0.01 s"), ranks=2) as process:
        wait_for(tmp_path, "checkpoints/*.npz", process)
        time.sleep(0.5)
        family = psutil.Process(process.pid).children(recursive=True)
        [rank for rank in family if "python" in rank.name()][-1].send_signal(number)
        assert process.wait(timeout=60) != 0
    expected = "running" if number == signal.SIGKILL else "interrupted"
    assert pitsim.open_results(tmp_path).status == expected
