import contextlib
import json
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pitsim.errors import InputError
from pitsim.files.document import validate
from pitsim.files.units import to_si
from pitsim.measurements.curves import anodic_curve, fit_tafel, read_curve
from pitsim.measurements.curves.anodic import smooth_anodic
from pitsim.measurements.curves.fit import kinetics_table
from pitsim.scenario.curve import MeasuredCurve

E = np.arange(-1.0, -0.45, 0.004)
STEEL_POTENTIAL, STEEL_CURRENT = -0.72143, 0.034475  # where the two lines below cross
AREA = {"electrode_area": "2 cm^2"}


def steel(potential, limit=np.inf):
    cathodic = 1.457e-2 * 10 ** (-(potential + 0.644) / 0.207)
    return 2.353e-3 * 10 ** ((potential + 0.859) / 0.118) - cathodic / (1 + cathodic / limit)


def stainless(potential):
    """The Tafel law of the main scenario, in A/m^2."""
    charge = 2.19 * 96485.33
    return charge * 4e4 * np.exp(charge * (-0.24 + 0.65 * (potential + 0.24)) / (8.314463 * 298.15))


def rows(*columns, mark=","):
    return "".join(mark.join(f"{x:.7g}" for x in row) + "\n" for row in np.broadcast(*columns))


def densities(potential, current):
    return "E (V),i (A/m2)\n" + rows(potential, current)


def gamry(table="CURVE", area="2.00000E+000"):
    body = "".join(
        f"\t{n}\t{n}\t{e:.5E}\t{2e-4 * steel(e):.5E}\t0\t....\n" for n, e in enumerate(E)
    )
    names = "\tPt\tT\tVf\tIm\tVu\tOver\n\t#\ts\tV vs. Ref.\tA\tV\tbits\n"
    return (
        f"EXPLAIN\nTAG\tPOTENTIODYNAMIC\nAREA\tQUANT\t{area}\tSample Area (cm^2)\n"
        "OCVCURVE\tTABLE\t1\n\tPt\tT\tVf\n\t#\ts\tV vs. Ref.\n\t0\t1\t-7.2E-001\n"
        f"{table}\tTABLE\t999\n{names}{body}EXPERIMENTABORTED\tTOGGLE\tT\tAborted\n"
    )


def biologic(area="2,000"):
    rest = rows(3, [1, 2, 3], 0, -0.72, 0, 0, mark="\t")
    scan = rows(2, np.arange(len(E)), E, E, 0.2 * steel(E), -E, mark="\t")
    return (
        "EC-Lab ASCII FILE\nNb header lines : 8\n\nLinear Polarization\n\n"
        f"Electrode surface area : {area} cm²\ndE/dt (mV/s)    0,166\n"
        "mode\ttime/s\tcontrol/V\tEwe/V\t<I>/mA\tEce/V\t\n" + (rest + scan).replace(".", ",")
    )


