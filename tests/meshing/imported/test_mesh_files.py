"""Every format gives the same wall and block, and a bad mesh is refused with what was found."""

import meshio
import numpy as np
import pytest
from cases.surfaces import (
    EXAMPLES,
    MAIN,
    MESHES,
    nodes,
    revolved,
    scenario,
    start,
    volumes,
    write_surface,
)
from scipy.spatial.transform import Rotation

import pitsim
from pitsim.errors import InputError

NUMBERS = {"wall": 1, "passive": 2, "loaded": 3}


def assert_main_case(started, tolerance=1e-5):
    geometry = started.scenario.geometry
    assert np.linalg.norm(nodes(started), axis=1) == pytest.approx(5, rel=tolerance)
    exact = np.pi * (12.5 if geometry.dimension == 2 else 250 / 3)
    assert volumes(started) == pytest.approx([exact], rel=3 * tolerance)
    assert (geometry.width, geometry.metal_thickness) == pytest.approx((1e-3, 5e-4))


def edited(tmp_path, change, source="plate.msh", suffix=".vtu"):
    """An example with numbered groups, after a change to its points, cells and tags."""
    mesh = meshio.read(MESHES / source)
    names = {name: tag for name, (tag, _) in mesh.field_data.items()}
    cells, tags = mesh.cells_dict, mesh.cell_data_dict["gmsh:physical"]
    for kind, old in tags.items():
        tags[kind] = sum((old == names[name]) * tag for name, tag in NUMBERS.items())
    change(mesh.points, cells, tags)
    path = tmp_path / f"part{suffix}"
    meshio.write_points_cells(path, mesh.points, cells, cell_data={"tag": list(tags.values())})
    return path


@pytest.mark.parametrize("name", ["plate.msh", "plate-and-electrolyte.msh", "plate-quads.inp"])
def test_examples(name):
    started = start(MESHES / name)
    assert_main_case(started)
    assert started.warnings == ()


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize(("dimension", "order", "quads"), [(2, 1, 1), (2, 2, 0), (3, 2, 0)])
def test_gmsh_formats(tmp_path, version, binary, dimension, order, quads):
    options = {"MshFileVersion": version, "Binary": binary, "ElementOrder": order}
    options = {f"Mesh.{key}": value for key, value in (options | {"RecombineAll": quads}).items()}
    path, cuts = tmp_path / "part.msh", (0, 1) * (dimension == 3)
    EXAMPLES["pitted_block"](path, dimension, size=3, electrolyte=True, cuts=cuts, options=options)
    assert_main_case(start(path))


@pytest.mark.parametrize("suffix", [".vtu", ".xdmf"])
@pytest.mark.parametrize("source", ["plate.msh", "quarter-block.msh"])
def test_a_turned_part_in_another_unit(tmp_path, suffix, source):
    def turn(points, cells, tags):
        if source == "quarter-block.msh":
            tags["triangle"][(points[cells["triangle"], :2] < 1e-6).all(axis=1).any(axis=1)] = 4
        points[:] = Rotation.from_rotvec([0.7, -2, 0.4]).apply(points) / 1000 + [3, -1, 2]

    groups = NUMBERS | ({"symmetry": 4} if source == "quarter-block.msh" else {})
    assert_main_case(start(edited(tmp_path, turn, source, suffix), unit="mm", groups=groups))


def test_abaqus_surfaces_and_node_sets(tmp_path):
    mesh = meshio.read(MESHES / "plate.msh")
    cells, radii = mesh.cells_dict["triangle"], np.linalg.norm(mesh.points, axis=1)
    lines = ["*Heading", "** by hand", "*Part, name=P", "*Node"]
    lines += [f"{10 * n + 10}, {x}, {y}" for n, (x, y, _) in enumerate(mesh.points)]
    lines += ["*Element, type=CPE3"]
    lines += [f"{n + 1}, {a}0, {b}0, {c}0" for n, (a, b, c) in enumerate(cells + 1)]
    lines += ["*End Part", "*Instance, name=P-1, part=P", '*Nset, nset="Top face", instance=P-1']
    lines += [f"{n + 1}0," for n in np.flatnonzero(np.abs(mesh.points[:, 1]) < 1e-9)]
    lines += ["*Surface, type=ELEMENT, name=Hole"]
    on_wall = (radii[cells] < 5.001) & (radii[np.roll(cells, -1, axis=1)] < 5.001)
    lines += [f"P-1.{cell + 1}, S{side + 1}" for cell, side in np.argwhere(on_wall)]
    (path := tmp_path / "deck.INP").write_text("\r\n".join(lines), encoding="utf-16")
    assert_main_case(start(path, groups={"wall": "HOLE", "passive": "Top face"}))


