"""Instruments' own formats. They need the extra; tests/verify/test_scans.py installs it."""

import numpy as np
import pytest

from pitsim.errors import InputError
from pitsim.measurements.scans import read_height_map

package = pytest.importorskip("SurfaceTopography")
tifffile = pytest.importorskip("tifffile")

HEIGHTS = np.random.default_rng(0).normal(-3, 1, (6, 8)).round(2)
GRID = {"unit": "um", "pitch": 2e-6}


def assert_is_the_map(scan, heights=HEIGHTS):
    np.testing.assert_allclose(scan.heights, 1e-6 * heights, rtol=1e-6)
    assert (scan.pitch_x, scan.pitch_y) == pytest.approx((2e-6, 2e-6))


@pytest.mark.parametrize("writer", ["to_x3p", "to_gwy", "to_netcdf"])
def test_a_file_is_read_by_its_content_and_its_pitch_is_kept(tmp_path, writer):
    getattr(package.Topography(HEIGHTS.T, (16, 12), unit="µm"), writer)(str(tmp_path / "scan"))
    path = (tmp_path / "scan").rename(tmp_path / "scan.csv")
    assert_is_the_map(read_height_map(path))
    assert "unit and pitch are not needed" in read_height_map(path, **GRID).readings[1]
    with pytest.raises(InputError, match="but pitch"):
        read_height_map(path, pitch=1e-6)


def test_a_text_format_of_the_extra(tmp_path):
    fields = {"ManufacID": "none", "CreateDate": "010120201000", "ModDate": "010120201000"}
    fields |= {"NumPoints": 8, "NumProfiles": 6, "Xscale": 2e-6, "Yscale": 2e-6, "Zscale": 1e-6}
    fields |= {"Zresolution": -1, "Compression": 0, "DataType": 7, "CheckType": 0}
    header = "".join(f"{name} = {value}\n" for name, value in fields.items())
    numbers = "\n".join(" ".join(map(str, row)) for row in HEIGHTS)
    (tmp_path / "scan.txt").write_text(f"aISO-1.0\n{header}*\n{numbers}\n*\n*\n")
    assert_is_the_map(read_height_map(tmp_path / "scan.txt"))


def test_a_bare_array_takes_the_options(tmp_path):
    heights = HEIGHTS.copy()
    heights[2, 3] = -20
    np.save(tmp_path / "scan.npy", heights)
    heights[2, 3] = np.nan
    assert_is_the_map(read_height_map(tmp_path / "scan.npy", **GRID, missing_value=-20), heights)


def test_plain_tiffs(tmp_path):
    path, heights = tmp_path / "scan.dat", HEIGHTS.astype(np.float32)
    tifffile.imwrite(path, heights)
    assert_is_the_map(read_height_map(path, **GRID))
    with pytest.raises(InputError, match="not their spacing"):
        read_height_map(path, unit="um")
    tifffile.imwrite(path, heights, imagej=True, resolution=(0.5, 0.5), metadata={"unit": "micron"})
    assert_is_the_map(read_height_map(path, unit="um"))
    tifffile.imwrite(path, np.zeros((6, 8, 3), dtype=np.uint8))
    with pytest.raises(InputError, match="is a picture"):
        read_height_map(path, **GRID)


def test_a_damaged_file_is_refused_with_its_format(tmp_path):
    (tmp_path / "scan.dat").write_bytes(b"\x88\x1b\x03\x6f" + bytes(50))
    with pytest.raises(InputError, match=r"Zygo MetroPro format, but cannot be read"):
        read_height_map(tmp_path / "scan.dat")
