import contextlib
import importlib.util
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pitsim.errors import InputError
from pitsim.measurements import blocks
from pitsim.measurements.scans import depth_statistics, find_pits, prepare_surface, read_height_map

REAL = Path(__file__).parents[3] / "shared/outside/scans/matrix-3.txt"
HEIGHTS = np.random.default_rng(0).normal(-3, 1, (6, 8)).round(2)
HEIGHTS[2, 3] = np.nan
X, Y = np.meshgrid(2.0 * np.arange(8), 2.0 * np.arange(6))
POINTS = np.column_stack([X.ravel(), Y.ravel(), HEIGHTS.ravel()])
UM, GRID = {"unit": "um"}, {"unit": "um", "pitch": 2e-6}


def text(rows, mark=",", gap="nan"):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows).replace("nan", gap)


LABELLED = text(np.block([[np.nan, X[0]], [Y[:, :1], HEIGHTS]]), gap="")
GWYDDION = "# Channel: Z\n# Width: 16.00 µm\n# Height: 12,00 µm\n# Value units: µm\n"
SAVED = {
    "grid": (text(HEIGHTS), GRID),
    "grid with empty cells": (text(HEIGHTS, gap=""), GRID),
    "grid with decimal commas": (text(HEIGHTS, ";").replace(".", ","), GRID),
    "grid with trailing tabs": (text(HEIGHTS, "\t", "").replace("\n", "\t\r\n"), GRID),
    "grid under a title": ("Coupon 3\n\n" + text(HEIGHTS, " "), GRID),
    "grid with a mark": (text(HEIGHTS, gap="-9999"), GRID | {"missing_value": -9999}),
    "grid with a huge mark": (text(HEIGHTS, gap="3.4e38"), GRID),
    "grid with numbered columns": (text([range(8), *HEIGHTS]), GRID),
    "grid with columns numbered from 1": (text([range(1, 9), *HEIGHTS]), GRID),
    "grid with numbered rows": (text(np.column_stack([range(1, 7), HEIGHTS])), GRID),
    "grid with a minus behind": (re.sub(r"-([\d.]+)", r"\1-", text(HEIGHTS)), GRID),
    "grid with axes": (LABELLED, UM),
    "grid with axes and a corner": ("y\\x" + LABELLED, UM),
    "gwyddion": (GWYDDION + text(HEIGHTS, "\t"), {}),
    "gwyddion padded": (GWYDDION + text(HEIGHTS).replace("\n", ",\n") + ",,,,,,,,\n", {}),
    "gwyddion with commas": (GWYDDION + text(HEIGHTS), {}),
    "points": (text(POINTS, " "), UM),
    "points shuffled": (text(np.random.default_rng(0).permutation(POINTS)), UM),
    "points absent": (text(POINTS[np.isfinite(POINTS[:, 2])]), UM),
    "points named": ("Z [µm];Y [mm];X [mm]\n" + text(POINTS[:, ::-1] / (1, 1e3, 1e3), ";"), {}),
    "points under units": ("um,um,um\n" + text(POINTS), {}),
    "points in two units": (text(POINTS / (1e3, 1e3, 1)), UM | {"lateral_unit": "mm"}),
    "points with a unit for z": ("Z unit: nm\n" + text(POINTS * (1, 1, 1e3)), UM),
    "points with two units above": (
        "# Lateral units: mm\n# Value units: um\n" + text(POINTS / (1e3, 1e3, 1), "\t"),
        {},
    ),
    "depths": ("x,y,depth,note\n" + text(POINTS * (1, 1, -1)).replace("\n", ",ok\n"), UM),
}


def read(folder, content, encoding="utf-8", **options):
    (folder / "scan é.txt").write_bytes(content.encode(encoding))
    return read_height_map(folder / "scan é.txt", **options)


def assert_is_the_map(scan):
    np.testing.assert_allclose(scan.heights, 1e-6 * HEIGHTS)
    assert (scan.pitch_x, scan.pitch_y) == pytest.approx((2e-6, 2e-6))


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("streamed", [False, True])
def test_saved_forms_give_the_same_map(tmp_path, monkeypatch, form, encoding, streamed):
    if streamed:
        monkeypatch.setattr(blocks, "_BLOCK_CELLS", 20)
    assert_is_the_map(read(tmp_path, SAVED[form][0], encoding, **SAVED[form][1]))


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Coupon 3"], *HEIGHTS.tolist()]:
        book.active.append([None, *(cell if cell == cell else None for cell in row)])
    book.save(tmp_path / "scan.xlsx")
    assert_is_the_map(read_height_map(tmp_path / "scan.xlsx", **GRID))


