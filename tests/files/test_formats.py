"""Each stored format rises alone. Earlier versions open; later and senseless ones are refused."""

import json
import shutil

import numpy as np
import pytest

import pitsim
from pitsim.errors import InputError
from pitsim.files.folder import read_summary, write_summary
from pitsim.files.formats import VERSIONS
from pitsim.simulation.checkpoint import read_checkpoint

KINDS = ["run", "mesh", "sweep", "study", "fit"]
UNREADABLE = [(99, "later pitsim"), *((bad, "whole number") for bad in (0, "1", True, 1.5, None))]


@pytest.fixture
def sample(repository, tmp_path):
    return shutil.copytree(repository / "tests/samples/0.1.0", tmp_path / "sample")


def set_version(path, version):
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": version}))


def carry_on(sample):
    vary = {"load.stress": "0 MPa"}
    return pitsim.run_sweep(sample / "scenario.toml", vary, out=sample / "sweep", workers=1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_summary_rises_alone_and_earlier_ones_still_open(sample, monkeypatch, kind):
    before = dict(VERSIONS)
    monkeypatch.setitem(VERSIONS, kind, before[kind] + 1)
    assert read_summary(sample / kind)["format_version"] == 1
    for other in KINDS:
        write_summary(sample, other, {})
        assert read_summary(sample)["format_version"] == before[other] + (other == kind)


@pytest.mark.parametrize(("version", "message"), UNREADABLE)
@pytest.mark.parametrize("name", ["summary.json", "cases/0001/case.json"])
def test_a_sweep_refuses_what_it_cannot_read_and_leaves_it(sample, name, version, message):
    set_version(sample / "sweep" / name, version)
    stored = (sample / "sweep/summary.json").read_bytes()
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        carry_on(sample)
    assert (sample / "sweep/summary.json").read_bytes() == stored


def test_a_sweep_keeps_cases_of_an_earlier_format(sample, monkeypatch):
    for kind in ("sweep", "case"):
        monkeypatch.setitem(VERSIONS, kind, VERSIONS[kind] + 1)
    assert not carry_on(sample).failed
    assert json.loads((sample / "sweep/cases/0001/case.json").read_text())["format_version"] == 1


@pytest.mark.parametrize(("version", "message"), [(1, None), *UNREADABLE])
def test_a_checkpoint_opens_unless_it_is_later_or_senseless(sample, monkeypatch, version, message):
    monkeypatch.setitem(VERSIONS, "checkpoint", VERSIONS["checkpoint"] + 1)
    path = sample / "run/checkpoints/000001.npz"
    with np.load(path) as archive:
        arrays = dict(archive)
    values = json.loads(arrays.pop("text").tobytes()) | {"format_version": version}
    np.savez(path, text=np.frombuffer(json.dumps(values).encode(), np.uint8), **arrays)
    if message is None:
        assert read_checkpoint(sample / "run", None, values["physics"]).progress.time == 20
    else:
        with pytest.raises(InputError, match=message):
            read_checkpoint(sample / "run", None, values["physics"])
