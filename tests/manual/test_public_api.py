"""The public interface, which later releases keep. Add to these lists; never take away."""

import inspect
import re
from dataclasses import fields, is_dataclass
from operator import attrgetter

import pytest

import pitsim

SIGNATURES = {
    "load": "(path, overrides=None)",
    "simulate": "(scenario, *, law=None, check=False, comm=None, out=None, overwrite=False, "
    "resume=False, on_step=None)",
    "open_results": "(folder)",
    "Result.plot": "(self)",
    "Result.save": "(self, folder, *, overwrite=False, report=True)",
    "Simulation": "(scenario, *, law=None, comm=None, out=None, overwrite=False, resume=False)",
    "Simulation.step": "(self)",
    "Simulation.measure": "(self)",
    "Simulation.run": "(self, on_step=None)",
    "Simulation.result": "(self)",
    "run_sweep": "(path, vary=None, *, cases=None, design='grid', samples=None, seed=1, "
    "overrides=None, out=None, overwrite=False, workers=None, ranks_per_case=1, time_limit=None, "
    "progress=None)",
    "Sweep.open": "(folder)",
    "write_mesh": "(scenario, folder, *, overwrite=False, abaqus=False)",
    "strength": "(source, *, time=None, overrides=None, comm=None)",
    "Strength.save": "(self, folder, *, overwrite=False, report=True)",
    "Strength.open": "(folder)",
    "fit_curve": "(path, options=None)",
    "Fit.save": "(self, folder, *, overwrite=False, report=True)",
    "draw_report": "(folder)",
    "load_study": "(source, overrides=None)",
    "assess": "(study, *, workers=None, cache=None)",
    "assess_cases": "(study, cases=None, *, vary=None, design='grid', samples=None, seed=1, "
    "overrides=None, out=None, overwrite=False, workers=None, time_limit=None, progress=None)",
    "Ranking.open": "(folder)",
    "Assessment.save": "(self, folder, *, overwrite=False, report=True)",
    "Assessment.open": "(folder)",
}
MEMBERS = {
    "Result": "folder history pits plot save status steps summary warnings",
    "Simulation": "history measure result run step time",
    "Sweep": "failed folder open summary table warnings",
    "Ranking": "failed folder open summary table warnings",
    "Strength": "open save summary table warnings",
    "Fit": "save summary warnings",
    "Assessment": "converged failure_probability model_calls open reliability save summary tables "
    "warnings",
}
OTHERS = {"Scenario", "Study", "PitsimError", "InputError", "RunError"}


def test_the_public_names():
    listed = {name.partition(".")[0] for name in SIGNATURES} | OTHERS
    assert set(pitsim.__all__) == listed
    assert all(getattr(pitsim, name).__doc__ for name in listed)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_signature(name):
    parameters = inspect.signature(attrgetter(name)(pitsim)).parameters.values()
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    assert str(bare) == SIGNATURES[name]


@pytest.mark.parametrize("name", MEMBERS)
def test_the_members_of_a_class(name):
    kind = getattr(pitsim, name)
    members = {*dir(kind), *(field.name for field in (fields(kind) if is_dataclass(kind) else ()))}
    assert sorted(each for each in members if not each.startswith("_")) == MEMBERS[name].split()


def test_the_errors_share_a_base():
    assert issubclass(pitsim.InputError, pitsim.PitsimError)
    assert issubclass(pitsim.RunError, pitsim.PitsimError)


def test_the_manual_has_every_name(repository):
    page = (repository / "docs" / "python.md").read_text(encoding="utf-8")
    names = [*pitsim.__all__, *" ".join(MEMBERS.values()).split()]
    assert not [name for name in names if not re.search(rf"`(\w+\.)?{name}[`(]", page)]
