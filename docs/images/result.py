"""Draws result.png, the picture in the README: `python docs/images/result.py`."""

import io
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import pitsim
from pitsim.report.runs.field_frames import Pictures
from pitsim.report.runs.outlines import Outlines
from pitsim.report.runs.plastic_zone import STRESS
from pitsim.report.runs.plots import GROWTH, draw_history
from pitsim.report.runs.views import Views
from pitsim.report.runs.wall_drawing import draw_outline
from pitsim.report.style import style

HERE = Path(__file__).parent


@style()
def draw(result: pitsim.Result, folder: Path) -> Figure:
    outlines = Outlines.of(result)
    views = Views(outlines)
    with views.rendering(folder / "fields") as images:
        pictures = Pictures(result, views, images())
    figure = Figure((9, 4.3))
    left, right = figure.subfigures(1, 2, width_ratios=(2, 1))
    axes = left.subplot_mosaic([["pit", "pit"], ["stress", "potential"]], height_ratios=(1, 0.035))
    pictures.set_up(axes["pit"], "x")
    pictures.draw(axes["pit"], "x", views.frames[-1])
    for wall in outlines.walls[:-1]:
        draw_outline(axes["pit"], outlines.sections()[0].outline(wall) * 1e6, "white", 0.9)
    axes["pit"].set_title("316 stainless steel at 200 MPa: the wall every 30 s", fontsize=10)
    for field in ("stress", "potential"):
        pictures.colour_bar(axes[field], field)
    for plot, panel in zip(right.subplots(2, 1, sharex=True), (GROWTH[0], STRESS), strict=True):
        draw_history(plot, result, panel)
        plot.label_outer()
    plot.set_ylim(0, 400)
    return figure


if __name__ == "__main__":
    scenario = pitsim.load(HERE.parents[1] / "scenarios" / "stainless-316-plastic.toml")
    png = io.BytesIO()
    with tempfile.TemporaryDirectory() as name:
        draw(pitsim.simulate(scenario, out=name), Path(name)).savefig(png, dpi=130)
    palette = Image.open(png).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    palette.save(HERE / "result.png", optimize=True)
