"""A crack model says what it left out when that may decide the answer, and not otherwise."""

import pytest

from pitsim import assess, load_study
from pitsim.reliability.pits import history_error

FEW = {"name": "monte-carlo", "samples": 1000}
PARIS = {
    "coefficient": {"distribution": "lognormal", "median": "2.7e-10 m/cycle", "log_std": 0.01},
    "exponent": 3,
    "fracture_toughness": "29 MPa*m^0.5",
}
WORDS = {"collapse": "collapse", "short-crack": "short crack", "compression": "closure"}


@pytest.fixture(autouse=True)
def _short_review(monkeypatch):
    """The intervals are not at issue here."""
    monkeypatch.setattr(history_error, "SAMPLES", 200)


def omissions(model, inputs, **tables):
    result = assess(load_study({"model": model, "inputs": inputs, "method": FEW} | tables))
    names = result.summary["omissions"]
    for name, word in WORDS.items():
        assert any(word in warning for warning in result.warnings) == (name in names)
    return names


@pytest.fixture
def pit(tmp_path):
    def model(first, last, **options):
        rows = f"time (years),depth (mm),width (mm),scf\n0,{first},2.06\n40,{last},2.06"
        (tmp_path / "pit.csv").write_text(rows)
        return {"name": "simulated-pit", "table": str(tmp_path / "pit.csv")} | options

    return model


@pytest.mark.parametrize(
    ("stress", "limit", "expected"),
    [(225, 9, ["collapse"]), (225, 4, []), (10, 8, [])],
)
def test_a_long_patch_may_burst_before_it_leaks(pit, stress, limit, expected):
    inputs = {"stress": f"{stress} MPa", "thickness": "9.5 mm"}
    inputs["depth_limit"] = {"distribution": "normal", "mean": f"{limit} mm", "cov": 0.01}
    assert omissions(pit("3,300", "11,300", fails_by="depth"), inputs) == expected


@pytest.mark.parametrize(
    ("size", "stress", "ratio", "threshold", "expected"),
    [
        ("0.03,0.06", 350, 0.1, 2.5, ["short-crack"]),
        ("0.03,0.06", 20, 0.1, 2.5, []),
        ("0.15,0.3", 17, -6.94, 1.5, ["short-crack", "compression"]),
        ("3,6", 60, -1, 2.5, ["compression"]),
        ("3,6", 60, -0.01, 2.5, []),
    ],
)
def test_a_pit_under_a_cyclic_load(pit, size, stress, ratio, threshold, expected):
    model = pit(size, size, crack_law="paris", criterion="newman-raju")
    inputs = {"stress": f"{stress} MPa", "stress_ratio": ratio, "frequency": "1 Hz"}
    inputs |= {"threshold_range": f"{threshold} MPa*m^0.5", "thickness": "10 mm"}
    assert omissions(model, PARIS | inputs) == expected


@pytest.mark.parametrize(
    ("chosen", "expected"), [({}, ["fading-notch"]), ({"criterion": "xie"}, [])]
)
def test_the_default_criterion_says_when_it_decides(pit, chosen, expected):
    inputs = {"stress": "60 MPa", "stress_ratio": 0.1, "frequency": "1 Hz", "thickness": "10 mm"}
    inputs["threshold_range"] = "0.1 MPa*m^0.5"
    model = pit("0.15,0.3", "0.15,0.3", crack_law="paris", **chosen)
    assert omissions(model, PARIS | inputs) == expected


@pytest.mark.parametrize(
    ("law", "changes", "expected"),
    [
        ("paris", {}, []),
        ("paris", {"initial_size": "50 um"}, ["short-crack"]),
        ("paris", {"stress_ratio": -1}, ["compression"]),
        ("walker", {"stress_ratio": -1, "walker_gamma": 0}, []),
        ("paris", {"stress_range": "130 MPa", "width": "20 mm"}, ["collapse"]),
    ],
)
def test_a_centre_crack(law, changes, expected):
    inputs = {"stress_range": "40 MPa", "stress_ratio": 0.1, "initial_size": "3 mm"}
    inputs |= {"service_cycles": 1e8} | changes
    assert omissions({"name": "fatigue-crack", "law": law}, PARIS | inputs) == expected


@pytest.mark.parametrize(("strength", "expected"), [("470 MPa", []), ("100 MPa", ["collapse"])])
def test_a_plate_that_yields(strength, expected):
    model, time = {"name": "pit-to-crack"}, {"at": ["400 days"]}
    assert omissions(model, {"yield_strength": strength}, time=time) == expected
