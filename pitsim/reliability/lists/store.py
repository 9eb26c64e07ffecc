"""A list's folder: the table of all its rows, and what identifies them."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from pitsim.cautions import Caution, stored_cautions
from pitsim.errors import InputError
from pitsim.files.document import read_document
from pitsim.files.folder import write_csv, write_summary
from pitsim.reliability.lists import ranking
from pitsim.reliability.lists.result import LINE, TABLE
from pitsim.reliability.lists.rows import ListRow, ListRows
from pitsim.results.fingerprint import describe_file
from pitsim.sweep.records import Records

_FIRST = (ranking.PROBABILITY, "life_s")
_NEGATIVE = re.compile(r"-[1-9]\d*(\.\d+)?|-0\.\d{1,6}")


class ListStore(Records):
    """`about` is what the summary says of the study. `is_line` makes the rows parts of a whole."""

    table_name = f"{TABLE}.csv"

    def __init__(
        self, folder: Path, rows: ListRows, about: Mapping[str, Any], is_line: bool
    ) -> None:
        super().__init__(folder, len(rows.rows))
        self._rows, self._about, self._is_line = rows, about, is_line

    def save(self) -> None:
        """Write summary.json and the tables as they stand."""
        records, rows = list(self.records.values()), self._rows
        finals = [record.get("final", {}) for record in records]
        abouts = [record["about"] for record in records if "about" in record]
        plain = all(each["method"] == "plain" for each in abouts)
        results = self._results(finals)
        headings = {h: h for row in rows.rows for h in row.cells}
        headings |= {h: f"{h} (listed)" for h in headings if h in results or h == "case"}
        own = {new: [_cell(row.cells.get(h)) for row in rows.rows] for h, new in headings.items()}
        line = ranking.any_failure(records) if self._is_line and not plain else None
        warnings = [*rows.warnings, *self._omitted(finals, line is None and not plain)]
        headlines = {ranking.life_heading(each) for each in abouts}
        has_life = any("life_s" in each for each in finals)
        summary = {
            **self.progress(),
            **self._about,
            **stored_cautions([*warnings, *self.cautions(), *self._blanks()]),
            "readings": list(
                dict.fromkeys([*rows.readings, *(r for a in abouts for r in a["readings"])])
            ),
            "citations": list(dict.fromkeys(c for each in abouts for c in each["citations"])),
            "methods": sorted({each["method"] for each in abouts}),
            "plain": plain,
            "ranked_by": (headlines.pop() if len(headlines) == 1 else "life")
            if has_life
            else "probability of failure",
            "columns": list(own),
            "carried": [headings[each] for each in rows.carried],
            "tables": [TABLE, LINE] if line and "time_s" in line else [TABLE],
        }
        if line:
            summary |= {name: float(column[-1]) for name, column in line.items()}
            summary["is_upper_bound"] = all(each["is_upper_bound"] for each in finals if each)
        if line and "time_s" in line:
            write_csv(self.folder / f"{LINE}.csv", line)
        names = [self._name(number, row) for number, row in enumerate(rows.rows, 1)]
        summary |= {"names": names, "answer": ranking.answer_lines(summary, finals, names)}
        write_csv(self.folder / self.table_name, {"case": list(self.records), **own, **results})
        write_summary(self.folder, "list", summary)

    def _results(self, finals: list[dict[str, Any]]) -> dict[str, list[Any]]:
        records = self.records.values()
        others = dict.fromkeys(name for each in finals for name in each if name not in _FIRST)
        return {
            "status": [record["status"] for record in records],
            **{name: [each.get(name) for each in finals] for name in _FIRST},
            "rank": ranking.ranks(finals),
            **{name: [each.get(name) for each in finals] for name in others},
            "cause": [record.get("cause", "") for record in records],
            "warnings": [" ".join(record.get("warnings", ())) for record in records],
        }

    def _name(self, number: int, row: ListRow) -> str:
        """A case by its number, with its first carried cell and whatever was varied."""
        label = [str(row.cells.get(each, "")) for each in self._rows.carried[:1]]
        label += [f"{key} = {row.cells[key]}" for key in self._about["varied"]]
        return f"Case {number}" + (f" ({', '.join(label)})" if any(label) else "")

    def _omitted(self, finals: list[dict[str, Any]], has_no_line: bool) -> Iterator[Caution]:
        if (
            self._is_line
            and has_no_line
            and len({each.get("time_s") for each in finals if each}) > 1
        ):
            yield Caution(
                "times_differ",
                "The rows end at different times, so their probabilities cannot be compared or "
                "joined. Give the study one [time] for all.",
            )

    def _blanks(self) -> Iterator[Caution]:
        if blank := [row for row in self._rows.rows if row.blank]:
            others = f" {len(blank) - 1} more rows have empty cells." if len(blank) > 1 else ""
            yield Caution(
                "empty_cells",
                f"{blank[0].place} leaves {', '.join(blank[0].blank)} empty, so it is ranked with "
                f"the study's own value.{others} Fill them in, unless that is meant.",
            )


def fingerprint(document: Mapping[str, Any], rows: list[ListRow], folder: Path) -> str:
    """A digest of all that decides the rows' numbers, with the files that they name in `folder`."""
    digest = hashlib.sha256()
    for each in (document, *(row.settings for row in rows)):
        digest.update(json.dumps([each, list(_files(each, folder))], default=str).encode())
    return digest.hexdigest()


def _files(value: Any, folder: Path, depth: int = 0) -> Iterator[str]:
    if isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _files(item, folder, depth)
    elif isinstance(value, str) and value:
        with suppress(OSError, ValueError, InputError):
            path = folder / re.sub(r":\w+$", "", value)  # a function is named as "file.py:name"
            path = path / "summary.json" if path.is_dir() else path
            if path.is_file():
                yield describe_file(path)
                if path.suffix == ".toml" and not depth:
                    yield from _files(read_document(path), path.parent, 1)


def _cell(value: Any) -> Any:
    """A negative number stays one, where text would be guarded as a formula."""
    if isinstance(value, str) and _NEGATIVE.fullmatch(value):
        return Decimal(value)
    return json.dumps(value) if isinstance(value, list | dict) else value