def test_a_half_model_can_be_axisymmetric(tmp_path):
    EXAMPLES["pitted_block"](tmp_path / "half.msh", cuts=(0,))
    assert_main_case(start(tmp_path / "half.msh", dimension="axisymmetric"))


def test_a_block_that_is_not_square(tmp_path):
    def halve(points, cells, tags):
        tags["triangle"][(points[cells["triangle"], :2] < 1e-6).all(axis=1).any(axis=1)] = 4
        points[:, 1] /= 2

    started = start(edited(tmp_path, halve, "quarter-block.msh"), groups=NUMBERS | {"symmetry": 4})
    halves = [started.wall.block.bounds(axis)[1] * started.length_unit for axis in (0, 1)]
    assert halves == pytest.approx([5e-4, 2.5e-4])


def test_sizes_come_from_the_mesh_and_the_scenario_reloads(tmp_path):
    case = scenario(MESHES / "plate.msh", width="2 mm")
    started = start(MESHES / "plate.msh", width="2 mm")
    assert "width is 1000 µm, not 2000 µm" in started.warnings[0].text.replace("2 mm", "2000 µm")
    bare = type(case.geometry)(mesh=MESHES / "plate.msh", unit="um")
    for table in (bare, started.scenario.geometry):
        assert type(table).model_validate(table.model_dump(mode="json")) == table


def test_a_part_that_is_no_box_far_from_the_pit(tmp_path):
    def dent(points, cells, tags):
        points[(points[:, 1] < -499) & (np.abs(points[:, 0]) < 400), 1] += 20

    assert "not a box" in start(edited(tmp_path, dent), groups=NUMBERS).warnings[0].text


def test_the_notched_plate_in_triangles_and_quadrilaterals(outside):
    groups = {"wall": "Cercle", "passive": "Gauche", "loaded": ["Haut", "Bas"]}
    for name in ("plancher.msh", "plancher.quad4.msh"):
        started = start(outside / "meshes" / name, unit="mm", groups=groups)
        assert np.linalg.norm(nodes(started), axis=1) == pytest.approx(20, rel=1e-6)
    with pytest.raises(InputError, match=r"not flat.*surfaceQuad"):
        groups = {"wall": ["vertical", "horizontal"], "passive": "curved"}
        start(outside / "meshes" / "circle_cut.quad-tria.msh", groups=groups)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"groups": {"wall": "wal"}}, 'Perhaps it is "wall"'),
        ({"groups": {"wall": "metal"}}, "holds no faces"),
        ({"groups": {"passive": ["passive", "wall"]}}, "overlap"),
        ({"groups": {"passive": "loaded", "loaded": "passive"}}, "not flat"),
        ({"unit": "m"}, "wrong unit"),
        ({"unit": "mm"}, "wrong unit"),
        ({"unit": "nm"}, "wrong unit"),
        ({"unit": None}, "states no unit"),
    ],
)
def test_bad_keys(keys, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        start(MESHES / "plate.msh", **keys)
    assert all(word in str(refusal.value) for word in ("plate.msh", '"passive"', "1000 by 500"))


def open_the_wall(points, cells, tags):
    tags["line"][np.flatnonzero(tags["line"] == 1)[5]] = 0


def turn_a_cell(points, cells, tags):
    cells["triangle"][7] = cells["triangle"][7, ::-1]


def fold_cells(points, cells, tags):
    points[np.setdiff1d(cells["triangle"], cells["line"])[-1], 0] += 400


def lose_the_passive_face(points, cells, tags):
    tags["line"][tags["line"] == 2] = 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (open_the_wall, "not closed"),
        (turn_a_cell, "inverted"),
        (fold_cells, "inverted"),
        (lose_the_passive_face, "groups.passive"),
    ],
)
def test_bad_meshes(tmp_path, change, cause):
    with pytest.raises(InputError, match=f"{cause}.*Groups found.*Extent found"):
        start(edited(tmp_path, change), groups=NUMBERS)


def test_a_quarter_needs_its_cuts_named(tmp_path):
    with pytest.raises(InputError, match=r"not closed.*groups\.symmetry"):
        start(edited(tmp_path, lambda *_: None, "quarter-block.msh"), groups=NUMBERS)


def test_a_wall_with_a_hole(tmp_path):
    points, triangles = revolved([(0, -5), (3, -4), (4, -3), (5, 0)])
    with pytest.raises(InputError, match="not closed"):
        start(write_surface(tmp_path / "wall.stl", points, triangles[1:]))


