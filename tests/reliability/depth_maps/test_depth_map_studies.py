import numpy as np
import pytest
from cases.scans import pitted, round_form
from cases.surfaces import start

from pitsim import assess, load_study
from pitsim.errors import InputError

MM_A_YEAR = 1e-3 / (365 * 86400)


@pytest.fixture
def scan(repository):
    return {"scan": repository / "scenarios/data/made-up-pits.csv", "unit": "um", "pitch": "2 um"}


def with_pit(pit):
    model = {"expression": "limit - pit"}
    inputs = {"limit": "30 um", "pit": pit}
    return load_study({"model": model, "inputs": inputs, "method": {"name": "form"}})


def test_the_statistics_and_pits_of_a_plate_with_forty_hemispheres(tmp_path):
    x, y = np.meshgrid(0.05 * (np.arange(1000) + 0.5), 0.05 * (np.arange(400) + 0.5))
    depth = np.sqrt((1 - (x % 5 - 2.5) ** 2 - (y % 5 - 2.5) ** 2).clip(0))
    np.savetxt(tmp_path / "plate.csv", 1 + 0.002 * x - 0.001 * y - depth, "%.7f", ",")
    entry = {"file": tmp_path / "plate.csv", "unit": "mm", "pitch": "0.05 mm"}
    result = assess(load_study({"model": {"name": "depth-map", "scans": [entry]}}))
    (facts,) = result.summary["scans"]
    assert (facts["mean_m"], facts["std_m"]) == pytest.approx((0.083839e-3, 0.236231e-3), abs=1e-8)
    shape = 1e3 * facts["maximum_m"], facts["skewness"], facts["ks_distance"]
    assert shape == pytest.approx((0.9994, 2.7035, 0.5123), abs=1e-3)
    assert result.tables["pits"]["depth_m"] == pytest.approx([1e-3] * 40, rel=0.01)
    assert result.tables["pits"]["width_m"] == pytest.approx([2e-3] * 40, rel=0.03)
    assert result.failure_probability is None


def test_the_published_exposures(repository):
    path = repository / "scenarios/depth-exposures.toml"
    trend = assess(load_study(path)).summary["trend"]
    assert trend["std_rate_m_s"] / MM_A_YEAR == pytest.approx(0.003965, abs=2e-6)
    assert trend["std_initial_m"] * 1e3 == pytest.approx(0.037014, abs=2e-5)
    dated = assess(load_study(path, {"model.thickness_loss_rate": "0.03 mm/year"}))
    years = dated.tables["exposures"]["time_s"] / (365 * 86400)
    assert years == pytest.approx([9.73, 10.53, 11.2, 12.27, 13.67, 13.87, 16.47, 18.67], abs=0.005)


def test_scans_over_time_feed_the_beam(tmp_path):
    noise = np.random.default_rng(0).normal(size=(40, 40))
    noise = (noise - noise.mean()) / noise.std(ddof=1)
    scans = []
    for years in (2, 5, 9):
        path = tmp_path / f"{years}.csv"
        np.savetxt(path, -0.04 * years + (0.02 + 0.005 * years) * noise, delimiter=",")
        scans.append(
            {"file": path, "exposure": f"{years} years", "unit": "mm", "pitch": "1 mm"}
            | {"datum": "0 mm", "level": False}
        )
    study = {"model": {"name": "corroded-beam"}, "time": {"at": ["30 years"]}}
    study["method"] = {"name": "form"}
    measured = assess(load_study(study, {"model.scans": scans}))
    law = {
        "corrosion_rate": "0.04 mm/year",
        "depth_std_initial": "0.02 mm",
        "depth_std_rate": "0.005 mm/year",
    }
    typed = assess(load_study(study, {"inputs": law}))
    assert measured.failure_probability == pytest.approx(typed.failure_probability, rel=1e-5)
    assert [each["name"] for each in measured.summary["scans"]] == ["2.csv", "5.csv", "9.csv"]
    with pytest.raises(InputError, match="a trend needs two or more scans"):
        load_study(study, {"model.scans": scans[:1]})


