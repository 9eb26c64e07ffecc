"""A user's tensile test, as machines and handbooks give it."""

import numpy as np
import pytest
from cases.pits import BRIEF, assert_alike, grown, scenario
from cases.plastic import STEEL

import pitsim
from pitsim.measurements.tables.tensile import tensile_test
from pitsim.physics.hardening import tabulated
from pitsim.solver.laws import hardening_of

MODULUS = 210e3
CHECKED = np.array([0.001, 0.002, 0.01, 0.05, 0.09])


def law(plastic):
    return 250 * (1 + MODULUS * plastic / 250) ** 0.1


def true_curve(rows, flow=law, last=0.2):
    """Evenly spaced in total strain, as a machine logs it."""
    plastic, strain = np.r_[0, np.geomspace(1e-7, 1, 4000)], np.linspace(0, last, rows)
    return strain, np.interp(
        strain, np.r_[0, plastic + flow(plastic) / MODULUS], np.r_[0, flow(plastic)]
    )


def engineering(strain, stress):
    return np.expm1(strain), stress * np.exp(-strain)


@pytest.fixture
def saved(tmp_path):
    def save(header, *columns, changes=(), **keys):
        path = tmp_path / "tensile.csv"
        rows = (",".join(f"{x:.7g}" for x in row) for row in zip(*columns, strict=True))
        path.write_text("\n".join([header, *rows]), encoding="utf-8")
        return scenario(**{"metal.plasticity": {"curve": str(path), **keys}}, **dict(changes))

    return save


def assert_follows(case, tolerance, flow=law, codes=()):
    test = tensile_test(case.metal)
    assert test.plastic_strains[0] == 0 and len(test.stresses) < 70
    assert (np.diff(test.plastic_strains) > 0).all() and (np.diff(test.stresses) >= 0).all()
    stresses = hardening_of(case.metal).flow(CHECKED)[0]
    assert stresses / 1e6 == pytest.approx(flow(CHECKED), rel=tolerance)
    assert [warning.code for warning in test.warnings] == list(codes)
    return test


@pytest.mark.parametrize("rows", [200, 500, 5000])
@pytest.mark.parametrize(
    ("header", "is_true", "scales", "keys"),
    [
        ("True strain,True stress (MPa)", True, (1, 1), {}),
        ("Tensile strain (%),Tensile stress (MPa)", False, (100, 1), {}),
        ("Eng. strain [mm/mm],Eng. stress [ksi]", False, (1, 1 / 6.894757), {}),
        ("Strain (µε),Stress (N/mm²)", True, (1e6, 1), {"curve_kind": "true"}),
        ("Dehnung,Spannung\n%,MPa", False, (100, 1), {}),
        ("", False, (100, 1), {"strain_unit": "%", "stress_unit": "MPa"}),
    ],
)
def test_a_sampled_law_is_that_law_up_to_its_greatest_load(
    saved, rows, header, is_true, scales, keys
):
    strain, stress = true_curve(rows) if is_true else engineering(*true_curve(rows))
    test = assert_follows(saved(header, scales[0] * strain, scales[1] * stress, **keys), 0.002)
    assert test.plastic_strains[-1] == pytest.approx(0.097, rel=0.03)
    beyond = tabulated(test.plastic_strains, test.stresses, 250e6).flow(np.array([0.3]))[0]
    assert beyond / 1e6 == pytest.approx(law(0.3), rel=0.005)
    assert test.stresses[0] == pytest.approx(250e6, rel=4 / rows + 1e-3)  # it lies between rows


@pytest.mark.parametrize("seed", range(8))
def test_noise_a_toe_a_loop_and_the_break_are_left_out(saved, seed):
    random = np.random.default_rng(seed)
    strain, stress = engineering(*true_curve(8000))
    strain += 4e-4 * (1 - np.exp(-stress / 12))
    drop = np.r_[np.linspace(0, 250, 40), np.linspace(250, 0, 40)]
    strain = np.r_[np.insert(strain, 2000, strain[2000] - drop / MODULUS), 0.23, 0.23]
    stress = np.r_[np.insert(stress, 2000, stress[2000] - drop), 40, -1]
    noisy = random.normal(100 * strain, 5e-4), random.normal(stress, 1)
    test = assert_follows(saved("Strain (%),Stress (MPa)", *noisy), 0.01)
    assert test.plastic_strains[-1] == pytest.approx(0.097, rel=0.25)
    assert "of unloading" in test.readings[0]


