from contextlib import suppress
from typing import Annotated, Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pitsim.errors import InputError
from pitsim.files.document import (
    RelativePath,
    Table,
    parse_assignment,
    read_document,
    validate,
    with_overrides,
)
from pitsim.files.text import read_text
from pitsim.files.units import Unit

Length = Annotated[float, Unit("m", gt=0)]


class Pit(Table):
    radius: Length | tuple[tuple[Length, Length], ...]
    ratio: float = 1.0
    plane: Literal["stress", "strain"] = "stress"


class Block(Table):
    pits: tuple[Pit, ...]
    scan_file: RelativePath | None = None


TEXT = 'scan_file = "données/a.csv"\n\n[[pits]]\nradius = "5 µm"\n'


def load(tmp_path, content, overrides=None):
    path = tmp_path / "block.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return validate(Block, read_document(path, overrides), path)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_do_not_matter(tmp_path, encoding, newline):
    block = load(tmp_path, TEXT.replace("\n", newline).encode(encoding))
    assert block.pits[0].radius == 5e-6
    assert block.scan_file == tmp_path / "données" / "a.csv"


@pytest.mark.parametrize(
    ("title", "encoding"), [("Коррозия", "cp1251"), ("Stal mała", "cp1250"), ("孔食", "cp932")]
)
def test_another_code_page_is_named_as_the_cause(tmp_path, title, encoding):
    (tmp_path / "a.toml").write_bytes(f"\ntitle = '{title}'".encode(encoding))
    with pytest.warns(UnicodeWarning, match="Windows-1252.*line 2.*save the file as UTF-8"):
        read_document(tmp_path / "a.toml")


@pytest.mark.filterwarnings("error")
def test_the_signs_of_units_raise_no_doubt(tmp_path):
    (tmp_path / "a.toml").write_bytes("a = '5 µm, 25 °C, 2 cm², 1 m³'".encode("cp1252"))
    assert read_document(tmp_path / "a.toml") == {"a": "5 µm, 25 °C, 2 cm², 1 m³"}


def test_letter_case_does_not_matter(tmp_path):
    block = load(tmp_path, '[[Pits]]\nRADIUS = "5 um"\nplane = "Strain"', {"pits.0.radius": "2 m"})
    assert block == Block(pits=[{"radius": "2 m", "plane": "strain"}])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('radus = "5 um"', 'pits.0.radus: unknown key. Did you mean "radius"'),
        ("", "pits.0.radius: missing"),
        ("radius = 5", "pits.0.radius: 5 has no unit"),
        ('radius = "-5 um"', "pits.0.radius: must be greater than 0, not -5 um"),
        ('radius = [["1 m", "2 s"]]', "pits.0.radius.0.1: .*wrong kind"),
        ('radius = "1 m"\nRadius = "2 m"', "pits.0.radius: given twice"),
        ('radius = "1 m"\nratio = nan', "pits.0.ratio: must be a finite number"),
        ('radius = "1 m"\nratio = true', "pits.0.ratio: must be a number"),
        ('radius = "1 m"\nplane = "strian"', 'pits.0.plane: .*Did you mean "strain"'),
        ("radius = 5 um", "line 2: .*in quotes"),
        ("radius = “5 um”", "line 2: .*straight quotes"),
        ("ratio = 0,3", "line 2: .*decimal point"),
        ("ratio = " + "[" * 100_000, "not valid TOML: nested"),
        ("a." * 500_000 + "a = 1", "not valid TOML: nested"),
        ("ratio = " + "9" * 10_000, "not valid TOML"),
        ("#" * 5_000_000, "larger than the limit"),
        ("\0\1\2", "not a text file"),
    ],
    ids=lambda value: value[:24],
)
def test_a_refusal_is_one_message_with_file_place_and_fix(tmp_path, line, message):
    with pytest.raises(InputError, match=f"block.toml: {message}") as refusal:
        load(tmp_path, f"[[pits]]\n{line}\n")
    assert str(refusal.value).count("block.toml") == 1


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "steel.toml").touch()
    with pytest.raises(InputError, match=r"Did you mean .*steel\.toml"):
        read_text(tmp_path / "stel.toml")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a=50 MPa", "50 MPa"),
        ('a = "50 MPa"', "50 MPa"),
        ("a=3", 3),
        ("a=false", False),
        ('a=[["0 s", "1 MPa"]]', [["0 s", "1 MPa"]]),
        ("a=0,3", "0,3"),
        ("a=3 # 4", "3 # 4"),
        ("a=x=y", "x=y"),
    ],
)
def test_an_assignment_is_toml_or_plain_text(text, value):
    assert parse_assignment(text) == ("a", value)


def test_overrides_reach_into_lists_and_dotted_names():
    data = {"pits": [{"x": 1}], "inputs": {"load.stress": {"cov": 1}}}
    overrides = {"pits.0.x": 2, "inputs.load.stress.cov": 3, 'inputs."a.b"': 4, "new.key": 5}
    assert with_overrides(data, overrides, "file") == {
        "pits": [{"x": 2}],
        "inputs": {"load.stress": {"cov": 3}, "a.b": 4},
        "new": {"key": 5},
    }
    assert data["pits"] == [{"x": 1}]


@pytest.mark.parametrize("key", ["pits.1.x", "pits.x", "pits.0.x.y", "pits..x", ""])
def test_an_override_that_leads_nowhere_is_refused(key):
    with pytest.raises(InputError, match="file: cannot set"):
        with_overrides({"pits": [{"x": 1}]}, {key: 2}, "file")


@given(st.text("pits.0radu=\"'[]{} ,1m", max_size=25))
def test_any_assignment_is_applied_or_refused(text):
    with suppress(InputError):
        data = with_overrides({"pits": [{"radius": "1 m"}]}, dict([parse_assignment(text)]), "file")
        assert isinstance(validate(Block, data, "file"), Block)
