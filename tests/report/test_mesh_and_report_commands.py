"""`pitsim mesh` writes the mesh that a run starts on, and `pitsim report` draws any results."""

import json

import numpy as np
import pytest

import pitsim
from pitsim.report.draw import REPORTS
from pitsim.results.fields import Piece

# Each group's size by gmsh's own curved cells, in a process whose gmsh no run is using.
MEASURE = """
import json, sys, gmsh
gmsh.initialize(readConfigFiles=False)
gmsh.option.setNumber("General.Terminal", 0)
gmsh.open(sys.argv[1])
sizes = {}
for d, tag in gmsh.model.getPhysicalGroups():
    (entity,) = gmsh.model.getEntitiesForPhysicalGroup(d, tag)
    (kind,), *_ = gmsh.model.mesh.getElements(d, entity)
    points, weights = gmsh.model.mesh.getIntegrationPoints(kind, "Gauss4")
    jacobians = gmsh.model.mesh.getJacobians(kind, points, entity)[1].reshape(-1, len(weights))
    sizes[gmsh.model.getPhysicalName(d, tag)] = (jacobians @ weights).sum() * 1e6**d
print(json.dumps(sizes))
"""
FACE, DISC, BALL = 500.0**2, np.pi * 25 / 4, np.pi * 125 / 6
SIZES = {
    2: {"metal": FACE - DISC, "electrolyte": FACE + DISC, "wall": 2.5 * np.pi, "passive": 495}
    | {"loaded": 500, "back": 500, "bulk": 500, "mirror": 1000},
    3: {"metal": 500 * FACE - BALL, "electrolyte": 500 * FACE + BALL, "wall": 2 * DISC}
    | dict.fromkeys(("loaded", "loaded_y", "back", "bulk"), FACE)
    | {"passive": FACE - DISC, "mirror": 4 * FACE},
}


@pytest.mark.parametrize("dimension", [2, 3])
def test_gmsh_finds_each_group_at_its_exact_size(main_scenario, run_python, tmp_path, dimension):
    from pitsim.simulation.mesh_files import write_mesh

    changes = {"geometry.dimension": dimension, "numerics.accuracy": "draft"}
    folder = write_mesh(pitsim.load(main_scenario, changes), tmp_path / "mesh")
    sizes = json.loads(run_python("-c", MEASURE, folder / "mesh.msh").stdout)
    assert sizes == pytest.approx(SIZES[dimension], abs=0.03)
    pitsim.draw_report(folder)
    assert (folder / "figures" / "mesh.png").exists()


def test_the_mesh_is_the_runs_own_and_is_not_overwritten_unasked(
    main_scenario, stored, run_pitsim, tmp_path
):
    import pyvista

    arguments = (
        "mesh",
        main_scenario,
        "--set",
        "numerics.accuracy=draft",
        "--out",
        "m",
        "--no-report",
    )
    assert run_pitsim(*arguments, ranks=2).stdout.count("half of the block") == 1
    grid = pyvista.read(tmp_path / "m" / "mesh.vtu")
    metal = grid.extract_cells(grid["group"] == 1).points
    first = Piece.read(stored.folder / "fields" / "metal-00000-0.vtu").points
    assert np.sort(metal, axis=0) == pytest.approx(np.sort(first, axis=0), abs=1e-15)
    again = run_pitsim(*arguments)
    assert again.returncode == 2
    assert "--overwrite" in again.stderr


def test_a_study_is_drawn_again(repository, run_pitsim, tmp_path):
    study = repository / "scenarios" / "strength-and-load.toml"
    assert run_pitsim("assess", study, "--out", "study", "--no-report").returncode == 0
    pitsim.draw_report(tmp_path / "study" / "summary.json")
    assert "probability" in (tmp_path / "study" / "report.html").read_text()


@pytest.mark.parametrize("kind", REPORTS)
def test_a_summary_that_lacks_its_contents_is_refused(tmp_path, kind):
    (tmp_path / "summary.json").write_text(json.dumps({"format_version": 1, "kind": kind}))
    with pytest.raises(pitsim.InputError, match=tmp_path.name):
        pitsim.draw_report(tmp_path)


def test_other_folders_are_refused(run_pitsim, tmp_path):
    done = run_pitsim("report", "nowhere")
    assert done.returncode == 2
    assert "nowhere: holds no summary.json" in done.stderr
    (tmp_path / "summary.json").write_text('{"format_version": 1, "kind": "other"}')
    with pytest.raises(pitsim.InputError, match="must be one of run, mesh"):
        pitsim.draw_report(tmp_path)
