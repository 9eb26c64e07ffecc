"""One writer for each folder."""

import errno
import fcntl
import gc
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from cases.pits import BRIEF, scenario

import pitsim
from pitsim.cli.main import _run as command_line
from pitsim.errors import InputError, RunError
from pitsim.files.lock import locked

# Its child outlives it, until the test closes their input.
HOLDER = """
import os, sys
from pitsim.files.lock import locked
with locked(sys.argv[1]):
    if os.fork() == 0:
        print(flush=True)
    sys.stdin.read()
"""


@contextmanager
def held_elsewhere(folder, mode=fcntl.LOCK_EX):
    """To the system, a file that is opened a second time is as good as another process."""
    with (folder / ".lock").open("a") as file:
        fcntl.flock(file, mode | fcntl.LOCK_NB)
        yield


def is_free(folder):
    try:
        with held_elsewhere(folder):
            return True
    except BlockingIOError:
        return False


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def sample(repository, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(repository / "tests/samples/0.1.0", tmp_path / "sample"))
    return tmp_path / "sample"


@pytest.mark.parametrize(
    "command",
    [
        "run scenario.toml --overwrite --out",
        "run scenario.toml --resume --out",
        "mesh scenario.toml --overwrite --out",
        "fit curve.csv --overwrite --out",
        "assess study.toml --overwrite --out",
        "sweep scenario.toml --vary=load.stress=1MPa --overwrite --out",
        "report",
    ],
)
def test_every_command_refuses_a_folder_in_use_and_leaves_it(sample, capsys, command):
    with held_elsewhere(sample / "run"):
        before = contents(sample)
        assert command_line([*command.split(), "run"]) == 2
    assert "run: in use" in capsys.readouterr().err
    assert contents(sample) == before


@pytest.mark.parametrize(
    "write",
    [
        lambda out: pitsim.Simulation(pitsim.load("scenario.toml"), out=out, overwrite=True),
        lambda out: pitsim.write_mesh(pitsim.load("scenario.toml"), out, overwrite=True),
        lambda out: pitsim.open_results("run").save(out, overwrite=True),
        lambda out: pitsim.Assessment.open("study").save(out, overwrite=True),
    ],
)
def test_so_does_every_call_from_python(sample, write):
    with held_elsewhere(sample / "fit"):
        before = contents(sample)
        with pytest.raises(InputError, match="in use"):
            write("fit")
    assert contents(sample) == before


def test_a_study_holds_its_folder_while_it_works(sample, monkeypatch):
    def assess(*_, **__):
        seen.append(is_free(sample / "new"))
        return pitsim.Assessment.open("study")

    seen = []
    monkeypatch.setattr("pitsim.reliability.assessment.assess", assess)
    assert command_line(["assess", "study.toml", "--out=new", "--no-report"]) == 0
    assert seen == [False]


def test_a_stepped_run_holds_its_folder_until_it_ends_or_is_replaced_or_dropped(tmp_path):
    brief = scenario(**BRIEF | {"end": "1 s", "every": "1 s"})
    abandoned = pitsim.Simulation(brief, out=tmp_path)
    with pytest.raises(InputError, match="earlier results"):
        pitsim.Simulation(brief, out=tmp_path)
    assert not is_free(tmp_path)

    resumed = pitsim.Simulation(brief, out=tmp_path, resume=True)
    resumed.run()
    assert is_free(tmp_path)
    with pytest.raises(RunError, match="later work has taken"):
        abandoned.step()
    assert pitsim.open_results(tmp_path).status == "finished"

    pitsim.Simulation(brief, out=tmp_path, overwrite=True)
    gc.collect()
    assert is_free(tmp_path)


def test_a_run_that_cannot_start_lets_go_though_its_error_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr("pitsim.simulation.simulation.load_templates", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError) as kept:
        pitsim.Simulation(scenario(**BRIEF), out=tmp_path)
    assert kept.traceback and is_free(tmp_path)


def test_a_killed_process_leaves_no_lock_even_to_its_forked_child(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, tmp_path], **pipes) as holder:
        holder.stdout.readline()
        assert not is_free(tmp_path)
        holder.kill()
        holder.wait()
        with locked(tmp_path):
            assert not is_free(tmp_path)


def test_blocks_nest_but_another_thread_is_refused_by_any_name(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "out")
    with locked(tmp_path / "out"), ThreadPoolExecutor(1) as other:
        with locked(tmp_path / "link"):
            pass
        assert not is_free(tmp_path / "out")
        with pytest.raises(InputError, match="in use"):
            other.submit(locked(tmp_path / "link").__enter__).result()


def test_reports_may_be_drawn_together_as_by_every_rank_of_a_script(tmp_path):
    with locked(tmp_path, shared=True):
        other = held_elsewhere(tmp_path, fcntl.LOCK_SH)
        other.__enter__()
    with pytest.raises(InputError, match="in use"), locked(tmp_path):
        pass


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_takes_results(sample, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    folder = pitsim.Assessment.open("study").save("new", report=False)
    assert pitsim.Assessment.open(folder).converged


def test_a_lock_leaves_nothing_behind(tmp_path):
    with locked(tmp_path / "a" / "b"):
        assert not is_free(tmp_path / "a" / "b")
    assert not list(tmp_path.iterdir())
