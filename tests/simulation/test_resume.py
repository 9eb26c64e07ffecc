"""Checkpoints. Those of killed processes are in test_run_command.py."""

import zipfile

import numpy as np
import pytest
from cases.chemistry import TRANSPORT
from cases.merging import UNEQUAL, listed
from cases.pits import BRIEF, assert_alike, grown, scenario

import pitsim

EACH_STEP = BRIEF | {"checkpoint_every": "1e-9 s"}


def checkpoints(folder):
    return sorted((folder / "checkpoints").glob("*.npz"))


def stop_at(time, case, folder, **options):
    """Leaves a folder as a kill between two steps does."""
    run = pitsim.Simulation(case, out=folder, **options)
    while run.time < time:
        run.step()


@pytest.fixture
def finished(tmp_path):
    pitsim.simulate(scenario(**EACH_STEP), out=tmp_path)
    return tmp_path


def test_a_run_resumes_across_remeshes_with_its_warnings(tmp_path):
    changes = {"accuracy": "draft", "end": "900 s", "every": "300 s", "depth": "1 um"}
    changes |= {"stress": "30 MPa", "strength": "60 MPa"}
    case, unbroken = scenario(**changes, checkpoint_every="1e-9 s"), grown(**changes)
    assert unbroken.summary["solver"]["remeshes"] > 0 and unbroken.warnings
    for time in (100, 700):
        stop_at(time, case, tmp_path, resume=True)
    result = pitsim.simulate(case, out=tmp_path, resume=True)
    assert_alike(pitsim.open_results(tmp_path), unbroken, 2e-3, ["depth_m", "scf", "charge_C_m"])
    assert result.warnings == unbroken.warnings
    listed = [name for frame in result.summary["fields"] for name in frame["files"]]
    assert sorted(listed) == sorted(path.name for path in (tmp_path / "fields").glob("*.vtu"))


def test_a_run_resumes_after_a_merge(tmp_path):
    changes = EACH_STEP | listed(UNEQUAL) | {"end": "30 s", "stress": "50 MPa"}
    unbroken = grown(**changes)
    (merge,) = unbroken.summary["merges"]
    stop_at(merge["time_s"] + 1e-6, scenario(**changes), tmp_path)
    stopped = pitsim.open_results(tmp_path)
    assert stopped.status == "running" and stopped.summary["merges"] == [merge]
    result = pitsim.simulate(scenario(**changes), out=tmp_path, resume=True)
    assert_alike(result, unbroken, 1e-5, ["depth_m", "width_m", "scf", "removed_area_m2"])
    assert result.summary["merges"] == [merge]
    assert list(result.pits["merged_pits"]) == list(unbroken.pits["merged_pits"])
    np.testing.assert_allclose(result.steps["time_s"], unbroken.steps["time_s"], rtol=1e-5)


def test_a_run_resumes_with_part_of_its_wall_passive(tmp_path):
    transport = TRANSPORT | {"bulk_height": "0 um", "critical_concentration": "900 mol/m^3"}
    changes = EACH_STEP | {"potential": "-0.02 V", "stress": "0 MPa", "end": "5 s"}
    changes |= {"transport": transport | {"repassivate": True}}
    unbroken = grown(**changes)
    stop_at(unbroken.history["time_s"][-1] / 2, scenario(**changes), tmp_path)
    with np.load(checkpoints(tmp_path)[-1]) as stored:
        assert (stored["activity"].min(), stored["activity"].max()) == (0, 1)
    result = pitsim.simulate(scenario(**changes), out=tmp_path, resume=True)
    assert result.status == unbroken.status == "undercut"
    for name in ("time_s", "depth_m", "width_m", "mouth_width_m", "charge_C_m"):
        np.testing.assert_allclose(result.history[name], unbroken.history[name], rtol=1e-4)


