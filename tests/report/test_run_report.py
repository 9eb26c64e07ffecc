"""A run's report and figures say what its numbers say, however the run ended."""

import html
import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.collections import LineCollection

import pitsim
from pitsim.files.quantity_text import format_quantity
from pitsim.report.runs import plots, views
from pitsim.report.runs.outlines import MAX_WALLS, Outlines, spread
from pitsim.report.runs.run_page import draw_report

WITHOUT_SOLVER = """
import sys
class Absent:
    def find_spec(self, name, *_):
        if name in ("dolfinx", "basix", "ufl", "petsc4py", "mpi4py", "gmsh"):
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, Absent())
from pitsim.cli.main import main
main(["report", sys.argv[1]])
"""


@pytest.fixture
def crashing_graphics(tmp_path, monkeypatch):
    """The process that renders finds a PyVista that dies as it does without EGL or OSMesa."""
    (tmp_path / "pyvista.py").write_text("import os\nos.kill(os.getpid(), 9)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))


def words(path):
    return html.unescape(re.sub(r"<[^>]*>", " ", path.read_text()))


def rendered(result):
    chosen = views.Views(Outlines.of(result))
    with chosen.rendering(result.folder / "fields") as images:
        return chosen, images()


def shown_value(chosen, images, view, field, place):
    """The value that a colour in the last frame stands for, and the width of its band."""
    image = images[f"{view}-{chosen.frames[-1]}"]
    left, right, bottom, top = chosen.views[view].window
    row = int((top - place[1]) / (top - bottom) * image.shape[0])
    column = int((place[0] - left) / (right - left) * image.shape[1])
    bands = chosen.fields[field].colours(np.arange(views.BANDS), bytes=True)[:, :3].astype(int)
    distances = np.abs(bands - image[row, column]).sum(axis=1)
    assert distances.min() < 6
    low, high, _ = images[field]
    band = (high - low) / views.BANDS
    return low + (distances.argmin() + 0.5) * band, band


def test_the_page_opens_in_a_browser_and_needs_no_solver(
    stored, folder, run_python, open_in_browser
):
    done = run_python("-c", WITHOUT_SOLVER, folder)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    page = folder / "report.html"
    text, depth = words(page), format_quantity(stored.history["depth_m"][-1], "m")
    assert text.index("Finished at 60 s.") < text.index(depth) < text.index("Growth")
    for phrase in ("Error estimate", "part of the model", "load.stress", "Xie, C. (2017)"):
        assert phrase in text
    assert "not drawn" not in text
    assert not re.search(r'(src|href)="(?!data:)', page.read_text())
    assert {"wall", "growth", "fields"} <= {path.stem for path in folder.glob("figures/*.png")}

    drag = "<script>s = document.querySelector('input'); s.value = 1; s.oninput()</script></body>"
    page.write_text(page.read_text().replace("</body>", drag))
    document = open_in_browser(page)
    assert "<h1>&lt;b&gt;$1 &amp; $2&lt;/b&gt;</h1>" in document
    assert "<output>30 s</output>" in document
    frames = re.findall(r'data-label="(\d+ s)"([^>]*)>', document)
    assert {label: " hidden" not in rest for label, rest in frames} == {
        "0 s": False,
        "30 s": True,
        "60 s": False,
    }


def test_colours_lie_where_their_values_do_on_both_sides_of_the_mirror(stored):
    import pyvista

    chosen, images = rendered(stored)
    for field, x, height in [("stress", 2, -9.3), ("stress", 9, -2), ("potential", 3, -5)]:
        part, array = chosen.fields[field].part, chosen.fields[field].array
        grid = pyvista.read(stored.folder / "fields" / f"{part}-00002-0.vtu").scale(1e6)
        exact = pyvista.PolyData([[x, height, 0.0]]).sample(grid)[array][0]
        for side in (-1, 1):
            value, band = shown_value(chosen, images, "x", field, (side * x * 1e-6, height * 1e-6))
            assert value == pytest.approx(exact, abs=0.6 * band)


def test_a_graphics_crash_loses_only_the_fields(folder, crashing_graphics):
    page = draw_report(folder)
    assert re.search("fields are not drawn: PyVista crashed.*pitsim doctor", words(page))
    assert 'type="range"' in page.read_text()
    assert (folder / "figures" / "growth.png").exists()


def test_a_folder_without_its_fields_keeps_its_curves(folder):
    (folder / "fields" / "wall-00001.vtu").write_text("<VTKFile")
    text = words(draw_report(folder))
    assert "wall-00001.vtu: missing or damaged" in text
    assert (folder / "figures" / "growth.png").exists()


def test_a_result_in_memory_plots_its_walls_and_curves(grow):
    result = grow()
    walls, depth, _, scf = result.plot().axes
    lines = [artist for artist in walls.collections if isinstance(artist, LineCollection)]
    floors = [np.min(line.get_segments(), axis=(0, 1))[1] for line in lines]
    assert floors == pytest.approx(-1e6 * result.history["depth_m"], rel=1e-4)
    assert depth.get_ylabel() == "Depth (µm)"
    assert depth.lines[0].get_ydata() == pytest.approx(1e6 * result.history["depth_m"])
    assert scf.lines[0].get_ydata() == pytest.approx(result.history["scf"])


def test_sections_of_an_ellipsoid_are_its_ellipses(solid):
    outlines = Outlines.of(solid)
    along, across = outlines.sections()
    assert (along.level, across.level) == pytest.approx((0, 3e-6), abs=0.5e-6)
    for section, centre, radius in ((along, 3e-6, 5e-6), (across, 0, 8e-6)):
        start, end = section.outline(outlines.walls[0]).transpose(1, 2, 0)
        assert np.hypot((start[0] - centre) / radius, start[1] / 4e-6) == pytest.approx(1, abs=0.01)
        area = ((end[0] - start[0]) * (start[1] + end[1]) / 2).sum()
        assert abs(area) * 1e12 == pytest.approx(np.pi * radius * 4e-6 / 2 * 1e12, rel=0.01)


def test_a_3d_run_that_ends_at_time_zero_shows_the_wall_and_its_peak(solid):
    text = words(draw_report(solid.folder))
    assert f"peaks at {solid.history['scf'][0]:.3g}, at x = " in text
    assert "The starting shape" in text
    assert "not drawn" not in text
    assert {"wall", "wall-stress", "fields"} == {p.stem for p in solid.folder.glob("figures/*")}


def test_a_run_that_failed_at_once_says_why(grow, tmp_path, open_in_browser):
    with pytest.raises(pitsim.RunError) as failure:
        grow(law=lambda potential, stress: np.nan * potential, out=tmp_path)
    result = pitsim.open_results(tmp_path)
    assert result.summary["error"] in str(failure.value)
    text = words(draw_report(tmp_path))
    assert text.index("Failed, with no results.") < text.index(result.summary["error"][1:])
    assert len(result.plot().axes) == 3
    assert "a Python function, in place of tafel" in open_in_browser(tmp_path / "report.html")


def test_merged_pits_and_transport_have_their_sections(grow, tmp_path, crashing_graphics):
    changes = {
        "geometry.pits": [{"radius": "5 um", "x": "-6 um"}, {"radius": "4 um", "x": "4 um"}],
        "transport": {"diffusivity": "8.5e-10 m^2/s", "saturation": "5.1 mol/L"},
        "time.end": "12 s",
        "time.output_every": "4 s",
    }
    result = grow(changes, out=tmp_path / "run")
    (merge,) = result.summary["merges"]
    text = words(draw_report(result.folder))
    assert re.search(rf"Merged into\s+{merge['time_s']:.4g}\s+1\s+0\s", text)
    labels = [a.get_ylabel() for a in plots.histories(result, plots.ELECTROCHEMISTRY).axes]
    assert "Share under salt film" in labels
    assert [line.get_marker() for line in plots.each_pit(result).axes[0].lines] == ["o", "X"]


def test_thousands_of_outputs_are_thinned(folder):
    summary = json.loads((folder / "summary.json").read_text())
    files = summary["fields"][-1]["files"]
    summary["fields"] = [{"time_s": time, "files": files} for time in range(5000)]
    (folder / "summary.json").write_text(json.dumps(summary))
    outlines = Outlines.of(pitsim.open_results(folder))
    assert (len(outlines.walls), outlines.times[0], outlines.times[-1]) == (MAX_WALLS, 0, 4999)


@given(st.integers(1, 20_000), st.integers(2, 50))
def test_a_spread_keeps_both_ends_and_all_that_fit(count, most):
    places = spread(count, most)
    assert (places[0], places[-1]) == (0, count - 1)
    assert len(places) == count if count <= most else most / 2 <= len(places) <= most


def test_the_manual_names_every_column_and_key(stored, solid, repository):
    from pitsim.report.runs.wording import ENDINGS
    from pitsim.results.columns import COLUMNS

    manual = (repository / "docs" / "results.md").read_text()
    names = {*COLUMNS, *ENDINGS}
    for result in (pitsim.open_results(stored.folder), solid):
        names |= {*result.pits, *result.history, *result.summary, *result.summary["solver"]}
        names |= set(Outlines.of(result).walls[0].values)
    assert {name for name in names if f"`{name}`" not in manual} == set()
