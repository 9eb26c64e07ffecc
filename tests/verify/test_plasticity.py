"""A metal that yields, with each of the other features of a run and of a study."""

import time

import numpy as np
import pytest
from cases.chemistry import SCENARIOS, TRANSPORT, bundled, stainless
from cases.pits import BRIEF, SCENARIO, assert_alike, grown, scenario, settings
from cases.plastic import PRELOADED, STEEL, THIN
from cases.plausible import grow_to_an_end, plausible
from cases.processes import running, wait_for

import pitsim

LOADED = BRIEF | {"stress": "180 MPa"}
TERM = {"kinetics.strain_exponent": 0.25}
WRITTEN = {"metal.plasticity": "{ hardening_exponent = 0.1 }"}
BRANCH = {"equilibrium_potential": "-0.14 V", "exchange_current": "2800 A/m^2"}
LAWS = {
    "reversible": BRANCH | {"equilibrium_potential": "-0.16 V", "transfer_coefficient": 0.5},
    "anodic": {"anodic": BRANCH | {"tafel_slope": "60 mV"}},
}
CRITICAL = {"bulk_height": "0 um", "critical_concentration": "900 mol/m^3", "repassivate": True}
# Too strong to yield under LOADED, but not so strong that it gets a coarser mesh.
UNYIELDING = {"strength": "850 MPa"}


def assert_on_the_curve(result, strength=250e6, modulus=210e9):
    """Under a steady load the wall's largest stress is the flow stress of its largest strain."""
    strain, stress = result.history["max_plastic_strain"], result.history["max_von_mises_Pa"]
    assert strain.min() > 1e-4
    assert stress == pytest.approx(strength * (1 + modulus * strain / strength) ** 0.1, rel=0.02)
    assert np.abs(result.history["charge_balance_error"]).max() < 0.01


def assert_strain_speeds_it(name, changes, **metal):
    plain, assisted = (pitsim.simulate(bundled(name, **STEEL | changes | t)) for t in ({}, TERM))
    assert (plain.status, assisted.status) == ("finished", "finished")
    assert_on_the_curve(plain, **metal)
    assert_on_the_curve(assisted, **metal)
    assert assisted.history["depth_m"][-1] > 1.01 * plain.history["depth_m"][-1]


@pytest.mark.parametrize("law", LAWS)
def test_butler_volmer(law):
    kinetics = {"law": "butler-volmer"} | LAWS[law]
    assert_strain_speeds_it("stainless-316", LOADED | {"kinetics": kinetics})


def test_a_measured_curve_gives_the_run_of_its_law(tmp_path):
    potentials, path = np.linspace(-0.3, -0.05, 251), tmp_path / "scan.csv"
    rows = np.column_stack([potentials, 1e-4 * stainless(potentials)])
    np.savetxt(path, rows, delimiter=",", header="Potential (V),Current (A)", comments="")
    kinetics = {"law": "measured", "file": str(path), "electrode_area": "1 cm^2"}
    measured = grown(**STEEL | LOADED | {"kinetics": kinetics} | TERM)
    assert_alike(measured, grown(**STEEL | LOADED | TERM), 2e-3, ["depth_m", "width_m"])


def test_a_prescribed_rate():
    kinetics = {"law": "prescribed", "rate": "0.1 um/s"}
    plain, assisted = (grown(**STEEL | LOADED | {"kinetics": kinetics} | t) for t in ({}, TERM))
    assert plain.history["depth_m"][-1] == pytest.approx(7e-6, rel=1e-3)
    assert assisted.history["depth_m"][-1] > 7.5e-6


def test_free_corrosion():
    changes = {"accuracy": "draft", "end": "10 years", "every": "5 years"}
    assert_strain_speeds_it("pipeline-steel", changes, modulus=207e9)


def test_transport():
    assert_strain_speeds_it("stainless-316", LOADED | {"transport": TRANSPORT})


