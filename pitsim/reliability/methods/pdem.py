"""Probability density evolution: the density of the margin, carried along a few thousand paths."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.citations import XU
from pitsim.files.quantity_text import format_quantity
from pitsim.files.units import to_si
from pitsim.reliability.evolution import resolution
from pitsim.reliability.evolution.density import DensityGrid, Evolution, evolve
from pitsim.reliability.evolution.error import FEWEST_FAILED_PATHS, PARTS, estimate
from pitsim.reliability.evolution.lattice import korobov_generator, lattice_points
from pitsim.reliability.evolution.transport import Scheme
from pitsim.reliability.life import search_life
from pitsim.reliability.methods.base import Method
from pitsim.reliability.outcome import Estimate, Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import fails
from pitsim.reliability.sampling.quasi_random import sobol_points
from pitsim.reliability.study import blame
from pitsim.reliability.wording import duration
from pitsim.scenario.values import Duration

MOST_STEPS = 10_000
MOST_PATH_VALUES = 50_000_000
FRAMES = 51
_VALUES_AT_ONCE = 2**17


class DensityEvolution(Method):
    """The probability of failure is the part of the margin's density that lies below zero."""

    name: Literal["pdem"] = "pdem"
    points: int = Field(4001, ge=16, le=400_000, description="The number of paths.")
    point_set: Literal["number-theoretic", "sobol"] = Field(
        "number-theoretic", description="How the points are placed."
    )
    generator: list[int] | None = Field(
        None, description="The number-theoretic set's vector. By default one is searched for."
    )
    scheme: Scheme = Field("tvd", description="How the density is moved.")
    step: Duration | None = Field(None, description="By default a hundredth of the last time.")
    cell_width: str | float | None = Field(
        None, description="In the margin's unit. By default it follows from the margin's scatter."
    )
    grid: tuple[str | float, str | float] | None = Field(
        None, description="The lowest and highest margin. By default the grid has no ends."
    )
    density_of: list[str] | None = Field(
        None, description="The responses to evolve beside the margin. By default all that change."
    )

    citations = (XU,)

    def run(self, problem: Problem) -> Outcome:
        with blame(problem.study.source):
            times, units = self._step_times(problem), self._responses(problem)
            cube = self._points(problem)
        outputs = np.searchsorted(times, problem.times)
        frames = np.unique(np.linspace(0, len(times) - 1, FRAMES).round().astype(int))
        kept = np.union1d(outputs, frames)

        paths = _trace(problem, "limit_state", cube, times)
        with blame(problem.study.source):
            cell = self._cell(paths, times, outputs, units["limit_state"])
            grid = self._grid(paths, times, kept, cell, units["limit_state"])
        evolutions = {"limit_state": self._evolve(paths, grid, kept)}
        for name in list(units)[1:]:
            other = _trace(problem, name, cube, times)
            if self.density_of is None and np.array_equal(
                other[:, 0], other[:, -1], equal_nan=True
            ):
                del units[name]
                continue
            evolutions[name] = self._evolve(
                other, resolution.following_grid(other, kept, self.scheme), kept
            )

        evolved = evolutions["limit_state"].below_zero[np.searchsorted(kept, outputs)]
        outcome = self._judge(problem, cube, evolved, fails(paths[:, outputs]))
        outcome.tables["density"] = _density_table(evolutions, times[kept], np.isin(kept, frames))
        outcome.summary["density_evolution"] = {
            **self.model_dump(include={"points", "point_set", "scheme"}),
            "steps": len(times) - 1,
            "cell_width": grid.cell,
            "conservation_error": max(np.abs(each.total - 1).max() for each in evolutions.values()),
            "units": units,
            "margin_is_log_life": problem.model.has_life,
        }
        return outcome

    def _step_times(self, problem: Problem) -> Array:
        end = problem.times[-1]
        if not problem.over_time or end == 0:
            raise ValueError(
                'method.name: "pdem" follows a density over time, and this study does not run over'
                ' time. Use "monte-carlo", or a model that depends on t'
            )
        step = self.step or end / resolution.DEFAULT_STEPS
        if end / step > MOST_STEPS:
            raise ValueError(
                f"method.step: there may be at most {MOST_STEPS:,} steps. Use one of"
                f" {duration(end / MOST_STEPS)} or longer"
            )
        steps = end / step + len(problem.times)
        if self.points * max(steps, problem.space.dimension) > MOST_PATH_VALUES:
            raise ValueError(
                "method.points: points times steps, and points times inputs, may be at most"
                f" {MOST_PATH_VALUES:,}. Use fewer points, fewer output times or a longer step"
            )
        times = resolution.step_times(problem.times, step)
        # Time zero is often singular, as in ln(life / t), so it is left out unless asked for.
        return times if self.step or problem.times[0] == 0 else times[1:]

    def _responses(self, problem: Problem) -> dict[str, str]:
        units = {name: unit for name, unit in problem.responses().items() if name != "life"}
        for name in self.density_of or []:
            if name not in units:
                raise ValueError(
                    f'method.density_of: the model has no "{name}". Choose from {", ".join(units)}'
                )
        wanted = units if self.density_of is None else ["limit_state", *self.density_of]
        return {name: units[name] for name in wanted}

    def _points(self, problem: Problem) -> Array:
        inputs = problem.space.random
        if self.generator is None:
            if self.point_set == "sobol":
                return sobol_points(self.points, len(inputs), problem.rng(1))
            return lattice_points(self.points, korobov_generator(self.points, len(inputs)))
        if self.point_set == "sobol":
            raise ValueError("method.generator: Sobol points have none. Leave it out")
        if len(self.generator) != len(inputs):
            raise ValueError(
                f"method.generator: give one entry for each random input ({', '.join(inputs)}),"
                " or leave it out"
            )
        with blame(problem.study.source, "method.generator"):
            return lattice_points(self.points, self.generator)

    def _cell(self, paths: Array, times: Array, outputs: Array, unit: str) -> float:
        if self.cell_width is None:
            return resolution.choose_cell(paths, outputs, self.scheme)
        cell = _margin("cell_width", self.cell_width, unit)
        if cell < resolution.finest_cell(paths):
            raise ValueError("method.cell_width: too fine to span the margin. Give a wider cell")
        courant = resolution.largest_courant_number(resolution.within_reach(paths, cell), cell)
        if self.step and courant > 1 + 1e-9:
            raise ValueError(
                f"method.step: breaks the Courant limit: a path crosses {courant:.3g} cells in one"
                " step, and at most 1 is stable. Use a step below"
                f" {duration(np.diff(times).max() / courant)}, or leave it out"
            )
        return cell

    def _grid(self, paths: Array, times: Array, kept: Array, cell: float, unit: str) -> DensityGrid:
        if self.grid is None:
            return resolution.following_grid(paths, kept, self.scheme, cell)
        lower, upper = sorted(_margin("grid", end, unit) for end in self.grid)
        _check_inside(paths, times, lower, upper, unit)
        ends = resolution.within_reach(np.array([lower, upper]), cell)
        return DensityGrid.covering(ends[0], ends[1], cell, 2 * resolution.BINS)

    def _evolve(self, paths: Array, grid: DensityGrid, kept: Array) -> Evolution:
        return evolve(resolution.within_reach(paths, grid.cell), grid, self.scheme, kept)

    def _judge(self, problem: Problem, cube: Array, evolved: Array, failed: Array) -> Outcome:
        """Set the evolved probabilities against the paths' own count and a second point set."""
        size, dimension = -(-self.points // PARTS), problem.space.dimension
        parts = [sobol_points(size, dimension, problem.rng(2, part)) for part in range(PARTS)]

        def second_set(problem: Problem, times: Array) -> Array:
            margins = _trace(problem, "limit_state", np.vstack(parts), times)
            return fails(margins).reshape(PARTS, size, -1).mean(axis=1)

        def counted(time: float) -> Estimate:
            # The same paths at a further time are no new calls.
            again, times = problem.uncounted(), np.array([time])
            count = int(fails(_trace(again, "limit_state", cube, times)).sum())
            return estimate(count / self.points, count, self.points, second_set(again, times)[:, 0])

        second = second_set(problem, problem.times)
        counts = failed.sum(axis=0)
        outcome = Outcome(
            [
                estimate(float(probability), int(count), self.points, shares)
                for probability, count, shares in zip(evolved, counts, second.T, strict=True)
            ],
            columns={"failed_paths": counts, "second_set_probability": second.mean(axis=0)},
        )
        outcome.warnings += self._thin_tail(problem, counts)
        outcome.life = search_life(problem, outcome.estimates, counted)
        return outcome

    def _thin_tail(self, problem: Problem, counts: Array) -> list[Caution]:
        thin = problem.times[counts < FEWEST_FAILED_PATHS]
        where = [f"up to {duration(thin[-1])}"] if len(thin) else []
        if problem.target_probability * self.points < FEWEST_FAILED_PATHS:
            where.append("at the target reliability, where the life is read")
        warning = Caution(
            "thin_tail",
            f"The tail is too thin to trust {' and '.join(where)}: fewer than {FEWEST_FAILED_PATHS}"
            f' of the {self.points} paths fail. Use more points, or the method "subset".',
        )
        return [warning] if where else []


def _trace(problem: Problem, response: str, cube: Array, times: Array) -> Array:
    blocks = np.array_split(cube, min(len(cube), 1 + len(cube) * len(times) // _VALUES_AT_ONCE))
    return np.vstack(
        [problem.response(response, problem.space.from_uniform(block), times) for block in blocks]
    )


def _margin(key: str, written: str | float, unit: str) -> float:
    try:
        return to_si(written, unit)
    except ValueError as error:
        raise ValueError(f"method.{key}: {error}") from None


def _check_inside(paths: Array, times: Array, lower: float, upper: float, unit: str) -> None:
    outside = ~((paths >= lower) & (paths <= upper)).all(axis=0)
    if outside.any():
        reach = " to ".join(format_quantity(f(paths), unit) for f in (np.nanmin, np.nanmax))
        raise ValueError(
            f"method.grid: a path leaves the grid at {duration(times[outside][0])}. The paths"
            f" reach from {reach}; widen the grid, or leave it out"
        )


def _density_table(
    evolutions: Mapping[str, Evolution], times: Array, shown: Array
) -> dict[str, Array]:
    pieces = []
    for name, evolution in evolutions.items():
        value = evolution.bin_middles[shown]
        time = np.broadcast_to(times[shown, None], value.shape)
        pieces.append((np.full(time.shape, name), time, value, evolution.density[shown]))
    columns = (np.concatenate(column, axis=None) for column in zip(*pieces, strict=True))
    return dict(zip(("response", "time_s", "value", "density"), columns, strict=True))


METHOD = DensityEvolution
