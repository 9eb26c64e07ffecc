"""A full disk or a read-only folder gives a clear error, and harms no earlier result."""

import os
import shutil
import subprocess

import numpy as np
import pytest

# A cap on the size of files stands in for the full disk. MPI starts first, as it makes large ones.
FULL = """
import resource, sys
from mpi4py import MPI
from pitsim.cli.main import main
resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
main(sys.argv[1:])
"""
# Permissions do not bind root until it gives up that privilege.
READ_ONLY = """
import os, sys
plain = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
command = [*plain * (os.geteuid() == 0), sys.executable, "-m", "pitsim", *sys.argv[1:]]
os.execvp(command[0], command)
"""
SHORT = ["pit.toml", "--set=numerics.accuracy=draft", "--set=time.end=2 s"]
COMMANDS = {
    "run": ["run", *SHORT],
    "sweep": ["sweep", *SHORT, "--vary=load.stress=0 MPa", "--workers=1"],
    "mesh": ["mesh", *SHORT],
    "assess": ["assess", "study.toml"],
    "fit": ["fit", "scan.csv"],
}
OUT = ["--out=out", "--no-report"]


def can_give_up_privilege():
    trial = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", "true"]
    return bool(shutil.which("setpriv")) and subprocess.run(trial).returncode == 0


@pytest.fixture(autouse=True)
def inputs(repository, tmp_path):
    shutil.copy(repository / "scenarios/stainless-316.toml", tmp_path / "pit.toml")
    shutil.copy(repository / "scenarios/strength-and-load.toml", tmp_path / "study.toml")
    potential = np.linspace(-0.2, 0.2, 40)
    curve = np.column_stack([potential, np.sinh(potential / 0.05)])
    np.savetxt(tmp_path / "scan.csv", curve, delimiter=",", header="E (V),i (A/m2)", comments="")


@pytest.fixture
def refused(run_python, tmp_path):
    """Runs a command that must fail for the fault, with ./out read-only if that is the fault."""

    def run(fault, *arguments):
        if fault is READ_ONLY and os.geteuid() == 0 and not can_give_up_privilege():
            pytest.skip("root can write anywhere")
        folders = [tmp_path, *tmp_path.glob("out/**/")] if fault is READ_ONLY else []
        for folder in folders:
            folder.chmod(0o555)
        done = run_python("-c", fault, *arguments)
        for folder in folders:
            folder.chmod(0o755)
        assert done.returncode in (1, 2), done.stderr
        assert "Traceback" not in done.stderr
        causes = ("read-only", "ermission denied") if folders else ("larger than", "too large")
        assert any(cause in done.stderr.splitlines()[-1] for cause in causes), done.stderr

    return run


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {
        path.relative_to(folder): path.read_bytes()
        for path in files
        if path.name not in (".pitsim", ".lock")
    }


@pytest.mark.parametrize("command", COMMANDS)
def test_overwriting(run_pitsim, refused, tmp_path, command):
    arguments, out = [*COMMANDS[command], *OUT, "--overwrite"], tmp_path / "out"
    assert run_pitsim(*arguments).returncode == 0
    earlier = contents(out)
    refused(READ_ONLY, *arguments)
    assert contents(out) == earlier
    refused(FULL, *arguments)
    assert contents(out / "replaced-results") == earlier
    assert not list(out.rglob("*.partial"))
    assert run_pitsim(*arguments).returncode == 0
    assert contents(out).keys() == earlier.keys()


def test_resuming(run_pitsim, refused, tmp_path):
    out, further = tmp_path / "out", ["run", *SHORT, *OUT, "--set=time.end=4 s", "--resume"]
    assert run_pitsim("run", *SHORT, *OUT).returncode == 0
    earlier = contents(out)
    for fault in (READ_ONLY, FULL):
        refused(fault, *further)
        assert contents(out) == earlier
    assert run_pitsim(*further).returncode == 0
    assert (out / "history.csv").read_text().splitlines()[-1].startswith("4.0,")


def test_extending_a_sweep(run_pitsim, refused, tmp_path):
    assert run_pitsim(*COMMANDS["sweep"], *OUT).returncode == 0
    earlier = contents(tmp_path / "out")
    for fault in (READ_ONLY, FULL):
        refused(fault, "sweep", *SHORT, "--vary=load.stress=0 MPa,9 MPa", "--workers=1", *OUT)
        now = contents(tmp_path / "out")
        assert all(now[name] == earlier[name] for name in earlier if name.name != "sweep.csv")
        assert (tmp_path / "out/sweep.csv").read_text().count("finished") == 1


def test_drawing_a_report_again(run_pitsim, refused, tmp_path):
    assert run_pitsim(*COMMANDS["fit"], "--out=out").returncode == 0
    earlier = contents(tmp_path / "out")
    for fault in (READ_ONLY, FULL):
        refused(fault, "report", "out")
        assert contents(tmp_path / "out") == earlier


def test_copying_an_example(refused, tmp_path):
    (tmp_path / "stainless-316.toml").write_text("edited")
    earlier = contents(tmp_path)
    for fault in (READ_ONLY, FULL):
        refused(fault, "new", "stainless-316", "--overwrite")
        assert contents(tmp_path) == earlier
