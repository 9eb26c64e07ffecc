"""A few small runs, shared by the tests of their reports and files."""

import shutil

import pytest

import pitsim


@pytest.fixture(scope="session")
def main_scenario(repository):
    pytest.importorskip("mpi4py.MPI")
    pytest.importorskip("dolfinx")
    return repository / "scenarios" / "stainless-316.toml"


@pytest.fixture(scope="session")
def grow(main_scenario):
    def run(changes=None, **options):
        quick = {"numerics.accuracy": "draft", "time.end": "60 s"}
        return pitsim.simulate(pitsim.load(main_scenario, quick | (changes or {})), **options)

    return run


@pytest.fixture(scope="session")
def stored(grow, tmp_path_factory):
    return grow({"title": "<b>$1 & $2</b>"}, check=True, out=tmp_path_factory.mktemp("run"))


@pytest.fixture
def folder(stored, tmp_path):
    """A copy of the stored run, to draw in or to damage."""
    return shutil.copytree(stored.folder, tmp_path / "résultats 1")


@pytest.fixture(scope="session")
def solid(grow, tmp_path_factory):
    """Half an ellipsoid with semi-axes of 5, 8 and 4 um, off centre along x, at time zero."""
    pit = {"radius": "5 um", "radius_y": "8 um", "depth": "4 um", "x": "3 um"}
    changes = {"geometry.dimension": 3, "geometry.pits": [pit], "time.end": "0 s"}
    return grow(changes, out=tmp_path_factory.mktemp("solid"))
