"""Files and results that each release wrote open in this one. tools/samples.py makes them."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import pitsim
from pitsim.files import folder as folders
from pitsim.results.fields import Piece, read_vtu

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/scenario.toml"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def sample(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "échantillon 1")


def test_this_release_has_its_samples():
    assert folders.library_versions()["pitsim"] in [path.name for path in RELEASES]


@pytest.mark.parametrize("name", ["run", "mesh", "sweep", "study", "evidence", "fit"])
def test_a_report_is_drawn_and_opens(sample, name, open_in_browser):
    page = open_in_browser(pitsim.draw_report(sample / name))
    assert "<img" in page and "not drawn" not in page


def test_a_run_opens_with_all_its_fields(sample):
    result = pitsim.open_results(sample / "run")
    assert (result.status, list(result.history["time_s"])) == ("finished", [0, 20])
    assert result.history["depth_m"][0] == pytest.approx(4e-6, rel=1e-3)
    assert list(result.pits["scf"]) == list(result.history["scf"])
    for row, frame in enumerate(result.summary["fields"]):
        wall, metal, fluid = (Piece.read(sample / "run/fields" / name) for name in frame["files"])
        assert -wall.points[:, 1].min() == pytest.approx(result.history["depth_m"][row], rel=1e-3)
        assert metal.values["stress_Pa"].shape == (len(metal.points), 6)
        highest = fluid.values["potential_V"].max()
        assert highest == pytest.approx(result.history["max_potential_V"][row], rel=1e-3)


def test_a_run_resumes(sample):
    stored = pitsim.open_results(sample / "run")
    longer = pitsim.load(sample / "scenario.toml", {"time.end": "40 s"})
    resumed = pitsim.simulate(longer, out=sample / "run", resume=True)
    unbroken = pitsim.simulate(longer)
    for name, column in stored.history.items():
        np.testing.assert_array_equal(resumed.history[name][:2], column)
    for name in ("time_s", "depth_m", "width_m", "charge_C_m"):
        assert resumed.history[name] == pytest.approx(unbroken.history[name], rel=5e-3)
    assert abs(resumed.history["charge_balance_error"][-1]) < 3e-3
    assert resumed.summary["event_times_s"]["yield"] == stored.summary["event_times_s"]["yield"]


def test_a_later_release_carries_on_a_sweep_and_says_so(sample, monkeypatch):
    stored = pitsim.Sweep.open(sample / "sweep")
    monkeypatch.setattr(folders, "_installed_versions", lambda: {"pitsim": "99"})
    vary = {"load.stress": "0 MPa,20 MPa"}
    sweep = pitsim.run_sweep(sample / "scenario.toml", vary, out=stored.folder, workers=1)
    assert not sweep.failed
    assert stored.table["depth_m"][0] == sweep.table["depth_m"][0] < sweep.table["depth_m"][1]
    assert sweep.warnings[0].startswith("Case 1: is kept from pitsim")
    assert "Likewise" not in sweep.warnings[0]


def test_a_study_opens_and_runs_again(sample):
    again = pitsim.assess(pitsim.load_study(sample / "study.toml"))
    for result in (pitsim.Assessment.open(sample / "study"), again):
        assert result.converged and result.reliability["converged"].all()
        exact = norm.cdf([-2.5, -2])
        assert result.reliability["failure_probability"] == pytest.approx(exact, rel=1e-4)


def test_a_study_with_evidence_opens_and_runs_again(sample):
    again = pitsim.assess(pitsim.load_study(sample / "evidence.toml"))
    for result in (pitsim.Assessment.open(sample / "evidence"), again):
        assert result.summary["failure_probability_bounds"] == pytest.approx([0, 0.2])


def test_a_fit_gives_kinetics_that_a_scenario_takes(sample):
    stored = json.loads((sample / "fit/summary.json").read_text("utf-8"))
    for summary in (stored, pitsim.fit_curve(sample / "curve.csv").summary):
        assert summary["corrosion_current_density_A_m2"] == pytest.approx(0.01, rel=1e-3)
    table = tomllib.loads((sample / "fit/kinetics.toml").read_text("utf-8"))
    kinetics = pitsim.load(sample / "scenario.toml", table).kinetics
    assert kinetics.anodic.tafel_slope == pytest.approx(0.06, rel=1e-3)


def test_a_mesh_fills_its_half_of_the_block(sample):
    points = read_vtu(sample / "mesh/mesh.vtu").points
    assert np.ptp(points, axis=0) == pytest.approx([100e-6, 200e-6, 0])
