"""CalculiX solves the deck that `pitsim mesh --abaqus` writes, and must find pitsim's stresses."""

import shutil
import subprocess

import numpy as np
import pytest
from cases.pits import AXI, scenario
from cases.plastic import STEEL, TESTED
from scipy.spatial import KDTree

import pitsim
from pitsim.physics.stress import von_mises
from pitsim.results.fields import piece_name

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")

SHAPES = {
    "plane stress": STEEL | {"stress": "200 MPa"},
    "plane strain": TESTED | {"stress": "200 MPa", "plane": "strain", "depth": "7 um"},
    "axisymmetric": STEEL | {"stress": "200 MPa", "dimension": AXI},
    "preloaded": STEEL | {"stress": "180 MPa", "load.preload": "220 MPa"},
    "elastic, whole": {"x": "100 um"},
    "bent": STEEL | {"load.bending": "100 MPa", "thickness": "50 um"},
    "3D": STEEL | {"stress": "200 MPa", "dimension": 3},
}
TENSOR = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]


def last_block(text, mark, columns):
    """The values at each node in a block of a .frd file, whose fields have fixed widths."""
    block = text.rpartition(mark)[2].partition("\n -3")[0]
    lines = [line for line in block.splitlines() if line.startswith(" -1")]
    return np.array([[float(x[13 + 12 * k : 25 + 12 * k]) for k in range(columns)] for x in lines])


@pytest.mark.parametrize("shape", SHAPES)
def test_the_stresses_agree_with_calculix(shape, tmp_path):
    case = scenario(**SHAPES[shape], end="0 s")
    folder = pitsim.write_mesh(case, tmp_path / "mesh", abaqus=True)
    done = subprocess.run(["ccx", "metal"], cwd=folder, capture_output=True, text=True, timeout=900)
    assert "Job finished" in done.stdout and "*ERROR" not in done.stdout, done.stdout[-2000:]
    text = (folder / "metal.frd").read_text()
    nodes, theirs = 1e-3 * last_block(text, "    2C", 3), 1e6 * last_block(text, "-4  STRESS", 6)

    result = pitsim.simulate(case)
    metal, wall = (result._pieces[piece_name(part, 0, 0)] for part in ("metal", "wall"))
    distances, same = KDTree(metal.points).query(nodes)
    assert len(nodes) == len(metal.points) and distances.max() < 1e-8
    on_wall = KDTree(wall.points).query(nodes)[0] < 1e-9
    final, tensors = result.summary["final"], theirs[:, TENSOR]
    misfit = np.abs(metal.values["stress_Pa"][same] - theirs).max(axis=1) / np.abs(theirs).max()
    errors = {
        "principal": final["max_principal_stress_Pa"] / np.linalg.eigvalsh(tensors[on_wall]).max(),
        "von Mises": final["max_von_mises_Pa"] / von_mises(tensors[on_wall]).max(),
    }
    errors = {name: ratio - 1 for name, ratio in errors.items()}
    errors["field"] = np.sqrt((misfit**2).mean())
    print(shape, len(nodes), "nodes:", {name: f"{error:+.2%}" for name, error in errors.items()})
    assert max(map(abs, errors.values())) < 0.02
