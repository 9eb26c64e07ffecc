"""The generated reference of keys, and the JSON Schemas for editors."""

import json
import runpy
import tomllib

import pytest
from jsonschema import Draft202012Validator
from snippets import REPOSITORY

from pitsim.files.bundled import copy_example, describe, examples
from pitsim.files.document import read_document
from pitsim.reliability.inputs.evidence_keys import KEYS

DOCUMENTS = {name: path for name, path in examples().items() if path.suffix == ".toml"}


def schema(kind):
    return json.loads((REPOSITORY / "scenarios" / "schemas" / f"{kind}.json").read_text())


def faults(path, overrides=None):
    """As an editor finds them: by the schema that the file's first line names."""
    kind = "study" if describe(path).verb == "assess" else "scenario"
    assert path.read_text("utf-8").startswith(f"#:schema ./schemas/{kind}.json\n")
    named = json.loads((path.parent / "schemas" / f"{kind}.json").read_text())
    errors = Draft202012Validator(named).iter_errors(read_document(path, overrides))
    return [f"{error.json_path}: {error.message}" for error in errors]


def test_the_generated_files_are_current():
    files = runpy.run_path(str(REPOSITORY / "tools" / "reference.py"))["files"]()
    stale = [path.name for path, text in files.items() if path.read_text("utf-8") != text]
    assert not stale, "run: python tools/reference.py"


@pytest.mark.parametrize("kind", ["scenario", "study"])
def test_a_schema_is_valid(kind):
    Draft202012Validator.check_schema(schema(kind))


def test_the_schema_has_every_form_of_evidence():
    assert set(KEYS) <= schema("study")["$defs"]["EvidenceInput"]["properties"].keys()


@pytest.mark.parametrize("name", DOCUMENTS)
def test_a_bundled_file_fits_its_schema(name):
    assert not faults(DOCUMENTS[name])


def test_copies_come_with_their_schemas(tmp_path):
    copy_example("pit-to-life", tmp_path)
    assert not faults(tmp_path / "pit-to-life.toml") + faults(tmp_path / "stainless-316.toml")


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("stainless-316", "load.stres", "50 MPa"),
        ("stainless-316", "geometry.pits.0.radius", 5),
        ("stainless-316", "numerics.accuracy", "best"),
        ("pit-to-life", "model.fails_by", "rust"),
        ("pit-to-life", "model.preset", "calibrated"),
        ("strength-and-load", "model.vectorized", True),
        ("strength-and-load", "method.name", "guess"),
        ("strength-and-load", "inputs.force.average", "1 kN"),
    ],
)
def test_a_schema_catches_a_mistake(name, key, value):
    assert faults(DOCUMENTS[name], {key: value})


def test_the_citation_names_the_present_version():
    version = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]["version"]
    assert f"\nversion: {version}\n" in (REPOSITORY / "CITATION.cff").read_text()
