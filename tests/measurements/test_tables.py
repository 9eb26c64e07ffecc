import contextlib
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pitsim.errors import InputError
from pitsim.measurements.tables import workbooks
from pitsim.measurements.tables.cells import split_header
from pitsim.measurements.tables.table import read_table

CLEAN = "specimen,cycles,length_mm\nA 1,0,5.55\nA 1,5000,6.15\nB,1250000,1234.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "thousands points": GERMAN.replace("5000,", "5.000,").replace("1250000", "1.250.000"),
    "thousands commas": CLEAN.replace(",5000,", ',"5,000",').replace("1234.5", '"1,234.5"'),
    "thousands spaces": GERMAN.replace("1234", "1\u00a0234"),
    "thousands plain spaces": GERMAN.replace("1234", "1 234").replace("5000;6", "5 000;6"),
    "capitals": CLEAN.upper(),
    "spaces": CLEAN.replace(",", " , "),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "title": "Crack growth, 2024\nPanels,3\n\n" + CLEAN,
    "comments": "# Exported: today\n" + CLEAN.replace("\nB", "\n# second panel\nB"),
    "commented header": "# " + CLEAN,
    "stated separator": "sep=;\n" + GERMAN,
    "unit in brackets": CLEAN.replace("_mm", " [mm]"),
    "row of units": CLEAN.replace("_mm\n", "\n,-,mm\n"),
    "units in cells": "specimen,cycles,length\nA 1,0,5.55 mm\nA 1,5000,6150µm\nB,1250000,1.2345 m",
    "group names": "Test,Values,\n" + CLEAN,
    "totals": CLEAN + "Total,1255000,1246.2\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
}


def table_of(folder, text, encoding="utf-8"):
    path = folder / "données 1.csv"
    path.write_bytes(text.encode(encoding))
    return read_table(path)


def assert_is_the_clean_table(table):
    assert list(table.column("specimen").cells) == ["A 1", "A 1", "B"]
    assert table.column("Cycles").numbers().tolist() == [0, 5000, 1250000]
    assert table.column("length").numbers("m") == pytest.approx([5.55e-3, 6.15e-3, 1.2345])


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_saved_forms_give_the_same_table(tmp_path, form, encoding):
    assert_is_the_clean_table(table_of(tmp_path, SAVED[form], encoding))


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, values in sheets.items():
        sheet = book.create_sheet(name)
        for row in values:
            sheet.append(row)
    book.save(path)
    return path


SHEET = [
    ["Crack growth"],
    [],
    [None, "specimen", "cycles", "length (mm)"],
    [None, "A 1", 0, 5.55],
    [None, "A 1", 5000, "6.15"],
    [None, "B", 1250000, 1234.5],
]


def test_workbook_with_a_cover_sheet(tmp_path):
    table = read_table(save_workbook(tmp_path / "a.xlsx", cover=[["Read me"]], data=SHEET))
    assert_is_the_clean_table(table)
    assert list(table.lines) == [4, 5, 6]


def test_workbook_with_two_tables_is_refused(tmp_path):
    with pytest.raises(InputError, match="'one', 'two'"):
        read_table(save_workbook(tmp_path / "a.xlsx", one=SHEET, two=SHEET))