I = steel(E)  # noqa: E741
DOWN_THEN_UP = np.append(E[E < -0.72][::-1], E[E >= -0.72])
SAVED = {
    "densities": (densities(E, I), {}),
    "gamry": (gamry(), {}),
    "gamry with decimal commas": (gamry().replace(".", ",").replace("vs, Ref,", "vs. Ref."), {}),
    "gamry cut short": (gamry().rpartition("E-0")[0], {}),
    "gamry with another area": (gamry(area="5"), AREA),
    "biologic": (biologic(), {}),
    "biologic without an area": (biologic("0,001"), AREA),
    "semicolons": ("Potential/mV;Current/µA\n" + rows(1e3 * E, 200 * I, mark=";"), AREA),
    "capitals": ("POTENTIAL (V),CURRENT (MA)\n" + rows(E, 0.2 * I), AREA),
    "lower case": ("potential_v,current_a\n" + rows(E, 2e-4 * I), AREA),
    "area above": ("Area: 2 cm2\n\nE (V),I (mA)\n" + rows(E, 0.2 * I), {}),
    "reference": ("j / mA cm-2\tE vs. SCE / mV\n" + rows(0.1 * I, 1e3 * E, mark="\t"), {}),
    "reference in unit": ("E (V vs Ag/AgCl),j (µA/cm²)\n" + rows(E, 100 * I), {}),
    "current and density": ("E (V),I (A),j (A/m2)\n" + rows(E, 2e-4 * I, I), {}),
    "set and measured": ("Potential applied (V),Potential (V),j (A/m2)\n" + rows(E + 1, E, I), {}),
    "cathodic positive": (densities(E, -I), {}),
    "falling": (densities(E[::-1], I[::-1]), {}),
    "from open circuit": (densities(DOWN_THEN_UP, steel(DOWN_THEN_UP)), {}),
    "cyclic": (densities(E, I) + rows(E[::-1], 3 * I[::-1]), {}),
    "return": (densities(E, 3 * I) + rows(E[-2::-1], I[-2::-1]), {"branch": "reverse"}),
    "magnitudes": (densities(E, abs(I)), {}),
    "logarithms": ("Ewe/V,log(|I|/mA)\n" + rows(E, np.log10(0.2 * abs(I))), AREA),
    "log density": ("E (V),log i (A/cm2)\n" + rows(E, np.log10(1e-4 * abs(I))), {}),
    "spike": (densities(E, I * np.where(np.arange(len(E)) == 100, 30, 1)), {}),
    "shifted": (densities(E - 0.241, I), {"potential_offset": "241 mV"}),
    "no header": (rows(I, E), {"potential_column": 2, "current_column": 1, "current_unit": "A/m2"}),
}


def read(folder, content, encoding="utf-8", **options):
    (folder / "scan é.txt").write_bytes(content.encode(encoding))
    return read_curve(validate(MeasuredCurve, {"file": "scan é.txt", **options}, folder / "a.toml"))


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_steel_back(tmp_path, form):
    curve = read(tmp_path, SAVED[form][0], "cp1252", **SAVED[form][1])
    fit = fit_tafel(curve)
    assert fit.potential == pytest.approx(STEEL_POTENTIAL, abs=5e-5)
    found = fit.current, fit.anodic_slope, fit.cathodic_slope
    assert found == pytest.approx((STEEL_CURRENT, 0.118, 0.207), rel=1e-3)
    assert fit.limiting_current is None
    assert not fit.warnings
    between = np.linspace(-0.7, -0.47, 50)
    assert anodic_curve(curve).log_current(between) == pytest.approx(
        np.log(steel(between)), abs=5e-3
    )


@pytest.mark.parametrize("limit", [np.inf, 0.2])
def test_the_printed_table_is_the_law_that_was_sampled(tmp_path, limit):
    noise = np.random.default_rng(0).normal(1, 0.01, len(E))
    curve = read(tmp_path, densities(E, steel(E, limit) * noise))
    table = tomllib.loads(kinetics_table(curve, fit_tafel(curve)))["kinetics"]

    def current(reaction, sign):
        decades = (E - to_si(reaction["equilibrium_potential"], "V")) * sign
        decades /= to_si(reaction["tafel_slope"], "V")
        free = to_si(reaction["exchange_current"], "A/m^2") * 10**decades
        return free / (1 + free / to_si(reaction.get("limiting_current", "1e99 A/m^2"), "A/m^2"))

    net = current(table["anodic"], 1) - current(table["cathodic"], -1)
    assert net == pytest.approx(steel(E, limit), rel=0.015, abs=2e-4)
    assert ("limiting_current" in table["cathodic"]) == np.isfinite(limit)


def test_standard_errors_match_the_scatter_of_repeated_fits(tmp_path):
    noise = np.random.default_rng(0).normal(1, 0.03, (25, len(E)))
    fits = [fit_tafel(read(tmp_path, densities(E, I * each))) for each in noise]
    slopes = np.array([fit.anodic_slope for fit in fits])
    assert slopes.mean() == pytest.approx(0.118, rel=0.003)
    assert slopes.std() / 0.118 == pytest.approx(fits[0].errors["anodic_slope"], rel=0.4)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("with_cathode", [False, True])