def test_repassivation_is_that_of_an_elastic_metal_if_stress_has_no_effect():
    changes = LOADED | {"potential": "-0.02 V", "end": "5 s", "stress_effect": False}
    changes |= {"transport": TRANSPORT | CRITICAL}
    plastic, elastic = grown(**STEEL, **changes), grown(**STEEL | changes | UNYIELDING)
    assert plastic.status == elastic.status == "undercut"
    assert plastic.history["max_plastic_strain"].min() > 1e-3
    assert plastic.history["depth_m"][-1] == pytest.approx(elastic.history["depth_m"][-1], rel=1e-3)


def test_a_scan():
    assert_strain_speeds_it("scanned-pits", LOADED)


def test_an_imported_mesh():
    mesh = {"geometry.mesh": str(SCENARIOS.parent / "meshes" / "plate.msh"), "geometry.unit": "um"}
    assert_strain_speeds_it("stainless-316", LOADED | mesh)


def test_a_preload_in_3d_on_one_rank_and_on_two(run_pitsim, tmp_path):
    changes = PRELOADED | BRIEF | {"dimension": 3}
    preloaded, plain = grown(**changes), grown(**STEEL, **BRIEF, dimension=3)
    assert preloaded.history["max_plastic_strain"][0] == pytest.approx(0.00195, rel=0.1)
    assert np.diff(preloaded.history["max_plastic_strain"][::-1]).min() > 0  # it is eaten away
    assert preloaded.history["depth_m"][-1] < 0.99 * plain.history["depth_m"][-1]
    options = [*settings(**changes | WRITTEN), "--out=out", "--no-report"]
    done = run_pitsim("run", SCENARIO, *options, ranks=2, timeout=900)
    assert done.returncode == 0, done.stderr
    parallel = pitsim.open_results(tmp_path / "out")
    assert_alike(parallel, preloaded, 1e-4, ["depth_m", "width_m"])
    assert_alike(parallel, preloaded, 5e-3, ["max_plastic_strain", "max_von_mises_Pa"])


def test_a_run_that_is_killed_again_and_again_keeps_its_plastic_strain(tmp_path):
    changes = PRELOADED | TERM | {"accuracy": "draft", "every": "10 s"}
    options = ["--out", tmp_path, "--resume", "--set=numerics.checkpoint_every=1e-9 s"]
    options += settings(**changes | WRITTEN)
    for output, ranks in ((1, None), (2, 2), (4, None)):
        with running(*options, ranks=ranks) as process:
            wait_for(tmp_path, f"fields/wall-{output:05d}.vtu", process)
    assert pitsim.open_results(tmp_path).status == "running"
    with running(*options, ranks=2) as process:
        assert process.wait(timeout=600) == 0
    resumed = pitsim.open_results(tmp_path)
    assert_alike(resumed, grown(**changes), 2e-3, ["depth_m", "width_m"])
    assert_alike(resumed, grown(**changes), 0.02, ["max_plastic_strain"])


@pytest.mark.parametrize("seed", range(20))
def test_a_plausible_scenario_comes_to_an_end(seed):
    load = plausible(seed).load.stress
    greatest = np.abs([value for _, value in load] if isinstance(load, tuple) else load).max()
    strength = max(250e6, 1.25 * greatest)
    metal = {"yield_strength": f"{strength} Pa", "plasticity": {"hardening_exponent": 0.1}}
    start = time.process_time()
    rows, result = grow_to_an_end(plausible(seed, metal=metal, numerics={"accuracy": "draft"}))
    print(
        seed, result.status, f"{time.process_time() - start:.1f} s", result.summary["warning_codes"]
    )
    for row in rows:
        flow = strength * (1 + 200e9 * row["max_plastic_strain"] / strength) ** 0.1
        assert row["max_von_mises_Pa"] < 1.05 * flow


