import contextlib
import re
import sys
from itertools import batched
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pitsim.errors import InputError
from pitsim.measurements.scans import depth_statistics, find_pits, prepare_surface, read_height_map
from pitsim.measurements.tables import large_tables as blocks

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
KEYENCE = (
    '"Measured date","2024-03-01"\n"Model","VK-X3000 Series"\n"Data type\n","ImageDataCsv"\n'
    '"Resolution","Standard"\n"Objective Lens Power","20"\n"Z pitch","0.5","um"\n'
    '"XY Calibration","2000.000","nm"\n"Output image data","Height"\n"Horizontal","8"\n'
    '"Vertical","6"\n"Minimum value","-0.005"\n"Unit","mm"\n"Reference data name",""\n\n"Height"\n'
)
QUOTED = text([[f'"{height / 1e3:.5f}"' for height in row] for row in HEIGHTS], gap="")
GERMAN_KEYENCE = (
    "Modell;VK-X3000\nXY-Justierung;2000,000;nm\nBilddatenausg.;Höhe\nHorizont.;8\nVertikal;6\n"
    "Einheit;µm\n\nHöhe\n"
)
# A wavelength of 655.36 nm makes a step of phase 0.01 nm.
ZYGO = (
    '1 8 3 5 "Wed Jan 01 10:00:00 2020"\n0 0 2 2 1 255\n0 0 8 6\n"coupon 3"\n""\n""\n'
    '0 0.5 6.5536e-007 0 1 0 2e-006 0\n8 6 0 0 0 0 0 ""\n0 0 1 33 0 0 0.1 60 2 50\n'
    '1 1 100 0 0 0 0 0 0\n0 ""\n1 5\n""\n#\n'
)
ZYGO_XYZ = f"Zygo XYZ Data File - Format 1\n{ZYGO}{text(POINTS / (2, 2, 1), ' ', 'No Data')}#\n"
PHASES = np.nan_to_num(HEIGHTS * 1e5, nan=2147483640).round().astype(int).ravel()
ZYGO_ASCII = (
    f"Zygo ASCII Data File - Format 2\n{ZYGO}9 9 9 9\n#\n{text(batched(PHASES, 10), ' ')}#\n"
)
SAVED = {
    "grid": (text(HEIGHTS), GRID),
    "grid with empty cells": (text(HEIGHTS, gap=""), GRID),
    "grid with decimal commas": (text(HEIGHTS, ";").replace(".", ","), GRID),
    "grid with trailing tabs": (text(HEIGHTS, "\t", "").replace("\n", "\t\r\n"), GRID),
    "grid under a title": ("Coupon 3\n\n" + text(HEIGHTS, " "), GRID),
    "grid with a mark": (text(HEIGHTS, gap="-9999"), GRID | {"missing_value": -9999}),
    "grid with an untold mark": (text(HEIGHTS, gap="-9999"), GRID),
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
    "pixel numbers": (text(POINTS / (2, 2, 1), " "), GRID),
    "pixel numbers, named": ("X (px),Y (px),Z (um)\n" + text(POINTS / (2, 2, 1)), {"pitch": 2e-6}),
    "rows and columns": ("col,row,height_um\n" + text(POINTS / (2, 2, 1)), {"pitch": 2e-6}),
    "pixel numbers under a pitch": ("# Pitch: 2 um\n# Unit: um\n" + text(POINTS / (2, 2, 1)), {}),
    "grid with numbered axes": (
        text(np.block([[np.nan, X[0] / 2], [Y[:, :1] / 2, HEIGHTS]]), gap=""),
        GRID,
    ),
    "points with a scaled header": ("x (um),y (um),z (1e-3 mm)\n" + text(POINTS), {}),
    "points under a sentence": ("# x, y in mm; z in µm\n" + text(POINTS / (1e3, 1e3, 1)), {}),
    "points with a note below": (text(POINTS * 1e3) + "# units: nm\n", {}),
    "grid under a sentence": ("# Heights in nm, pixel size 2 µm\n" + text(HEIGHTS * 1e3), {}),
    "grid under settings": ("# unit=mm, dx=0.002, dy=0.002\n" + text(HEIGHTS / 1e3, "\t"), {}),
    "grid under brackets": ("Pixel size (nm),2000\nHeight (um)\n" + text(HEIGHTS), {}),
    "grid under its units": (text([["mm"] * 8, *HEIGHTS / 1e3]), {"pitch": 2e-6}),
    "grid of depths": ("# Depth (um)\n" + text(-HEIGHTS), GRID),
    "grid under its size": ("# Scan size: 16 x 12 um\n# Z unit: um\n" + text(HEIGHTS), {}),
    "grid under other remarks": ("Step 3 of 5, X in brine, 25 mm x 50 mm\n" + text(HEIGHTS), GRID),
    "points under a list of units": ("# units: mm mm um\n" + text(POINTS / (1e3, 1e3, 1), " "), {}),
    "keyence": (KEYENCE + QUOTED, {}),
    "keyence with the same keys": (KEYENCE + QUOTED, {"unit": "mm", "pitch": 2e-6}),
    "keyence in german": (GERMAN_KEYENCE + text(HEIGHTS, ";", "").replace(".", ","), {}),
    "zygo xyz": (ZYGO_XYZ, {}),
    "zygo xyz with no pitch": (ZYGO_XYZ.replace("2e-006", "0"), {"pitch": 2e-6}),
    "zygo ascii": (ZYGO_ASCII, {}),
    "depths": ("x,y,depth,note\n" + text(POINTS * (1, 1, -1)).replace("\n", ",ok\n"), UM),
}


