import csv
import errno
import json
import resource
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pitsim.errors import InputError
from pitsim.files.folder import (
    claim_folder,
    fresh_folder,
    read_csv,
    read_summary,
    write_atomic,
    write_csv,
    write_summary,
)


def test_fresh_folders_never_collide(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = [fresh_folder("steel") for _ in range(2)]
    assert folders == [Path("results/steel"), Path("results/steel-2")]


def test_results_are_replaced_only_when_asked_and_notes_never(tmp_path):
    write_summary(claim_folder(tmp_path), "study", {"tables": ["samples"]})
    for name in ("samples.csv", "history.csv", "notes.csv"):
        (tmp_path / name).touch()
    with pytest.raises(InputError, match="--overwrite"):
        claim_folder(tmp_path)
    assert read_summary(tmp_path)["kind"] == "study"
    write_summary(claim_folder(tmp_path, overwrite=True), "run", {"status": "finished"})
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == ["notes.csv", "summary.json"]


def test_replaced_results_outlive_every_attempt_that_fails(tmp_path):
    write_summary(claim_folder(tmp_path), "run", {"status": "finished", "title": "first"})
    for status in ("running", "failed", "interrupted"):
        write_summary(claim_folder(tmp_path, overwrite=True), "run", {"status": status})
        assert read_summary(tmp_path / "replaced-results")["title"] == "first"


def test_a_studys_table_does_not_replace_the_users_own(tmp_path):
    (tmp_path / "cracks.csv").touch()
    with pytest.raises(InputError, match=r"cracks\.csv, which pitsim did not write"):
        claim_folder(tmp_path, overwrite=True, tables=["cracks"])


def test_the_users_own_figures_are_not_taken_for_results(tmp_path):
    (tmp_path / "figures").mkdir()
    with pytest.raises(InputError, match="did not write"):
        claim_folder(tmp_path, overwrite=True)
    assert (tmp_path / "figures").exists()


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write results here"):
        claim_folder(tmp_path / "file" / "out")


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "history.csv"
    write_atomic(path, "old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(OSError) as failure:
            write_atomic(path, "new" * 1000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (failure.value.errno, failure.value.filename) == (errno.EFBIG, str(path))
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_csv_keeps_numbers_exact_and_text_as_text(tmp_path):
    numbers = np.array([-1 / 3, 5e-324, np.nan])
    written = {"x": numbers, "=label": ["=1+1", 'a,"b"\nc', "'@x"], "title": ["007", "", "1"]}
    written["converged"] = np.array([True, False, True])
    write_csv(tmp_path / "a.csv", written)
    columns = read_csv(tmp_path / "a.csv", text=["title"])
    for name, column in written.items():
        np.testing.assert_array_equal(columns[name], column, strict=True)


@given(st.text("=+-@'\t\r\n \",;a1", max_size=6))
def test_no_text_reaches_a_spreadsheet_as_a_formula(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "labels.csv"
    write_csv(path, {"n": [1], f"{text}.": [text]})
    with path.open(newline="") as file:
        (_, header), (_, cell) = csv.reader(file)
    assert not any(each.lstrip().startswith(tuple("=+-@")) for each in (header, cell))
    if "\r" not in text:
        assert read_csv(path, text=[f"{text}."])[f"{text}."] == [text]


def test_summary_is_strict_json(tmp_path):
    write_summary(tmp_path, "run", {"values": np.array([1.0, np.inf]), "n": np.int64(2)})
    summary = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    assert (summary["values"], summary["n"], summary["format_version"]) == ([1, None], 2, 1)
    assert summary["versions"]["numpy"] == np.__version__


@pytest.mark.parametrize(
    ("content", "message"),
    [("{", "damaged"), ("[]", "damaged"), ('{"format_version": 2}', "later")],
)
def test_an_unreadable_summary_is_refused(tmp_path, content, message):
    (tmp_path / "summary.json").write_text(content)
    with pytest.raises(InputError, match=message):
        read_summary(tmp_path)
