"""The tests that are marked slow. They stay beside the quick tests of the same code."""

import subprocess
import sys


def test_the_slow_tests_pass(repository):
    command = [sys.executable, "-m", "pytest", "-q", "-m", "slow", "-n", "2", "--dist", "worksteal"]
    assert subprocess.run(command, cwd=repository).returncode == 0
