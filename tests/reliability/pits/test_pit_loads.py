"""The load that K sees. A formula stands in for the solver."""

import json

import numpy as np
import pytest

import pitsim
from pitsim import assess, load_study
from pitsim.files.folder import write_csv
from pitsim.fracture.intensity import newman_raju
from pitsim.reliability.pits import loads
from pitsim.scenario.schema import Load

DEPTH = 5e-6
CRACK = {"threshold": "50 MPa*m^0.5", "crack_coefficient": "1e-9 m/s", "crack_exponent": 1}
SCATTER = {"crack_coefficient": {"distribution": "lognormal", "mean": "1e-9 m/s", "cov": 0.1}}
RAMP = [["0 s", "0 MPa"], ["1 s", "100 MPa"], ["2 s", "30 MPa"]]


@pytest.fixture
def scenario(repository):
    def load(along_x, along_y, **more):
        changes = {
            "geometry.dimension": 3,
            "load.stress": along_x,
            "load.transverse_stress": along_y,
        } | {f"load.{key}": value for key, value in more.items()}
        return pitsim.load(repository / "scenarios" / "stainless-316.toml", changes)

    return load


@pytest.fixture
def stored(scenario, tmp_path):
    """A study of a results folder whose pit does not grow."""

    def study(along_x, along_y, criterion="xie", more=None, **columns):
        case = scenario(along_x, along_y, **more or {})
        written = case.model_dump(mode="json", exclude_none=True)
        summary = {"format_version": 1, "kind": "run", "status": "finished", "warnings": []}
        (tmp_path / "summary.json").write_text(json.dumps(summary | {"input": written}))
        row = {"depth_m": DEPTH, "width_m": 2 * DEPTH, "width_y_m": 2 * DEPTH, "scf": 2.2}
        rows = {name: [x, x] for name, x in (row | {"depth_rate_m_s": 0.0} | columns).items()}
        write_csv(tmp_path / "pits.csv", {"time_s": [0.0, 9.0], "pit": [0, 0], **rows})
        model = {"name": "simulated-pit", "results": str(tmp_path), "fails_by": "crack"}
        tables = {"inputs": CRACK | SCATTER, "method": {"samples": 1000}}
        return load_study({"model": model | {"criterion": criterion}, **tables})

    return study


def response(study, name):
    return study.model.response(name, study.space.nominal(), np.array([1.0])).item()


def wall_tension(study):
    return response(study, "stress_intensity") / (1.12 * np.sqrt(np.pi * DEPTH) / (np.pi / 2))


@pytest.mark.parametrize(
    ("key", "stress", "along_y"),
    [
        ("load.stress.1.1", [50e6, 120e6], [1, 0]),
        ("Load.Stress.01.1", [50e6, 120e6], [1, 0]),
        ("load.stress.2.1", [100e6, 120e6], [0, 0]),
        ("load.stress.1.0", [100e6, 100e6], [0, 0]),
        ("load.stress", [50e6, 120e6], [1, 0]),
        ("load.transverse-stress.0.1", [100e6, 120e6], [0, 1]),
    ],
)
def test_every_key_of_the_load_reaches_k(scenario, key, stress, along_y):
    part = loads.part_of(scenario(RAMP, [["0 s", "50 MPa"]]), {key: np.array([20e6, 120e6])})
    assert part["stress"].tolist() == stress
    assert part[loads.ALONG_Y].tolist() == along_y


def test_the_size_of_the_block_reaches_k(scenario):
    sizes = {"Geometry.Metal Thickness": np.array([1.0, 2.0]), "geometry.width": np.array([6, 8])}
    part = loads.part_of(scenario("1 MPa", "0 MPa"), sizes)
    assert (part["thickness"].tolist(), part["half_width"].tolist()) == ([1, 2], [3, 4])


def test_k_uses_the_tension_of_the_wall(stored):
    study = stored("-200 MPa", "50 MPa", tension_factor=4.04)
    assert wall_tension(study) == pytest.approx(202e6)
    assert response(study, "scf") == pytest.approx(2.2)
    assert not any("tension" in warning for warning in assess(study).warnings)


@pytest.mark.parametrize(("along_x", "warns"), [("-200 MPa", True), ("0 MPa", False)])
def test_results_without_a_tension_factor_fall_back_on_the_scf(stored, along_x, warns):
    study = stored(along_x, "50 MPa")
    assert wall_tension(study) == pytest.approx(110e6)
    assert any("no tension_factor" in warning for warning in assess(study).warnings) == warns