def read(folder, content, encoding="utf-8", **options):
    (folder / "scan é.txt").write_bytes(content.encode(encoding))
    return read_height_map(folder / "scan é.txt", **options)


def assert_is_the_map(scan):
    np.testing.assert_allclose(scan.heights, 1e-6 * HEIGHTS)
    assert (scan.pitch_x, scan.pitch_y) == pytest.approx((2e-6, 2e-6))


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize(
    ("encoding", "streamed"), [("utf-8-sig", False), ("utf-16", True), ("cp1252", True)]
)
@pytest.mark.filterwarnings("ignore::UnicodeWarning")
def test_saved_forms_give_the_same_map(tmp_path, monkeypatch, form, encoding, streamed):
    if streamed:
        monkeypatch.setattr(blocks, "_BLOCK_CELLS", 20)
    assert_is_the_map(read(tmp_path, SAVED[form][0], encoding, **SAVED[form][1]))


@pytest.mark.parametrize(
    "labels",
    [
        ("Kanal", "Breite", "Höhe", "Einheiten"),
        ("Canal", "Largeur ", "Hauteur ", "Unités "),
        ("Canale", "Larghezza", "Altezza", "unità valore"),
        ("Canal", "Anchura", "Altura", "Unidades de valor"),
        ("Kanál", "Šířka", "Výška", "Jednotky hodnot"),
        ("Канал", "Ширина", "Высота", "Единицы измерения"),
        ("チャネル", "幅", "高さ", "値の単位"),
        ("채널", "폭", "높이", "값 단위"),
    ],
)
def test_gwyddion_in_its_languages(tmp_path, labels):
    values = "Topo", "16,00 µm", "12,00 µm", "m"
    header = "".join(f"# {label}: {value}\n" for label, value in zip(labels, values, strict=True))
    assert_is_the_map(read(tmp_path, header + text(HEIGHTS * 1e-6, "\t")))


@pytest.mark.parametrize("pitch", [0.5, 0.156, 0.125, 0.033])
@pytest.mark.parametrize(
    ("header", "scale"),
    [("Lateral um,Raw Micrometer,", 1e-6), ("Lateral(µm),Total Profile(Å)", 1e-10)],
)
def test_dektak_profiles_with_their_rounded_x(tmp_path, pitch, header, scale):
    heights = np.sin(np.arange(400) / 30).round(5)
    content = (
        "Scan Parameters\nStylus,Radius: 2.5 µm\nLocation,0.0 um, 0.0 um\nLength,60.0 um\n"
        f"Resolution,{pitch} um/sample\nMeasurement Range,524 um\nProfile,Hills&Valleys\n\n"
        "Analytical Results\nFunction,R.Cur Pos,Result\nRa,468.0 um,0.00525 um\n\n"
        f"Scan Data\n{header}\n"
    ) + "".join(f"{n * pitch:.1f},{height},,\n" for n, height in enumerate(heights))
    scan = read(tmp_path, content)
    np.testing.assert_allclose(scan.heights, scale * heights[None])
    assert scan.pitch_x == pytest.approx(pitch * 1e-6, rel=0.005)
    assert "a Dektak export" in scan.readings[0]
    assert not scan.warnings


