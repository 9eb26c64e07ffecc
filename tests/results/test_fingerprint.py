"""Stored work is reused only for the same calculation."""

import meshio
import numpy as np
import pytest
from cases.pits import scenario

from pitsim.files.sources import PACKAGE, source_files
from pitsim.reliability.pits.simulations import HISTORY_MAKERS
from pitsim.results.fingerprint import fingerprint


def test_the_history_cache_sees_the_code_that_makes_a_history_and_no_other():
    seen = {path.relative_to(PACKAGE).as_posix() for path in source_files(HISTORY_MAKERS)}
    needed = ("scenario", "geometry", "physics", "meshing", "fem", "solver")
    modules = {path for folder in needed for path in (PACKAGE / folder).rglob("*.py")}
    missed = {path.relative_to(PACKAGE).as_posix() for path in modules} - seen
    strength = {name for name in missed if name.startswith("solver/strength/")}
    assert missed - strength == {"solver/forms.py", "physics/finite_strain.py"}
    assert {"files/units.txt", "measurements/curves/anodic.py", "simulation/measures.py"} < seen
    apart = ("report/", "cli/", "sweep/", "fracture/", "reliability/m")
    assert not [name for name in seen if name.startswith(apart)]


def write_deck(folder, x):
    (folder / "nodes.inp").write_text(f"*Node\n1, {x}, 0\n")
    (folder / "part.inp").write_text("*Heading\n*Include, input=nodes.inp\n")
    return folder / "part.inp"


def write_xdmf(folder, x):
    points = np.array([[x, 0], [1, 0], [0, 1]], dtype=float)
    meshio.Mesh(points, [("triangle", [[0, 1, 2]])]).write(folder / "part.xdmf")
    return folder / "part.xdmf"


@pytest.mark.parametrize("write", [write_deck, write_xdmf])
def test_a_file_that_a_mesh_includes_is_part_of_it(tmp_path, write):
    def digests(x):
        mesh = {"geometry.mesh": str(write(tmp_path, x)), "geometry.unit": "um"}
        case = scenario(**mesh, **{"geometry.pits": []})
        return fingerprint([case]), fingerprint([case], with_includes=False)

    (first, first_alone), (second, second_alone) = digests(0), digests(0.25)
    assert first != second and first_alone == second_alone
