"""Starts `pitsim run` in the background, for tests that stop it."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from cases.pits import SCENARIO


@contextmanager
def running(*arguments, ranks=None, env=None):
    """Leaves no process behind: on leaving, the run and all its ranks get kill -9."""
    mpirun = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
    launcher = [mpirun, "-n", str(ranks)] if ranks else []
    command = [*launcher, sys.executable, "-m", "pitsim", "run", SCENARIO, "--no-report"]
    with subprocess.Popen(
        [*command, *arguments],
        env=os.environ | (env or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.send_signal(signal.SIGKILL)


def wait_for(folder, pattern, process, seconds=200):
    deadline = time.monotonic() + seconds
    while not any(folder.glob(pattern)):
        assert process.poll() is None, process.stdout.read()
        assert time.monotonic() < deadline, f"no {pattern} in {folder}"
        time.sleep(0.005)
