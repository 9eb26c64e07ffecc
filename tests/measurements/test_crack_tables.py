import contextlib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pitsim.errors import InputError
from pitsim.measurements.tables.cracks import read_cracks

EXPECTED = [([0, 1000, 2500], [5, 5.5, 7]), ([0, 2500], [5, 7])]
FORMS = {
    "long": "specimen,cycles,length (mm)\nA,0,5\nA,1000,5.5\nA,2500,7\nB,0,5\nB,1000,\nB,2500,7",
    "interleaved": "N,a [mm],ID\n0,5,A\n0,5,B\n1000,5.5,a\n2500,7,B\n2500,7,A",
    "named once": "Panel;Cycles (N);a in mm\r\n1;0;5\r\n;1000;5,5\r\n;2500;7\r\n2;0;5\r\n;2500;7",
    "by cycles": "Fatigue tests\n\ncycles,A (mm),B (um)\n0,5,5000\n1000,5.5,\n2500,7,7000",
    "cycles last": "A (mm),B (mm),cycles\n5,5,0\n5.5,,1000\n7,7,2500",
    "by length": "length (mm),first,second\n5,0,0\n5.5,1000,n/a\n7,2500,2500",
    "row numbers": ",cycles,A (mm),B (mm)\n1,0,5,5\n2,1000,5.5,\n3,2500,7,7",
    "own label": "row,Run,cycles,a (mm)\n1,1,0,5\n2,1,1000,5.5\n3,1,2500,7\n4,2,0,5\n5,2,2500,7",
    "beside 2a": "id,N,2a (mm),a (mm)\nA,0,10,5\nA,1000,11,5.5\nA,2500,14,7\nB,0,10,5\nB,2500,14,7",
    "notes": "# Cycles in thousands, lengths in mm\ncycles,A,B\n0,5,5\n1,5.5,\n2.5,7,7",
    "letters first": "Units: mm\nA,B,cycles\n5,5,0\n5.5,,1000\n7,7,2500",
    "row of scales": "cycles,A,B\nx1000,mm,mm\n0,5,5\n1,5.5,\n2.5,7,7",
    "a notch": "Notch 2a = 10 mm\ncycles,A (mm),B (mm)\n0,5,5\n1000,5.5,\n2500,7,7",
    "pairs": "N1,a1 (mm),N2,a2 (mm)\n0,5,0,5\n1000,5.5,2500,7\n2500,7,,",
}


def read(folder, text, unit=None, encoding="utf-8"):
    path = folder / "essai à 20 °C.csv"
    path.write_bytes(text.encode(encoding))
    return read_cracks(path, unit)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_every_layout_gives_the_same_specimens(tmp_path, form, encoding):
    found = read(tmp_path, FORMS[form], encoding=encoding)
    assert [(s.cycles.tolist(), (s.length * 1e3).round(9).tolist()) for s in found] == EXPECTED


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Mcycles", "0.04"),
        ("MCYCLES", "0.040"),
        ("cycles x10³", "40"),
        ("N x 10^-3", "40"),
        ("N/1000", "40"),
        ("N (10^4 cycles)", "4"),
        ("Cycles (thousands)", "40"),
        ("cycles [k]", "40"),
        ("kilocycles", "40"),
    ],
)
def test_scaled_cycles_are_honoured(tmp_path, header, cell):
    found = read(tmp_path, f"specimen,{header},a (mm)\nA,0,9\nA,{cell},11")
    assert found[0].cycles == pytest.approx([0, 40_000])
    assert f"cycles from {header!r} in units of " in found.readings[0]


def test_the_reading_names_columns_units_and_rows(tmp_path):
    first, second = read(tmp_path, FORMS["long"], "mm").readings
    assert first.endswith(
        "half length from 'length (mm)' in mm; 5 rows used, 1 left out (1 with a gap)."
    )
    assert "unit was not needed" in second
    with pytest.raises(InputError, match='gives it in mm, but "in" was given'):
        read(tmp_path, FORMS["long"], "in")


