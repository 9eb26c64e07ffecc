"""A burst analysis beside CalculiX, each on the coarsest mesh within 2% of its converged answer."""

import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from measuring import SCENARIOS, Targets, peak_megabytes

# isort: split
import numpy as np

TEST = SCENARIOS / "burst-test.toml"
TOLERANCE, REPEATS = 0.02, 3
# From coarse to fine. The last of each stands for the converged answer.
OURS = (("standard", 0.5), ("draft", 1), ("standard", 1), ("fine", 1), ("fine", 1.4))
# Bricks across the patch's floor, its side, the rest of the pipe, and the wall.
THEIRS = ((1, 1, 2, 1), (1, 1, 3, 1), (2, 1, 4, 1), (2, 1, 5, 2), (3, 1, 6, 2), (4, 2, 8, 2))
# In MPa: the pressure reached in long increments, the longest one from there on, and the last.
YIELDING, INCREMENT, HIGHEST = 18.0, 1.0, 25.0
CORNERS = [(0, 0), (2, 0), (2, 2), (0, 2)]
MIDDLES = [(1, 0), (2, 1), (1, 2), (0, 1)]
BRICK = [
    (*place, level)
    for places, level in ((CORNERS, 0), (CORNERS, 2), (MIDDLES, 0), (MIDDLES, 2), (CORNERS, 1))
    for place in places
]

type Bricks = tuple[int, int, int, int]


