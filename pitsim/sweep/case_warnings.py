"""A sweep's warnings: one for each kind of trouble, with the cases that met it."""

from collections import Counter
from collections.abc import Iterator, Mapping

from pitsim.cautions import UNCODED, Caution, read_cautions
from pitsim.files.text import with_full_stop
from pitsim.sweep.result import FAILURES, NO_RESULT, PENDING, CaseRecord

_MOST_LISTED = 10


def grouped_cautions(
    records: Mapping[int, CaseRecord], release: str | None, table: str = "sweep.csv"
) -> Iterator[Caution]:
    """Give each kind of warning in the words of the first case that has it."""
    kinds: dict[tuple[str, int], dict[int, Caution]] = {}
    for number, record in records.items():
        repeats: Counter[str] = Counter()  # a case's second warning of one code is shown too
        for caution in _cautions_of(record, release):
            kind = caution.text if caution.code == UNCODED else caution.code
            repeats[kind] += 1
            kinds.setdefault((kind, repeats[kind]), {})[number] = caution
    for cases in kinds.values():
        first, *others = cases
        code, text = cases[first].code, f"Case {first}: {with_full_stop(cases[first].text)}"
        if others:
            text += f" Likewise {_listed(others)}."
        if code in (f"case_{status}" for status in FAILURES) and len(set(cases.values())) > 1:
            text += f" {table} gives the cause of each."
        yield Caution(code, text)


def _cautions_of(record: CaseRecord, release: str | None) -> Iterator[Caution]:
    status, made_by = record["status"], record.get("pitsim")
    if status in FAILURES:
        text = f"{status.replace('_', ' ')}, and has no result: {record['cause']}"
        yield Caution(f"case_{status}", text)
    elif status not in ("finished", PENDING):
        text = f"stopped early ({status}), so its values are those of an earlier time"
        yield Caution(f"case_{status}", text)
    if status not in NO_RESULT and made_by != release:
        text = f"is kept from pitsim {made_by}. To run all again, add --overwrite"
        yield Caution("case_from_other_release", text)
    yield from read_cautions(record)


def _listed(numbers: list[int]) -> str:
    noun = "case" if len(numbers) == 1 else "cases"
    more = f" and {len(numbers) - _MOST_LISTED} more" if len(numbers) > _MOST_LISTED else ""
    return f"{noun} {', '.join(map(str, numbers[:_MOST_LISTED]))}{more}"