@pytest.mark.parametrize("upper", [330, 420])
def test_a_yield_drop_gives_the_lower_yield_strength(saved, upper):
    def mild(plastic):
        return 300 + 500 * (plastic - 0.02).clip(min=0) ** 0.7

    strain, stress = true_curve(4000, mild, 0.45)
    stress = np.where(strain < upper / MODULUS, MODULUS * strain, stress)
    assert_follows(saved("Strain,Stress (MPa)", *engineering(strain, stress)), 0.003, mild)


@pytest.mark.parametrize("header", ["True stress (MPa),Plastic strain", "Stress (MPa),Strain"])
def test_a_table_of_plastic_strain_is_kept(saved, header):
    plastic = np.r_[0, CHECKED, 0.1]
    assert assert_follows(saved(header, law(plastic), plastic), 1e-6).stresses[0] == 250e6


@pytest.mark.parametrize("first", [0, 1])
def test_a_few_rows_from_a_handbook(saved, first):
    plastic = np.r_[0, CHECKED]
    strain, stress = np.r_[0, plastic + law(plastic) / MODULUS], np.r_[0, law(plastic)]
    assert_follows(saved("True strain,True stress (MPa)", strain[first:], stress[first:]), 1e-4)


def test_of_both_kinds_of_column_one_pair_is_read(saved):
    header = "True strain,True stress (MPa),Engineering strain,Engineering stress (MPa)"
    for keys in ({}, {"curve_kind": "true"}):
        assert_follows(
            saved(header, *true_curve(900), *engineering(*true_curve(900)), **keys), 2e-3
        )


def test_disagreements_with_the_scenario_are_told(saved):
    strain, stress = engineering(*true_curve(3000))
    keys = {"strength": "350 MPa", "metal.tensile_strength": "500 MPa"}
    case = saved("Strain,Stress (MPa)", strain + stress / 30e3, stress, changes=keys)
    codes = ["tensile_slope", "tensile_yield_strength", "tensile_strength"]
    assert_follows(case, 0.003, codes=codes)
    short = tensile_test(saved("Strain,Stress (MPa)", strain[:300], stress[:300]).metal)
    assert [warning.code for warning in short.warnings] == ["tensile_kind", "tensile_ends_early"]


STRAIN, STRESS = true_curve(400)


@pytest.mark.parametrize(
    ("header", "strain", "stress", "cause"),
    [
        ("Strain,Stress (MPa)", 100 * STRAIN, STRESS, "If the strain is in %"),
        ("Strain (%),Stress (MPa)", STRAIN, STRESS, "unit of its strain"),
        ("Strain,Stress (Pa)", STRAIN, STRESS, "Check the unit"),
        ("Strain,Stress (GPa)", STRAIN, STRESS, "Check the unit"),
        ("Strain,Stress", STRAIN, STRESS, "has no unit"),
        ("Extension (mm),Load (N)", STRAIN, STRESS, "no column is named as the stress"),
        ("Engineering strain,True stress (MPa)", STRAIN, STRESS, "mix engineering and true"),
        ("Strain,Stress (MPa)", -STRAIN, -STRESS, "not positive"),
        ("Strain,Stress (MPa)", STRAIN[:3], STRESS[:3], "shows no yield"),
        ("Strain,Stress (MPa)", [0, 0.0015, 0.05, 0.1], [0, 300, 250, 200], "falls"),
        ("Strain,Stress (MPa)", [0, 0.0012, 0.01, 0.02, 0.1], [0, 250, 300, 270, 400], "falls"),
        ("Plastic strain,Stress (MPa)", [0, 0.05, 0.1], [250, 400, 300], "falls"),
        ("Plastic strain,Stress (MPa)", [0, 5, 10], [250, 400, 450], "%"),
    ],
)
def test_a_bad_curve_is_refused_with_its_cause(saved, header, strain, stress, cause):
    with pytest.raises(pitsim.InputError, match=rf"tensile\.csv.*{cause}"):
        tensile_test(saved(header, strain, stress).metal)


def test_a_sampled_law_gives_the_run_of_that_law(saved):
    changes = BRIEF | {"strength": "250 MPa", "stress": "150 MPa", "kinetics.strain_exponent": 0.25}
    case = saved("Strain,Stress (MPa)", *engineering(*true_curve(2000)), changes=changes)
    result, exact = pitsim.simulate(case), grown(**STEEL | changes)
    assert_alike(result, exact, 2e-4, ["depth_m", "width_m"])
    assert_alike(result, exact, 3e-3, ["max_von_mises_Pa", "max_plastic_strain"])
    assert "Read tensile.csv: engineering stress from" in result.summary["readings"][0]
    assert tensile_test(case.metal) is tensile_test(case.metal)
