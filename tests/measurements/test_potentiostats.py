"""Each scan is of -500 mV and 10 µA/cm², with slopes of 60 and 120 mV a decade."""

import numpy as np
import pytest

from pitsim import fit_curve
from pitsim.errors import InputError
from pitsim.files.document import validate
from pitsim.measurements.curves import anodic_curve, fit_tafel, read_curve
from pitsim.scenario.curve import MeasuredCurve

E = np.linspace(-0.7005, -0.3005, 101)
AREA = {"electrode_area": "2 cm^2"}


def density(potential):
    """In A/cm²."""
    return 1e-5 * (10 ** ((potential + 0.5) / 0.06) - 10 ** (-(potential + 0.5) / 0.12))


J = density(E)


def rows(*columns, mark=","):
    return "".join(mark.join(f"{x:.6E}" for x in row) + "\n" for row in np.broadcast(*columns))


def plain(potential, current):
    return "E (V),j (A/cm2)\n" + rows(potential, current)


def corrware(area, current):
    return (
        "CORRW ASCII\n  CorrWare for Windows: Version 3.5\n  Potentiodynamic\n"
        f"  Begin Information: Cell Information\n    Surface Area:   {area}\n    Density: 7.8\n"
        "  Data Points: 101\n  E(Volts)\t\tI(A/cm2)\tT(Seconds)\nEnd Comments\n"
    ) + rows(E, current, 1, mark="\t")