def test_a_noisy_tafel_curve_gives_the_main_scenario_its_current_to_1_percent(
    tmp_path, seed, with_cathode
):
    potential = np.linspace(-0.35, -0.05, 301)
    cathodic = with_cathode * stainless(-0.24) * 10 ** (-(potential + 0.24) / 0.12)
    noise = np.random.default_rng(seed).normal(1, 0.03, len(potential))
    curve = read(tmp_path, densities(potential, (stainless(potential) - cathodic) * noise))
    on_the_wall = np.linspace(-0.16, -0.14, 5)
    found = np.exp(anodic_curve(curve).log_current(on_the_wall))
    assert found == pytest.approx(stainless(on_the_wall), rel=0.01)
    assert fit_tafel(curve).anodic_slope == pytest.approx(0.04156, rel=0.01)


def test_the_smooth_curve_follows_a_breakdown_and_never_falls(tmp_path):
    potential = np.linspace(-0.2, 0.6, 801)
    exact = np.log(0.01 + 100 / (1 + np.exp(-(potential - 0.4) / 0.01)))
    noisy = np.exp(exact + np.random.default_rng(0).normal(0, 0.05, len(potential)))
    smooth = anodic_curve(read(tmp_path, densities(potential, noisy)))
    assert smooth.log_current(potential) == pytest.approx(exact, abs=0.08)
    wide = np.linspace(-1, 1, 40001)
    assert smooth.log_slope(wide).min() >= -1e-9
    slope = np.gradient(smooth.log_current(wide), wide)
    assert slope == pytest.approx(smooth.log_slope(wide), abs=0.05)
    assert smooth.measured_range == pytest.approx((-0.2, 0.6))
    assert smooth.range_warning(0, 0.5) is None
    assert "left the measured range" in smooth.range_warning(0, 0.7).text


def test_a_passivating_curve_is_used_up_to_its_peak(tmp_path):
    potential = np.linspace(-0.9, 0.4, 651)
    active = 1 / (1 + np.exp((potential + 0.5) / 0.01))
    content = densities(potential, steel(potential) * active + 0.01 * (1 - active))
    smooth = anodic_curve(read(tmp_path, content))
    assert smooth.measured_range[1] == pytest.approx(-0.515, abs=0.01)
    assert np.exp(smooth.log_current(-0.6)) == pytest.approx(steel(-0.6), rel=0.01)
    assert "passivates" in smooth.warnings[0].text
    assert "understates" in smooth.range_warning(-0.7, -0.6).text
    passive = anodic_curve(read(tmp_path, content, lowest_potential="-0.3 V"))
    assert np.exp(passive.log_current(0.0)) == pytest.approx(0.01, rel=0.01)


def test_the_smooth_curve_follows_a_plateau_that_sags(tmp_path):
    above = np.linspace(-0.2, 0.5, 700)
    current = 0.02 * (np.exp(-0.3 * above) - np.exp(-above / 0.08))
    smooth = anodic_curve(read(tmp_path, densities(above - 0.3, current)))
    found = np.exp(smooth.log_current(above - 0.3))
    assert found[above > 0.01] == pytest.approx(current[above > 0.01], rel=0.04)


def test_a_passive_dip_is_not_taken_for_the_corrosion_potential(tmp_path):
    potential = np.linspace(0, 1.2, 601)
    current = np.exp(-((potential - 0.1) ** 2) / 0.003) + 0.01 + 10 ** ((potential - 1.1) / 0.1)
    current *= np.random.default_rng(0).normal(1, 0.1, len(potential))
    assert read(tmp_path, densities(potential, current)).corrosion_potential is None


