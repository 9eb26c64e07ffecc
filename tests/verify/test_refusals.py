"""Past a limit, the command refuses within a cap on memory and on processor time."""

import shutil
import zipfile

import openpyxl
import pytest

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (15, 15))
from pitsim.cli.main import main
main(sys.argv[1:])
"""
RUN = ["run", "pit.toml", "--set"]
GRID = "[geometry]\nscan = 'input'\nunit = 'um'\npitch = '1 um'\n"
ONE_PIT = "{ radius = '1 um' },"


def text(head, piece, count):
    return lambda path: path.write_text(head + piece * count)


def sparse(size):
    def write(path):
        with path.open("wb") as file:
            file.truncate(size)

    return write


def workbook(row, millions):
    """A small file that unpacks to a sheet with `row` so many million times."""

    def write(path):
        openpyxl.Workbook().save(path.with_name("empty.xlsx"))
        sheet = "xl/worksheets/sheet1.xml"
        with (
            zipfile.ZipFile(path.with_name("empty.xlsx")) as empty,
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as full,
        ):
            for name in set(empty.namelist()) - {sheet}:
                full.writestr(name, empty.read(name))
            start, end = empty.read(sheet).split(b"</sheetData>")
            with full.open(sheet, "w") as part:
                part.writelines([start, *[row * 10**6] * millions, b"</sheetData>", end])

    return write


CASES = {
    "large scenario": (["run", "input"], sparse(10**10), "limit of 4 MiB"),
    "endless scenario": (["run", "/dev/zero"], None, "limit of 4 MiB"),
    "nested lists": (["run", "input"], text("a = ", "[", 10**6), "32 levels"),
    "nested tables": (["assess", "input"], text("a = ", "{a = ", 10**5), "32 levels"),
    "dotted key": (["run", "input"], text("a", ".a", 10**6), "32 levels"),
    "large table": (["fit", "input"], sparse(10**10), "limit of 100 MB"),
    "lines": (["fit", "input"], text("", "1\n", 45 * 10**6), "2,000,000 lines"),
    "columns": (["fit", "input"], text("", "1,", 10**7), "50,000 columns"),
    "table cells": (["fit", "input"], text("", "1," * 29 + "1\n", 10**6), "10,000,000 cells"),
    "zip bomb": (["fit", "input"], workbook(b" " * 100, 3), "unpack to 200 MB"),
    "workbook cells": (["fit", "input"], workbook(b"<row><c/><c/></row>", 6), "10,000,000 cells"),
    "large scan": (["mesh", "scan.toml"], sparse(10**10), "limit of 4,000 MB"),
    "pixels": (["mesh", "scan.toml"], text("", "1," * 999 + "1\n", 100_001), "100,000,000 pixels"),
    "output times": ([*RUN, "time.output_every=1 us"], None, "10,000"),
    "steps": ([*RUN, "numerics.max_step=1 us"], None, "million steps"),
    "title": ([*RUN, "title=" + "a" * 501], None, "500 characters"),
    "pits": ([*RUN, f"geometry.pits=[{ONE_PIT * 1001}]"], None, "1000"),
    "mesh cells": (
        [*RUN, "geometry.dimension=3", "--set", "numerics.refinement=100"],
        None,
        "unknowns",
    ),
    "cases in a range": (
        ["sweep", "pit.toml", "--vary", "load.stress=0 MPa..9 MPa:1000000000"],
        None,
        "100,000",
    ),
    "cases in a grid": (
        ["sweep", "pit.toml", "--vary=load.stress=0..9 MPa:9999", "--vary=time.end=1..9 s:9999"],
        None,
        "100,000",
    ),
    "cases in a table": (
        ["sweep", "pit.toml", "--cases", "input"],
        text("load.stress (MPa)\n", "1\n", 100_001),
        "100,000",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_past_a_limit_the_refusal_is_quick_and_clear(run_python, repository, tmp_path, case):
    arguments, write, message = CASES[case]
    scenario = shutil.copy(repository / "scenarios/stainless-316.toml", tmp_path / "pit.toml")
    physics = scenario.read_text().partition("[metal]")
    (tmp_path / "scan.toml").write_text(GRID + "".join(physics[1:]))
    if write:
        write(tmp_path / "input")
    done = run_python("-c", CAPPED, *arguments)
    (tmp_path / "input").unlink(missing_ok=True)
    assert done.returncode == 2, done.stderr
    assert message in done.stderr
    assert len(done.stderr) < 1000
    assert not list(tmp_path.glob("results/*"))
