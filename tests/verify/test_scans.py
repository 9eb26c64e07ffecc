"""Scans of curved parts at random, and instruments' formats with the extra installed."""

import os
from itertools import product

import pytest
from cases.scans import UM, compare_with_flat

FORMS = [("cylinder", True), ("cylinder", False), ("sphere", False)]


@pytest.mark.parametrize(("name", "is_profile"), FORMS)
@pytest.mark.parametrize("radius", [12e3, -12e3, 50e3, -50e3, 500e3, -500e3])
def test_every_pit_of_the_flat_is_found_on_a_curved_part(name, is_profile, radius):
    for seed, width in product(range(2), (500, 2000, 5000, 10_000)):
        pixels = 1000 if is_profile else 120
        form, error = compare_with_flat(seed + width, name, radius, width, is_profile, pixels)
        assert error < 0.03, (seed, width, form)
        if width**2 / 8 / abs(radius) > 10:  # a sag of a hundred times the noise
            assert (form["name"], form["radius_m"]) == (name, pytest.approx(radius * UM, rel=0.03))


def test_instruments_formats(run_python, repository, tmp_path):
    extra = tmp_path / "extra"
    installed = run_python(
        "-m", "pip", "install", "--target", extra, "SurfaceTopography", timeout=900
    )
    assert installed.returncode == 0, installed.stderr
    # At the end of the path, so that pitsim keeps its own NumPy and SciPy.
    script = (
        f"import sys; sys.path.append({os.fspath(extra)!r}); import SurfaceTopography, pytest; "
        "sys.exit(pytest.main(sys.argv[1:]))"
    )
    tested = run_python("-c", script, repository / "tests/measurements/test_scan_instruments.py")
    assert tested.returncode == 0, tested.stdout + tested.stderr
    assert "skipped" not in tested.stdout
