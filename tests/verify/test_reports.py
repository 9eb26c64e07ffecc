"""Every kind of report opens in headless Chromium: offline, with no script error or broken image.

The quick tests open those of a 2D run, a failed run, and the samples in tests/samples/.
"""

import pytest

import pitsim
from pitsim.files.bundled import examples
from pitsim.reliability import registry

DRAFT = {"numerics.accuracy": "draft", "time.end": "10 s", "time.output_every": "10 s"}
RUNS = {
    "3d": ("stainless-316-3d", {}),
    "axisymmetric": ("stainless-316", {"geometry.dimension": "axisymmetric"}),
    "transport": ("covered-pit", {"time.end": "1 s"}),
    "free-corrosion": ("pipeline-steel", {}),
    "scan": ("scanned-pits", {}),
}
FEW_SAMPLES = {"method.samples": 1000}
FEW_SIMULATIONS = {"model.simulations": 6}
NOTHING_RANDOM = {
    "inputs.depth": "3 mm",
    "inputs.length": "300 mm",
    "inputs.rate": "0.2 mm/year",
    "inputs.thickness": "9.5 mm",
    "inputs.yield_strength": "460 MPa",
    "observations": [],
    "target": {"reliability": 0.999},
}
STUDIES = {
    **{
        method: ("strength-and-load", {"method.name": method})
        for method in ("monte-carlo", "form", "sorm", "subset", "adaptive-kriging")
    },
    "quick": ("pit-to-crack", {"method": {"name": "quick"}}),
    "pit-to-crack": ("pit-to-crack", {}),
    "scanned-input": ("scan-to-crack", {}),
    "simulated-pit": ("pit-to-life", FEW_SIMULATIONS),
    "pdem": ("corroded-beam-density", {}),
    "depth-map": ("depth-map", {}),
    "exposures": ("depth-exposures", {}),
    "margins": ("margin-gas-vessel", FEW_SAMPLES),
    "fatigue-crack": ("fatigue-tests", FEW_SAMPLES),
    "creep-damage": ("creep-damage", {}),
    "fatigue-damage": ("fatigue-damage", {}),
    "cycle-damage": ("three-links", {}),
    "cycle-by-cycle": ("fatigue-damage", {"method": {"name": "cycle-by-cycle", "samples": 200}}),
    "weak-links": ("turbine-rotor", {}),
    "observations": ("two-inspections", {}),
    "plain": ("two-inspections", NOTHING_RANDOM),
}


@pytest.fixture
def check(open_in_browser):
    def check_report(folder):
        page = open_in_browser(pitsim.draw_report(folder))
        assert "<img" in page and "not drawn" not in page
        assert "<h2>Inputs</h2>" in page

    return check_report


@pytest.mark.parametrize("kind", RUNS)
def test_a_run(kind, check, tmp_path):
    name, changes = RUNS[kind]
    check(pitsim.simulate(pitsim.load(examples()[name], DRAFT | changes), out=tmp_path).folder)


def test_a_3d_mesh(check, tmp_path):
    check(pitsim.write_mesh(pitsim.load(examples()["stainless-316-3d"], DRAFT), tmp_path))


def study(kind):
    name, changes = STUDIES[kind]
    return pitsim.load_study(examples()[name], changes)


@pytest.mark.parametrize("kind", STUDIES)
def test_a_study(kind, check, tmp_path):
    check(pitsim.assess(study(kind)).save(tmp_path, report=False))


def test_no_model_or_method_is_left_out():
    studies = [study(kind) for kind in STUDIES]
    assert {each.method.name for each in studies} == set(registry.catalogue("method"))
    # A function's page is an expression's.
    assert {"function", *(each.model.name for each in studies)} >= set(registry.catalogue("model"))


@pytest.mark.parametrize("side", ["outside", "inside"])
def test_a_pipe_and_its_strength(side, check, tmp_path):
    scenario = pitsim.load(examples()["pipe-pit"], {"geometry.side": side, "time.end": "10 years"})
    run = pitsim.simulate(scenario, out=tmp_path / "run")
    check(run.folder)
    check(pitsim.strength(run).save(tmp_path / "strength", report=False))
    drawn = {path.stem for path in (tmp_path / "strength" / "figures").iterdir()}
    assert drawn == {"load-path", "deformed", "strength"}
