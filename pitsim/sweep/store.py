"""A sweep's folder: which cases are done, and the table of them all."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pitsim.cautions import stored_cautions
from pitsim.files.folder import (
    write_csv,
    write_summary,
)
from pitsim.files.units import split_quantity
from pitsim.results.fingerprint import fingerprint
from pitsim.scenario.schema import Scenario
from pitsim.sweep import one_case
from pitsim.sweep.cases import Case, value_at
from pitsim.sweep.outcome import CaseOutcome
from pitsim.sweep.records import Records, resumed
from pitsim.sweep.result import CaseRecord, case_folder


class Store(Records):
    """`first` is the first case's scenario, with what it left to a mesh or scan filled in."""

    beside = ("history.csv",)

    def __init__(self, folder: Path, cases: Sequence[Case], first: Scenario, digest: str) -> None:
        super().__init__(folder, len(cases))
        self._cases = cases
        self._first = first
        self._digest = digest
        self._varied, self._inputs = _input_columns(cases)

    def missing(self) -> list[int]:
        """Without those that took a whole MPI job down, which are recorded as crashed."""
        missing = []
        for number in super().missing():
            if cause := one_case.ended_a_job(case_folder(self.folder, number)):
                super().record(number, CaseOutcome("crashed", cause=cause))
            else:
                missing.append(number)
        return missing

    def record(self, number: int, outcome: CaseOutcome[CaseRecord]) -> str:
        status = super().record(number, outcome)
        one_case.clear_trace(case_folder(self.folder, number))
        return status

    def table(self) -> dict[str, list[Any]]:
        """The columns of sweep.csv."""
        records = list(self.records.values())
        finals = [record.get("final", {}) for record in records]
        outputs = dict.fromkeys(name for final in finals for name in final)
        return {
            "case": list(self.records),
            **self._inputs,
            "status": [record["status"] for record in records],
            **{name: [final.get(name) for final in finals] for name in outputs},
            "cause": [record.get("cause", "") for record in records],
            "warnings": [" ".join(record.get("warnings", ())) for record in records],
        }

    def save(self) -> None:
        """Write summary.json and sweep.csv as they stand."""
        summary = {
            **self.progress(),
            "title": self._first.title,
            **stored_cautions(self.cautions()),
            "readings": list(dict.fromkeys(r for case in self._cases for r in case.readings)),
            "varied": self._varied,
            "input": self._first.model_dump(mode="json", exclude_none=True),
            "fingerprint": self._digest,
        }
        write_csv(self.folder / "sweep.csv", self.table())
        write_summary(self.folder, "sweep", summary)


@contextmanager
def open_store(
    out: Path | str | None, name: str, cases: Sequence[Case], first: Scenario, overwrite: bool
) -> Iterator[Store]:
    """The folder of these cases: the one that holds them already, or an empty one."""
    digest = fingerprint(case.scenario for case in cases)
    # The same command finds the same folder again, and carries on.
    folder = Path("results", f"{name}-sweep-{digest[:8]}") if out is None else Path(out)

    def digests(count: int) -> list[str]:
        earlier = [case.scenario for case in cases[:count]]
        return [fingerprint(earlier), fingerprint(earlier, False)]

    with resumed(folder, digests, overwrite):
        yield Store(folder, cases, first, digest)


def _input_columns(cases: Sequence[Case]) -> tuple[list[dict[str, str]], dict[str, list[Any]]]:
    """A description and a column for each varied key, in SI with the unit in its name."""
    values: dict[str, list[Any]] = {key: [] for case in cases for key in case.settings}
    for case in cases:
        document = case.scenario.model_dump(mode="json")
        for key, column in values.items():
            value = value_at(document, key)
            column.append(case.settings.get(key) if value is None else value)
    varied, columns = [], {}
    for key, column in values.items():
        unit, cells = ("", column) if key == "title" else _in_si(column)
        suffix = re.sub(r"[*/]", "_", re.sub(r"[()^]", "", unit))
        name = f"{key}_{suffix}" if unit else key
        varied.append({"key": key, "column": name, "unit": unit})
        columns[name] = cells
    return varied, columns


def _in_si(values: list[Any]) -> tuple[str, list[Any]]:
    """The unit and the cells of a column. A case that leaves the key unset has an empty cell."""
    given = [value for value in values if value is not None]
    if all(type(value) in (int, float, bool) for value in given):
        return "", values
    with suppress(ValueError):
        numbers, units = zip(*map(split_quantity, given), strict=True)
        # A scenario dumps a quantity as Python prints a float; other text may look like one.
        if len(set(units)) == 1 and all(number == repr(float(number)) for number in numbers):
            return units[0], [value and float(split_quantity(value)[0]) for value in values]
    return "", [json.dumps(each) if isinstance(each, list | dict) else each for each in values]
