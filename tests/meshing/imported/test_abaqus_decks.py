"""A deck means what Abaqus takes it to mean, or is refused for its true cause."""

import re

import meshio
import numpy as np
import pytest
from cases.decks import NODE_SETS, POINTS, QUADS, Speller, plain_deck
from cases.surfaces import MAIN, MESHES, nodes

import pitsim
from pitsim.errors import InputError
from pitsim.files.document import read_document, validate
from pitsim.meshing.imported.abaqus.mesh import included_files
from pitsim.meshing.imported.contents import MeshContents
from pitsim.meshing.imported.reading import read_mesh
from pitsim.scenario.schema import Scenario
from pitsim.simulation.start import starting_geometry

NO_AXIS = {name: NODE_SETS[name] for name in ("wall", "passive")}


@pytest.fixture
def case(tmp_path):
    """The scenario of a deck, stating no more than it is given."""

    def make(deck, load=None, **geometry):
        (path := tmp_path / "deck.inp").write_text(deck)
        document = read_document(MAIN, {"time.end": "0 s", "numerics.accuracy": "draft"})
        document["geometry"] = {"mesh": str(path), "unit": "um"} | geometry
        document["load"] |= load or {}
        return validate(Scenario, document, MAIN)

    return make


@pytest.fixture
def start(case):
    return lambda *args, **keys: starting_geometry(case(*args, **keys))


def places(points):
    return sorted(map(tuple, points.round(6) + 0.0))


def assert_half_pit(started):
    assert np.linalg.norm(nodes(started), axis=1) == pytest.approx(5, rel=1e-6)
    geometry = started.scenario.geometry
    assert (geometry.width, geometry.metal_thickness) == pytest.approx((2e-4, 1e-4))


@pytest.mark.parametrize("seed", range(80))
def test_every_spelling_is_the_same_mesh(tmp_path, seed):
    mesh = read_mesh(path := Speller(tmp_path, seed).write())
    [cells] = mesh.cells
    assert mesh.points[cells.nodes] == pytest.approx(POINTS[QUADS], abs=1e-9)
    for name, members in NODE_SETS.items():
        faces = MeshContents(path, mesh, "um").group(name, None)[:, :2]
        assert len(faces) == len(members) - 1
        assert places(mesh.points[np.unique(faces)]) == places(POINTS[members])


@pytest.mark.parametrize(("kind", "scf"), [("CPS4R", 3.118), ("CAX4R", 2.183)])
def test_the_element_type_sets_the_stress_concentration(case, kind, scf):
    assert pitsim.simulate(case(plain_deck(kind))).history["scf"] == pytest.approx([scf], rel=0.01)


@pytest.mark.parametrize(
    ("kind", "dimension", "plane"),
    [("CPS4R", 2, "stress"), ("CPE4H", 2, "strain"), ("DCAX4", "axisymmetric", "stress")],
)
def test_the_element_type_sets_the_model(start, kind, dimension, plane):
    started = start(plain_deck(kind))
    scenario = started.scenario
    assert (scenario.geometry.dimension, scenario.load.plane) == (dimension, plane)
    assert kind in started.readings[1]
    stored = Scenario.model_validate(scenario.model_dump(mode="json", exclude_none=True))
    assert starting_geometry(stored).scenario == scenario


@pytest.mark.parametrize(
    ("kind", "keys", "cause"),
    [
        ("CAX4", {"dimension": 2}, "are axisymmetric, and geometry.dimension is 2"),
        ("CAX4", {"load": {"plane": "strain"}}, "are axisymmetric, and load.plane"),
        ("CPS4", {"dimension": "axisymmetric"}, "are plane stress, and geometry.dimension"),
        ("CPS4", {"load": {"plane": "strain"}}, "are plane stress, and load.plane"),
        ("CPE4", {"load": {"plane": "stress"}}, "are plane strain, and load.plane"),
    ],
)
def test_a_contradiction_is_refused(start, kind, keys, cause):
    with pytest.raises(InputError, match=cause):
        start(plain_deck(kind), **keys)


def test_a_type_that_a_converter_chose_yields_to_the_scenario(start, tmp_path):
    sets = {name: np.array(members) for name, members in NODE_SETS.items()}
    meshio.Mesh(POINTS, [("quad", QUADS)], point_sets=sets).write(tmp_path / "other.inp")
    deck = (tmp_path / "other.inp").read_text()
    assert "CAX4P" in deck
    assert start(deck).scenario.geometry.dimension == 2
    bare = deck.replace("CAX4P", "CPS4")
    assert start(bare, dimension="axisymmetric").wall.block.axisymmetric
    assert "plane strain, by the scenario" in start(bare, {"plane": "strain"}).readings[1]