def test_a_scan_sets_an_input_by_the_law_of_its_deepest_pits(scan, tmp_path):
    result = assess(with_pit(scan | {"area": "5 mm^2"}))
    law = result.summary["scans"][0]["deepest_pit"]
    blocks = law["blocks"] * 5 / (0.32 * 0.24)
    beyond_one_block = np.exp(-(30e-6 - law["block_location_m"]) / law["scale_m"])
    assert result.failure_probability == pytest.approx(
        -np.expm1(-blocks * beyond_one_block), rel=1e-3
    )
    # The pits were drawn from Gumbel(7.5, 1.6) um, four to a block.
    assert law["block_location_m"] == pytest.approx((7.5 + 1.6 * np.log(4)) * 1e-6, rel=0.1)
    assert law["depth_over_radius"] == pytest.approx(1, abs=0.1)
    result.save(tmp_path)
    assert (tmp_path / "figures/depths-1.png").exists()
    assert any(
        "extrapolated" in note for note in assess(with_pit(scan | {"area": "1 m^2"})).warnings
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"length": "1 m"}, "is a map, so give area"),
        ({"area": "1 um^2"}, "smaller than the blocks"),
        ({"threshold": "50 um"}, "needs pits in at least 5"),
        ({"aera": "1 m^2"}, 'Did you mean "area"'),
    ],
)
def test_scanned_inputs_that_are_refused(scan, changes, message):
    with pytest.raises(InputError, match=rf"inputs\.pit.*{message}"):
        with_pit(scan | changes)


def test_a_table_of_exposures_skips_a_control_and_names_a_bad_cell(tmp_path):
    path = tmp_path / "coupons.csv"
    study = {"model": {"name": "depth-map", "exposures": path}}
    path.write_text("Time (days),Mean depth (um),SD (um)\n0,,\n365,10,3\n730,20,5\n")
    result = assess(load_study(study))
    assert result.summary["trend"]["std_initial_m"] == pytest.approx(1e-6)
    (reading,) = result.summary["readings"]
    assert "mean depth from 'Mean depth (um)'" in reading
    assert "2 rows used, 1 left out (1 without depths)" in reading
    assert reading in str(result)
    path.write_text("Time (days),Mean depth (um),SD (um)\n0,,\n365,10,3\n730,20,-5\n")
    with pytest.raises(InputError, match=r"coupons\.csv.*line 4"):
        assess(load_study(study))


@pytest.mark.parametrize(
    ("name", "method"), [("depth-exposures", "evidence"), ("creep-damage", "describe")]
)
def test_describing_and_estimating_do_not_stand_in_for_each_other(repository, name, method):
    with pytest.raises(InputError, match="does not suit this model"):
        load_study(repository / f"scenarios/{name}.toml", {"method.name": method})


@pytest.mark.parametrize("keys", [{}, {"filter_length": "120 um", "form": "cylinder"}])
def test_a_study_and_a_run_read_a_scan_alike(tmp_path, keys):
    x, y, heights = pitted(np.random.default_rng(0), 4000, 400, is_profile=True)
    heights += round_form(x, y, "sphere", 12e3)
    np.savetxt(tmp_path / "pipe.csv", np.vstack([x + 7000, heights]).T, delimiter=",")
    entry = {"file": tmp_path / "pipe.csv", "unit": "um"} | keys
    result = assess(load_study({"model": {"name": "depth-map", "scans": [entry]}}))
    started, pits = start(tmp_path / "pipe.csv", width="20 mm", **keys), result.tables["pits"]
    assert list(pits["pit"]) == list(started.wall.pit_numbers) == [0, 1, 2, 3, 4]
    assert pits["x_m"] == pytest.approx(np.ravel(started.surface["pit_centres_m"]), abs=15e-6)
    assert list(pits["x_m"]) == [pit["x_m"] for pit in started.surface["pits"]]
    assert pits["file_x_m"] == pytest.approx(pits["x_m"] + 7e-3)
    assert result.summary["scans"][0]["form"] == started.surface["form"]
    assert result.summary["readings"] == list(started.readings)
    assert "convex cylinder of radius 12 mm" in started.readings[1]


def test_keys_without_effect_are_reported(scan):
    entry = {"file": scan.pop("scan"), "datum": "passive", "level": False} | scan
    result = assess(load_study({"model": {"name": "depth-map", "scans": [entry]}}))
    assert "For made-up-pits.csv, level is not needed." in result.summary["readings"]
