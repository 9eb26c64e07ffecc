import contextlib
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pitsim.errors import InputError
from pitsim.measurements.tables.headers import read_header, unit_ratio
from pitsim.measurements.tables.pit_history import read_pit_history
from pitsim.measurements.tables.table import read_table


def saved(folder, text):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    return folder / "table.csv"


@pytest.mark.parametrize(
    ("header", "quantity", "unit", "value"),
    [
        ("I (1e-6 A)", "I", "A", 2e-6),
        ("I / 10⁻⁶ A", "I", "A", 2e-6),
        ("j (×10^-3 A/cm2)", "j", "A/m^2", 20),
        ("a (1/1000 in)", "a", "m", 50.8e-6),
        ("z (0.1 um)", "z", "m", 2e-7),
        ("time (1000 h)", "time", "s", 7.2e6),
        ("log i (A·cm-2)", "i", "A/m^2", 1e6),
        ("log i (A / cm2)", "i", "A/m^2", 1e6),
        ("log(j/(mA cm-2))", "j", "A/m^2", 1e3),
        ("i (log A/cm2)", "i", "A/m^2", 1e6),
        ("log_i_A_cm2", "i", "A/m^2", 1e6),
        ("ln|I| [mA]", "I", "A", 1e-3 * np.e**2),
        ("-E (mV)", "E", "V", -2e-3),
        ("E vs. Ag/AgCl / mV", "E", "V", 2e-3),
        ("E (V vs. Ag/AgCl (3M KCl))", "E", "V", 2),
        ("I (mA) corrected", "I corrected", "A", 2e-3),
        ("X10 (mm)", "X10", "m", 2e-3),
        ("Sample 10-2 (mm)", "Sample 10-2", "m", 2e-3),
        ("1E3 (mm)", "1E3", "m", 2e-3),
        ("I (x10-6 A)", "I", "A", 2e-6),
        ("length a/mm", "length a", "m", 2e-3),
        ("LG 3 (mm)", "LG 3", "m", 2e-3),
        ("Logged depth (um)", "Logged depth", "m", 2e-6),
        ("damage %", "damage", "", 0.02),
    ],
)
def test_a_cell_of_2_under_each_header(header, quantity, unit, value):
    found = read_header(header)
    assert found.quantity == quantity
    assert found.apply(np.array(2.0)) * unit_ratio(found.unit, unit) == pytest.approx(value)


@pytest.mark.parametrize(
    ("above", "header", "metres"),
    [
        ("# Depths in mm\n", "depth", 2e-3),
        ("Units: h, µm\n\n", "depth", 2e-6),
        ("All values are in inches.\n", "depth", 0.0508),
        ("# depth in 0.1 mm\n", "depth", 2e-4),
        ("Coupon size: 50 mm\n", "depth (um)", 2e-6),
        ("# Specimen dimensions in mm\n", "depth (um)", 2e-6),
        ("# Initial depth (mm) = 0.1\n", "depth (um)", 2e-6),
    ],
)
def test_notes_give_a_unit_and_settings_do_not(tmp_path, above, header, metres):
    table = read_table(saved(tmp_path, f"{above}time (h),{header}\n1,2\n3,4\n"))
    assert table.column("depth").numbers("m")[0] == pytest.approx(metres)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,depth x 1e3 (mm)\n1,2\n", "multiplied by 1000, or divided"),
        ("t,depth (mm x 10^-3)\n1,2\n", "multiplied by 0.001, or divided"),
        ("t,1000*depth (mm)\n1,2\n", "multiplied by 1000, or divided"),
        ("t,depth x 2.5 (mm)\n1,2\n", "'x 2.5' may change"),
        ("t,depth (mm)\ns,um\n1,2\n", "'um' may change"),
        ("# Depth in um\nt,depth (mm)\n1,2\n", "in mm, but the file also says 'Depth in um'"),
        ("t,depth (mm)\n1,2\n# depths multiplied by 100\n", "multiplied by 100, or divided"),
        ("Scale factor: 0.5\nt,depth (mm)\n1,2\n", "Scale factor: 0.5"),
        ("Units: mm, um\n\nt,depth\n1,2\n", "Units: mm um"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(tmp_path, text)).column("depth").numbers("m")


