"""A law of damage learnt from runs: those of a costly function, or the user's own table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pitsim.arrays import Array, Values
from pitsim.cautions import Caution
from pitsim.measurements.tables.table import read_table
from pitsim.reliability.damage.accumulation import warn_of_error
from pitsim.reliability.damage.chaos import Chaos, check_runs, fit_chaos
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.outcome import Outcome


@dataclass(frozen=True)
class FittedLaw:
    """A polynomial chaos in the named inputs, with what was noticed while fitting it."""

    names: Sequence[str]
    chaos: Chaos
    warnings: Sequence[Caution] = ()
    readings: Sequence[str] = ()

    @classmethod
    def of_function(
        cls, law: Callable[[Values], Array], space: InputSpace, runs: int, degree: int, seed: int
    ) -> FittedLaw:
        """Fit a function's runs on a Latin hypercube over the random inputs of `space`."""
        from scipy.stats import qmc

        check_runs(runs, space.dimension, degree)
        design = qmc.LatinHypercube(space.dimension, rng=np.random.default_rng(seed))
        values = space.from_uniform(design.random(runs))
        outputs = law(values)
        if failed := int((~np.isfinite(outputs)).any(axis=1).sum()):
            raise ValueError(f"the damage is not a finite number in {failed} of {runs} runs")
        inputs = np.column_stack([values[name] for name in space.random])
        return cls(list(space.random), fit_chaos(inputs, outputs, degree))

    @classmethod
    def of_table(
        cls, path: Path, names: Sequence[str], links: Sequence[str], space: InputSpace, degree: int
    ) -> FittedLaw:
        """Fit a table with a row for each run, and a column for each input and each link."""
        table = read_table(path)
        units = [*(space.units[name] or None for name in names), *[None] * len(links)]
        columns = [table.named(*each) for each in zip((*names, *links), units, strict=True)]
        numbers = [column.numbers(unit) for column, unit in zip(columns, units, strict=True)]
        inputs = dict(zip(names, numbers[: len(names)], strict=True))
        warnings = [
            Caution(
                "runs_extrapolated",
                f"The runs do not cover the usual values of {name}, so its effect is extrapolated.",
            )
            for name, column in inputs.items()
            if not _covers(column, name, space)
        ]
        used = {column.header for column in columns}
        if unused := [each.header for each in table.columns if each.header not in used]:
            warnings.append(
                Caution(
                    "columns_not_used",
                    f"Columns of {path.name} that were not used: {', '.join(unused)}.",
                )
            )
        varied = [name for name in names if name not in space.fixed or np.ptp(inputs[name]) > 0]
        try:
            chaos = fit_chaos(
                np.column_stack([inputs[name] for name in varied]),
                np.column_stack(numbers[len(names) :]),
                degree,
            )
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        reading = table.reading(dict(zip((*names, *links), columns, strict=True)))
        return cls(varied, chaos, warnings, [reading])

    def __call__(self, values: Values) -> Array:
        return self.chaos(np.column_stack([values[name] for name in self.names]))

    def error(self, averaged: bool) -> float | None:
        """The relative error of the damage at the worst link, judged by runs left out.

        Where every input is drawn for each cycle, only the error of the mean counts.
        """
        outputs, left_out = self.chaos.outputs, self.chaos.left_out
        if left_out is None:
            return None
        error = np.sqrt(
            ((outputs - left_out) ** 2).mean(axis=0) / (len(outputs) if averaged else 1)
        )
        return float((error / np.abs(outputs).mean(axis=0).clip(1e-300)).max())

    def annotate(self, links: Sequence[str], averaged: bool, outcome: Outcome) -> None:
        """Store the runs, and say how far the fit can be trusted."""
        outputs, left_out, error = self.chaos.outputs, self.chaos.left_out, self.error(averaged)
        outcome.summary["chaos"] = {"runs": len(outputs), "relative_error": error}
        outcome.summary["model_calls"] = len(outputs)
        outcome.warnings += self.warnings
        outcome.readings += self.readings
        if error is None or left_out is None:
            outcome.warn(
                "chaos_error_unknown",
                "The chaos has as many terms as runs, so its error is unknown. Double the runs.",
            )
            return
        outcome.tables["chaos"] = {
            "link": np.repeat(links, len(outputs)),
            "damage": outputs.T.ravel(),
            "predicted_without_this_run": left_out.T.ravel(),
        }
        cure = "The stated interval leaves that out. Add runs, or change the degree."
        warn_of_error("chaos_loose", error, "The chaos fits the runs loosely", outcome, cure)


def _covers(column: Array, name: str, space: InputSpace) -> bool:
    if name in space.random:
        low, high = space.random[name].from_normal(np.array([-1.0, 1.0]))
    else:
        low, high = space.hull(name) if name in space.evidence else [space.fixed[name]] * 2
    slack = 1e-9 * np.abs(column).max()
    return bool(column.min() - slack <= low and high <= column.max() + slack)