@pytest.mark.parametrize("name", ["plate.msh", "plate-and-electrolyte.msh", "plate-quads.inp"])
def test_damaged_files_are_refused_or_read(tmp_path, name):
    content, random = (MESHES / name).read_bytes(), np.random.default_rng(0)
    refusals = 0
    for at in random.integers(len(content), size=15):
        for damaged in (content[:at], content[:at] + b"-7" + content[at + 9 :]):
            (tmp_path / name).write_bytes(damaged)
            try:
                assert volumes(start(tmp_path / name)).min() > 0
            except InputError:
                refusals += 1
    assert refusals > 15


def test_a_script_named_as_a_mesh_is_not_run(tmp_path):
    (path := tmp_path / "part.msh").write_text(f'Printf("ran") > "{tmp_path}/ran";\n')
    with pytest.raises(InputError, match="MeshFormat"):
        start(path)
    assert not (tmp_path / "ran").exists()


def test_the_imported_main_scenario_gives_the_reference_values():
    history = pitsim.simulate(scenario(MESHES / "plate.msh")).history
    sizes = [history[name][-1] for name in ("depth_m", "width_m", "max_potential_V")]
    assert sizes == pytest.approx([14.402e-6, 26.93e-6, 0.0195], rel=0.005)
    assert history["area_m2"][-1] == pytest.approx(276.7e-12, rel=0.01)
    assert history["scf"][[0, -1]] == pytest.approx([3.067, 3.839], rel=0.01)


@pytest.mark.parametrize(("suffix", "order"), [(".msh", 1), (".inp", 2)])
def test_bricks(tmp_path, suffix, order):
    options = {"Mesh.SubdivisionAlgorithm": 2, "Mesh.ElementOrder": order}
    options |= {"Mesh.SecondOrderIncomplete": 1}
    path = tmp_path / f"part{suffix}"
    EXAMPLES["pitted_block"](path, 3, size=3, cuts=(0, 1), options=options)
    assert_main_case(start(path))


def test_a_lid_over_an_imported_pit():
    block = start(MESHES / "plate.msh", cover_opening="4 um").wall.block
    assert (block.hole_radius, *block.hole_centres[0]) == pytest.approx((0.4, 0), abs=1e-4)
    with pytest.raises(InputError, match="no room"):
        start(MESHES / "plate.msh", cover_opening="11 um")


def test_the_written_mesh_reads_back(tmp_path):
    from pitsim.simulation.mesh_files import write_mesh

    folder = write_mesh(pitsim.load(MAIN), tmp_path / "mesh")
    assert_main_case(start(folder / "mesh.msh", unit="m"))


def test_groups_lost_to_save_all(tmp_path):
    options = {"Mesh.MshFileVersion": 2.2, "Mesh.SaveAll": 1}
    EXAMPLES["pitted_block"](path := tmp_path / "part.msh", size=3, options=options)
    for keys in ({}, {"groups": {"wall": 1}}):
        with pytest.raises(InputError, match=r"Mesh\.SaveAll = 0"):
            start(path, **keys)


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_cells_of_third_order(tmp_path, version):
    options = {"Mesh.MshFileVersion": version, "Mesh.ElementOrder": 3}
    EXAMPLES["pitted_block"](path := tmp_path / "part.msh", size=3, options=options)
    assert_main_case(started := start(path))
    assert "over second order" in started.readings[0]


def test_the_reading_counts_the_cells_of_each_region():
    mesh = meshio.read(path := MESHES / "plate-and-electrolyte.msh")
    tags = mesh.cell_data_dict["gmsh:physical"]["triangle"]
    metal, fluid = ((tags == mesh.field_data[name][0]).sum() for name in ("metal", "electrolyte"))
    content, model = start(path).readings
    assert f"gmsh 2.2 in um: {metal} cells of metal" in content
    assert f"{fluid} cells for the electrolyte's height; left out: nothing" in content
    assert "plane stress" in model and "the load acts along (1, 0, 0)" in model


def test_a_unit_in_a_header(tmp_path):
    stl = b"UNITS=MM".ljust(80) + (MESHES / "undercut-wall.stl").read_bytes()[80:]
    msh = (MESHES / "plate.msh").read_bytes() + b"$Comments\nunits: mm\n$EndComments\n"
    vtu = edited(tmp_path, lambda *_: None).read_bytes() + b"<!-- lengths in mm -->"
    for name, content in {"a.stl": stl, "a.msh": msh, "a.vtu": vtu}.items():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(InputError, match=r"it says .* geometry\.unit"):
            start(tmp_path / name)
