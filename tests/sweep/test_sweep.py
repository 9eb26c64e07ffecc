"""Whole sweeps of a short, coarse scenario."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import openpyxl
import pytest

import pitsim
from pitsim import draw_report, run_sweep
from pitsim.errors import InputError
from pitsim.files.folder import read_csv
from pitsim.sweep.cases import make_cases, value_at

SHORT = {"numerics.accuracy": "draft", "time.end": "10 s", "time.output_every": "5 s"}
SET_SHORT = [f"--set={key}={value}" for key, value in SHORT.items()]
LOADS = ["0 MPa", "50 MPa", "100 MPa"]
VARY_LOADS = f"--vary=load.stress={','.join(LOADS)}"


@pytest.fixture(scope="module")
def scenario(repository):
    return repository / "scenarios" / "stainless-316.toml"


@pytest.fixture(scope="module")
def alone(scenario):
    """The history of each load, run by itself."""
    scenarios = (pitsim.load(scenario, SHORT | {"load.stress": load}) for load in LOADS)
    return [pitsim.simulate(each).history for each in scenarios]


def assert_same_as_alone(table, histories, tolerance=0.0):
    for name in ("time_s", "depth_m", "width_m", "scf", "max_potential_V"):
        expected = [history[name][-1] for history in histories]
        np.testing.assert_allclose(table[name], expected, rtol=tolerance)


def test_a_pool_gives_the_numbers_of_single_runs_in_any_order(
    scenario, alone, tmp_path, open_in_browser
):
    order = [2, 1, 0, 2]
    vary = {"load.stress": [LOADS[index] for index in order]}
    sweep = run_sweep(scenario, vary, overrides=SHORT, out=tmp_path, workers=2)
    assert list(sweep.table["load.stress_Pa"]) == [1e8, 5e7, 0, 1e8]
    assert_same_as_alone(sweep.table, [alone[index] for index in order])
    assert pitsim.open_results(tmp_path / "cases/0002").status == "finished"
    assert "4 of 4 cases ran to the end" in open_in_browser(draw_report(tmp_path))


@pytest.mark.parametrize(("ranks_per_case", "tolerance"), [(1, 0.0), (2, 1e-6)])
@pytest.mark.slow
def test_so_does_mpi(run_pitsim, scenario, alone, tmp_path, ranks_per_case, tolerance):
    options = [f"--ranks-per-case={ranks_per_case}", "--out=out", "--no-report"]
    done = run_pitsim("sweep", scenario, VARY_LOADS, *SET_SHORT, *options, ranks=2)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("3 of 3 cases") == 1
    assert_same_as_alone(read_csv(tmp_path / "out/sweep.csv"), alone, tolerance)


def test_a_killed_sweep_runs_only_what_is_missing(run_pitsim, scenario, alone, tmp_path):
    arguments = ["sweep", scenario, VARY_LOADS, *SET_SHORT, "--workers=1", "--no-report"]
    command = [sys.executable, "-m", "pitsim", *arguments]
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        next(line for line in process.stderr if "Case 1: finished" in line)
        os.killpg(process.pid, signal.SIGKILL)
    (folder,) = (tmp_path / "results").iterdir()
    assert json.loads((folder / "summary.json").read_text())["status"] == "unfinished"
    killed = time.time()
    assert run_pitsim(*arguments).returncode == 0
    assert (folder / "cases/0001/history.csv").stat().st_mtime < killed
    assert_same_as_alone(read_csv(folder / "sweep.csv"), alone)
    with pytest.raises(InputError, match="earlier results"):
        run_sweep(scenario, {"load.stress": LOADS}, out=folder)


def test_a_case_out_of_time_has_no_values_and_sets_the_exit_code(run_pitsim, scenario, tmp_path):
    options = ["--time-limit=1 ms", "--vary=load.stress=1 MPa", "--out=out"]
    done = run_pitsim("sweep", scenario, *options)
    table = read_csv(tmp_path / "out/sweep.csv")
    assert done.returncode == 1
    assert (table["status"][0], "depth_m" in table) == ("timed_out", False)
    assert "time limit" in (tmp_path / "out/report.html").read_text()


def test_a_bad_case_is_refused_before_any_runs(scenario, tmp_path):
    with pytest.raises(InputError, match=r"(?s)load\.stress.*case 3"):
        run_sweep(scenario, {"load.stress": "0 MPa,1 MPa,2 s"}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "content",
    [
        "name,load.stress (MPa),kinetics.stress_effect\nA,50.5,true\nB,,false\n",
        "Trials\n\nName; Load.Stress ;kinetics.stress effect\r\nA;50,5 MPa;TRUE\r\nB;;FALSE\r\n",
        [
            ["name", "load.stress_MPa", "kinetics.stress_effect"],
            ["A", 50.5, True],
            ["B", None, False],
        ],
    ],
    ids=["plain", "european", "workbook"],
)
def test_tables_of_cases_as_people_save_them(scenario, tmp_path, content):
    path = tmp_path / "cases"
    if isinstance(content, str):
        path.write_bytes(content.encode("utf-16"))
    else:
        workbook = openpyxl.Workbook()
        for row in content:
            workbook.active.append(row)
        workbook.save(path)
    scenarios = [case.scenario for case in make_cases(scenario, {}, [{}], path)]
    assert [(s.title, s.load.stress, s.kinetics.stress_effect) for s in scenarios] == [
        ("A", 50.5e6, True),
        ("B", 100e6, False),
    ]


@pytest.mark.parametrize(
    ("header", "key", "value"),
    [
        ("ENVIRONMENT.APPLIED_POTENTIAL (MV)", "environment.applied_potential", "0.002 V"),
        ("Geometry.Width (Mm)", "geometry.width", "0.002 m"),
        ("TIME.END (S)", "time.end", "2.0 s"),
        ("environment.conductivity (uS/cm)", "environment.conductivity", "0.0002 S/m"),
    ],
)
def test_a_header_in_capitals_means_the_usual_unit(scenario, tmp_path, header, key, value):
    (tmp_path / "cases.csv").write_text(f"name,{header}\n1.10,2\n")
    (case,) = make_cases(scenario, {}, [{}], tmp_path / "cases.csv")
    assert (case.scenario.title, value_at(case.scenario.model_dump(), key)) == ("1.10", value)


def test_listed_cases_keep_their_titles_and_gaps(scenario, tmp_path, open_in_browser):
    cases = [
        {"title": "001", "geometry.pits.0.radius_y": "5 um", "kinetics.stress_effect": False},
        {"title": "1.10", "load.stress": "3 GPa", "environment.applied_potential": "-0.15 V"},
    ]
    sweep = run_sweep(scenario, cases=cases, overrides=SHORT, out=tmp_path / "out", workers=1)
    table = sweep.table
    assert (list(table["title"]), list(table["cause"])) == (["001", "1.10"], ["", ""])
    assert list(table["kinetics.stress_effect"]) == [False, True]
    np.testing.assert_array_equal(table["geometry.pits.0.radius_y_m"], [5e-6, np.nan])
    shutil.rmtree(sweep.folder / "cases")
    page = open_in_browser(draw_report(sweep.folder))
    assert "1 stopped early (runaway)" in page
    assert f"<dt>Depth, finished cases</dt><dd>{1e6 * table['depth_m'][0]:.4g} µm" in page


def test_a_mesh_is_read_before_any_case_runs_and_gives_the_dimension(
    scenario, repository, tmp_path
):
    def sweep(mesh):
        geometry = {"geometry": {"mesh": str(mesh), "unit": "um"}}
        options = {"overrides": geometry, "out": tmp_path / "out", "time_limit": "1 ms"}
        return run_sweep(scenario, {"load.stress": "1 MPa"}, **options)

    with pytest.raises(InputError, match=r"absent\.msh"):
        sweep(tmp_path / "absent.msh")
    solid = sweep(repository / "meshes" / "quarter-block.msh")
    assert solid.summary["input"]["geometry"]["dimension"] == 3
