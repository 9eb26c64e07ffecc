"""`pitsim run`, alone and under mpirun: its output, its exit codes, and being stopped."""

import shutil
import signal

import pytest
from cases.pits import AXI, BRIEF, SCENARIO, assert_alike, grown, settings
from cases.processes import running, wait_for

import pitsim

RUN = ("run", SCENARIO, "--no-report")
NO_COMPILER = {"CC": "false"}
STEPWISE = {"accuracy": "draft", "end": "90 s", "every": "6 s", "checkpoint_every": "1e-9 s"}


@pytest.fixture(scope="module")
def form_cache():
    from pitsim.fem import forms

    forms.templates(2)
    return forms.cache_folder()


def test_other_numbers_compile_nothing(run_pitsim, tmp_path, form_cache):
    changes = BRIEF | {"dimension": AXI, "poisson": 0.21, "radius": "7 um", "strength": "1 MPa"}
    done = run_pitsim(*RUN, "--check", *settings(**changes), env=NO_COMPILER)
    assert done.returncode == 0, done.stderr
    assert "Depth" in done.stdout and "±" in done.stdout and "Warning" not in done.stdout
    assert "100%" in done.stderr and "yield strength" in done.stderr
    assert_alike(pitsim.open_results(tmp_path / "results/stainless-316"), grown(**changes), 1e-9)


@pytest.mark.slow
def test_without_forms_or_a_compiler_all_ranks_end_with_one_message(run_pitsim, tmp_path):
    done = run_pitsim(*RUN, ranks=2, env=NO_COMPILER | {"PITSIM_FORM_CACHE": str(tmp_path)})
    assert done.returncode == 1
    assert done.stderr.count("pitsim doctor") == 1 and "Traceback" not in done.stderr


@pytest.mark.slow
def test_a_half_written_form_cache_is_replaced(run_pitsim, tmp_path, form_cache):
    for folder in form_cache.glob("forms-2d-*"):
        library = min(shutil.copytree(folder, tmp_path / "cache" / folder.name).glob("*.so"))
        library.write_bytes(library.read_bytes()[:5000])
    env = {"PITSIM_FORM_CACHE": str(tmp_path / "cache")}
    done = run_pitsim(*RUN, *settings(**BRIEF), ranks=2, env=env, timeout=280)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Depth") == 1 and done.stderr.count("100%") == 1
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["stainless-316"]


@pytest.mark.parametrize(
    ("arguments", "ranks", "words"),
    [
        (settings(radius="5"), 2, [SCENARIO.name, "geometry.pits.0.radius", "unit"]),
        (settings(dimension=3, refinement=100), None, [SCENARIO.name, "GB of memory"]),
        (["--resume", "--overwrite"], None, ["Use one"]),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run_pitsim, tmp_path, arguments, ranks, words):
    done = run_pitsim(*RUN, *arguments, ranks=ranks)
    assert done.returncode == 2 and done.stderr.count("Error") == 1
    assert all(word in done.stderr for word in words), done.stderr
    assert not any(tmp_path.iterdir())


def test_after_kill_9_and_sigterm_on_other_ranks_no_row_is_lost_or_doubled(tmp_path):
    arguments = ["--out", tmp_path, "--resume", *settings(**STEPWISE)]
    with running(*arguments) as process:
        wait_for(tmp_path, "fields/wall-00003.vtu", process)
    assert process.returncode == -signal.SIGKILL

    with running(*arguments, ranks=2) as process:
        wait_for(tmp_path, "fields/wall-00006.vtu", process)
        process.terminate()
        output = process.communicate(timeout=60)[0]
    assert process.returncode != 0 and output.count("--resume") == 1, output
    assert pitsim.open_results(tmp_path).status == "interrupted"

    with running(*arguments) as process:
        assert process.wait(timeout=120) == 0
    assert_alike(pitsim.open_results(tmp_path), grown(**STEPWISE), 2e-3)
