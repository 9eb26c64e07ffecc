"""Bending and residual stress, against another code and against exact equivalences."""

import numpy as np
import pytest
from cases.pits import AXI, assert_alike, grown, row_at, scenario
from cases.plastic import STEEL, assert_plastic_row

import pitsim
from pitsim.physics.far_field import Loading
from pitsim.simulation.mesh_files import write_mesh
from pitsim.solver.laws import far_field
from pitsim.solver.plastic_history import PlasticHistory

PEENED = [["0 um", "-250 MPa"], ["20 um", "0 MPa"]]
START = {"end": "0 s", "accuracy": "draft"}
STRESSES = ("depth_m", "scf", "max_von_mises_Pa", "max_principal_stress_Pa")


def codes(result):
    return set(result.summary["warning_codes"])


@pytest.mark.parametrize(
    ("changes", "rows"),
    [
        (
            {"stress": "0 MPa", "bending": "100 MPa", "thickness": "60 um", "height": "60 um"},
            {0: (5, 10, 283.3), 60: (8.995, 17.47, 302.8), 180: (15.75, 31.27, 336.8)},
        ),
        (
            {"stress": "100 MPa", "residual": PEENED},
            {0: (5, 10, 316.4), 60: (7.326, 16.77, 237.5), 180: (11.62, 28.66, 141.8)},
        ),
    ],
)
def test_against_a_separate_code(changes, rows):
    result = grown(**changes)
    assert result.warnings == []
    for time, (depth, width, von_mises) in rows.items():
        assert_plastic_row(result, time, depth, width, None, None, von_mises, None)


@pytest.mark.parametrize(
    ("both", "applied", "locked"),
    [
        ({"end": "20 s"}, {}, {}),
        ({"end": "10 s", "dimension": AXI}, {}, {}),
        ({"plane": "strain", "poisson": 0.3}, {}, {"transverse_residual": "45 MPa"}),
        ({"dimension": 3}, {"transverse": "-40 MPa"}, {"transverse_residual": "-40 MPa"}),
        (STEEL | {"end": "10 s"}, {}, {}),
    ],
)
def test_a_uniform_residual_stress_acts_as_the_same_remote_stress(both, applied, locked):
    remote = grown(**START | both, stress="150 MPa", **applied)
    residual = grown(**START | both, stress="0 MPa", residual="150 MPa", **locked)
    names = [name for name in STRESSES if not (applied and name == "scf")]
    # In plane strain the stress along y counts towards the fineness of one mesh alone.
    assert_alike(residual, remote, 1e-3 if "plane" in both else 1e-4, names)


@pytest.mark.parametrize("model", [{}, {"plane": "strain"}, {"dimension": AXI}, {"dimension": 3}])
def test_the_far_displacement_has_the_far_stress(model):
    field = far_field(scenario(**model), 100e-6)
    d = 3 if model.get("dimension") == 3 else 2
    loading = Loading(1.0, 0.4 * (d == 3), -2.0)
    points = np.random.default_rng(1).uniform(0.5, 3, (20, d)) * [*[1] * (d - 1), -1]
    ahead, behind = (
        field.displacement(loading, points[:, None] + sign * np.eye(d)) for sign in (1, -1)
    )
    hoop = field.displacement(loading, points)[:, 0] / points[:, 0]
    stress = field.hooke.stress((ahead - behind) / 2, hoop if AXI in model.values() else None)
    expected = field.stress(loading, points)[..., None] * np.eye(3)
    np.testing.assert_allclose(stress, expected, atol=1e-12)


def test_the_factors_are_those_of_the_applied_loads():
    plain = grown(**START, stress="100 MPa", bending="50 MPa")
    peened = grown(**START, stress="100 MPa", bending="50 MPa", residual=PEENED)
    assert_alike(peened, plain, 1e-3, ("scf", "tension_factor"))
    row = row_at(plain, 0)
    assert row["max_principal_stress_Pa"] == pytest.approx(row["scf"] * 150e6)


def test_loads_that_cancel_at_the_face_still_load_the_pit():
    thin = START | {"thickness": "20 um"}
    result = grown(**thin, stress="100 MPa", bending="-100 MPa")
    near = grown(**thin, stress="100 MPa", bending="-99.99 MPa")
    assert_alike(result, near, 1e-3, ["max_von_mises_Pa"])
    row = row_at(result, 0)
    assert row["scf"] == pytest.approx(row["max_principal_stress_Pa"] / 200e6)
    assert codes(result) == codes(near) == {"loads_cancel"}


