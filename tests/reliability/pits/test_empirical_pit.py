"""A measured pit with a rate, against closed forms and against the same pit as a table."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from pitsim import InputError, assess, load_study
from pitsim.fracture.burst_codes import BURST_CODES, CorrodedPipe

YEAR = 365 * 86400
PIT = {"depth": "3 mm", "length": "300 mm", "rate": "0.2 mm/year"}
PIPE = {"thickness": "9.5 mm", "diameter": "24 inch", "pressure": "70 bar"}
STEEL = {"yield_strength": "448 MPa", "tensile_strength": "531 MPa"}
CRACK = {
    "threshold": "25 MPa*m^0.5",
    "crack_coefficient": "1e-11 m/s",
    "crack_exponent": 1,
    "fracture_toughness": "70 MPa*m^0.5",
}


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def study(inputs, fails_by=("leak", "burst"), tables=None, **model):
    model = {"name": "empirical-pit", "fails_by": fails_by} | model
    return load_study({"model": model, "inputs": inputs} | (tables or {}))


def years(result):
    return result.summary["life"]["time_s"] / YEAR


def test_a_long_patch_bursts_before_it_leaks():
    result = assess(study(PIT | PIPE | STEEL))
    assert years(result) == pytest.approx(21.656, abs=0.001)
    assert result.summary["first_mode"] == "burst"
    assert not result.warnings
    leak = assess(study(PIT | PIPE | STEEL, "leak"))
    assert years(leak) == pytest.approx(23.0)
    assert '"burst" to fails_by' in leak.warnings[0]


@pytest.mark.parametrize("code", BURST_CODES)
def test_at_the_life_the_code_gives_the_pressure(code):
    more = {"length_rate": "1 mm/year", "growth_exponent": 1.1, "model_error": 0.9}
    life = years(assess(study(PIT | PIPE | STEEL | more, "burst", burst=code)))
    sizes = 3e-3 + 2e-4 * life**1.1, 0.3 + 1e-3 * life
    pipe = CorrodedPipe(0.6096, 9.5e-3, *sizes, 448e6, 531e6)
    assert 0.9 * BURST_CODES[code].pressure(pipe) == pytest.approx(70e5, rel=1e-7)


def test_a_code_beyond_its_range_is_warned_of():
    short = PIT | PIPE | STEEL | {"length": "100 mm"}
    assert assess(study(short, "burst")).summary["warning_codes"] == ["beyond_code_range"]
    assert not assess(study(short)).warnings


def test_a_normal_depth_and_rate_give_a_normal_probability():
    inputs = {"depth": normal("3 mm", "0.74 mm"), "rate": normal("0.2 mm/year", "0.08 mm/year")}
    tables = {"time": {"at": ["10 years", "20 years"]}}
    result = assess(study(inputs | {"thickness": "9.5 mm"}, "leak", tables))
    assert result.reliability["failure_probability"] == pytest.approx([8.52e-3, 0.3668], rel=0.08)
    assert result.summary["failed_samples"]["count"] == 0


def test_below_zero_is_no_pit_or_no_growth_and_is_seen_as_sampled():
    loaded = study({"depth": "3 mm", "thickness": "10 mm"}, "leak")
    values = loaded.space.values(np.zeros((2, 0)))
    values |= {"depth": np.array([-1e-3, 3e-3]), "rate": np.array([1e-3, -1e-3]) / YEAR}
    assert loaded.model.life(values) / YEAR == pytest.approx([8, np.inf])
    seen = loaded.model.response("depth", values, np.array([0.5 * YEAR]))
    assert seen[:, 0] == pytest.approx([-0.5e-3, 2.5e-3])


@pytest.mark.parametrize("at", [17, 22])
def test_each_mode_s_probability_is_that_of_its_integral(at):
    """The rate sets when a depth is reached, and the pressure which depth bursts."""
    inputs = {"rate": normal("0.2 mm/year", "0.03 mm/year"), "pressure": normal("67 bar", "3 bar")}
    tables = {"time": {"at": [f"{at} years"]}, "method": {"samples": 20_000}}
    result = assess(study(PIT | PIPE | STEEL | inputs, tables=tables))
    depths = np.linspace(3e-3, 7.6e-3, 2000)
    holds = BURST_CODES["modified-b31g"].pressure(CorrodedPipe(0.6096, 9.5e-3, depths, 0.3, 448e6))
    reached = special.ndtr((2e-4 - (depths - 3e-3) / at) / 3e-5)
    leak = reached[-1] * stats.norm.cdf(holds[-1], 67e5, 3e5)
    burst = integrate.trapezoid(reached, stats.norm.sf(holds, 67e5, 3e5))
    assert result.summary["mode_shares"]["leak"] == pytest.approx(leak / (leak + burst), abs=0.02)
    assert sum(result.summary["modes"].values()) == pytest.approx(result.failure_probability)


def test_a_pit_that_no_longer_grows_has_a_rare_burst():
    pipe = CorrodedPipe(0.6096, 9.5e-3, 3e-3, 0.3, 448e6)
    holds = float(BURST_CODES["modified-b31g"].pressure(pipe))
    inputs = {"rate": "0 mm/year", "pressure": normal(f"{holds - 5e6} Pa", "1 MPa")}
    result = assess(study(PIT | PIPE | STEEL | inputs, tables={"time": {"at": ["1 year"]}}))
    assert result.failure_probability == pytest.approx(special.ndtr(-5), rel=0.15)


@pytest.mark.parametrize(
    ("modes", "criterion", "first"),
    [
        (["crack"], "newman-raju", "crack"),
        (["fracture", "leak"], "newman-raju", "fracture"),
        (["fracture", "burst"], "xie", "fracture"),
    ],
)
def test_a_table_of_the_same_history_fails_alike(tmp_path, modes, criterion, first):
    rows = [f"{t},{1 + 0.2 * t},{60 + t},1.3" for t in range(45)]
    (tmp_path / "pit.csv").write_text("\n".join(["time (years),depth (mm),width (mm),scf", *rows]))
    pit = {"depth": "1 mm", "length": "60 mm", "rate": "0.2 mm/year", "length_rate": "1 mm/year"}
    pit |= {"scf": 1.3} if criterion == "xie" else {}
    inputs = PIPE | STEEL | CRACK | {"fracture_toughness": "40 MPa*m^0.5"}
    by_formula = assess(study(pit | inputs, modes, criterion=criterion))
    table = {"name": "simulated-pit", "table": str(tmp_path / "pit.csv"), "criterion": criterion}
    by_table = assess(study(inputs, modes, **table))
    assert years(by_formula) == pytest.approx(years(by_table), rel=1e-4)
    assert by_formula.summary["first_mode"] == by_table.summary["first_mode"] == first


@pytest.mark.parametrize(
    ("changes", "text"),
    [({"rate": "0 mm/year"}, "no failure at any time"), ({"depth": "8 mm"}, "failed at the start")],
)
def test_the_plain_answer_at_either_end(changes, text, tmp_path):
    result = assess(study(PIT | PIPE | STEEL | changes))
    assert text in str(result)
    result.save(tmp_path / "out", report=False)


def test_an_expression_with_no_random_input_gives_its_life():
    inputs = {"wall": "5 mm", "rate": "0.3 mm/year"}
    document = {"model": {"expression": "wall - rate * t"}, "time": {"end": "20 years"}}
    assert years(assess(load_study(document | {"inputs": inputs}))) == pytest.approx(5 / 0.3)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"depth": "12 mm"}, {}, "deeper than its wall: inputs.depth is 12 mm"),
        ({"diameter": "12 mm"}, {}, "no bore"),
        ({"leak_fraction": 80}, {}, "at most 1"),
        ({"leak_fraction": 0.7}, {"fails_by": "burst"}, 'lacks "leak"'),
        ({}, {"fails_by": "leak", "burst": "dnv"}, 'lacks "burst"'),
        ({}, {"fails_by": ["leak", "rust"]}, "model.fails_by: must be one of"),
        ({"tensile_strength": None}, {"burst": "dnv"}, 'needs the input "tensile_strength"'),
        ({"length": None}, {}, 'needs the input "length"'),
        (CRACK, {"criterion": "xie"}, '"scf" goes with'),
    ],
)
def test_bad_input_is_refused(changes, options, message):
    inputs = {k: x for k, x in (PIT | PIPE | STEEL | changes).items() if x is not None}
    with pytest.raises(InputError, match=message):
        study(inputs, **options)
