"""The record of each case of many, kept on disk so that a kill loses only those under way."""

import json
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.files.folder import claim_folder, library_versions, read_summary, write_json
from pitsim.files.formats import VERSIONS, FormatError, check_version
from pitsim.files.lock import locked
from pitsim.sweep.case_warnings import grouped_cautions
from pitsim.sweep.executor import Executor
from pitsim.sweep.outcome import CaseOutcome, Task
from pitsim.sweep.result import FAILURES, NO_RESULT, PENDING, CaseRecord, case_folder

type OnProgress = Callable[[int, int, str], None]

_RECORD = "case.json"


class Records:
    """Cases are numbered from 1. A subclass writes the table of them all, with `save`."""

    table_name = "sweep.csv"
    # What else a case's folder must hold for its record to count.
    beside: tuple[str, ...] = ()

    def __init__(self, folder: Path, count: int) -> None:
        self.folder = folder
        self.records = {number: self._read(number) for number in range(1, count + 1)}

    def save(self) -> None:
        """Write summary.json and the table as they stand."""
        raise NotImplementedError

    def missing(self) -> list[int]:
        """The cases to run: those not yet run, and those that failed."""
        return [number for number, each in self.records.items() if each["status"] in NO_RESULT]

    def run(
        self,
        executor: Executor,
        task: Task[CaseRecord],
        job: Callable[[int], Any],
        progress: OnProgress | None,
    ) -> None:
        """Give `task` the `job` of each missing case, and save what has ended, come what may."""
        missing, total, tell = self.missing(), len(self.records), progress or (lambda *_: None)
        self.save()
        done, saved = total - len(missing), time.monotonic()
        try:
            tell(done, total, f"Running {len(missing)} of {total} cases in {self.folder}")
            for index, outcome in executor.as_completed(task, map(job, missing)):
                status, done = self.record(missing[index], outcome), done + 1
                tell(done, total, f"Case {missing[index]}: {status}. {outcome.cause}".strip())
                # Often enough to watch, and seldom enough that a long table costs nothing.
                if time.monotonic() - saved > 5 + total / 200:
                    self.save()
                    saved = time.monotonic()
        finally:
            self.save()

    def record(self, number: int, outcome: CaseOutcome[CaseRecord]) -> str:
        """Keep a case's outcome, and return its status."""
        record: CaseRecord = {"status": outcome.status, "cause": outcome.cause}
        record |= outcome.value or {}
        record |= {"format_version": VERSIONS["case"], "pitsim": _release()}
        record["took_s"] = outcome.seconds
        case_folder(self.folder, number).mkdir(parents=True, exist_ok=True)
        write_json(case_folder(self.folder, number) / _RECORD, record)
        self.records[number] = record
        return record["status"]

    def progress(self) -> dict[str, Any]:
        """What a summary says of how far the cases have come."""
        counts = Counter(record["status"] for record in self.records.values())
        failed = any(status in counts for status in FAILURES)
        return {
            "status": "unfinished" if PENDING in counts else "failed" if failed else "finished",
            "cases": len(self.records),
            "counts": counts,
            "timings_s": {"cases": sum(each.get("took_s", 0) for each in self.records.values())},
        }

    def cautions(self) -> Iterator[Caution]:
        return grouped_cautions(self.records, _release(), self.table_name)

    def _read(self, number: int) -> CaseRecord:
        folder = case_folder(self.folder, number)
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            record = json.loads((folder / _RECORD).read_bytes())
            check_version(folder / _RECORD, "case", record.get("format_version"))
            if record["status"] not in FAILURES and all((folder / x).exists() for x in self.beside):
                return record
        return {"status": PENDING}


@contextmanager
def resumed(
    folder: Path, digests: Callable[[int], list[str]], overwrite: bool, tables: Iterable[str] = ()
) -> Iterator[None]:
    """Lock a folder that holds the first of these cases already, or else claim it anew.

    `digests(count)` gives the fingerprints that the first `count` cases may be stored under.
    """
    with locked(folder):
        if overwrite or not _holds(folder, digests):
            claim_folder(folder, overwrite, tables)
        yield


def _holds(folder: Path, digests: Callable[[int], list[str]]) -> bool:
    try:
        summary = read_summary(folder)
        return summary["fingerprint"] in digests(summary["cases"])
    except FormatError:
        raise
    except (InputError, KeyError, TypeError):
        return False


def _release() -> str | None:
    return library_versions().get("pitsim")
