"""What a study makes of the times between the rows of a history."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special

from pitsim import assess, load_study
from pitsim.fracture.criteria import STEADY
from pitsim.measurements.tables.pit_history import PitHistory
from pitsim.reliability.models.base import life_margin
from pitsim.reliability.pits import failure
from pitsim.reliability.pits.courses import GrownPits
from pitsim.reliability.pits.history import DEPTH, RATE, SCF, History, from_run, from_table
from pitsim.reliability.pits.loads import PLAIN_PART
from pitsim.reliability.pits.sample_histories import Tracks
from pitsim.reliability.pits.sources import stored_run

# Eleven rows of a year's run, as release 0.1.0 stored them. With every step it cracks at 12.4 days.
CANISTER = Path(__file__).parent / "data" / "canister"
DAY = 86400.0


def depth_study(folder, days, depths, at, **tables):
    rows = [f"{t:.17g},{d:.17g}" for t, d in zip(days, depths, strict=True)]
    (folder / "pit.csv").write_text("\n".join(["time (d),depth (um)", *rows]))
    model = {"name": "simulated-pit", "table": str(folder / "pit.csv"), "fails_by": "depth"}
    limit = {"distribution": "normal", "mean": "300 um", "std": "40 um"}
    study = {"model": model, "inputs": {"depth_limit": limit}, "time": {"at": [f"{at} days"]}}
    return assess(load_study(study | {"method": {"samples": 20_000}} | tables))


@pytest.mark.parametrize("seed", range(12))
def test_a_power_law_lies_within_the_limits_of_its_rows(seed):
    rng = np.random.default_rng(seed)
    power, lead = rng.uniform(0.34, 2.0), 10 ** rng.uniform(-4, 0)
    times = np.sort([0.0, 1.0, *rng.uniform(0, 1, seed // 2)])
    at = np.linspace(0, 1, 200)
    depth, rate = (times + lead) ** power, power * (times + lead) ** (power - 1)
    run = History(times, np.array([[depth, depth, np.ones(len(times)), rate]]))
    for history in (run, from_table(PitHistory(times, depth))):
        mild, severe = history.limits(at)
        assert (mild[0, DEPTH] <= (1 + 1e-9) * (at + lead) ** power).all()
        assert (severe[0, DEPTH] >= (1 - 1e-9) * (at + lead) ** power).all()
    mild, severe = run.limits(at)
    exact = power * (at + lead) ** (power - 1)
    assert (severe[0, RATE] <= 1.001 * exact).all()
    assert (mild[0, RATE] >= 0.999 * exact).all()


def test_the_room_between_rows_shrinks_with_the_square_of_their_spacing():
    def room(rows):
        times = np.linspace(0, 1, rows)
        mild, severe = from_table(PitHistory(times, np.sqrt(1 + times))).limits(
            np.linspace(0.5, 0.9, 999)
        )
        return (severe - mild)[0, DEPTH].max()

    assert room(21) / room(41) == pytest.approx(4, rel=0.1)


def test_few_stored_rows_have_not_converged_and_the_interval_holds_the_life():
    model = {"name": "simulated-pit", "results": str(CANISTER), "fails_by": "crack"}
    inputs = {
        "half_width": "500 mm",
        "threshold": {"distribution": "uniform", "lower": "4 MPa*m^0.5", "upper": "10 MPa*m^0.5"},
        "crack_coefficient": {"distribution": "lognormal", "mean": "1e-10 m/s", "cov": 0.5},
        "crack_exponent": 0.5,
    }
    study = {"model": model | {"criterion": "newman-raju"}, "inputs": inputs}
    result = assess(load_study(study | {"method": {"samples": 5000}}))
    life = result.summary["life"]
    assert life["lower_s"] < 12.4 * DAY < life["upper_s"]
    assert not result.converged
    assert any("too far apart" in warning for warning in result.warnings)


def test_a_decent_table_converges_about_the_exact_answer(tmp_path):
    days = np.linspace(0, 40, 11)
    result = depth_study(tmp_path, days, 50 * np.sqrt(days + 0.01), at=30)
    summary, life = result.summary, result.summary["life"]
    exact = special.ndtr((50 * np.sqrt(30.01) - 300) / 40)
    assert summary["failure_probability_lower"] < exact < summary["failure_probability_upper"]
    assert life["lower_s"] < ((300 - 40 * 2.3263) / 50) ** 2 * DAY < life["upper_s"]
    assert result.converged
    assert not result.warnings


def test_a_table_from_zero_is_exact_at_a_row_and_says_how_it_was_read(tmp_path):
    result = depth_study(tmp_path, [0, 10, 20, 30, 40], [0, 120, 190, 245, 290], at=40)
    assert result.failure_probability == pytest.approx(special.ndtr(-10 / 40), abs=0.01)
    assert result.converged
    assert "pit.csv" in result.summary["readings"][0]
    assert np.isnan(result.tables["histories"]["scf"]).all()


def test_scatter_in_a_table_is_no_reason_to_doubt_it(tmp_path):
    days = np.linspace(1, 40, 20)
    depths = 50 * np.sqrt(days) * np.random.default_rng(0).normal(1, 0.02, len(days))
    assert depth_study(tmp_path, days, depths, at=30).converged


@pytest.mark.parametrize("method", [{"samples": 20_000}, {"name": "form", "starts": 1}])
def test_a_rare_failure_between_two_rows_is_not_ruled_out(tmp_path, method):
    result = depth_study(tmp_path, [0, 40], [1, 320], at=10, method=method)
    at_a_steady_current = special.ndtr((320 * 0.25 ** (1 / 3) - 300) / 40)
    assert result.summary["failure_probability_upper"] > 0.8 * at_a_steady_current
    assert not result.converged
    assert any("too far apart" in warning for warning in result.warnings)


def test_a_history_of_one_row_decides_its_own_time():
    tracks = Tracks.of_one(History(np.zeros(1), np.ones((1, 4, 1)))).repeated(2)
    x = {name: np.full(2, value, float) for name, value in PLAIN_PART.items()}
    rules = failure.Rules("xie", STEADY)
    lives = failure.lives(rules, GrownPits.of(tracks), x | {"depth_limit": np.array([0.5, 2.0])})
    assert (life_margin(lives.least, np.zeros(1))[:, 0] < 0).tolist() == [True, False]


def test_a_brief_peak_among_many_rows_is_kept():
    times = np.linspace(0, 1, 3001)
    scf = np.where(np.arange(len(times)) == 1234, 5.0, 3.0)
    pits = np.array([np.broadcast_arrays(1 + times, 1 + times, scf, 1.0)])
    tracks = Tracks.of_one(History(times, pits))
    assert tracks.pits[0, SCF].max() == pytest.approx(5.0)
    assert len(tracks.times) < 100


def test_what_the_nodes_miss_of_a_noisy_history_enters_its_limits():
    times = np.linspace(0, 1, 2000)
    depth = (1 + times) * np.random.default_rng(0).normal(1, 0.02, len(times))
    history = from_table(PitHistory(times, depth))
    for lean in (1, -1):
        tracks = Tracks.of_one(history, lean)
        found = np.interp(times, tracks.times, tracks.pits[0, DEPTH, 0])
        assert (lean * (found / depth - 1) > -1.01e-3).all()


def test_steps_that_begin_late_are_united_with_the_output_times():
    def rows(*times):
        t = np.array(times, dtype=float)
        return {"time_s": t, "depth_m": 1 + t, "width_m": 2 + t} | dict.fromkeys(
            ("scf", "depth_rate_m_s"), np.ones(len(t))
        )

    steps = rows(2, 2.5, 3) | {"tension_factor": np.full(3, 4.0)}
    summary = {"status": "finished", "warnings": []}
    history = from_run([rows(0, 1, 2, 3), steps], summary, stored_run(CANISTER)[1])
    assert history.times.tolist() == [0, 1, 2, 2.5, 3]
    assert not history.has_tension_factor


@pytest.mark.parametrize("criterion", ["xie", "newman-raju"])
@pytest.mark.parametrize("rows", [2, 5])
def test_a_pit_may_start_with_no_size(criterion, rows):
    times = np.linspace(0, 1000, rows)
    factor = np.full(rows, 3.0)
    history = from_table(PitHistory(times, 1e-7 * times, 2e-7 * times, factor, factor))
    crack = {"stress": 1e8, "threshold": 1e6, "crack_coefficient": 1.0, "crack_exponent": 1.0}
    x = {name: np.array([value], float) for name, value in (PLAIN_PART | crack).items()}
    rules = failure.Rules(criterion, STEADY, ends_at_crack=True)
    with np.errstate(divide="raise", invalid="raise"):
        early, life, late = (
            failure.lives(rules, GrownPits.of(Tracks.of_one(history, lean)), x).least[0]
            for lean in (1, 0, -1)
        )
    shape = {"xie": 1.12 * 3 / (np.pi / 2), "newman-raju": 1.04 * 1.1 / np.sqrt(2.464)}[criterion]
    assert life == pytest.approx((1e6 / (shape * 1e8)) ** 2 / np.pi / 1e-7, rel=1e-4)
    assert early <= 1.0001 * life <= 1.0002 * late