class Calculix:
    """A quarter of the pipe in C3D20R bricks, in mm and MPa, with pitsim's hardening and rule."""

    def __init__(self, folder: Path) -> None:
        import pitsim
        from pitsim.physics.hardening import hollomon

        scenario = pitsim.load(TEST)
        self._folder, self._geometry, self._metal = folder, scenario.geometry, scenario.metal
        metal = scenario.metal
        self._hardening = hollomon(
            metal.yield_strength, metal.tensile_strength, metal.youngs_modulus
        )

    def failure(self, bricks: Bricks) -> float:
        """The pressure at which the mean plastic strain through the wall is the necking strain."""
        self.seconds(bricks, HIGHEST)
        pressures, strains = [], []
        for block in (self._folder / "pipe.dat").read_text().split("equivalent plastic")[1:]:
            heading, *rows = block.strip().splitlines()
            points = np.loadtxt(rows)[:, 2].reshape(-1, 2 * bricks[3], 4)
            pressures.append(YIELDING + float(heading.split()[-1]) - 1)
            strains.append(points.mean(axis=1).max())
        if strains[-1] < self._hardening.necking_strain:
            raise RuntimeError(f"CalculiX did not reach the necking strain on {bricks}")
        return float(np.interp(np.log(self._hardening.necking_strain), np.log(strains), pressures))

    def seconds(self, bricks: Bricks, pressure: float) -> float:
        (self._folder / "pipe.inp").write_text("\n".join(self._deck(bricks, pressure)) + "\n")
        before, one_core = os.times(), os.environ | {"OMP_NUM_THREADS": "1"}
        subprocess.run(["ccx", "pipe"], cwd=self._folder, env=one_core, capture_output=True)
        return sum(os.times()[2:4]) - sum(before[2:4])  # the children's user and system time

    def _deck(self, bricks: Bricks, pressure: float) -> Iterator[str]:
        points = self._grid(bricks)
        numbers = 1 + np.arange(points[..., 0].size).reshape(points.shape[:3])
        origins = itertools.product(*(range(0, size - 1, 2) for size in numbers.shape))
        cells = np.array([numbers[*(np.array(BRICK) + origin).T] for origin in origins])
        used = np.unique(cells)
        yield "*NODE"
        for node, point in zip(used, points.reshape(-1, 3)[used - 1], strict=True):
            yield f"{node}, {point[0]:.9f}, {point[1]:.9f}, {point[2]:.9f}"
        yield "*ELEMENT, TYPE=C3D20R, ELSET=METAL"
        for number, cell in enumerate(cells, 1):
            yield f"{number}, {', '.join(map(str, cell[:15]))},\n{', '.join(map(str, cell[15:]))}"
        yield from self._material()
        yield "*BOUNDARY"
        for axis, face in ((1, numbers[[0, -1]]), (2, numbers[:, 0]), (3, numbers[-1, -1, 0])):
            yield from (f"{node}, {axis}, {axis}" for node in np.intersect1d(face, used))
        elements = 1 + np.arange(len(cells)).reshape([size // 2 for size in numbers.shape])
        yield from ("*STEP, NLGEOM", "*STATIC", "0.5, 1, 1e-3, 0.5")
        yield from self._loads(elements, YIELDING)
        yield from ("*END STEP", "*STEP, NLGEOM", "*STATIC")
        yield f"{INCREMENT}, {pressure - YIELDING:.6f}, 0.02, {INCREMENT}"
        yield from self._loads(elements, pressure)
        yield from ("*EL PRINT, ELSET=METAL", "PEEQ", "*END STEP")

    def _grid(self, bricks: Bricks) -> np.ndarray:
        """Round, along and through the wall. The patch's sides slope."""
        geometry, (floor, side, rest, layers) = self._geometry, bricks
        pit, radius = geometry.pits[0], geometry.diameter / 2
        ends = np.pi * radius, geometry.length_for(pit.radius_y) / 2
        lines, shares = [], []
        for half, end in zip(pit.semi_axes[:2], ends, strict=True):
            foot, rim = half - pit.rounding / 2, half + pit.rounding / 2
            parts = np.linspace(0, foot, floor + 1), np.linspace(foot, rim, side + 1)[1:]
            edges = np.concatenate([*parts, np.geomspace(rim, end, rest + 1)[1:]])
            lines.append(np.interp(np.arange(2 * len(edges) - 1) / 2, range(len(edges)), edges))
            shares.append(np.interp(lines[-1], [foot, rim], [1, 0]))
        left = geometry.metal_thickness - pit.depth * np.outer(*shares)
        through = np.linspace(0, 1, 2 * layers + 1)
        radii = radius - geometry.metal_thickness + left[..., None] * through
        angles, along = lines[0][:, None, None] / radius, lines[1][None, :, None]
        places = np.broadcast_arrays(radii * np.sin(angles), along, radii * np.cos(angles))
        return 1e3 * np.stack(places, axis=-1)

    def _material(self) -> Iterator[str]:
        yield from ("*MATERIAL, NAME=METAL", "*ELASTIC")
        yield f"{self._metal.youngs_modulus / 1e6}, {self._metal.poisson_ratio}"
        yield "*PLASTIC"
        strains = self._hardening.sampled_strains(1.0)
        for stress, strain in zip(self._hardening.flow(strains)[0], strains, strict=True):
            yield f"{stress / 1e6:.6f}, {strain:.9f}"
        yield "*SOLID SECTION, ELSET=METAL, MATERIAL=METAL"

    def _loads(self, elements: np.ndarray, pressure: float) -> Iterator[str]:
        from pitsim.physics.pipe_field import end_cap_share

        caps = pressure * end_cap_share(self._geometry.diameter / 2, self._geometry.metal_thickness)
        yield "*DLOAD"
        yield from (f"{number}, P1, {pressure:.6f}" for number in elements[..., 0].ravel())
        yield from (f"{number}, P5, {-caps:.6f}" for number in elements[:, -1].ravel())


def cpu_seconds() -> float:
    """Of this process, and of the child in which Mmg runs."""
    children = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
    stats = (Path(f"/proc/{child}/stat").read_text().rpartition(")")[2] for child in children)
    ticks = sum(int(each) for stat in stats for each in stat.split()[11:13])
    return time.process_time() + ticks / os.sysconf("SC_CLK_TCK")


def analyse(accuracy: str, refinement: float) -> tuple[float, float]:
    """The failure pressure in MPa, and the CPU seconds with the meshing."""
    import pitsim

    strength, start = pitsim.strength, cpu_seconds()
    changes = {"numerics.accuracy": accuracy, "numerics.refinement": refinement}
    summary = strength(TEST, overrides=changes).summary
    pressure, seconds = summary["failure_pressure_Pa"] / 1e6, cpu_seconds() - start
    unknowns = summary["unknowns"]
    print(f"pitsim, {accuracy} x {refinement}, {unknowns} unknowns: {pressure:.2f} MPa", end=" ")
    print(f"in {seconds:.1f} s", flush=True)
    return pressure, seconds


def coarsest(pressures: list[float]) -> int:
    """The first mesh from which on all are near the last."""
    far = np.flatnonzero(np.abs(np.divide(pressures, pressures[-1]) - 1) > TOLERANCE)
    return int(far.max(initial=-1)) + 1


def compare(targets: Targets, folder: Path) -> None:
    calculix, theirs = Calculix(folder), []
    for bricks in THEIRS:
        theirs.append(calculix.failure(bricks))
        # It is told the answer, so that it spends nothing on going past it.
        seconds = calculix.seconds(bricks, theirs[-1])
        count = sum(bricks[:3]) ** 2 * bricks[3]
        print(f"CalculiX, {count} bricks: {theirs[-1]:.2f} MPa in {seconds:.1f} s", flush=True)
    ours = [analyse(*mesh)[0] for mesh in OURS]
    chosen = coarsest(theirs)
    yardstick = min(calculix.seconds(THEIRS[chosen], theirs[chosen]) for _ in range(REPEATS))
    seconds = min(analyse(*OURS[coarsest(ours)])[1] for _ in range(REPEATS))
    print(f"CalculiX up to {theirs[chosen]:.2f} MPa on {THEIRS[chosen]}: {yardstick:.2f} s")
    targets.at_most("Difference of the converged answers", abs(ours[-1] / theirs[-1] - 1), 0.04)
    targets.at_most("Time over CalculiX's", seconds / yardstick, 3)


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as name:
        command = ("-m", "pitsim", "strength", TEST, "--no-report", "--out", Path(name) / "out")
        targets.at_most("Peak memory in MB", peak_megabytes(*command), 2000)
        if shutil.which("ccx"):
            compare(targets, Path(name))
        else:
            print("CalculiX (ccx) is not installed, so the time is not compared.")
    return targets.exit_code


if __name__ == "__main__":
    sys.exit(main())
