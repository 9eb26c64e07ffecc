import numpy as np
import pytest

from pitsim.fracture.burst_codes import BURST_CODES, CorrodedPipe


def read(repository, kind):
    path = repository / "scenarios" / "data" / f"burst-{kind}.csv"
    tests = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
    sizes = (tests[f"{name}_mm"] / 1e3 for name in ("diameter", "wall", "depth", "length"))
    return tests, CorrodedPipe(*sizes, tests["yield_MPa"] * 1e6, tests["tensile_MPa"] * 1e6)


@pytest.mark.parametrize(
    ("name", "pressures"),
    [("ET5.1", (8.348, 14.717, 12.778, 12.591)), ("IDTS2", (19.573, 19.366, 22.498, 21.091))],
)
def test_two_machined_defects(repository, name, pressures):
    tests, pipes = read(repository, "machined")
    ours = [code.pressure(pipes)[tests["id"] == name][0] / 1e6 for code in BURST_CODES.values()]
    assert ours == pytest.approx(pressures, abs=1e-3)


def test_the_bias_and_scatter_on_natural_defects(repository):
    tests, pipes = read(repository, "natural")
    ratios = [code.pressure(pipes) / tests["burst_MPa"] / 1e6 for code in BURST_CODES.values()]
    assert np.mean(ratios, axis=1) == pytest.approx([0.73, 0.80, 0.86, 0.84], abs=0.005)
    assert np.std(ratios, axis=1, ddof=1) == pytest.approx([0.15, 0.10, 0.15, 0.15], abs=0.006)
