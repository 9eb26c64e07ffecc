"""Density evolution of the corroded beam: windows against the whole grid, and scaling."""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from pitsim import load_study
from pitsim.arrays import Array
from pitsim.reliability.evolution.density import DensityGrid, evolve
from pitsim.reliability.evolution.lattice import korobov_generator, lattice_points
from pitsim.reliability.evolution.transport import Scheme

STUDY = Path(__file__).parents[1] / "scenarios" / "corroded-beam-density.toml"
SCHEMES: tuple[Scheme, ...] = ("upwind", "lax-wendroff", "tvd")
POINTS, STEPS, OUTPUTS = 4001, 200, 10
GRID = DensityGrid.covering(-25e3, 55e3, 250.0, 320)
SPEED_TARGET = 10
SCALE, MOST_EXPONENT = 4, 1.15


def beam_paths(points: int, steps: int) -> Array:
    study = load_study(STUDY)
    space = study.model.sampled_space(study.space)
    values = space.from_uniform(lattice_points(points, korobov_generator(points, space.dimension)))
    return study.model.limit_state(values, np.linspace(0, 50 * 365 * 86400, steps + 1))


def in_windows(paths: Array, scheme: Scheme) -> float:
    kept = np.linspace(0, paths.shape[1] - 1, OUTPUTS + 1).astype(np.intp)
    return float(evolve(paths, GRID, scheme, kept).below_zero[-1])


def on_whole_grid(paths: Array, scheme: Scheme) -> float:
    """The flux-limiter form, with all points and cells advanced together as one array."""
    zero = 2 - int(GRID.first_bin)  # two empty cells lie beyond each end
    mass = np.zeros((len(paths), GRID.bins + 4))
    mass[np.arange(len(paths)), zero + np.floor(paths[:, 0] / GRID.cell).astype(int)] = 1
    for courant in np.diff(paths).T[:, :, None] / GRID.cell:
        rising = courant >= 0
        flux = courant * np.where(rising, mass[:, 1:-2], mass[:, 2:-1])
        if scheme != "upwind":
            jumps = np.diff(mass)
            jump = jumps[:, 1:-1]
            if scheme == "tvd":
                upstream = np.where(rising, jumps[:, :-2], jumps[:, 2:])
                with np.errstate(over="ignore"):
                    r = np.divide(upstream, jump, out=np.zeros_like(jump), where=jump != 0)
                    jump = jump * np.maximum(np.minimum(2 * r, 1), np.minimum(r, 2)).clip(0)
            flux += 0.5 * abs(courant) * (1 - abs(courant)) * jump
        mass[:, 2:-2] -= np.diff(flux)
    return float(mass[:, :zero].sum() / len(paths))


def timed(task: Callable[[], float], repeats: int) -> tuple[float, float]:
    """The shortest time, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = task()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def main() -> int:
    paths, missed = beam_paths(POINTS, STEPS), False
    for scheme in SCHEMES:
        fast, answer = timed(partial(in_windows, paths, scheme), 5)
        slow, reference = timed(partial(on_whole_grid, paths, scheme), 1)
        print(
            f"{scheme}: {slow / fast:.1f} times the whole grid's speed (at least {SPEED_TARGET});"
            f" {fast:.2f} s, and the probabilities differ by {abs(answer - reference):.0e}"
        )
        missed |= slow / fast < SPEED_TARGET or abs(answer - reference) > 1e-8
    base, _ = timed(partial(in_windows, paths, "tvd"), 3)
    larger = {"points": (SCALE * POINTS, STEPS), "steps": (POINTS, SCALE * STEPS)}
    for name, size in larger.items():
        seconds, _ = timed(partial(in_windows, beam_paths(*size), "tvd"), 3)
        exponent = np.log(seconds / base) / np.log(SCALE)
        print(f"time grows as {name} to the power {exponent:.2f} (at most {MOST_EXPONENT})")
        missed |= exponent > MOST_EXPONENT
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
