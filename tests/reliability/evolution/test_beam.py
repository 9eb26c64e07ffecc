import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import box, union_all

from pitsim import assess, load_study
from pitsim.reliability.models.corroded_beam import section_modulus

YEAR = 365 * 86400


def beam(changes):
    study = {"model": {"name": "corroded-beam"}, "method": {"name": "sorm"}}
    return assess(load_study(study, {"time.at": ["50 years"]} | changes))


def test_capacity_and_load_at_the_mean_inputs():
    result = beam({})
    capacity = result.tables["capacity"]["capacity_N_m"][[0, 20, 40]]
    assert capacity / 1e3 == pytest.approx([52.513, 41.263, 30.657], abs=1e-3)
    assert result.summary["load_moment_N_m"] / 1e3 == pytest.approx(28.618, abs=1e-3)


@given(
    st.floats(60, 400), st.floats(80, 900), st.floats(6, 30), st.floats(5, 20), st.floats(0, 2.4)
)
def test_the_section_is_the_outline_shrunk_on_every_face(width, height, flange, web, depth):
    top = height / 2
    plates = [
        box(-width / 2, top - flange, width / 2, top),
        box(-width / 2, -top, width / 2, flange - top),
        box(-web / 2, -top, web / 2, top),
    ]
    x, y = np.array(union_all(plates).buffer(-depth, join_style="mitre").exterior.coords).T
    cross = x[:-1] * y[1:] - x[1:] * y[:-1]
    inertia = abs(cross @ (y[:-1] ** 2 + y[:-1] * y[1:] + y[1:] ** 2)) / 12
    names = ("flange_width", "section_height", "flange_thickness", "web_thickness")
    section = dict(zip(names, (width, height, flange, web), strict=True))
    assert section_modulus(section, np.array(depth)) == pytest.approx(inertia / y.max(), rel=1e-6)


@pytest.mark.parametrize(("changes", "years"), [({}, 24.67), ({"inputs.depth_scatter": 0}, 26.84)])
def test_the_service_life(changes, years):
    result = beam(changes | {"time.at": ["22 years", "25 years", "28 years"]})
    assert result.summary["life"]["time_s"] / YEAR == pytest.approx(years, abs=0.05)


@pytest.mark.parametrize(
    ("changes", "probability"),
    [({"model.mass_loss_faces": 2}, 0.55), ({"inputs.plastic_factor": 1.05}, 0.234)],
)
def test_other_readings_of_the_paper(changes, probability):
    assert beam(changes).failure_probability == pytest.approx(probability, rel=0.015)


def test_a_section_corroded_through_has_failed_at_all_later_times():
    result = beam(
        {
            "inputs.corrosion_rate": "1 mm/year",
            "time.at": ["5 years", "50 years", "500 years"],
            "method": {"samples": 2000},
        }
    )
    assert list(result.reliability["failure_probability"]) == [1, 1, 1]
    assert "corroded through in 100% of beams" in result.warnings[0]