def test_workbook_past_the_limits_or_damaged(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w") as archive:
        archive.writestr("note.txt", "hello")
    with pytest.raises(InputError, match="cannot be read as a spreadsheet"):
        read_table(tmp_path / "b.xlsx")
    monkeypatch.setattr(workbooks, "MAX_WORKBOOK_BYTES", 100)
    with pytest.raises(InputError, match="unpack to"):
        read_table(save_workbook(tmp_path / "a.xlsx", data=SHEET))


@pytest.mark.parametrize(
    ("text", "headers", "values"),
    [
        ("1 2\n3  4\n", ["column 1", "column 2"], [[1, 3], [2, 4]]),
        ("A title\n1,5 2\n3 4,5\n5,5 6", ["A", "title"], [[1.5, 3, 5.5], [2, 4.5, 6]]),
        ("x (um)  z (um)\n1 2\n3 4\n", ["x (um)", "z (um)"], [[1, 3], [2, 4]]),
        ("# Unit: m\n1 2\n3 4\n", ["column 1", "column 2"], [[1, 3], [2, 4]]),
        ("#\tx\n1\t2\n", ["#", "x"], [[1], [2]]),
        ("#\tx\ty\n1\t2\n", ["x", "y"], [[1], [2]]),
        ("depth\n1,5\n2\n3,25\n", ["depth"], [[1.5, 2, 3.25]]),
        ("1,5\n2,6\n", ["column 1", "column 2"], [[1, 2], [5, 6]]),
        ("a;b\n1,234;2,345\n", ["a", "b"], [[1.234], [2.345]]),
        ("a,b\n1,\n2,n/a\n3,4\n", ["a", "b"], [[1, 2, 3], [np.nan, np.nan, 4]]),
        ("a,1,2\n9,0,0\n10,5,6\n", ["a", "1", "2"], [[9, 10], [0, 5], [0, 6]]),
        ("a\tb\n\u22121\t1e3\n", ["a", "b"], [[-1], [1000]]),
        ("a;b\n1 200;1 846,75\n1 600;2 459,5\n", ["a", "b"], [[1200, 1600], [1846.75, 2459.5]]),
        ("a,b\n0.5-,2-\n1,2\n", ["a", "b"], [[-0.5, 1], [-2, 2]]),
        ("stress\n50 MPa\n60 MPa\n", ["stress"], [[50, 60]]),
    ],
)
def test_layouts(tmp_path, text, headers, values):
    table = table_of(tmp_path, text)
    assert [column.header for column in table.columns] == headers
    np.testing.assert_array_equal([column.numbers(gaps=True) for column in table.columns], values)


def test_a_headers_unit_is_read_in_the_letter_case_that_fits(tmp_path):
    table = table_of(tmp_path, "A (ΜM),b (Nm),c (mM),D (S)\n1,1,1,1\n")
    units = zip(table.columns, ["m", "N*m", "mol/m^3", "s"], strict=True)
    assert [column.numbers(unit)[0] for column, unit in units] == [1e-6, 1, 1, 1]


def test_a_cell_of_two_lines_may_lie_anywhere(tmp_path):
    assert len(table_of(tmp_path, "a,note\n" + '1,"two\nlines"\n' * 600)) == 600


def test_case_list_keeps_text_and_respells_numbers(tmp_path):
    table = table_of(tmp_path, 'Cases\nname;load.stress\n"a;\nb";1,5 MPa\n007;60 MPa\n')
    assert table.column("name").texts() == ["a;\nb", "007"]
    assert table.column("load.stress").texts() == ["1.5 MPa", "60 MPa"]
    assert table_of(tmp_path, "Cases\nlaw,plane\ntafel,strain\n").column("law").texts() == ["tafel"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of data"),
        ("a,b\n", "no rows of data"),
        pytest.param("1," * 60_000, "over 50,000 columns", id="wide"),
        ("a,b (m)\n1,about 2\n3,4\n5,6\n", r"line 2, 'b \(m\)': 'about 2' is not a number"),
        ("a,b (m)\n1,2\n\n3,\n5,6\n", "line 4.*missing"),
        ("a,c,b (m)\nA 1,n/a,\nB,1,2\nC,2,3\n", "line 2.*missing"),
        ("a,b (m)\n1,2\n3,inf\n5,6\n", "line 3.*not a number"),
        ("a,b (m)\n1,2\n3,1_0\n5,6\n", "line 3.*not a number"),
        ("a,b (m)\n1,2\n3,4,5\n5,6\n6,7\n", "line 3: has 3 cells"),
        ("a\tb (m)\n1\t1,234\n", "may mean 1234 or 1.234"),
        ("a;b (m)\n5,550;12.000\n", "may mean 12000 or 12"),
        ("a,b (m)\n(0.7),(0.5)\n(0.6),(0.2)\n1,2\n", "line 2.*in brackets.*write -0.5"),
        ("a;b (m)\n0,5;12.000\n", "may mean 12000 or 12"),
        ('a,b (m)\n1,2\n"3,4\n5,6\n', "line 3.*never closed"),
        ("a,b\n1,2\n", "has no unit"),
        ("a,b (s)\n1,2\n", "wrong kind of unit"),
        ("a,c\n1,2\n", "needs a column named 'b'. Its columns are 'a', 'c'"),
        ("b (m),B (mm)\n1,2\n", "same name"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        table_of(tmp_path, text).column("b").numbers("m")


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("WE(1).Current (A)", "WE(1).Current", "A"),
        ("<I>/mA", "<I>", "mA"),
        ("j / mA cm-2", "j", "mA cm-2"),
        ("current_density_A_m2", "current_density", "A/m2"),
        ("Depth in µm", "Depth", "um"),
        ("dadN_m_per_cycle", "dadN", "m/cycle"),
        ("da/dN", "da/dN", None),
        ("m", "m", None),
    ],
)
def test_units_in_headers(header, name, unit):
    assert split_header(header) == (name, unit)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=1, max_size=8),
    st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,"]),
)
def test_any_numbers_come_back(tmp_path_factory, values, marks):
    lines = [marks[0].join(f"{x:.16e}".replace(".", marks[1]) for x in row) for row in values]
    table = table_of(tmp_path_factory.getbasetemp(), "\n".join([f"a{marks[0]}b", *lines]))
    assert list(zip(*(column.numbers() for column in table.columns), strict=True)) == values


PIECES = [
    *',;\t \n\n"#.-e()/%|',
    "1",
    "23",
    "456",
    "1e999",
    "a",
    "mm",
    "nan",
    "sep=",
    "(5)",
    "²",
    "Total",
]


@settings(derandomize=True, deadline=2000, max_examples=400)
@given(
    st.binary(max_size=60) | st.lists(st.sampled_from(PIECES)).map(lambda p: "".join(p).encode())
)
@pytest.mark.filterwarnings("ignore::UnicodeWarning")
def test_fuzzed_files_are_read_or_refused(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "fuzz.csv"
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        table = read_table(path)
        for column in table.columns:
            assert len(column.texts()) == len(table) > 0
            assert not np.isinf(column.numbers("m", assume="mm", gaps=True)).any()