def test_the_axis_is_at_zero_radius(start):
    assert_half_pit(start(plain_deck("CAX4", sets=NO_AXIS, placement="0, 40, 0")))
    for sets in (NO_AXIS, NODE_SETS):
        with pytest.raises(InputError, match="does not end on that axis"):
            start(plain_deck("CAX4", sets=sets, placement="40, 0, 0"))


def test_an_instance_is_moved_and_then_turned(start):
    started = start(plain_deck(placement="10, 0, 0\n0, 0, 0, 0, 0, 1, 90"))
    assert_half_pit(started)
    assert started.surface["origin_m"] == pytest.approx([0, 1e-5])
    assert "moved by (10, 0, 0) and turned by 90 degrees about (0, 0, 1)" in started.readings[0]
    assert "surface faces (-1, 0, 0)" in started.readings[1]


def test_a_system_of_one_line_keeps_z(start):
    deck = plain_deck().replace("*Node", "*System\n1, 2, 0, 1, 5, 9\n*Node")
    started = start(deck)
    assert started.surface["origin_m"] == pytest.approx([1e-6, 2e-6])
    assert started.surface["axes"][1] == pytest.approx([-1, 0])


def test_what_has_no_shape_is_left_out_and_counted(start):
    deck = plain_deck(
        part="*Node\n11, 3, 3\n*Element, type=MASS, elset=m\n99, 11\n*Mass, elset=m\n1.,",
        assembly="*Instance, name=T-1, part=Tool\n*Node\n1, 0, 9\n"
        "*Surface, type=SEGMENTS, name=tool\nSTART, 0., 1.\nLINE, 1., 1.\n*End Instance\n"
        "*Node\n1, 110., -50., 0.\n*Nset, nset=load\n1,\n*Element, type=SPRINGA\n1, 1, P-1.9",
        end="*Parameter\nf = 2\n*Amplitude, name=a, input=absent.txt\n*Cload\nload, 1, <f>",
    ).replace("*Assembly", "*Part, name=Tool\n*End Part\n*Assembly")
    assert_half_pit(started := start(deck))
    left_out = "1 MASS element, 1 SPRINGA element, 2 reference points, 1 unused node"
    assert (
        f"in um: 4 cells of metal, with 4 faces on the wall; left out: {left_out}"
        in started.readings[0]
    )
    assert "*Cload" in started.readings[0]


def test_a_name_is_the_assemblys_before_the_parts(start):
    part = "*Nset, nset=Set-1\n5, 10\n*Nset, nset=Cut face\n1, 6"
    deck = plain_deck(part=part, sets={"Set-1": NODE_SETS["wall"]})
    groups = {"wall": "Set-1", "passive": "P-1.Set-1"}
    for cut in ("Cut face", "P-1.Cut face"):
        assert_half_pit(start(deck, groups=groups | {"symmetry": cut}))


def test_a_deck_written_without_parts(start):
    deck = plain_deck().replace("*Part, name=P", "** PART INSTANCE: P-1\n*System\n3, 4, 0")
    deck = re.sub(r"\*(End|Assembly|Instance).*\n|, instance=P-1", "", deck)
    started = start(deck.replace("nset=", "nset=P-1_"), groups={"passive": "P-1.passive"})
    assert_half_pit(started)
    assert started.surface["origin_m"] == pytest.approx([3e-6, 4e-6])


def test_a_deck_with_every_field_in_quotes(start):
    assert_half_pit(start(re.sub(r"[^,\n]+", r'"\g<0>"', plain_deck().replace(", ", ","))))


