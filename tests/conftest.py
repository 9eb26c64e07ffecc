"""What all tests share."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from browser import BROWSER, inspect_page
from hypothesis import settings

from pitsim.launch import use_one_thread

use_one_thread()
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")

REPOSITORY = Path(__file__).parents[1]


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep studies from reading or filling the user's own store of simulations."""
    os.environ["PITSIM_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def repository():
    return REPOSITORY


@pytest.fixture(scope="session")
def outside():
    """Other people's files, which are not part of the project."""
    folder = REPOSITORY.parent / "shared" / "outside"
    if not folder.is_dir():
        pytest.skip("the folder of third-party sample files is absent")
    return folder


@pytest.fixture
def run_python(tmp_path):
    """Runs Python in the test's folder, on `ranks` MPI ranks if given, and leaves no process."""

    def run(*arguments, ranks=None, timeout=120, env=None):
        mpirun = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
        launcher = [mpirun, "-n", str(ranks)] if ranks else []
        command = [*launcher, sys.executable, *map(str, arguments)]
        with subprocess.Popen(
            command,
            cwd=tmp_path,
            env=os.environ | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        ) as process:
            try:
                output, errors = process.communicate(timeout=timeout)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
        return subprocess.CompletedProcess(command, process.returncode, output, errors)

    return run


@pytest.fixture
def run_pitsim(run_python):
    """Runs the command line as `run_python` runs Python."""
    return lambda *arguments, **options: run_python("-m", "pitsim", *arguments, **options)


@pytest.fixture
def open_in_browser(tmp_path):
    """Gives a page's document as headless Chromium holds it, and fails on any fault in it."""
    if BROWSER is None:
        pytest.skip("Chromium is not installed")

    def open_page(path):
        document, faults = inspect_page(path, tmp_path / "browser")
        assert not faults
        return document

    return open_page
