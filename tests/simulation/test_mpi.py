"""Real runs under mpirun. Those in 3D at standard accuracy are in tests/verify."""

import json
from pathlib import Path

import pytest
from cases.pits import AXI, BRIEF, assert_alike, grown, scenario

import pitsim

SHORT = {"accuracy": "draft", "end": "4 s", "every": "2 s"}
ONE_STEP = SHORT | {"end": "2 s"}
# A floor of one facet, so that only one rank owns any wall.
ONE_FACET = ONE_STEP | {"geometry.pits": [], "geometry.pencil_depth": "50 um", "width": "2 um"}
ONE_FACET |= {"stress": "0 MPa", "thickness": "60 um", "height": "5 um", "refinement": 0.25}


@pytest.fixture
def on_ranks(run_python):
    """The outcome of each case, which must be the same on every rank."""

    def run(ranks, *cases):
        script = Path(__file__).with_name("ranks.py")
        done = run_python(script, json.dumps(cases), ranks=ranks, timeout=280)
        assert (done.returncode, done.stderr) == (0, "")
        outcomes = json.loads(done.stdout)
        assert outcomes == outcomes[:1] * ranks
        return outcomes[0]

    return run


@pytest.mark.parametrize(
    ("ranks", "cases"),
    [
        (2, [SHORT | {"dimension": AXI, "solver": "multigrid"}, ONE_STEP | {"dimension": 3}]),
        (3, [ONE_FACET]),
    ],
)
def test_ranks_agree_to_solver_tolerance(on_ranks, tmp_path, ranks, cases):
    on_ranks(ranks, *({"out": str(k), "changes": changes} for k, changes in enumerate(cases)))
    for k, changes in enumerate(cases):
        parallel, serial = pitsim.open_results(tmp_path / str(k)), grown(**changes)
        assert parallel.summary["solver"]["ranks"] == ranks
        assert changes is not ONE_FACET or parallel.summary["solver"]["wall_facets"] < ranks
        assert_alike(parallel, serial, 1e-6)


@pytest.mark.slow
def test_trouble_on_one_rank_reaches_all_and_leaves_them_fit_for_more(on_ranks, tmp_path):
    pitsim.simulate(scenario(**BRIEF | {"end": "10 s"}), out=tmp_path / "resumed")
    outcomes = on_ranks(
        2,
        *(
            {"out": name, "changes": SHORT, "trouble": name}
            for name in ("law", "on_step", "mesher")
        ),
        {"out": "resumed", "changes": BRIEF, "resume": True},
    )
    assert "no such metal" in outcomes[0]
    assert outcomes[1:] == ["no such plot", "finished", "finished"]
    assert pitsim.open_results(tmp_path / "on_step").status == "failed"
    assert_alike(pitsim.open_results(tmp_path / "mesher"), grown(**SHORT), 2e-3, ["depth_m"])
    assert_alike(pitsim.open_results(tmp_path / "resumed"), grown(**BRIEF), 1e-6)
