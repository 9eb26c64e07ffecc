"""Growth at a known rate, and runs that need no kinetics."""

import json
import re

import numpy as np
import pytest
from cases.pits import scenario

import pitsim
from pitsim.files.document import with_overrides
from pitsim.report import mesh
from pitsim.report.runs import wording
from pitsim.results.fingerprint import fingerprint
from pitsim.simulation.mesh_files import write_mesh

SHAPE = {
    "geometry": {"width": "4 mm", "metal_thickness": "2 mm", "pits": [{"radius": "100 um"}]},
    "metal": {"youngs_modulus": "200 GPa"},
    "load": {"stress": "100 MPa"},
    "time": {"end": "0 s"},
    "numerics": {"accuracy": "draft"},
}
GROWING = {
    "kinetics": {"law": "prescribed", "rate": "0.1 mm/year"},
    "time": {"end": "1 year", "output_every": "1 year"},
}
FELT = {"kinetics.stress_effect": True, "metal.molar_volume": "7.1e-6 m^3/mol"}
ELECTRIC = re.compile("potential|current|charge|electrolyte")


def case(changes=None):
    return pitsim.Scenario.model_validate(with_overrides(SHAPE, changes or {}, "case"))


@pytest.mark.parametrize("dimension", [2, "axisymmetric"])
def test_the_radius_grows_by_the_integral_of_the_rate(dimension):
    rate = [["0 year", "0 mm/year"], ["0.3 year", "0.2 mm/year"], ["0.8 year", "0 mm/year"]]
    result = pitsim.simulate(
        case(GROWING | {"kinetics.rate": rate, "geometry.dimension": dimension})
    )
    final = result.summary["final"]
    assert (final["depth_m"], final["width_m"]) == pytest.approx((180e-6, 360e-6), rel=1e-4)
    assert abs(final["rate_balance_error"]) < 1e-3
    assert result.warnings == []
    assert not ELECTRIC.search(json.dumps(result.summary | {"citations": [], "input": {}}))
    assert not any(
        ELECTRIC.search(name + str(list(p.values))) for name, p in result._pieces.items()
    )
    assert "what the rate removes" in wording.accuracy(result)


def test_stress_speeds_it_by_the_usual_factor_if_that_is_written():
    changes = GROWING | FELT | {"time.end": "0 s", "environment.temperature": "350 K"}
    result = pitsim.simulate(case(changes | {"kinetics.averaging_fraction": 0.001}))
    final = result.summary["final"]
    factor = np.exp(7.1e-6 * final["max_principal_stress_Pa"] / 3 / (8.314462 * 350))
    assert final["depth_rate_m_s"] * 365 * 86400 == pytest.approx(1e-4 * factor, rel=2e-3)
    assert result.warnings == []


def test_what_was_meant_survives_the_stored_input_and_the_fingerprint():
    volume = GROWING | {"metal.molar_volume": FELT["metal.molar_volume"]}
    unwritten, off, on = (
        case(volume),
        case(volume | {"kinetics.stress_effect": False}),
        case(volume | FELT),
    )
    assert [each.kinetics.stress_effect for each in (unwritten, off, on)] == [False, False, True]
    assert fingerprint([unwritten]) == fingerprint([off]) != fingerprint([on])
    for each in (unwritten, on, case()):
        stored = pitsim.Scenario.model_validate(each.model_dump(mode="json", exclude_none=True))
        assert fingerprint([stored]) == fingerprint([each])


def test_pits_merge_in_a_metal_that_yields():
    pits = [{"radius": "100 um", "x": f"{x} um"} for x in (-130, 130)]
    metal = {"metal.yield_strength": "250 MPa", "metal.plasticity": {"hardening_exponent": 0.1}}
    changes = GROWING | metal | {"geometry.pits": pits, "time.end": "0.5 year"}
    summary = pitsim.simulate(case(changes)).summary
    final = summary["final"]
    assert len(summary["merges"]) == 1
    assert (final["depth_m"], final["width_m"]) == pytest.approx((150e-6, 560e-6), rel=2e-3)
    assert final["max_plastic_strain"] > 0


def test_time_zero_needs_no_kinetics(tmp_path):
    result = pitsim.simulate(case())
    assert result.history["scf"] == pytest.approx([3.12], rel=0.02)
    assert result.warnings == []
    assert not any(re.search("rate|balance|potential|averag", name) for name in result.history)
    assert not {"kinetics", "environment"} & result.summary["input"].keys()
    summary = json.loads((write_mesh(case(), tmp_path) / "summary.json").read_text())
    assert list(summary["groups"]) == ["metal", "wall", "passive", "loaded", "back", "mirror"]
    assert f"{summary['groups']['metal']['cells']} quadratic cells" in mesh.answer(summary)


def test_the_keys_of_an_electrolyte_are_said_to_be_unused():
    changed = scenario(**{"kinetics.law": "prescribed", "kinetics.rate": "1 nm/s", "end": "0 s"})
    (warning,) = pitsim.simulate(changed).warnings
    for key in ("dissolution_constant", "electrolyte_height", "charge_number", "conductivity"):
        assert key in warning


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time.end": "1 s"}, "kinetics: missing"),
        ({"kinetics": {"law": "prescribed"}}, "needs rate"),
        ({"kinetics": {"rate": "1 nm/s"}}, 'Add law = "prescribed"'),
        (GROWING | {"kinetics.rate": "-1 nm/s"}, "greater than or equal to 0"),
        (GROWING | {"kinetics.stress_effect": True}, "metal.molar_volume: missing"),
        (GROWING | {"geometry.cover_opening": "10 um"}, "cover_opening: acts through"),
        (
            GROWING | {"transport": {"diffusivity": "1e-9 m^2/s", "saturation": "5 M"}},
            "transport: acts through",
        ),
        ({"kinetics": {"law": "measured", "file": "a.csv"}}, "environment.conductivity: missing"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(ValueError, match=message):
        case(changes)


def test_a_law_of_the_potential_is_refused():
    with pytest.raises(pitsim.InputError, match="needs an electrolyte"):
        pitsim.simulate(case(GROWING), law=lambda potential, stress: 1.0)
