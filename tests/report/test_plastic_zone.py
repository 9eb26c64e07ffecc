"""The report and the deck of a metal that yields."""

import pytest
from cases.pits import scenario
from cases.plastic import STEEL

import pitsim

STATIC = STEEL | {"end": "0 s", "accuracy": "draft"}


def test_the_report_shows_the_plastic_zone_and_the_strain_term(tmp_path):
    case = scenario(**STATIC, stress="200 MPa", **{"kinetics.strain_exponent": 0.25})
    pitsim.simulate(case, out=tmp_path)
    page = pitsim.draw_report(tmp_path).read_text(encoding="utf-8")
    assert "at the bottom" in page
    assert "The strain exponent was 0.25 and the strain scale 0.00119" in page
    assert {"plastic-zone.png", "plasticity.png"} <= {p.name for p in tmp_path.glob("figures/*")}


def test_the_forces_of_a_deck_add_up_to_the_preload_and_the_load(tmp_path):
    case = scenario(**STATIC, **{"load.preload": "240 MPa"})
    deck = (pitsim.write_mesh(case, tmp_path, abaqus=True) / "metal.inp").read_text()
    blocks = [block.splitlines() for block in deck.split("*")[1:]]
    thickness = next(float(lines[1]) for lines in blocks if lines[0].startswith("SOLID"))
    loads = [lines[1:] for lines in blocks if lines[0].startswith("CLOAD")]
    forces = [sum(float(line.split(",")[2]) for line in lines) for lines in loads]
    assert forces == pytest.approx([240 * 0.5 * thickness, 100 * 0.5 * thickness])
    assert "*PLASTIC\n250, 0\n" in deck


def test_a_deck_refuses_a_load_that_it_cannot_hold(tmp_path):
    with pytest.raises(pitsim.InputError, match="no residual stress"):
        pitsim.write_mesh(scenario(**{"load.residual": "50 MPa"}), tmp_path, abaqus=True)