VERSASTUDIO = (
    "<Application>\nName=VersaStudio\n</Application>\n\n<Action0>\nName=Common\n"
    "Working Electrode Area (cm2)=2\n</Action0>\n<Segment1>\nType=2\nVersion=3\n"
    "Definition=Segment #, Point #, E(V), I(A), ADC Sync Input(V), Current Range, E Applied(V), "
    "Frequency(Hz), E2(V), 0\n"
    + "0,0,-0.5,1E-09,0,5,-0.5,1000,0\n0,1,-0.5,1E-09,0,5,-0.5,100,0\n"
    + "".join(f"1,2,{e},{2 * density(e)},3.9,5,{e + 0.1},0,0\n" for e in E)
    + "</Segment1>\n\n<Graph1>\nX=1\n</Graph1>\n"
)
PALMSENS = (
    "Date and time:,2020-01-01 10:00:00\nNotes:\n,\nTafel: i vs E\nDate and time measurement:,"
)
CHI = (
    "Jan. 27, 2022   13:43:22\nTafel Plot\nFile: c:\\a.bin\nData Source: Experiment\n"
    "Instrument Model:  CHI660E\nHeader:\nNote: area 2 cm2\n\nInit E (V) = -0.7\n"
    "Sensitivity (A/V) = 1e-3\n\nResults:\n\nPotential/V, Current/A, log(i/A)\n\nSegment 1:\n"
) + rows(E, -2 * J, np.log10(abs(2 * J)), mark=", ")
NOVA = "Potential applied (V);WE(1).Current (A);WE(1).Potential (V);log(i);Index\n"
JITTER = np.random.default_rng(0).normal(0, 0.004, len(E))
FILES = {
    "versastudio": (VERSASTUDIO, {}),
    "versastudio cut short": (VERSASTUDIO.partition("</Segment1>")[0][:-25], {}),
    "corrware": (corrware(2, J), {}),
    "corrware with decimal commas": (corrware(2, J).replace(".", ","), AREA),
    "corrware with its preset area": (corrware(1, 2 * J), AREA),
    "palmsens": (f"{PALMSENS}2020-01-01 10:00:00,\nV,µA\n{rows(E, 2e6 * J)}\ufeff\n\n", AREA),
    "palmsens with a rest": (f"{PALMSENS}x,,\ns,V,V,mA\n{rows(-E, -0.5, E, 2e3 * J)}", AREA),
    "palmsens density": (f"{PALMSENS}x\nV,µA/cm²\n{rows(E, 1e6 * J)}", {}),
    "palmsens logarithm": (f"{PALMSENS}x\nV,log(µA)\n{rows(E, np.log10(abs(2e6 * J)))}", AREA),
    "ch instruments": (CHI, {}),
    "autolab": (NOVA + rows(E + 0.1, 2 * J, E, 0, 1, mark=";").replace(".", ","), AREA),
    "autolab with spaces": (
        "Potential applied (V) WE(1).Current (A)\n" + rows(E, 2 * J, mark=" "),
        AREA,
    ),
    "gamry's names": ("Pt,T,Vf,Im,Vu\n" + rows(1, 1, E, 2 * J, 0), AREA),
    "gamry's two rows": ("Pt,Vf,Im\n#,V vs. Ref.,mA\n" + rows(1, E, 2e3 * J), AREA),
    "log density": ("E (V),log i (A·cm-2)\n" + rows(E, np.log10(abs(J))), AREA),
    "scaled unit": ("E (V),I (10^-6 A)\n" + rows(E, 2e6 * J), AREA),
    "settled factor": ("E (V),I x 1e6 (A)\n" + rows(E, 2e6 * J), AREA | {"current_unit": "uA"}),
    "settled area": ("E (V),Current density (A)\n" + rows(E, J), {"current_unit": "A/cm2"}),
    "negated": ("-E (mV),j (A/cm2)\n" + rows(-1e3 * E, J), {}),
    "notes": ("# E in mV, I in mA\n# Steel, area = 200 mm2\nE,I\n" + rows(1e3 * E, 2e3 * J), {}),
    "ramp up": (plain(np.linspace(-0.58, -0.3, 12), 0.02) + rows(E[::-1], J[::-1]), {}),
    "long ramp": (
        plain(np.linspace(-1.5, -0.3, 20), np.arange(1, 21)) + rows(E[::-1], J[::-1]),
        {},
    ),
    "ramp that runs on": (plain(np.linspace(0, -0.28, 9), 1e-5) + rows(E[::-1], J[::-1]), {}),
    "long hold after": (plain(E, J) + rows(np.linspace(-0.6, -0.605, 500), 1e-5), {}),
    "jitter in the reading": (plain(E + JITTER, J), {}),
    "jitter and a zero": (plain(E + JITTER, np.where(np.arange(101) == 50, 0, J)), {}),
    "jitter at the metal": (plain(E + JITTER, density(E + JITTER)), {}),
    "ripple": (plain(wavy := E + 0.012 * np.sin(np.arange(101)), density(wavy)), {}),
}


def read(folder, content, **options):
    (folder / "scan.txt").write_text(content, encoding="utf-16")
    return read_curve(validate(MeasuredCurve, {"file": "scan.txt", **options}, folder / "a.toml"))