def test_bending_may_vary_over_time():
    ramp = [["0 s", "0 MPa"], ["7 s", "100 MPa"]]
    short = {"accuracy": "draft", "end": "10 s", "every": "10 s", "thickness": "500 mm"}
    bent = grown(**short, stress="0 MPa", bending=ramp)
    assert 7 in bent.steps["time_s"]
    assert_alike(bent, grown(**short, stress=ramp), 1e-3, STRESSES)


def test_residual_stress_alone_is_a_load():
    result = grown(**START, stress="0 MPa", residual="100 MPa", strength="250 MPa", depth="40 um")
    assert codes(result) >= {"yield", "notch"}


def test_residual_stress_is_there_before_a_preload_which_relaxes_it():
    weld = START | STEEL | {"stress": "0 MPa", "residual": [["0 um", "70 MPa"], ["50 um", "0 MPa"]]}
    before, after = (row_at(grown(**weld, **{"load.preload": f"{p} MPa"}), 0) for p in (0, 50))
    assert before["max_plastic_strain"] == 0 < after["max_plastic_strain"]
    # The root unloads elastically from its flow stress.
    flow = (
        250e6 * (1 + scenario().metal.youngs_modulus * after["max_plastic_strain"] / 250e6) ** 0.1
    )
    root = flow - after["scf"] * 50e6
    assert root * 0.97 < after["max_principal_stress_Pa"] < 0.8 * before["max_principal_stress_Pa"]


def test_the_fields_hold_the_residual_stress():
    for metal in ({}, STEEL | {"strength": "900 MPa"}):
        result = grown(**START, **metal, stress="100 MPa", bending="30 MPa", residual=PEENED)
        (piece,) = (piece for name, piece in result._pieces.items() if "metal" in name)
        far = piece.points[:, 0] > 300e-6
        depth = -piece.points[far, 1] / scenario().geometry.metal_thickness
        locked = np.interp(-piece.points[far, 1], [0, 20e-6], [-250e6, 0])
        expected = 100e6 + 30e6 * (1 - 2 * depth) + locked
        np.testing.assert_allclose(piece.values["stress_Pa"][far, 0], expected, atol=1e6)


def test_a_thin_layer_is_resolved():
    layer = {
        "end": "0 s",
        "stress": "0 MPa",
        "residual": [["0 um", "-500 MPa"], ["0.5 um", "0 MPa"]],
    }
    assert_alike(grown(**layer), grown(**layer, accuracy="fine", refinement=2), 0.015, STRESSES[:3])


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"residual": [["2 um", "-300 MPa"], ["2.00001 um", "0 MPa"]]}, "thin_layer"),
        ({"residual": [["0 um", "-500 MPa"], ["0.05 um", "0 MPa"]]}, "thin_layer"),  # 3% low
        (STEEL | {"residual": [["0 um", "-300 MPa"], ["20 um", "0 MPa"]]}, "residual_yields"),
        (STEEL | {"stress": "100 MPa", "residual": "160 MPa"}, "residual_held"),
    ],
)
def test_what_the_model_cannot_follow_is_said(changes, code):
    assert codes(grown(**START | {"stress": "0 MPa"} | changes)) == {code}


def test_a_plastic_run_resumes_without_locking_the_stress_in_again(tmp_path):
    case = START | STEEL | {"every": "5 s", "bending": "20 MPa", "residual": PEENED}
    pitsim.simulate(scenario(**case | {"end": "5 s"}), out=tmp_path)
    resumed = pitsim.simulate(scenario(**case | {"end": "10 s"}), out=tmp_path, resume=True)
    assert_alike(resumed, grown(**case | {"end": "10 s"}), 2e-3, STRESSES[:3])


def test_a_checkpoint_with_no_bending_in_its_load_is_read():
    arrays = dict.fromkeys(("plastic_nodes", "plastic_cells", "plastic_strain"), np.zeros((0, 2)))
    history = PlasticHistory.from_arrays(arrays | {"plastic_load_Pa": np.array([3.0, 2.0])})
    assert history.loading == Loading(3.0, 2.0, 0.0)


def test_a_deck_does_not_drop_the_residual_stress_in_silence(tmp_path):
    with pytest.raises(pitsim.InputError, match="holds no residual stress"):
        write_mesh(scenario(residual=PEENED), tmp_path, abaqus=True)
