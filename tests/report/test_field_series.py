"""fields/series.pvd opens in PyVista, across remeshes and ranks."""

import numpy as np
import pytest
from cases.pits import scenario

import pitsim


@pytest.mark.parametrize("ranks", [None, 2])
@pytest.mark.slow
def test_the_series_fills_the_block_at_every_time(main_scenario, run_pitsim, tmp_path, ranks):
    import pyvista

    options = ["--set", "numerics.accuracy=draft", "--set", "time.output_every=60 s"]
    options += ["--set", "time.end=120 s", "--set", "load.stress=200 MPa"]  # a notch, to remesh
    done = run_pitsim("run", main_scenario, *options, "--out", "out", "--no-report", ranks=ranks)
    assert done.returncode == 0, done.stderr
    result = pitsim.open_results(tmp_path / "out")
    assert result.summary["solver"]["remeshes"] > 0
    reader = pyvista.get_reader(tmp_path / "out" / "fields" / "series.pvd")
    assert reader.time_values == [0, 60, 120]
    for row, time in enumerate(reader.time_values):
        reader.set_active_time_value(time)
        wall, *pieces = reader.read()
        assert len(pieces) == 2 * (ranks or 1)
        assert -wall.bounds.y_min == pytest.approx(result.history["depth_m"][row], rel=1e-4)
        half_pit = 1e12 * result.history["area_m2"][row] / 2
        for array, sign in (("von_mises_Pa", -1), ("potential_V", 1)):
            parts = [piece for piece in pieces if array in piece.point_data]
            area = sum(part.scale(1e6).area for part in parts)
            assert area - 500**2 == pytest.approx(sign * half_pit, rel=0.005)
        highest = np.max([part["potential_V"].max() for part in parts])
        assert highest == pytest.approx(result.history["max_potential_V"][row])


def test_the_series_opens_when_a_run_stops_between_output_times(tmp_path):
    import pyvista

    case = scenario(accuracy="draft", stress="0 MPa", thickness="8 um", every="180 s")
    result = pitsim.simulate(case, out=tmp_path)
    assert result.status == "perforated"
    reader = pyvista.get_reader(tmp_path / "fields" / "series.pvd")
    assert reader.time_values == list(result.history["time_s"])