HOLD = np.random.default_rng(0).normal(-0.3, 0.002, len(E))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (gamry("ZCURVE"), {}, "not a polarization scan.*OCVCURVE, ZCURVE"),
        ("freq/Hz,Ewe/V,I/mA\n" + rows(1e3 * abs(E), E, I), {}, "impedance.*'freq/Hz'"),
        (densities(HOLD, I), {}, "not a polarization scan. It has 138 points"),
        (densities(E, 1.0), {}, "not a polarization scan"),
        ("time (s),E (V)\n" + rows(-E, E), {}, r"hold the current.*'time \(s\)'"),
        ("E (V),I1 (A),I2 (A)\n" + rows(E, I, 2 * I), {}, "current is ambiguous"),
        ("E (V),U (V),I (A)\n" + rows(E, E, I), {}, "potential is ambiguous"),
        (rows(E, I), {}, "2 columns, and no header"),
        ("potential,current\n" + rows(E, I), {}, "current_unit"),
        ("potential,I (A)\n" + rows(1e3 * E, I), {}, "potential_unit"),
        ("E (V),I (A)\n" + rows(E, I), {}, "no electrode area"),
        (biologic("0,001"), {}, "no electrode area"),
        (densities(E[:60], I[:60]), {}, "no rising anodic branch"),
        (densities(E, I), {"branch": "reverse"}, "no reverse sweep"),
        (densities(E, I), {"lowest_potential": "1 V"}, "Widen them"),
        (densities(E, I), {"current_column": 3}, "no column 3"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_refusals_say_what_was_found(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        anodic_curve(read(tmp_path, content, **options))


@pytest.mark.parametrize(("name", "potential"), [("gamry.DTA", -0.333), ("nova.txt", -0.319)])
def test_fit_command_on_real_files(run_pitsim, outside, tmp_path, name, potential):
    done = run_pitsim("fit", outside / f"polarization/polcurvefit_example_{name}", "--out", "fit")
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "fit/summary.json").read_text())
    assert summary["corrosion_potential_V"] == pytest.approx(potential, abs=0.005)
    has_area = name == "gamry.DTA"
    assert (summary["corrosion_current_density_A_m2"] is not None) == has_area
    law = tomllib.loads(done.stdout)["kinetics"]["law"]
    assert law == ("butler-volmer" if has_area else "measured")


def test_fit_command_writes_a_report_that_keeps_text_as_text(run_pitsim, open_in_browser, tmp_path):
    (tmp_path / "steel.mpt").write_text(biologic(), encoding="utf-16")
    done = run_pitsim("fit", "steel.mpt", "--reference-electrode", "<b>$SCE^$", "--out", "fit")
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "fit/summary.json").read_text())
    assert summary["corrosion_current_A"] == pytest.approx(2e-4 * STEEL_CURRENT, rel=1e-3)
    assert "at -721 mV against &lt;b&gt;$SCE^$" in open_in_browser(tmp_path / "fit/report.html")
    refused = run_pitsim("fit", "steel.mpt", "--electrode-area", "2")
    assert refused.returncode == 2
    assert "has no unit" in refused.stderr


EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 5, 40, 1000, 2400]),
        st.sampled_from(
            ["", "\n", ",", "\t", "nan", "0", "e9", "e-300", "-", '"', "(", "vs", "log"]
        ),
    ),
    min_size=1,
    max_size=4,
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(derandomize=True, deadline=None, max_examples=80)
@given(st.sampled_from(list(SAVED)), EDITS)
@pytest.mark.filterwarnings("ignore::UnicodeWarning")
def test_fuzzed_curves_are_fitted_or_refused(tmp_path_factory, form, edits):
    content, options = SAVED[form]
    for place, length, insert in edits:
        start = int(place * len(content))
        content = content[:start] + insert + content[start + length :]
    with contextlib.suppress(InputError):
        curve = read(tmp_path_factory.getbasetemp(), content, **options)
        assert np.isfinite(smooth_anodic(curve).log_current(E)).all()
        assert "kinetics" in tomllib.loads(kinetics_table(curve, fit_tafel(curve)))