def test_a_name_of_the_users_own_may_hold_log(tmp_path):
    table = read_table(saved(tmp_path, "log_c,log stress (MPa)\n2,2\n"))
    assert table.named("log_c", None).numbers() == [2]
    assert table.named("stress", "Pa").numbers("Pa") == [1e8]


WORDS = ["log", "ln", "x", "10", "^", "-", "1e", "0", "3", "000", "vs", "in", "of", "k", "cycles"]
WORDS += [*"()[]/|*_, .³%", "mA", "cm2", "I", "million", "units", "1/", "99"]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.sampled_from(WORDS), max_size=12).map("".join))
def test_any_header_is_read_or_refused(text):
    for header in (read_header(text), read_header("I", text), read_header(text).as_count()):
        assert np.isfinite(header.scale)
        assert header.scale != 0
        with contextlib.suppress(ValueError):
            assert not np.isnan(header.apply(np.array([1.0]))).any()


def test_a_formula_without_a_saved_value_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in (["load.stress (MPa)"], [20], ["=2*A2"], ["=2*A3"]):
        book.active.append(row)
    book.save(tmp_path / "cases.xlsx")
    with pytest.raises(InputError, match="sheet 'Sheet', cell A3: its formula has no saved value"):
        read_table(tmp_path / "cases.xlsx")

    def with_value(value):
        with (
            zipfile.ZipFile(tmp_path / "cases.xlsx") as old,
            zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new,
        ):
            for name in old.namelist():
                new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % value, old.read(name)))
        return read_table(tmp_path / "saved.xlsx").columns[0].numbers().tolist()

    assert with_value(40) == [20, 40, 40]
    with pytest.raises(InputError, match="cell A3"):
        with_value(0)  # what some scripts write in place of a value


@pytest.mark.parametrize(
    "headers",
    [
        "Exposure time (h),Max pit depth (um)",
        "Hours,Pit depth [µm]",
        "immersion_time_h,depth_max_um",
        "Time of exposure / h,Average pit depth (0.001 mm)",
    ],
)
def test_a_history_may_start_at_zero_and_have_ordinary_headers(tmp_path, headers):
    history = read_pit_history(saved(tmp_path, f"{headers}\n0,0\n1,120\n2,190\n"), set())
    assert history.times.tolist() == [0, 3600, 7200]
    assert history.depth == pytest.approx([0, 120e-6, 190e-6])
    assert history.readings[0].endswith("3 rows used, none left out.")


def test_a_history_takes_the_greatest_depth_from_when_the_pit_starts(tmp_path):
    text = "t (s),mean depth (m),max depth (m),width (m)\n0,0,0,0\n5,0,0,0\n9,1,2,3\n"
    history = read_pit_history(saved(tmp_path, text), {"width"})
    assert np.array([history.times, history.depth, history.width]).tolist() == [
        [5, 9],
        [0, 2],
        [0, 3],
    ]
    assert "1 before the pit starts). Columns not used: 'mean depth (m)'" in history.readings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t (s),depth (m),width (m)\n0,1,1\n1,0,1\n", "line 3.*above zero"),
        ("t (s),depth (m),width (m)\n0,0,0\n1,0,0\n", "no depth above zero"),
        ("t (s),depth (m),half width (m)\n0,1,1\n1,2,1\n", "needs a column named 'width'"),
        ("t (s),depth increment (m),width (m)\n0,1,1\n1,2,1\n", "needs a column named 'depth'"),
    ],
)
def test_a_history_is_not_read_from_another_quantity(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_pit_history(saved(tmp_path, text), {"width"})
