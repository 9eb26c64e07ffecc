import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pitsim.files.document import Table
from pitsim.files.units import dimensions, quantity, to_si

KSI = 1000 * 0.45359237 * 9.80665 / 0.0254**2


@pytest.mark.parametrize(
    ("texts", "unit", "expected"),
    [
        (["5 um", "5µm", "5 μm", "5 microns", "0.005 mm", " 5\u00a0um ", "5E3 nm"], "m", 5e-6),
        (["25 degC", "25 °C", "25°C", "25 ℃", "25 deg C", "77 °F", "298.15 K"], "K", 298.15),
        (["1,5 mm", "0,0015 m", "1500,0 um", "1.5×10⁻³ m", "1,5 x 10^3 um", "1.5 MM"], "m", 1.5e-3),
        (["50 MPa", "50 mpa", "50 Mpa", "50 MPA", "0.05 GPA"], "Pa", 5e7),
        (["-240 mv", "-240 mV", "−0.24 V", "–.24 volts"], "V", -0.24),
        (["50 mS/cm", "5 S m-1", "5 1/(ohm*m)", "5 S / m"], "S/m", 5.0),
        (["3 days", "3 DAYS", "72 h", "72 hrs", "4320 min"], "s", 259200.0),
        (["1 year", "365 d", "1 a"], "s", 365 * 86400.0),
        (
            ["3 MPa m^0.5", "3 MPa*sqrt(m)", "3 MPa√m", "3 MPa m^(1/2)", "3 MN/m^1.5"],
            "Pa*m^0.5",
            3e6,
        ),
        (
            ["4 mol/(cm^2*s)", "4 mol/cm2/s", "4 mol·cm⁻²·s⁻¹", "4 mol cm**-2 s**-1"],
            "mol/(m^2*s)",
            4e4,
        ),
        (["5.1 M", "5.1 mol/L"], "mol/m^3", 5100.0),
        (["2e-7 mm/cycle"], "m", 2e-10),
        (["5 cycles/s", "300 rpm", "5 Hz", "5 /s"], "1/s", 5.0),
        (["180 deg", "180°", "180 degrees", f"{math.pi} rad"], "", math.pi),
        (["10 %", 0.1, "0.1"], "", 0.1),
    ],
)
def test_spellings_give_the_same_float(texts, unit, expected):
    assert [to_si(text, unit) for text in texts] == [expected] * len(texts)


def test_customary_units():
    assert to_si("1 ksi", "Pa") == pytest.approx(KSI, rel=1e-14)
    assert to_si("1 ksi sqrt(in)", "Pa*m^0.5") == pytest.approx(KSI * 0.0254**0.5, rel=1e-14)
    assert to_si("1 mpy", "m/s") == pytest.approx(25.4e-6 / (365 * 86400), rel=1e-14, abs=0)


def test_a_difference_of_temperature_has_no_offset():
    assert to_si("5 degC", "K", difference=True) == 5
    assert to_si("9 degF", "K", difference=True) == pytest.approx(5)


def test_dimensions():
    assert dimensions("MPa sqrt(m)") == {"kg": 1, "m": -0.5, "s": -2}


@pytest.mark.parametrize(
    ("value", "unit", "message"),
    [
        (5, "m", 'no unit.*"5 um"'),
        ("5", "m", "no unit"),
        ("5 s", "m", "wrong kind"),
        ("5 m", "", "plain number"),
        ("5 rad/s", "1/s", "angle"),
        ("25 deg", "K", "wrong kind"),
        ("25 C", "K", "degC"),
        ("100 mPa", "Pa", 'Did you mean "MPa"'),
        ("1,500 mm", "m", "ambiguous"),
        ("1,5,2 mm", "m", "ambiguous"),
        ("1 MV", "V", 'Did you mean "mV"'),
        ("1 Mm", "m", "unknown unit"),
        ("1 500 mm", "m", "ambiguous"),
        ("1.500.000 mm", "m", "ambiguous"),
        ("1/2 in", "m", "not a unit"),
        ("5 um + 1 um", "m", "not a unit"),
        ("nan m", "m", "not a number"),
        (math.inf, "", "not a number"),
        (True, "", "not a number"),
        ("1e999 m", "m", "too large"),
        ("1 m^9^9^9^9", "m", "not a unit"),
        ("1 ((((((km^99)^99)^99)^99)^99)^99)", "m", "wrong kind"),
        ("1 ((km^99)^99)^99/((m^99)^99)^99*m", "m", "cannot be converted"),
        ("1 " + "(" * 10_000, "m", "not a number"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_say_the_fix(value, unit, message):
    with pytest.raises(ValueError, match=message):
        to_si(value, unit)


PIECES = [
    "m",
    "km",
    "h",
    "degC",
    "°",
    "^",
    "**",
    "-",
    "99",
    "2",
    "0",
    "(",
    ")",
    "/",
    " ",
    "sqrt",
    ".",
]


@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=12))
def test_any_text_is_read_or_refused(pieces):
    try:
        value = to_si("1 " + "".join(pieces), "m")
    except ValueError as error:
        assert '"' in str(error)
    else:
        assert math.isfinite(value)


class Sample(Table):
    toughness: quantity("Pa*m^0.5")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_dumped_quantity_reloads_exactly(value):
    sample = Sample(toughness=f"{value!r} Pa sqrt(m)")
    assert sample.toughness == value
    assert Sample.model_validate(sample.model_dump(mode="json")) == sample