def test_the_reading_is_told_with_the_options_that_were_not_needed(tmp_path):
    content = "x (um),y (um),z (um),intensity\n" + text(POINTS).replace("\n", ",7\n")
    assert read(tmp_path, content, **GRID, missing_value=-1000).readings == (
        "Read scan é.txt as text: x from 'x (um)' in um, y from 'y (um)' in um, z from 'z (um)' in "
        "um, without 'intensity'; 8 by 6 pixels, 2 µm apart; 47 used, 1 lost.",
        "For scan é.txt, unit, pitch and missing_value are not needed.",
    )


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b"\x88\x1b\x03\x6f\0\1", "Zygo MetroPro format.*pip install SurfaceTopography"),
        (b"\\*File list\r\n", "Bruker Nanoscope format.*pip install"),
        (b"II*\0\x08\0", "TIFF format.*pip install"),
        (b"aISO-1.0\n", "SDF format.*pip install"),
        (bytes(range(256)), "not a text file.*pip install"),
        (b"\x89PNG\r\n", "is a picture"),
    ],
)
def test_without_the_extra_a_format_is_named_by_its_content(tmp_path, monkeypatch, start, message):
    monkeypatch.setitem(sys.modules, "SurfaceTopography", None)
    (tmp_path / "scan.csv").write_bytes(start + b"1 2 3\n" * 9)
    with pytest.raises(InputError, match=message):
        read_height_map(tmp_path / "scan.csv")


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
    assert "unevenly" in scan.warnings[0].text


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
        (text(HEIGHTS, gap="oops"), GRID, "line 3, 'column 4'"),
        (text(HEIGHTS[2:], gap="oops"), GRID, "line 1, 'column 4'"),
        (text(HEIGHTS, " ", ""), GRID, "line 3: has 7 of 8"),
        (text(POINTS) * 2, UM, "48 points repeat"),
        (text(POINTS[:, ::2]), UM, "turns back at point 9"),
        ("a,b,c\n" + text(POINTS), UM, "Name them x, y and z"),
        (text(POINTS[:3]), UM, "at least 5"),
        (KEYENCE + QUOTED, UM, 'heights in mm, but unit = "um"'),
        (KEYENCE + QUOTED, {"pitch": 1e-6}, '2 µm apart, but pitch = "1 µm"'),
        (KEYENCE + QUOTED.rsplit("\n", 2)[0], {}, "states 6 rows of pixels but holds 5"),
        (GWYDDION + text(HEIGHTS), {"pitch": 1e-6}, "but pitch"),
        (GWYDDION.replace("units: µm", "units: V") + text(HEIGHTS), UM, "wrong kind of unit"),
        ((GWYDDION + text(HEIGHTS, "\t") + "\n") * 2, {}, "several channels"),
        (text(POINTS), UM | {"pitch": 3e-6}, "2 µm apart, but pitch"),
        (LABELLED, UM | {"pitch": 3e-6}, "2 µm apart, but pitch"),
        ("x (um),y (um),z (um)\n" + text(POINTS / (2, 2, 1)), {"pitch": 2e-6}, "but pitch"),
        ("x (um),y (um),z (nm)\n" + text(POINTS), UM, "heights in nm, but unit"),
        ("x (um),y (um),z\n" + text(POINTS), UM | {"lateral_unit": "mm"}, "but lateral_unit"),
        ("x (px),y (px),z (um)\n" + text(POINTS), {}, "not their spacing"),
        ("# z in nm\nx (um),y (um),z (um)\n" + text(POINTS), {}, "a line above it says nm"),
        ("x,y,z x 1000 (um)\n" + text(POINTS), UM, "multiplied by 1000"),
        ("# Z scale: 0.001\n" + text(HEIGHTS), GRID, "'Z scale: 0.001' may scale"),
        ("# Multiplier = 10\n" + text(HEIGHTS), GRID, "Multiplier = 10"),
        ("Topografie [mm]\n" + text(HEIGHTS), GRID, r"Topografie \[mm\]' names a unit"),
        (ZYGO_XYZ, {"unit": "nm"}, "heights in um, but unit"),
        (ZYGO_XYZ, {"pitch": 1e-6}, "but pitch"),
        (ZYGO_XYZ.replace("No Data", "oops"), {}, "line 35, '3.0 2.0 oops'"),
        (ZYGO_ASCII[:-20], {}, "of the 48 points"),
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


def test_a_gwyddion_export_that_lost_a_row_is_reported(tmp_path):
    assert "cut off" in read(tmp_path, GWYDDION + text(HEIGHTS[:-1], "\t")).warnings[0].text