def test_free_faces_unions_and_the_nodes_of_elements(tmp_path):
    part = "*Elset, elset=e\n2\n*Nset, nset=n, elset=e\n*Surface, name=free\ne\n"
    part += "*Surface, name=top\n4, S3\n*Surface, name=both, combine=UNION\nfree, top"
    (path := tmp_path / "deck.inp").write_text(plain_deck(part=part))
    survey = MeshContents(path, mesh := read_mesh(path), "um")
    for name, members in {"n": QUADS[1], "free": QUADS[1], "both": [*QUADS[1], 4, 9]}.items():
        faces = survey.group("wall", name)[:, :2]
        assert len(faces) == len(members) / 2
        assert places(mesh.points[faces.ravel()]) == places(POINTS[members])


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        *[
            ({"part": f"*{keyword}\n1, 5"}, rf"line 20: \*{keyword} changes the mesh")
            for keyword in ("Ngen", "NMAP", "Nfill", "Ncopy", "Elgen", "Elcopy", "Imperf")
        ],
        ({"end": "*Model Change, remove\n1"}, "Model Change changes the mesh"),
        ({"part": "*Node\n11, <r>, 0"}, r"has <r>, and a \*Parameter"),
        ({"part": "*Node\n11, 0, 0\n\n12, x, 0"}, 'line 23: .*"x" in place of a number'),
        ({"part": "*Node\n11, 0.,\n-5., 0."}, "Keep each node on one line"),
        ({"part": "*Node\n11 0 0"}, "Put commas"),
        ({"part": "*Node\n1, 0, 0"}, "node 1 is given at two places"),
        ({"part": "*Node, system=S\n11, 1, 0, 0"}, "system=S"),
        ({"part": "*Element, type=CPS3\n9, 1, 2, 77"}, "element 9 names node 77"),
        ({"part": "*Element, type=CPS3, elset=e\n4, 1, 2, 7"}, "two elements have the label 4"),
        ({"part": "*Element, type=CAX3\n9, 1, 2, 7"}, "mix axisymmetric and plane stress"),
        ({"part": "*Element, type=CPS4, offset=9"}, "OFFSET"),
        ({"part": "*Element\n9, 1, 2, 7"}, "has no type="),
        ({"part": "*El, type=CPS4"}, "several keywords"),
        ({"part": "*Nset, nset=a\nb"}, 'line 21: .*names "b"'),
        ({"part": "*Include, input=absent.inp"}, r"absent\.inp, which is not there"),
        ({"part": "*Include, input=deck.inp"}, "include itself"),
        ({"kind": "CPS3"}, "line 16: .*1 does not have the 3 nodes of type CPS3"),
        ({"kind": "COH2D4"}, "type=COH2D4"),
        ({"assembly": "*Instance, name=P-2, part=P\n*End Instance"}, r"2 meshed instances \(p-1"),
        ({"assembly": "*Nset, nset=a, instance=Q\n1"}, r"no \*Instance has that name"),
        ({"assembly": "*Surface, name=loaded, crop\nall"}, "of a kind that is not read"),
        ({"end": "** Units: N, mm, MPa"}, 'says "Units: N, mm, MPa", and geometry.unit is "um"'),
    ],
)
def test_refusals(start, lines, cause):
    with pytest.raises(InputError, match=cause):
        start(plain_deck(**lines))


@pytest.mark.parametrize(
    ("remark", "unit"),
    [
        ("Units: microns", "um"),
        ("all lengths in µm.", "um"),
        ("Unit system: MM_TON_S_C", "mm"),
        ("units (N/m^2, mm)", "mm"),
        ("UNITS=nm", "nm"),
        ("Unit cell with a pit of radius 5 mm", None),
        ("dimensions: 200 mm by 100 mm", None),
        ("Job name: units-m Model name: Model-1", None),
        ("the units are given in the report", None),
    ],
)
def test_a_unit_in_a_comment(start, remark, unit):
    deck = plain_deck(end=f"** {remark}")
    if unit is None:
        assert_half_pit(start(deck))
    elif unit == "um":
        assert_half_pit(started := start(deck, unit=None))
        assert "in um, as it states" in started.readings[0]
    else:
        with pytest.raises(InputError, match=r"it says .* geometry\.unit"):
            start(deck)


def test_included_files_are_known(tmp_path):
    (tmp_path / "mesh").mkdir()
    (tmp_path / "deck.inp").write_text("*Include, input=mesh\\a.inp")
    (tmp_path / "mesh" / "a.inp").write_text("*Node, input=b.txt")
    (tmp_path / "mesh" / "b.txt").write_text("1, 0, 0")
    assert [file.name for file in included_files(tmp_path / "deck.inp")] == ["a.inp", "b.txt"]


def quarter_deck(placement):
    """Tetrahedra around a pit that is longer in x, with node sets alone and no loaded faces."""
    mesh = meshio.read(MESHES / "quarter-block.msh")
    lines = ["*Part, name=P", "*Node"]
    lines += [f"{n + 1}, {x}, {y / 2}, {z}" for n, (x, y, z) in enumerate(mesh.points)]
    lines += ["*Element, type=C3D4"]
    lines += [
        str([n, *row])[1:-1] for n, row in enumerate((mesh.cells_dict["tetra"] + 1).tolist(), 1)
    ]
    for name in NODE_SETS:
        members = mesh.cells_dict["triangle"][mesh.cell_sets_dict[name]["triangle"]]
        lines += [f"*Nset, nset={name}", *map(str, np.unique(members) + 1)]
    return "\n".join([*lines, "*End Part", "*Instance, name=P-1, part=P", "0, 0, 0", placement])


@pytest.mark.parametrize(("angle", "width", "warned"), [(90, 5e-4, False), (30, 1e-3, True)])
def test_the_load_on_a_turned_solid(start, angle, width, warned):
    started = start(quarter_deck(f"0, 0, 0, 0, 0, 1, {angle}"), {"plane": "strain"})
    assert started.scenario.geometry.width == pytest.approx(width)
    assert any("the part's own axis" in warning.text for warning in started.warnings) == warned
    assert "load.plane is not needed" in started.warnings[-1].text
