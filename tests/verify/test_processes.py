"""Real runs and studies that are signalled, hung up on, or given one folder."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from cases.pits import settings
from cases.processes import running, wait_for

import pitsim

ENDLESS = settings(accuracy="draft", max_step="0.01 s", every="0.02 s", end="20 s")


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_3d_run_that_has_remeshed_is_saved_on_sigterm(tmp_path, ranks):
    changes = settings(dimension=3, accuracy="draft", every="30 s", end="900 s")
    changes += settings(checkpoint_every="1e-9 s")
    with running(*changes, "--out", tmp_path, ranks=ranks) as process:
        wait_for(tmp_path, "summary.json", process)
        while not pitsim.open_results(tmp_path).summary["solver"]["remeshes"]:
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.2)
        process.terminate()
        output = process.communicate(timeout=120)[0]
    assert (process.returncode, "--resume" in output) == (130, True), output
    assert pitsim.open_results(tmp_path).status == "interrupted"


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_second_run_is_refused_until_the_first_is_killed(tmp_path, ranks):
    def second(*options):
        with running(*ENDLESS, "--out", tmp_path, *options, ranks=ranks) as process:
            return process.communicate(timeout=200)[0], process.returncode

    with running(*ENDLESS, "--out", tmp_path, ranks=ranks) as first:
        wait_for(tmp_path, "summary.json", first)
        for option in ("--overwrite", "--resume"):
            output, code = second(option)
            assert (code, output.count("in use")) == (2, 1), output
        assert first.poll() is None
    output, code = second("--overwrite", *settings(end="0.04 s"))
    assert code == 0, output


def test_a_run_under_nohup_outlives_its_terminal(tmp_path):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with running(*settings(accuracy="draft"), "--out", tmp_path) as process:
            while process.poll() is None:
                process.send_signal(signal.SIGHUP)
                time.sleep(0.005)
            assert process.returncode == 0, process.stdout.read()
    finally:
        signal.signal(signal.SIGHUP, before)


def test_a_study_keeps_its_finished_simulations_on_sigterm(tmp_path, repository):
    study = repository / "scenarios/pit-to-life.toml"
    with subprocess.Popen(
        [sys.executable, "-m", "pitsim", "assess", study, "--workers=2", "--out=out"],
        cwd=tmp_path,
        env=os.environ | {"PITSIM_CACHE": str(tmp_path / "cache")},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            wait_for(tmp_path, "cache/histories/*.json", process)
            workers = psutil.Process(process.pid).children()
        finally:
            process.terminate()
        output = process.communicate(timeout=30)[0]
    assert (process.returncode, output.strip()) == (130, "Interrupted.")
    assert all(not each.is_running() or each.status() == psutil.STATUS_ZOMBIE for each in workers)
    assert any(tmp_path.glob("cache/histories/*.json"))
