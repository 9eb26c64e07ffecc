"""Draws validation.png and prints the page's tables: `python docs/images/validation.py`."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import pitsim
from pitsim.fracture.burst_codes import BURST_CODES, CorrodedPipe
from pitsim.report.style import new_figure, style

HERE = Path(__file__).parent
SCENARIOS = HERE.parents[1] / "scenarios"
FINITE_ELEMENTS, WORST, HIGHEST = "Finite elements", "2-D1", 32

type Test = dict[str, str]
type Predictions = dict[str, np.ndarray]


def read(kind: str) -> list[Test]:
    with (SCENARIOS / "data" / f"burst-{kind}.csv").open() as file:
        return list(csv.DictReader(file))


def column(tests: list[Test], name: str) -> np.ndarray:
    return np.array([float(test[name]) for test in tests])


def by_finite_elements(test: Test) -> float:
    changes = {
        "geometry.side": test["side"],
        "geometry.diameter": f"{test['diameter_mm']} mm",
        "geometry.metal_thickness": f"{test['wall_mm']} mm",
        "geometry.pits.0.depth": f"{test['depth_mm']} mm",
        "geometry.pits.0.radius": f"{float(test['width_mm']) / 2} mm",
        "geometry.pits.0.radius_y": f"{float(test['length_mm']) / 2} mm",
        "metal.yield_strength": f"{test['yield_MPa']} MPa",
        "metal.tensile_strength": f"{test['tensile_MPa']} MPa",
    }
    summary = pitsim.strength(SCENARIOS / "burst-test.toml", overrides=changes).summary
    if summary["mode"] == "not converged":
        raise RuntimeError(f"{test['id']} did not converge")
    return summary["failure_pressure_Pa"] / 1e6


def by_codes(tests: list[Test]) -> Predictions:
    sizes = (column(tests, f"{name}_mm") / 1e3 for name in ("diameter", "wall", "depth", "length"))
    strengths = (column(tests, f"{name}_MPa") * 1e6 for name in ("yield", "tensile"))
    pipe = CorrodedPipe(*sizes, *strengths)
    return {code.title: code.pressure(pipe) / 1e6 for code in BURST_CODES.values()}


@style()
def draw(groups: dict[str, tuple[list[Test], Predictions]]) -> Figure:
    figure, grid = new_figure(2, 3, (9, 6))
    plots = dict(zip(groups["Machined patch"][1], grid.flat, strict=False))
    for (label, (tests, predictions)), mark in zip(groups.items(), "o+", strict=True):
        measured = column(tests, "burst_MPa")
        for method, predicted in predictions.items():
            plots[method].plot(measured, predicted, mark, label=label)
            for at in (at for at, test in enumerate(tests) if test["id"] == WORST):
                place = measured[at], predicted[at]
                plots[method].annotate(WORST, place, (-20, 6), textcoords="offset points")
    for method, axes in plots.items():
        ends = np.array([0, HIGHEST])
        axes.plot(ends, ends, "k", lw=0.8, label="Exact; unsafe above", zorder=1)
        axes.fill_between(ends, 0.9 * ends, 1.1 * ends, color="#e3e6e8", label="±10%", zorder=0)
        axes.set(xlim=ends, ylim=ends, aspect="equal", title=method)
        axes.set(xlabel="Measured (MPa)", ylabel="Predicted (MPa)")
    grid[-1, -1].legend(*axes.get_legend_handles_labels(), loc="center")
    grid[-1, -1].set_axis_off()
    return figure


def print_row(cells: Iterable[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    machined, natural = read("machined"), read("natural")
    solved = {FINITE_ELEMENTS: np.array([by_finite_elements(test) for test in machined])}
    solved |= by_codes(machined)
    groups = {"Machined patch": (machined, solved), "Natural defect": (natural, by_codes(natural))}
    for at, test in enumerate(machined):
        given = (test[name] for name in ("id", "burst_MPa", "calculix_MPa"))
        print_row([*given, *(f"{pressures[at]:.2f}" for pressures in solved.values())])
    for label, (tests, predictions) in groups.items():
        ratios = (pressures / column(tests, "burst_MPa") for pressures in predictions.values())
        print_row(
            [label, *(f"{r.mean():.2f} ± {r.std(ddof=1):.2f}, {r.max():.2f}" for r in ratios)]
        )
    draw(groups).savefig(png := io.BytesIO(), dpi=100)
    palette = Image.open(png).convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE, kmeans=1)
    palette.save(HERE / "validation.png", optimize=True)
