"""The forms of a residual stress, and its files."""

import pytest
from cases.pits import AXI, scenario

from pitsim import InputError
from pitsim.files.units import to_si
from pitsim.measurements.tables.residual_stress import read_residual, residual_readings
from pitsim.results.fingerprint import fingerprint

ROWS = [pytest.approx(row) for row in [(0, -250.5e6), (20e-6, 10e6)]]
BOTH = "Depth (um),Sigma x (MPa),Error (MPa),Sigma y (MPa)\n0,-250.5,9,1\n20,10,9,2\n"


@pytest.fixture
def load(tmp_path):
    def with_file(text, **keys):
        (path := tmp_path / "20um.csv").write_text(text, encoding="utf-8")
        return scenario(residual={"file": str(path), **keys} if keys else str(path)).load

    return with_file


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("depth_m,stress_Pa\n0,-250.5e6\n2e-5,1e7\n", {}),
        ("\ufeffResidual stress [N/mm²];Depth below surface [µm]\r\n-250,5;0\r\n10;20\r\n", {}),
        ("Depth\tσ\nmm\tGPa\n0\t-0.2505\n0.02\t0.01\n", {}),
        (BOTH, {}),
        ("0 -250.5\n20 10\n", {"depth_unit": "um", "stress_unit": "MPa"}),
        ("d (um),A (MPa),B (MPa)\n0,1,-250.5\n20,1,10", {"depth_column": 1, "stress_column": "B"}),
    ],
)
def test_a_file_as_people_save_it(load, text, keys):
    assert list(read_residual(load(text, **keys).residual, "residual").rows) == ROWS


def test_each_key_takes_its_own_direction_and_says_so(load):
    both = load(BOTH)
    assert read_residual(both.residual, "transverse_residual").rows[1][1] == 2e6
    (reading,) = residual_readings(both)
    assert "load.residual from 'Sigma x (MPa)'" in reading
    assert "it stays at 10 MPa" in reading


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth (um),stress (MPa)\n20,0\n0,-250\n", "line 3.*depths must rise"),
        ("depth (um),stress (MPa)\n-20,0\n0,-250\n", "line 2.*zero or more"),
        ("depth (um),stress\n0,-250\n20,0\n", "has no unit"),
        ("depth (um),stress (GPa)\n0,-250\n20,0\n", "Check its unit"),
        ("depth (um),Compressive stress (MPa)\n0,250\n20,0\n", "Make them negative"),
        ("depth (um),A (MPa),B (MPa)\n0,1,2\n20,0,0\n", "stress_column"),
        ("depth (um),Longitudinal (MPa),Transverse (MPa)\n0,1,2\n20,0,0\n", "stress_column"),
    ],
)
def test_a_bad_file(load, text, message):
    with pytest.raises(InputError, match=message):
        residual_readings(load(text))


def test_a_changed_file_is_another_scenario(load):
    def digest(text):
        return fingerprint([scenario().model_copy(update={"load": load(text)})])

    assert digest(BOTH) != digest(BOTH + "30,0,0,0\n")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"residual": [["20 um", "0 MPa"], ["0 um", "1 MPa"]]}, "load.residual: row 2 is not deep"),
        ({"residual": [["1 s", "0 MPa"]]}, "load.residual.0.0: .* wrong kind of unit"),
        ({"residual": -250}, "load.residual: -250 has no unit"),
        ({"residual": "-250 Mpx"}, "load.residual: unknown unit"),
        ({"transverse_residual": "1 MPa"}, "load.transverse_residual: needs"),
        ({"transverse_residual": "1 MPa", "dimension": AXI}, "load.transverse_residual: needs"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        scenario(**changes)


def test_gauge_pressures():
    assert to_si("70 barg", "Pa") == 7e6
    assert to_si("1000 PSIG", "Pa") == to_si("1000 psi", "Pa")
