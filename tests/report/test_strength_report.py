"""What a strength says and shows, and the curved wall in the pictures of a pipe."""

import dataclasses

import numpy as np
import pytest
from cases.pipes import part, pipe

import pitsim
from pitsim.geometry.block import rolled
from pitsim.report import deformed, mesh, strength
from pitsim.report.runs import rendering
from pitsim.report.runs.outlines import Bend, Outlines
from pitsim.report.runs.views import GraphicsError, Views
from pitsim.results.fields import Piece

DRAFT = {"accuracy": "draft"}
BLOCK = {"width": "50 mm", "metal_thickness": "5 mm", "pits": [{"radius": "1 mm"}]}


@pytest.fixture(scope="module")
def plate():
    return pitsim.strength(part(BLOCK, load={"stress": "500 MPa"}, numerics=DRAFT))


def test_the_page_answers_first_and_shows_the_failure(plate, tmp_path):
    page = (plate.save(tmp_path) / "report.html").read_text()
    load = plate.summary["failure_stress_Pa"]
    order = [
        f"fails at a remote stress of {load / 1e6:.0f} MPa, by tearing",
        f"{load / 500e6:.3g} times the applied 500 MPa, so it does not carry its load",
        "Load against strain",
        "mirrored to show the whole",
    ]
    places = [page.index(text) for text in order]
    assert places == sorted(places)
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == {"load-path", "deformed"}


@pytest.mark.parametrize(
    ("upper", "words"), [(600e6, ", and fails below about 600 MPa"), (np.inf, "")]
)
def test_a_bracket_is_never_called_a_failure(plate, upper, words, tmp_path, monkeypatch):
    def no_graphics(*_):
        raise GraphicsError("PyVista crashed")

    monkeypatch.setattr(strength, "deformed_figure", no_graphics)
    changes = {"mode": "not converged", "failure_stress_Pa": 400e6, "upper_bound_Pa": upper}
    unsure = dataclasses.replace(plate, summary=plate.summary | changes)
    page = (unsure.save(tmp_path) / "report.html").read_text()
    assert f"carries a remote stress of 400 MPa{words}: the solve did not converge." in page
    assert "at least 0.8 times the applied 500 MPa." in page
    assert "It is not drawn: PyVista crashed" in page


def test_the_stored_part_marks_its_pit_and_is_mirrored_whole(plate):
    whole = deformed._mirrored(plate._deformed, plate.summary["mirror_axes"])
    nodes, floor = deformed._worst_pit(whole, 0.0, is_solid=False)
    assert np.linalg.norm(whole.points[nodes], axis=1) == pytest.approx(1e-3, rel=1e-3)
    assert whole.points[floor] == pytest.approx([0, -1e-3, 0], abs=1e-6)
    moved = (whole.points + whole.values["displacement_m"])[:, 0]
    assert -moved.min() == moved.max() > 25e-3


@pytest.mark.parametrize("curvature", [0.1, -0.1])
def test_fields_and_outlines_are_bent_alike(curvature, tmp_path):
    flat = np.random.default_rng(0).uniform(-4, 4, (6, 3))
    Piece(flat, np.arange(6)[None], {}).write(tmp_path / "wall.vtu")
    bent = Bend(curvature, crown=2.0)(flat)
    drawn = rendering._read(str(tmp_path / "wall.vtu"), 1.0, curvature, 2.0).points
    assert np.asarray(drawn) == pytest.approx(bent)
    radii = np.hypot(bent[:, 0] - 2, bent[:, 2] + 1 / curvature)
    assert radii == pytest.approx(np.abs(1 / curvature + flat[:, 2]))
    assert rolled(flat[:, ::2], curvature) == pytest.approx(rolled(flat, curvature)[:, ::2])


def test_a_pipe_is_drawn_curved_and_its_mesh_says_that_it_is_not(tmp_path):
    scenario = pipe({"radius": "20 mm", "depth": "3 mm"}, numerics=DRAFT)
    views = Views(Outlines.of(pitsim.simulate(scenario))).views
    curvatures = {name: view.bend.curvature for name, view in views.items()}
    assert curvatures == pytest.approx({"x": 1 / 0.162, "oblique": 1 / 0.162, "y": 0, "plan": 0})
    summary = {"groups": {}, "nodes": 0, "mirror_axes": [], "input": scenario.model_dump()}
    assert "unrolled, not its true shape" in mesh.answer(summary)
    with pytest.raises(pitsim.InputError, match="not a pipe"):
        pitsim.write_mesh(scenario, tmp_path, abaqus=True)