@pytest.mark.parametrize("name", FILES)
def test_every_file_gives_the_same_kinetics(tmp_path, name):
    curve = read(tmp_path, FILES[name][0], **FILES[name][1])
    fit = fit_tafel(curve)
    assert curve.is_density
    assert len(curve.potential) >= 95
    assert fit.potential == pytest.approx(-0.5, abs=1e-3)
    found = fit.current, fit.anodic_slope, fit.cathodic_slope
    assert found == pytest.approx((0.1, 0.06, 0.12), rel=0.01)
    assert not fit.warnings
    assert not any("changes sign" in warning.text for warning in curve.warnings)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("E (V),I x 1e6 (A)\n" + rows(E, J), {}, r"'I x 1e6 \(A\)'.*multiplied by 1e\+06, or"),
        ("E (V),I (A)\n" + rows(E, J), {"current_unit": "mA"}, 'in A, but "mA" was given'),
        ("E (V),I per cm2 (A)\n" + rows(E, J), {}, "speaks of an area"),
        ("# Normalised by area\nE (V),I (A)\n" + rows(E, J), {}, "'Normalised by area' speaks of"),
        ("E (V),I_mA (A)\n" + rows(E, J), {}, "'mA' may change"),
        ("E (V),I e-6 (A)\n" + rows(E, J), {}, "'e-6' may change"),
        ("|E| (V),I (A)\n" + rows(-E, J), {}, "not the potential itself"),
        ("V,µA,V,µA\n" + rows(E, J, E, 2 * J), {}, r"'µA' \(column 2\) and 'µA' \(column 4\)"),
        ("<Application>\nDataFormat=Binary\n<Segment1>\n", {}, "VersaStudio saved its data in bin"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_refusals_name_the_true_cause(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **options)


@pytest.mark.parametrize("seed", range(10))
def test_the_forward_sweep_is_found_behind_a_ramp_and_under_jitter(tmp_path, seed):
    random = np.random.default_rng(seed)
    forward = np.linspace(-0.75, -0.3, random.integers(150, 600))
    ramp = np.linspace(random.uniform(-0.6, 0), -0.75, random.integers(4, 30))
    potential = np.concatenate([ramp, forward, forward[::-1]])
    potential += random.normal(0, random.uniform(0, 0.006), len(potential))
    current = np.concatenate([-1e-2 + 0 * ramp, density(forward), 3 * density(forward[::-1])])
    fit = fit_tafel(read(tmp_path, plain(potential, current)))
    assert (fit.current, fit.anodic_slope) == pytest.approx((0.1, 0.06), rel=0.03)


def test_a_coarse_start_that_lies_on_the_curve_is_no_ramp(tmp_path):
    potential = np.append(np.arange(-0.8, -0.56, 0.04), np.arange(-0.5605, -0.3, 0.005))
    assert len(read(tmp_path, plain(potential, density(potential))).potential) == len(potential)


def test_biologics_binary_format_is_known_by_its_content(tmp_path):
    (tmp_path / "scan.dat").write_bytes(b"BIO-LOGIC MODULAR FILE\x1a" + bytes(99))
    with pytest.raises(InputError, match=r"BioLogic's binary format.*\.mpt"):
        fit_curve(tmp_path / "scan.dat")


def test_the_reading_accounts_for_every_row_and_option(tmp_path):
    curve = read(tmp_path, VERSASTUDIO, highest_potential="-0.34 V", current_unit="A")
    table, sweep = anodic_curve(curve).readings
    assert "potential from 'E(V)' in V, current from 'I(A)' in A; 91 rows used" in table
    assert "12 left out (10 outside the range, 2 of impedance)" in table
    assert "2 cm² (from the file)" in sweep
    assert "current_unit was not needed" in sweep
    assert "anodic current as negative" in read(tmp_path, CHI).readings[1]
    (tmp_path / "scan.cor").write_text(corrware(1, J))
    summary = fit_curve(tmp_path / "scan.cor").summary
    assert "101 rows used, none left out" in summary["readings"][0]
    assert "preset" in summary["warnings"][0]


def test_an_area_without_a_unit_is_reported(tmp_path):
    curve = read(tmp_path, "Area: 2\n\nE (V),I (A)\n" + rows(E, J))
    assert not curve.is_density
    assert "'Area: 2' gives no area with a unit" in curve.warnings[0].text


def test_a_current_lost_in_noise_is_reported(tmp_path):
    curve = read(tmp_path, plain(E, J + np.random.default_rng(0).normal(0, 5e-5, len(E))))
    assert any("changes sign" in warning.text for warning in curve.warnings)


def test_a_law_that_leaves_the_data_outside_its_window_is_reported(tmp_path):
    passive = np.where(E > -0.38, 1e-5, J)
    (warning,) = fit_tafel(read(tmp_path, plain(E, passive))).warnings
    assert "above -0.377 V, the fitted law is far from the data" in warning.text
    assert "too high" in warning.text