def test_profiles(tmp_path):
    line = POINTS[16:24]
    for content in (text(line[:, ::2]), text(line), "x,y\n" + text(line[::-1, ::2])):
        scan = read(tmp_path, content, **UM)
        np.testing.assert_allclose(scan.heights, 1e-6 * HEIGHTS[2:3])
        assert scan.pitch_x == pytest.approx(2e-6)


def test_rounded_coordinates_still_make_a_grid(tmp_path):
    x = (np.arange(3000) / 3).round(2)
    scan = read(tmp_path, text(zip(x, np.sin(x), strict=True), " "), **UM)
    assert scan.heights.shape == (1, 3000)
    assert not scan.warnings


@pytest.mark.parametrize("dimensions", [1, 2])
def test_uneven_points_are_interpolated(tmp_path, dimensions):
    places = np.random.default_rng(0).random((200, dimensions))
    places = places[places[:, 0].argsort()]
    scan = read(tmp_path, text(np.column_stack([places, places.sum(axis=1)])), **UM)
    assert np.nanmax(abs(scan.heights - scan.x - scan.y[:, None])) < 1e-15
    assert "unevenly" in scan.warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text(HEIGHTS), {}, "states no unit"),
        (text(HEIGHTS), UM, "not their spacing"),
        ("# Z unit: nm\n" + text(POINTS), {}, "lateral_unit"),
        ("# Pitch: 1,000 nm\n" + text(HEIGHTS, "\t"), UM, "ambiguous"),
        ("#REF!" + text(HEIGHTS)[5:], GRID, "corner is not a number"),
        (text(HEIGHTS).replace("-3.13", "#REF!", 1), GRID, "line 1.*not a number"),
        (re.sub(r"-([\d.]+)", r"(\1)", text(HEIGHTS)), GRID, "line 1.*brackets.*write -2.87"),
        (text(HEIGHTS), GRID | {"unit": "s"}, "wrong kind of unit"),
        (text(HEIGHTS, gap="-9999"), GRID, "missing_value = -9999"),
        (text(HEIGHTS, gap="oops"), GRID, "line 3, 'column 4'"),
        (text(HEIGHTS[2:], gap="oops"), GRID, "line 1, 'column 4'"),
        (text(HEIGHTS, " ", ""), GRID, "line 3: has 7 of 8"),
        (text(POINTS) * 2, UM, "48 points repeat"),
        (text(POINTS[:, ::2]), UM, "turns back at point 9"),
        ("a,b,c\n" + text(POINTS), UM, "Name them x, y and z"),
        (text(POINTS[:3]), UM, "at least 5"),
    ],
)
def test_refusals_name_the_cause(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **options)


@pytest.mark.skipif(not REAL.exists(), reason="the outside files are absent")
def test_a_real_gwyddion_export():
    scan = read_height_map(REAL)
    assert scan.heights.shape == (256, 256)
    assert scan.pitch_x == pytest.approx(10e-6 / 256)
    found = depth_statistics(scan, level=False)
    assert (found.maximum, found.std) == pytest.approx((408.83e-9, 35.22e-9), abs=0.01e-9)
    assert prepare_surface(scan).pit_count > 0


def test_instrument_files(tmp_path):
    (tmp_path / "damaged.x3p").write_text("no scan")
    with pytest.raises(InputError, match=r"(?i)export the scan as text"):
        read_height_map(tmp_path / "damaged.x3p")
    if importlib.util.find_spec("SurfaceTopography") is None:
        pytest.skip("the extra for instruments' formats is not installed")
    from SurfaceTopography import Topography

    Topography(HEIGHTS.T, (16, 12), unit="µm").to_x3p(str(tmp_path / "scan.x3p"))
    assert_is_the_map(read_height_map(tmp_path / "scan.x3p"))


EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 60),
        st.sampled_from(["", "\n", ",", " ", "\t", "nan", "0", "e9", "e300", "-", '"', "#", "x"]),
    ),
    max_size=4,
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(derandomize=True, deadline=5000, max_examples=250)
@given(st.sampled_from(list(SAVED.values())), EDITS)
@pytest.mark.filterwarnings("ignore::UnicodeWarning")
def test_fuzzed_scans_are_analysed_or_refused(tmp_path_factory, sample, edits):
    content, options = sample
    for place, length, insert in edits:
        start = int(place * len(content))
        content = content[:start] + insert + content[start + length :]
    with contextlib.suppress(InputError):
        scan = read(tmp_path_factory.getbasetemp(), content, **options)
        assert np.isfinite(depth_statistics(scan).skewness)
        assert (find_pits(prepare_surface(scan))["depth_m"] > 0).all()