def test_compression_alone_is_said_to_start_no_crack(stored):
    study = stored("-200 MPa", "0 MPa", tension_factor=np.nan)
    assert response(study, "stress_intensity") == 0
    assert any("has no tension" in warning for warning in assess(study).warnings)


def test_a_table_along_y_is_said_to_count_at_its_peak(stored):
    study = stored("0 MPa", RAMP, tension_factor=2.2)
    assert wall_tension(study) == pytest.approx(220e6)
    assert any("use its peak" in warning for warning in assess(study).warnings)


@pytest.mark.parametrize("along_x", ["-200 MPa", [["0 s", "0 MPa"], ["1 s", "-200 MPa"]]])
def test_the_factor_of_a_rising_load_holds_for_its_peak(along_x):
    load = Load(stress=along_x, transverse_stress=[["0 s", "0 MPa"], ["1 s", "50 MPa"]])
    times = np.array([1e-3, 0.5, 1.0])
    x, y = np.array([load.at(time) for time in times]).T
    factor = loads.factor_at_peak(load, times, (2.2 * y - 0.46 * x) / y, np.full(3, 2.2))
    assert 50 * factor == pytest.approx(2.2 * 50 + 0.46 * 200)


@pytest.mark.parametrize(("along_x", "along_y"), [(100, 0), (0, 100), (100, 90), (100, 20)])
def test_a_long_pit_cracks_across_whichever_tension_gives_more(stored, along_x, along_y):
    study = stored(f"{along_x} MPa", f"{along_y} MPa", "newman-raju", width_m=10 * DEPTH)
    across_x, across_y = (
        max(newman_raju(np.array(DEPTH), np.array(c), 500e-6, 500e-6)) for c in (DEPTH, 5 * DEPTH)
    )
    expected = 1e6 * max(along_x * across_x, along_y * across_y)
    assert response(study, "stress_intensity") == pytest.approx(expected)


@pytest.mark.parametrize("columns", ["scf", "tension factor"])
def test_a_table_may_give_either_factor(tmp_path, columns):
    (tmp_path / "pit.csv").write_text(f"t (s),depth (um),width (um),{columns}\n0,5,10,3\n9,5,10,3")
    model = {"name": "simulated-pit", "table": str(tmp_path / "pit.csv"), "fails_by": "crack"}
    inputs = CRACK | SCATTER | {"stress": "50 MPa", "thickness": "1 mm"}
    study = load_study({"model": model, "inputs": inputs})
    assert wall_tension(study) == pytest.approx(150e6)
    assert ("scf" in study.model.responses()) == (columns == "scf")


def test_stress_and_bending_peak_together(scenario):
    bent = scenario(RAMP, "0 MPa", bending=[["0 s", "0 MPa"], ["2 s", "40 MPa"]])
    assert loads.part_of(bent, {})["stress"].tolist() == [120e6]
    for key, stress in {"load.bending.1.1": [110e6, 230e6], "load.bending": [120e6, 300e6]}.items():
        assert loads.part_of(bent, {key: np.array([20e6, 200e6])})["stress"].tolist() == stress


@pytest.mark.parametrize(
    ("stress", "more", "tension", "code"),
    [
        ("100 MPa", {"bending": "50 MPa"}, 150, None),
        ("100 MPa", {"bending": "-50 MPa"}, 50, "bending_rises_with_depth"),
        ("100 MPa", {"residual": "-30 MPa"}, 70, None),
        ("-100 MPa", {"residual": "300 MPa"}, 200, None),
        ("100 MPa", {"residual": [["0 um", "9 MPa"], ["9 um", "0 MPa"]]}, 100, "residual_not_in_k"),
        ("100 MPa", {"transverse_residual": "30 MPa"}, 100, "residual_not_in_k"),
    ],
)
def test_bending_and_residual_stress_reach_k_or_are_said_not_to(
    stored, stress, more, tension, code
):
    study = stored(stress, "0 MPa", more=more, tension_factor=2.0)
    assert wall_tension(study) == pytest.approx(2e6 * tension)
    codes = set(assess(study).summary["warning_codes"])
    assert codes & {"bending_rises_with_depth", "residual_not_in_k", "no_tension"} == {code} - {
        None
    }


def test_residual_stress_shifts_a_cycle_and_keeps_its_range():
    x = {"stress": np.full(2, 100.0), "stress_ratio": np.full(2, 0.2)}
    shifted = loads.with_residual(x | {loads.LOCKED_IN: np.array([60.0, -60.0])})
    assert shifted["stress"].tolist() == [160, 40]
    assert shifted["stress_ratio"] == pytest.approx([0.5, -1])
