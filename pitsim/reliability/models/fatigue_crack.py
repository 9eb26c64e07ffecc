"""A centre crack in a plate under cyclic load, with constants given or fitted to tests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from pitsim.arrays import Array, Values
from pitsim.citations import LI
from pitsim.errors import InputError
from pitsim.files.document import Table
from pitsim.files.units import Unit
from pitsim.fracture import centre_crack as crack
from pitsim.fracture.fatigue_laws import LAWS, law_name
from pitsim.measurements.tables.cracks import Specimen, Specimens, read_cracks
from pitsim.reliability import omissions
from pitsim.reliability.fatigue import omissions as stand_ins
from pitsim.reliability.fatigue.calibration import (
    Calibration,
    Stress,
    Tests,
    as_specimens,
    as_written,
)
from pitsim.reliability.fatigue.fit_results import FittedTests, store_fits
from pitsim.reliability.fatigue.inputs import (
    PARAMETERS,
    check_inputs,
    constants_of,
    inputs_of,
    own_values,
)
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Model, Parameter, life_margin
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem
from pitsim.scenario.values import Length


class LoadBlock(Table):
    """Cycles already spent at another load."""

    cycles: float = Field(gt=0, description="How many.")
    stress_range: Stress = Field(description="The greatest stress less the least.")
    stress_ratio: float = Field(lt=1, description="The least stress over the greatest.")
    final_size: Length | None = Field(None, description="At this load, if not the inputs' one.")


class FatigueCrack(Model):
    """A through crack grows by a fatigue law until it breaks the plate or reaches a size."""

    name: Literal["fatigue-crack"] = "fatigue-crack"
    law: list[str] = Field(
        ["paris"], min_length=1, description=f"One or several of {', '.join(LAWS)}."
    )
    geometry: crack.GeometryFactor = Field(
        "wide-plate", description="The geometry factor, in the fits and the prognosis alike."
    )
    tests: Tests | None = None
    blocks: list[LoadBlock] = Field(
        [], max_length=100, description="Earlier loads, by Miner's rule."
    )
    frequency: Annotated[float, Unit("Hz", gt=0)] | None = Field(
        None, description="Of the load. With it, the study runs over time."
    )

    citations = (LI,)
    default_target = 0.9
    life_response = "cycles"

    @field_validator("law", mode="before", json_schema_input_type=str | list[str])
    @classmethod
    def _known_laws(cls, written: Any) -> list[str]:
        return list(
            dict.fromkeys(map(law_name, written if isinstance(written, list) else [written]))
        )

    @property
    def over_time(self) -> bool:
        return self.frequency is not None

    @property
    def has_life(self) -> bool:
        return self.frequency is not None

    @property
    def cost(self) -> int:
        return 10 * (1 + len(self.blocks))

    @cached_property
    def _table(self) -> Specimens:
        return read_cracks(self.tests.file, self.tests.unit) if self.tests else Specimens()

    @cached_property
    def specimens(self) -> list[Specimen]:
        assert self.tests is not None
        return self.tests.choose(self._table)

    @cached_property
    def calibrations(self) -> dict[str, Calibration]:
        if self.tests is None:
            return {}
        needed = {name for law in self.law for name in LAWS[law].given}
        needed |= set() if self.geometry == "wide-plate" else {"width"}
        for name in sorted(needed - self.tests.conditions.keys()):
            raise ValueError(f"model.tests.{name}: missing, and the fit needs it. Add it")
        try:
            specimens = self.specimens
            return {
                n: Calibration.of(specimens, LAWS[n], self.geometry, self.tests) for n in self.law
            }
        except ValueError as error:
            raise InputError(f"{self.tests.file}: {error}.") from None

    @property
    def _from_tests(self) -> dict[str, float]:
        """No default input, since the study may replace it under either of its two names."""
        return {"walker_exponent": self.tests.conditions["walker_exponent"]} if self.tests else {}

    def parameters(self) -> Mapping[str, Parameter]:
        defaults: dict[str, Any] = dict.fromkeys(("stress_range", "stress_ratio", "initial_size"))
        for law, calibration in self.calibrations.items():
            assert self.tests is not None
            prefix = f"{law}." if len(self.law) > 1 else ""
            defaults |= {prefix + k: v for k, v in calibration.inputs(self.tests.bins).items()}
        if self.tests:
            starts = [each.length[0] for each in self.specimens]
            defaults["initial_size"] = as_specimens(starts, "m", self.tests.bins)
            used = {name for law in self.law for name in inputs_of(law)}
            used -= self._from_tests.keys()
            conditions = {k: x for k, x in self.tests.conditions.items() if k in used}
            defaults |= {k: as_written(x, PARAMETERS[k].unit or "") for k, x in conditions.items()}
        return {
            k: replace(PARAMETERS[k.rpartition(".")[2]], default=x) for k, x in defaults.items()
        }

    def optional_parameters(self) -> Mapping[str, Parameter]:
        return PARAMETERS

    def other_parameter(self, name: str) -> Parameter | None:
        law, _, name = name.rpartition(".")
        for_one_law = law in self.rivals() and name != "service_cycles"
        return PARAMETERS.get(name) if not law or for_one_law else None

    def check(self, space: InputSpace) -> None:
        check_inputs(self.law, self.geometry, space, self._from_tests)
        if self.frequency and "service_cycles" in space.units:
            raise ValueError("give frequency with [time], or service_cycles, but not both")

    def missing_for_failure(self, space: InputSpace) -> str | None:
        known = self.frequency or "service_cycles" in space.units
        return None if known else "inputs.service_cycles, or model.frequency"

    def rivals(self) -> Mapping[str, Model]:
        several = self.law if len(self.law) > 1 else []
        return {law: self.model_copy(update={"law": [law]}) for law in several}

    def cycles(self, values: Values, change: stand_ins.Change = dict) -> Array:
        """Cycles to failure at the inputs' load, after any blocks; the least of several laws."""
        known = {**self._from_tests, **values}
        return np.minimum.reduce(
            [self._cycles(law, constants_of(law, known), change) for law in self.law]
        )

    def _cycles(self, law: str, values: dict[str, Any], change: stand_ins.Change) -> Array:
        def life(load: dict[str, Any]) -> Array:
            return crack.life(LAWS[law], self.geometry, change(values | load))

        spent = [(b.cycles, life({k: x for k, x in b if x is not None})) for b in self.blocks]
        return crack.cycles_left(life({}), spent)

    def life(self, values: Values) -> Array:
        return self.cycles(values) / self.frequency

    def limit_state(self, values: Values, times: Array) -> Array:
        if self.frequency:
            return super().limit_state(values, times)
        return life_margin(self.cycles(values) / values["service_cycles"], np.ones(1))

    def responses(self) -> Mapping[str, str]:
        return {"cycles": "", "critical_size": "m"}

    def response(self, name: str, values: Values, times: Array) -> Array:
        if name == "cycles":
            return np.reshape(self.cycles(values), (-1, 1))
        sizes = [crack.final_size(self.geometry, own_values(law, values)) for law in self.law]
        return np.reshape(np.minimum.reduce(sizes), (-1, 1))

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        outcome.readings += self._table.readings
        if self.blocks:
            outcome.warn(
                "miners_rule",
                "Lives are what is left after the earlier blocks, by Miner's rule, which ignores "
                "the order of loads and the slowing that follows an overload.",
            )
            outcome.warnings += crack.miner_warnings(LAWS[law] for law in self.law)
        if np.isinf(outcome.summary.get("life_bounds", {}).get("optimistic_life", 0)):
            outcome.warn(
                "below_threshold",
                "Where the life is unlimited, the crack starts below the threshold.",
            )
        if self.tests:
            ratios = [block.stress_ratio for block in self.blocks]
            fitted = FittedTests(
                self.tests, self.geometry, self.specimens, self.calibrations, ratios
            )
            store_fits(fitted, problem.space, outcome)
        self._warn_of_omissions(problem, outcome)

    def _warn_of_omissions(self, problem: Problem, outcome: Outcome) -> None:
        def life(change: stand_ins.Change, values: Values) -> Array:
            return self.cycles(values, change) / (self.frequency or values.get("service_cycles", 1))

        changes = {"collapse": stand_ins.collapsing, "short-crack": stand_ins.lengthened}
        # Constants that were fitted at the part's own ratio already hold its closure.
        ratios = {problem.space.fixed.get("stress_ratio"), *(b.stress_ratio for b in self.blocks)}
        if not self.tests or ratios != {self.tests.stress_ratio}:
            changes["compression"] = stand_ins.tensile_part
        if self.frequency:
            horizon = omissions.horizon_of(problem, outcome)
        else:  # a life in cycles is quoted however long it is
            only_probability = "life_bounds" not in outcome.summary
            horizon = (
                1.0 if only_probability and "service_cycles" in problem.space.units else np.inf
            )
        lives = {name: partial(life, change) for name, change in changes.items()}
        warnings = {
            "collapse": omissions.collapse_warning(
                "Give as final_size the half length at which the net section yields"
            ),
            "short-crack": omissions.short_crack_warning(),
            "compression": omissions.compression_warning(),
        }
        names = omissions.deciding(problem, horizon, partial(life, dict), lives)
        omissions.record(outcome, names, warnings)


MODEL = FatigueCrack
