"""Runs from scans and meshes in 3D, and through remeshes, against ideal pits."""

import pytest
from cases.surfaces import MAIN, MESHES, revolved, scenario, voxel_wall, write_scan, write_surface

import pitsim

DRAFT = {"numerics.accuracy": "draft"}
AT_REST = DRAFT | {"time.end": "0 s"}
HEMISPHERE_SCF = 2.03


def assert_alike(history, ideal, size, scf):
    for name in ("depth_m", "width_m", "volume_m3" if "volume_m3" in ideal else "area_m2"):
        assert history[name] == pytest.approx(ideal[name], rel=size)
    assert history["scf"] == pytest.approx(ideal["scf"], rel=scf)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_noisy_scan_grows_as_the_ideal_pit(tmp_path, dimension):
    keys = {"geometry.dimension": dimension, "time.end": "60 s" if dimension == 3 else "180 s"}
    ideal = pitsim.simulate(pitsim.load(MAIN, keys)).history
    for seed in range(12 if dimension == 2 else 1):
        path = write_scan(tmp_path / "scan.csv", dimension, seed)
        assert_alike(pitsim.simulate(scenario(path, keys)).history, ideal, 0.02, 0.05)


def test_an_imported_quarter_gives_the_reference_values():
    history = pitsim.simulate(scenario(MESHES / "quarter-block.msh", {"time.end": "60 s"})).history
    sizes = [history[name][-1] for name in ("depth_m", "width_m", "width_y_m", "volume_m3")]
    assert sizes == pytest.approx([9.30e-6, 18.58e-6, 20.70e-6, 1660e-18], rel=0.01)
    assert history["scf"][-1] == pytest.approx(2.32, rel=0.04)


def test_an_imported_pit_holds_through_remeshes():
    keys = {"load.stress": "50 MPa", "time.end": "3000 s", "time.output_every": "1000 s"}
    result = pitsim.simulate(scenario(MESHES / "plate-quads.inp", keys))
    assert result.summary["solver"]["remeshes"] > 0
    assert_alike(result.history, pitsim.simulate(pitsim.load(MAIN, keys)).history, 0.005, 0.01)


def test_a_wall_from_voxels_has_the_scf_of_the_smooth_one(tmp_path):
    result = pitsim.simulate(scenario(voxel_wall(tmp_path / "wall.stl"), AT_REST))
    assert result.history["scf"][0] == pytest.approx(HEMISPHERE_SCF, rel=0.05)


def test_an_undercut_wall_grows():
    keys = DRAFT | {"time.end": "30 s"}
    history = pitsim.simulate(scenario(MESHES / "undercut-wall.stl", keys)).history
    assert history["mouth_width_m"][0] == pytest.approx(8.66e-6, rel=0.005)
    assert abs(history["charge_balance_error"][-1]) < 0.005


def test_a_sharp_edge_is_meshed(tmp_path):
    shape = revolved([(0, -4), (2.5, -4), (5, -4), (5, -2), (5, 0)])
    result = pitsim.simulate(scenario(write_surface(tmp_path / "a.stl", *shape), AT_REST))
    assert result.history["volume_m3"][0] == pytest.approx(314.16e-18, rel=0.01)


def test_a_real_scan(outside):
    result = pitsim.simulate(scenario(outside / "scans" / "matrix-3.txt", AT_REST, unit="m"))
    assert len(result.summary["surface"]["doubled_filter"]["pits"]) == 2
    assert result.history["depth_m"][0] == pytest.approx(0.15e-6, rel=0.1)


def test_two_ranks_run_a_scan_and_refuse_a_bad_mesh(run_pitsim, repository, tmp_path):
    path = repository / "scenarios" / "scanned-pits.toml"
    done = run_pitsim("run", path, "--set", "time.end=0 s", "--no-report", "--out", "a", ranks=2)
    assert done.returncode == 0, done.stderr
    stored = pitsim.open_results(tmp_path / "a").summary["surface"]["doubled_filter"]
    alone = pitsim.simulate(pitsim.load(path, {"time.end": "0 s"})).summary["surface"]
    assert stored["scf_doubled"] == pytest.approx(alone["doubled_filter"]["scf_doubled"])
    refused = run_pitsim("run", MAIN, "--set", f"geometry.mesh={MESHES / 'plate.msh'}", ranks=2)
    assert refused.returncode == 2
    assert "Groups found" in refused.stderr
