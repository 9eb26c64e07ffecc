"""The quick tests, with the lowest version of each library that pyproject.toml admits.

PITSIM_LOWEST_ENV names a folder in which to keep the environment from one run to the next.
"""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version


def lowest_versions(repository):
    project = tomllib.loads((repository / "pyproject.toml").read_text())["project"]
    lowest = {}
    for requirement in map(Requirement, project["dependencies"]):
        if requirement.marker is None or requirement.marker.evaluate():
            (bound,) = (each for each in requirement.specifier if each.operator == ">=")
            lowest[requirement.name] = Version(bound.version)
    return lowest


@pytest.fixture(scope="module")
def python(tmp_path_factory, repository):
    folder = Path(os.environ.get("PITSIM_LOWEST_ENV") or tmp_path_factory.mktemp("lowest"))
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    # A post-release, which is all that some libraries have of a version, counts as that version.
    pins = [f"{name}>={v},<={v}.post99" for name, v in lowest_versions(repository).items()]
    install = ["install", "--quiet", "--no-compile", "--editable", f"{repository}[dev]", *pins]
    subprocess.run([folder / "bin/python", "-m", "pip", *install], check=True)
    return folder / "bin/python"


def test_the_lowest_versions_install_together(python, repository):
    lowest = lowest_versions(repository)
    script = "import sys, importlib.metadata as m; print(*map(m.version, sys.argv[1:]))"
    found = subprocess.check_output([python, "-c", script, *lowest], text=True).split()
    assert [Version(Version(each).base_version) for each in found] == list(lowest.values())


def test_the_quick_tests_pass(python, repository):
    done = subprocess.run(
        [python, "-m", "pytest", "-q", "-n", "2", "--dist", "worksteal"],
        cwd=repository,
        env=os.environ | {"PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}"},
    )
    assert done.returncode == 0
