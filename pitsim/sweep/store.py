"""A sweep's folder: which cases are done, and the table of them all."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pitsim.cautions import stored_cautions
from pitsim.errors import InputError
from pitsim.files.folder import (
    claim_folder,
    library_versions,
    read_summary,
    write_csv,
    write_json,
    write_summary,
)
from pitsim.files.formats import VERSIONS, FormatError, check_version
from pitsim.files.lock import locked
from pitsim.files.units import split_quantity
from pitsim.results.fingerprint import fingerprint
from pitsim.scenario.schema import Scenario
from pitsim.sweep.case_warnings import grouped_cautions
from pitsim.sweep.cases import Case, value_at
from pitsim.sweep.outcome import CaseOutcome
from pitsim.sweep.result import FAILURES, NO_RESULT, PENDING, CaseRecord, case_folder

_RECORD = "case.json"


class Store:
    """The record of each case, kept on disk so that a killed sweep loses only those under way."""

    def __init__(self, folder: Path, cases: Sequence[Case], first: Scenario, digest: str) -> None:
        self.folder = folder
        self._cases = cases
        self._first = first
        self._digest = digest
        self._varied, self._inputs = _input_columns(cases)
        self._records = {case.number: self._read_record(case) for case in cases}

    def folder_of(self, case: Case) -> Path:
        return case_folder(self.folder, case.number)

    def missing(self) -> list[Case]:
        """The cases without a result: those not yet run, and those that failed."""
        return [case for case in self._cases if self._records[case.number]["status"] in NO_RESULT]

    def record(self, case: Case, outcome: CaseOutcome[CaseRecord]) -> str:
        """Keep a case's outcome, and return its status."""
        record: CaseRecord = {"status": outcome.status, "cause": outcome.cause}
        record |= outcome.value or {}
        record |= {"format_version": VERSIONS["case"], "pitsim": _release()}
        record["took_s"] = outcome.seconds
        self.folder_of(case).mkdir(parents=True, exist_ok=True)
        write_json(self.folder_of(case) / _RECORD, record)
        self._records[case.number] = record
        return record["status"]

    def table(self) -> dict[str, list[Any]]:
        """The columns of sweep.csv."""
        records = list(self._records.values())
        finals = [record.get("final", {}) for record in records]
        outputs = dict.fromkeys(name for final in finals for name in final)
        return {
            "case": list(self._records),
            **self._inputs,
            "status": [record["status"] for record in records],
            **{name: [final.get(name) for final in finals] for name in outputs},
            "cause": [record.get("cause", "") for record in records],
            "warnings": [" ".join(record.get("warnings", ())) for record in records],
        }

    def save(self) -> None:
        """Write summary.json and sweep.csv as they stand."""
        counts = Counter(record["status"] for record in self._records.values())
        failed = any(status in counts for status in FAILURES)
        summary = {
            "status": "unfinished" if PENDING in counts else "failed" if failed else "finished",
            "title": self._first.title,
            **stored_cautions(grouped_cautions(self._records, _release())),
            "readings": list(dict.fromkeys(r for case in self._cases for r in case.readings)),
            "cases": len(self._cases),
            "counts": counts,
            "varied": self._varied,
            "input": self._first.model_dump(mode="json", exclude_none=True),
            "fingerprint": self._digest,
            "timings_s": {"cases": sum(r.get("took_s", 0) for r in self._records.values())},
        }
        write_csv(self.folder / "sweep.csv", self.table())
        write_summary(self.folder, "sweep", summary)

    def _read_record(self, case: Case) -> CaseRecord:
        folder = self.folder_of(case)
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            record = json.loads((folder / _RECORD).read_bytes())
            check_version(folder / _RECORD, "case", record.get("format_version"))
            if record["status"] not in FAILURES and (folder / "history.csv").exists():
                return record
        return {"status": PENDING}


@contextmanager
def open_store(
    out: Path | str | None, name: str, cases: Sequence[Case], first: Scenario, overwrite: bool
) -> Iterator[Store]:
    """The folder of these cases: the one that holds them already, or an empty one.

    `first` is the first case's scenario, with what it left to a mesh or scan filled in.
    """
    digest = fingerprint(case.scenario for case in cases)
    # The same command finds the same folder again, and carries on.
    folder = Path("results", f"{name}-sweep-{digest[:8]}") if out is None else Path(out)
    with locked(folder):
        if overwrite or not _holds(folder, cases):
            claim_folder(folder, overwrite)
        store = Store(folder, cases, first, digest)
        store.save()
        yield store


def _holds(folder: Path, cases: Sequence[Case]) -> bool:
    """Whether the folder has a sweep of these cases, or of the first of them."""
    try:
        summary = read_summary(folder)
        earlier = [case.scenario for case in cases[: summary["cases"]]]
        return summary["fingerprint"] in (fingerprint(earlier), fingerprint(earlier, False))
    except FormatError:
        raise
    except (InputError, KeyError, TypeError):
        return False


def _release() -> str | None:
    return library_versions().get("pitsim")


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
