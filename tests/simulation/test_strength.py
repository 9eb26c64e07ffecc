"""The load at which a part fails. All the burst tests are in verify/test_strength.py."""

import numpy as np
import pytest
from cases.pipes import BURST_TESTS, DISH, X65, burst_test, part, pipe

import pitsim
from pitsim.physics.hardening import hollomon_exponent
from pitsim.solver.strength import path

DRAFT = {"accuracy": "draft"}
EXPONENT = hollomon_exponent(450e6, 550e6, 207e9)
NOTCHED = {"width": "50 mm", "metal_thickness": "5 mm", "pits": [{"radius": "1 mm"}]}
GROWING = """
[geometry]
width = "50 mm"
metal_thickness = "5 mm"
pits = [{ radius = "0.5 mm" }]
[metal]
youngs_modulus = "207 GPa"
yield_strength = "450 MPa"
tensile_strength = "550 MPa"
[kinetics]
law = "prescribed"
rate = "0.1 mm/year"
[load]
stress = "100 MPa"
[time]
end = "5 years"
output_every = "2.5 years"
"""


@pytest.mark.parametrize(
    ("dimension", "share"), [(2, 1), (3, 1), ("axisymmetric", np.exp(EXPONENT / 2))]
)
def test_a_plate_with_a_tiny_pit_has_the_tensile_strength(dimension, share):
    """Pulled all round, a plate has stretched by half as much at the necking strain."""
    block = {"width": "20 mm", "metal_thickness": "5 mm", "pits": [{"radius": "10 um"}]}
    result = pitsim.strength(part(block | {"dimension": dimension}))
    assert result.summary["failure_stress_Pa"] == pytest.approx(550e6 * share, rel=0.01)
    assert result.warnings == []


def test_a_pipe_with_a_tiny_pit_is_followed_past_its_greatest_pressure():
    result = pitsim.strength(pipe({"radius": "0.1 mm"}, numerics=DRAFT))
    exact = 4 * 550e6 * 10 / (3 ** ((EXPONENT + 1) / 2) * 314)
    assert result.summary["failure_pressure_Pa"] == pytest.approx(exact, rel=0.01)
    assert result.summary["mode"] == "instability"
    assert result._paths["load_Pa"][-1] < result._paths["load_Pa"].max()


def test_a_burst_test_with_the_codes_beside_it():
    summary = pitsim.strength(burst_test("IDTS2", "draft")).summary
    reference = float(BURST_TESTS["IDTS2"]["calculix_MPa"]) * 1e6
    assert summary["failure_pressure_Pa"] == pytest.approx(reference, rel=0.04)
    codes = {"b31g": 19.573e6, "modified-b31g": 19.366e6, "dnv": 22.498e6, "pcorrc": 21.091e6}
    assert summary["code_pressures_Pa"] == pytest.approx(codes, rel=1e-4)
    assert (summary["mode"], summary["warnings"]) == ("tearing", [])


@pytest.mark.parametrize(
    "residual", [[["0 mm", "-400 MPa"], ["1.5 mm", "0 MPa"]], "300 MPa"], ids=str
)
def test_residual_stress_is_washed_out_long_before_failure(residual):
    plain, locked = (
        pitsim.strength(part(NOTCHED, load=load)).summary["failure_stress_Pa"]
        for load in ({}, {"residual": residual})
    )
    assert locked == pytest.approx(plain, rel=0.01) and locked != plain
    assert plain == pytest.approx(0.8 * 550e6, rel=0.08)  # four fifths of the section are left


def test_a_solve_that_stops_gives_a_bracket_and_says_so(monkeypatch):
    whole = pitsim.strength(part(NOTCHED)).summary["failure_stress_Pa"]
    monkeypatch.setattr(path, "MAX_STEPS", 6)
    summary = pitsim.strength(part(NOTCHED)).summary
    assert (summary["mode"], summary["warning_codes"]) == ("not converged", ["not_converged"])
    assert summary["failure_stress_Pa"] < whole < summary["upper_bound_Pa"]


def test_a_grown_pit_is_as_strong_as_one_that_starts_so_large(run_pitsim, tmp_path):
    (tmp_path / "plate.toml").write_text(GROWING)
    pitsim.simulate(pitsim.load(tmp_path / "plate.toml"), out=tmp_path / "run")
    done = run_pitsim("strength", "run", "--out=out", "--no-report", ranks=2)
    assert done.returncode == 0, done.stderr
    table = pitsim.Strength.open(tmp_path / "out").table
    assert table["depth_m"] == pytest.approx([0.5e-3, 0.75e-3, 1e-3], rel=1e-3)
    assert (np.diff(table["failure_stress_Pa"]) < 0).all()
    direct = pitsim.strength(part(NOTCHED)).summary["failure_stress_Pa"]
    assert table["failure_stress_Pa"][-1] == pytest.approx(direct, rel=0.005)
    one = pitsim.strength(tmp_path / "run", time="2.5 years").table
    assert one["failure_stress_Pa"] == pytest.approx(table["failure_stress_Pa"][1:2])
    with pytest.raises(pitsim.InputError, match="no output time"):
        pitsim.strength(tmp_path / "run", time="2 years")


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (pipe(DISH, metal=X65 | {"tensile_strength": None}), "metal.tensile_strength: missing"),
        (part(NOTCHED, load={"stress": "-100 MPa"}), "nothing pulls"),
        (pipe(DISH, load={"transverse_stress": "100 MPa"}), "strength is a pressure"),
    ],
    ids=["no strength", "compression", "no pressure"],
)
def test_bad_input_is_refused_with_its_cause(scenario, cause):
    with pytest.raises(pitsim.InputError, match=cause):
        pitsim.strength(scenario)