def study(inputs, times, cache, **overrides):
    changes = {"geometry.metal_thickness": "20 um", "geometry.width": "200 um"}
    changes |= {"metal.yield_strength": "250 MPa", "metal.plasticity": {"hardening_exponent": 0.1}}
    changes |= {"numerics.accuracy": "draft", "kinetics.stress_effect": False} | overrides
    model = {"name": "simulated-pit", "scenario": str(SCENARIO), "overrides": changes}
    document = {
        "model": model | {"fails_by": "depth"} | ({"simulations": 8} if inputs else {}),
        "inputs": inputs | {"depth_limit": uniform("18 um", "19 um")},
        "time": {"at": [f"{each} s" for each in times]},
        "method": {"samples": 40_000},
    }
    return pitsim.assess(pitsim.load_study(document), workers=1, cache=cache)


def uniform(lower, upper):
    return {"distribution": "uniform", "lower": lower, "upper": upper}


def collapse_time(**changes):
    result = pitsim.simulate(scenario(**STEEL | THIN | changes))
    assert result.status == "collapsed"
    return result.history["time_s"][-1]


def test_a_study_counts_collapse_as_failure(tmp_path):
    """The highest loads collapse at once, and the lowest outlast the study."""
    times = [collapse_time(stress=f"{stress} MPa") for stress in (220, 180, 140)]
    result = study({"load.stress": uniform("80 MPa", "280 MPa")}, times, tmp_path)
    assert set(result.tables["simulations"]["status"]) == {"collapsed", "finished"}
    assert result.reliability["reliability"] == pytest.approx([0.7, 0.5, 0.3], abs=0.02)


@pytest.mark.parametrize(
    ("key", "bounds", "quartile"),
    [
        ("metal.yield_strength", ("200 MPa", "300 MPa"), "225 MPa"),
        ("metal.plasticity.hardening_exponent", (0.08, 0.16), 0.1),
    ],
)
def test_the_metal_may_be_uncertain(tmp_path, key, bounds, quartile):
    changes = {"strength" if "yield" in key else key: quartile, "stress": "150 MPa"}
    times = [collapse_time(**changes), 200]
    result = study({key: uniform(*bounds)}, times, tmp_path, **{"load.stress": "150 MPa"})
    assert result.reliability["reliability"][0] == pytest.approx(0.75, abs=0.03)


def test_a_preload_may_be_uncertain(tmp_path):
    """A proof test that is too high breaks the part. The rest outlast the study."""
    result = study({"load.preload": uniform("150 MPa", "330 MPa")}, [1, 20], tmp_path)
    proofs = [{"load.preload": f"{x} MPa", "end": "0 s"} for x in (230, 250)]
    assert [grown(**STEEL, **THIN, **each).status for each in proofs] == ["finished", "collapsed"]
    found = result.reliability
    print(found)
    assert found["reliability"][0] == found["reliability"][1]
    assert (
        found["failure_probability_lower"][0]
        < 4 / 9
        < 5 / 9
        < found["failure_probability_upper"][0]
    )


def test_after_a_notch_a_study_does_not_know_the_history(tmp_path):
    changes = {"kinetics.strain_exponent": 1, "time.stop_at_notch": True}
    result = study({}, [1, 60], tmp_path, **changes)
    assert list(result.tables["simulations"]["status"]) == ["notch"]
    bounds = (result.reliability[f"failure_probability_{end}"] for end in ("lower", "upper"))
    assert list(bounds) == [pytest.approx(each, abs=1e-3) for each in ([0, 0], [0, 1])]


def test_a_sweep_varies_the_metal_and_the_preload(run_pitsim, tmp_path):
    varied = ["metal.plasticity.hardening_exponent=0.05,0.2", "load.preload=150 MPa,260 MPa"]
    options = [*settings(**STEEL | THIN | BRIEF | WRITTEN), *(f"--vary={each}" for each in varied)]
    done = run_pitsim("sweep", SCENARIO, *options, "--out=out", "--workers=1", timeout=600)
    assert done.returncode == 0, done.stderr
    assert "3 of 4 cases ran to the end; 1 stopped early (collapsed)" in done.stdout