def test_a_finished_run_is_extended_or_left_as_it_is(finished):
    assert_alike(pitsim.simulate(scenario(**BRIEF), out=finished, resume=True), grown(**BRIEF), 0)
    longer = BRIEF | {"end": "40 s"}
    result = pitsim.simulate(scenario(**longer, title="Longer"), out=finished, resume=True)
    assert result.summary["solver"]["steps"] < grown(**longer).summary["solver"]["steps"]
    assert_alike(result, grown(**longer), 1e-6)
    with pytest.raises(pitsim.InputError, match="already reached 40 s"):
        pitsim.simulate(scenario(**BRIEF), out=finished, resume=True)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"stress": "50 MPa"}, "load.stress was 100000000.0 Pa and is now 50000000.0 Pa"),
        ({"depth": "4 um"}, "geometry.pits.0.depth"),
        ({"dimension": 3}, "geometry.dimension"),
    ],
)
def test_different_physics_is_refused_by_name(finished, changes, named):
    before = {path: path.read_bytes() for path in finished.rglob("*.*")}
    with pytest.raises(pitsim.InputError, match=named) as refusal:
        pitsim.simulate(scenario(**BRIEF, **changes), out=finished, resume=True)
    assert checkpoints(finished)[-1].name in str(refusal.value)
    assert before == {path: path.read_bytes() for path in finished.rglob("*.*")}


def test_a_law_is_known_by_its_values(tmp_path):
    def constant(current):
        return lambda potential, stress: current

    stop_at(10, scenario(**EACH_STEP), tmp_path, law=constant(1000))
    for other in (None, constant(2000)):
        with pytest.raises(pitsim.InputError, match="kinetic law"):
            pitsim.simulate(scenario(**BRIEF), law=other, out=tmp_path, resume=True)
    result = pitsim.simulate(scenario(**BRIEF), law=constant(1000), out=tmp_path, resume=True)
    assert result.status == "finished"


@pytest.mark.parametrize(
    "differs",
    [
        lambda potential, stress: stress < 0,
        lambda potential, stress: stress > 300e6,
        lambda potential, stress: abs(potential + 0.175) < 0.005,
    ],
    ids=["in compression", "under high tension", "in a narrow window"],
)
def test_a_law_that_differs_in_part_is_another_law(tmp_path, differs):
    stop_at(10, scenario(**EACH_STEP), tmp_path, law=lambda potential, stress: 1000)
    with pytest.raises(pitsim.InputError, match="kinetic law"):
        pitsim.simulate(
            scenario(**BRIEF), law=lambda *at: 1000 + 500 * differs(*at), out=tmp_path, resume=True
        )


def flip_a_byte(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize("damage", [flip_a_byte, lambda data: data[:-40], lambda data: b""])
def test_the_checkpoint_before_a_damaged_one_is_used(finished, damage):
    last = checkpoints(finished)[-1]
    last.write_bytes(damage(last.read_bytes()))
    result = pitsim.simulate(scenario(**BRIEF), out=finished, resume=True)
    assert f"{last.name} is damaged" in result.warnings[0]
    assert_alike(result, grown(**BRIEF), 1e-6)


def test_with_no_whole_checkpoint_nothing_is_lost(finished):
    for path in checkpoints(finished):
        path.write_text("damaged")
    with pytest.raises(pitsim.InputError, match=f"{path.name}.*damaged"):
        pitsim.simulate(scenario(**BRIEF), out=finished, resume=True)
    for path in checkpoints(finished):
        path.unlink()
    with pytest.raises(pitsim.InputError, match="no checkpoint"):
        pitsim.simulate(scenario(**BRIEF), out=finished, resume=True)
    assert_alike(pitsim.open_results(finished), grown(**BRIEF), 0)


def test_a_resumed_run_that_cannot_start_keeps_its_folder(finished):
    options = {"elasticity_pc_type": "none", "elasticity_ksp_max_it": 3}
    with pytest.raises(pitsim.RunError, match="could not start"):
        pitsim.simulate(scenario(**BRIEF, petsc=options), out=finished, resume=True)
    assert pitsim.open_results(finished).status == "finished"


def test_checkpoints_hold_no_pickles(finished):
    assert len(checkpoints(finished)) == 2
    with zipfile.ZipFile(checkpoints(finished)[-1]) as archive:
        arrays = [np.load(archive.open(name), allow_pickle=False) for name in archive.namelist()]
    assert {array.dtype.kind for array in arrays} <= set("fiub")
