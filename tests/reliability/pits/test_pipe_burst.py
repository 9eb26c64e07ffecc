"""What a burst takes from a stored pipe, by a code's formula and by the meshed wall."""

import numpy as np
import pytest

from pitsim import InputError, Scenario, assess, load_study
from pitsim.files.folder import write_csv, write_summary
from pitsim.fracture.burst_codes import BURST_CODES, CorrodedPipe
from pitsim.reliability.models import simulated_pit
from pitsim.reliability.pits import history_error, loads, meshed_burst
from pitsim.reliability.pits.simulations import SimulatedHistory
from pitsim.reliability.pits.sources import stored_run

YEAR = 365 * 86400
YEARS = np.arange(31.0)
PIPE = {
    "geometry": {
        "shape": "pipe",
        "diameter": "24 inch",
        "metal_thickness": "9.5 mm",
        "pits": [{"radius": "20 mm", "radius_y": "150 mm", "depth": "3 mm"}],
    },
    "metal": {
        "youngs_modulus": "207 GPa",
        "poisson_ratio": 0.3,
        "yield_strength": "448 MPa",
        "tensile_strength": "531 MPa",
    },
    "kinetics": {"law": "prescribed", "rate": "0.2 mm/year"},
    "load": {"pressure": "70 bar"},
    "time": {"end": "30 years"},
}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(history_error, "SAMPLES", 200)

    def study(inputs=None, axial="0 MPa", **model):
        scenario = PIPE | {"load": PIPE["load"] | {"transverse_stress": axial}}
        steady = {"width_m": 0.04, "width_y_m": 0.3, "scf": 2, "depth_rate_m_s": 2e-4 / YEAR}
        rows = {"time_s": YEARS * YEAR, "depth_m": 3e-3 + 2e-4 * YEARS}
        write_csv(tmp_path / "history.csv", rows | {k: [x] * 31 for k, x in steady.items()})
        write_summary(tmp_path, "run", {"status": "finished", "input": scenario})
        model = {"name": "simulated-pit", "results": str(tmp_path), "fails_by": "burst"} | model
        return load_study({"model": model, "inputs": inputs or {}})

    return study


@pytest.mark.parametrize("axial", ["0 MPa", "200 MPa"])
def test_the_length_is_the_axial_one_whichever_stress_is_greater(study, axial):
    assert assess(study(axial=axial)).summary["life"]["time_s"] / YEAR == pytest.approx(
        21.656, 1e-4
    )


def test_each_sample_has_its_own_pipe():
    given = {
        "geometry.diameter": [0.5, 0.6],
        "thickness": [0.01, 0.02],
        "load.pressure": [2e6, 4e6],
    }
    given["metal.tensile_strength"] = [5e8, 6e8]
    part = loads.part_of(Scenario.model_validate(PIPE), {k: np.array(x) for k, x in given.items()})
    assert part["stress"] == pytest.approx([49e6, 58e6])
    names = ("diameter", "thickness", "pressure", "tensile_strength")
    assert [part[name].tolist() for name in names] == list(given.values())
    assert "half_width" not in part


def test_a_meshed_burst_meets_its_analyses(study, monkeypatch):
    """Given DNV's pressures at five times in place of analyses, it finds DNV's life."""

    def by_formula(folder, context):
        times = YEARS[:25:6]
        pipe = CorrodedPipe(0.6096, 9.5e-3, 3e-3 + 2e-4 * times, 0.3, tensile_strength=531e6)
        pressures = BURST_CODES["dnv"].pressure(pipe)
        history = meshed_burst.with_strength(*stored_run(folder), times * YEAR, pressures)
        return SimulatedHistory(history)

    monkeypatch.setattr(simulated_pit, "analyse_stored", by_formula)
    inputs = {"pressure": "90 bar", "model_error": 0.95}
    meshed, code = (assess(study(inputs, burst=name)).summary for name in ("meshed", "dnv"))
    assert meshed["life"]["time_s"] == pytest.approx(code["life"]["time_s"], rel=0.005)


def test_a_meshed_burst_refuses_an_input_that_it_cannot_use(study):
    with pytest.raises(InputError, match="takes the yield_strength from the scenario"):
        study({"yield_strength": "400 MPa"}, burst="meshed")
