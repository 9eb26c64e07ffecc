"""Full-scale burst tests against the same analysis by CalculiX, and pits that grow in pipes."""

import numpy as np
import pytest
from cases.pipes import BURST_TESTS, DISH, X65, burst_test, pipe
from cases.pits import SCENARIO, assert_alike

import pitsim


def pressure(scenario):
    summary = pitsim.strength(scenario).summary
    assert summary["mode"] != "not converged"
    return summary["failure_pressure_Pa"]


@pytest.mark.parametrize("name", BURST_TESTS)
def test_a_burst_test(name):
    standard, fine = (pressure(burst_test(name, accuracy)) for accuracy in ("standard", "fine"))
    print(f"{name}: {standard / 1e6:.3f} and {fine / 1e6:.3f} MPa")
    assert standard == pytest.approx(float(BURST_TESTS[name]["calculix_MPa"]) * 1e6, rel=0.04)
    assert standard == pytest.approx(fine, rel=0.02)


@pytest.mark.parametrize("accuracy", ["draft", "standard"])
def test_facets_too_coarse_for_the_pit_are_refined(accuracy):
    coarse = pitsim.strength(burst_test("IDTS2", accuracy), overrides={"numerics.refinement": 0.5})
    reference = float(BURST_TESTS["IDTS2"]["calculix_MPa"]) * 1e6
    assert coarse.summary["failure_pressure_Pa"] == pytest.approx(reference, rel=0.04)


def test_the_dish():
    assert pitsim.simulate(pipe(DISH)).summary["final"]["scf"] == pytest.approx(2.96, rel=0.005)
    whole = pipe(DISH | {"x": "100 mm", "y": "50 mm"})
    assert [pressure(pipe(DISH)), pressure(whole)] == pytest.approx([29.9e6] * 2, rel=0.04)


def test_a_pit_that_grows_in_a_pipe_weakens_it_as_one_that_starts_so_large():
    growth = {
        "kinetics": {"law": "prescribed", "rate": "0.3 mm/year"},
        "numerics": {"accuracy": "draft"},
        "load": {"pressure": "18 MPa"},
    }
    growth |= {"time": {"end": "10 years", "output_every": "10 years"}}
    run = pitsim.simulate(pipe({"radius": "4 mm"}, **growth, metal=X65 | {"plasticity": True}))
    grown, direct = pitsim.strength(run), pitsim.strength(pipe({"radius": "7 mm"}))
    assert run.summary["final"]["max_plastic_strain"] > 0
    assert grown.summary["failure_pressure_Pa"] == pytest.approx(
        direct.summary["failure_pressure_Pa"], rel=0.02
    )
    assert grown.summary["code_pressures_Pa"] == pytest.approx(
        direct.summary["code_pressures_Pa"], rel=0.002
    )


def test_random_pits_inside_a_pipe_grow_alike_on_one_and_two_ranks(run_pitsim, tmp_path):
    text = (
        SCENARIO.read_text()
        .split("[metal]")[1]
        .replace('stress = "100 MPa"', 'pressure = "20 MPa"')
    )
    geometry = """[geometry]
shape = "pipe"
diameter = "2 mm"
metal_thickness = "0.2 mm"
electrolyte_height = "0.2 mm"
side = "inside"
random_pits = { count = 2, radius = "20 um", patch_width = "0.3 mm" }
"""
    (tmp_path / "tube.toml").write_text(f"{geometry}[metal]{text}")
    changes = {"numerics.accuracy": "draft", "time.end": "60 s"}
    settings = [f"--set={key}={value}" for key, value in changes.items()]
    done = run_pitsim("run", "tube.toml", *settings, "--out=out", ranks=2, timeout=900)
    assert done.returncode == 0, done.stderr
    serial = pitsim.simulate(pitsim.load(tmp_path / "tube.toml", changes))
    assert (np.diff(serial.history["depth_m"]) > 0).all()
    assert_alike(pitsim.open_results(tmp_path / "out"), serial, 1e-4)