def test_a_unit_may_be_given_for_a_file_that_states_none(tmp_path):
    (specimen,) = read(tmp_path, "cycles,length\n0,1\n10,2", "in")
    assert specimen.length == pytest.approx([0.0254, 0.0508])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,cycles,a (mm)\n7,0,5\n7,10,6\n7,20,5.9", "line 4.*specimen 7.*shrinks .5.9 after 6"),
        ("cycles,P (mm),Q (mm)\n0,5,5\n10,6,\n20,7,4", "line 4.*specimen Q.*shrinks .4 after 5"),
        ("id,cycles,a (mm)\n7,0,5\n7,20,6\n7,10,7", "line 4.*specimen 7.*out of order"),
        ("id,cycles,a (mm)\n7,0,5\n7,20,6\n7,20,7", "line 4.*out of order"),
        ("cycles,a (mm)\n-5,1\n10,2", "line 2.*negative"),
        ("cycles,a (mm)\n0,0\n10,2", "line 2.*no crack"),
        ("cycles,length\n0,1\n10,2", "no unit"),
        ("cycles (x103),a (mm)\n0,1\n10,2", "'x103'.*plain count"),
        ("cycles (blocks),a (mm)\n0,1\n10,2", "'blocks'.*plain count"),
        ("cycles e3,a (mm)\n0,1\n10,2", "'e3' may be a factor"),
        ("cycles_k,a (mm)\n0,1\n10,2", "'k'.*plain count"),
        ("delta cycles,a (mm)\n0,1\n10,2", "'delta'.*plain count"),
        ("cycles,a (mm)\n0,1\n0.04,2", "line 3.*fraction of a cycle"),
        ("cycles,crack extension (mm)\n0,1\n10,2", "growth or a ratio"),
        ("cycles,a-a0 (mm)\n0,1\n10,2", "'a-a0'"),
        ("cycles,2 x a (mm)\n0,1\n10,2", "tip to tip"),
        ("id,cycles,crack_length_2a_mm\n1,0,1\n1,10,2", "tip to tip"),
        ("id,cycles,2a (mm)\n1,0,1\n1,10,2", "tip to tip"),
        ("cycles,CrackLength2c [mm]\n0,1\n10,2", "tip to tip"),
        ("# Lengths are tip to tip\ncycles,a (mm)\n0,1\n10,2", "tip to tip, as the file says"),
        ("# Lengths in inches\ncycles,a (mm)\n0,1\n10,2", "in mm, but.*inches"),
        ("cycles,a x 1000 (m)\n0,1\n10,2", "multiplied by 1000, or divided"),
        ("cycles;a (um)\n0;5550\n5.000;6150\n10.000;6750", "line 3.*may count thousands"),
        ("cycles,crack length 2a (mm)\n0,1\n10,2", "tip to tip"),
        ("cycles,a (mm),load (kN)\n0,1,5\n10,2,5", "wrong kind of unit"),
        ("x,y\n0,1\n10,2", "cannot tell cycles from lengths"),
        ("specimen,cycles\n1,0\n1,10", "needs one column"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


CELLS = st.sampled_from(
    ["cycles", "a (mm)", "id", "N", "", "0", "1", "2.5", "-1", "1e308", "x", "3 mm"]
)


@settings(
    derandomize=True,
    max_examples=150,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.lists(st.lists(CELLS, min_size=1, max_size=4), max_size=6))
def test_any_table_is_read_in_order_or_refused(tmp_path, rows):
    with contextlib.suppress(InputError):
        for specimen in read(tmp_path, "\n".join(map(",".join, rows)), "mm"):
            assert (specimen.cycles[1:] > specimen.cycles[:-1]).all()
            assert (specimen.length[1:] >= specimen.length[:-1]).all()
