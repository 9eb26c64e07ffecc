"""A list from start to end: read its rows, assess those that are missing, and rank them."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pitsim import launch
from pitsim.errors import InputError
from pitsim.files.document import read_document, with_overrides
from pitsim.reliability.lists.one_row import StudySource, assess_row
from pitsim.reliability.lists.result import LINE, TABLE, Ranking
from pitsim.reliability.lists.rows import Listed, ListRow, in_lengths, rows_of
from pitsim.reliability.lists.store import ListStore, fingerprint
from pitsim.reliability.study import load_study
from pitsim.sweep.cases import repeated
from pitsim.sweep.design import Settings, design_cases
from pitsim.sweep.executor import Executor, limit_in_seconds
from pitsim.sweep.records import OnProgress, resumed


def assess_cases(
    study: Path | str | Mapping[str, Any],
    cases: Listed | None = None,
    *,
    vary: Mapping[str, str | Sequence[Any]] | None = None,
    design: str = "grid",
    samples: int | None = None,
    seed: int = 1,
    overrides: Mapping[str, Any] | None = None,
    out: Path | str | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    time_limit: str | None = None,
    progress: OnProgress | None = None,
) -> Ranking | None:
    """Assess a study for each row of `cases` and each combination in `vary`, and rank them.

    `study` is a file, or a dictionary laid out like one. `cases` is a table's path, or a dictionary
    for each row. The other arguments are those of `run_sweep`. Rows that fail do not raise: see
    `Ranking.failed`. Under mpirun every rank calls this, and all but rank 0 get None.
    """
    source: StudySource = study if isinstance(study, Mapping) else Path(study)
    path, given = source if isinstance(source, Path) else Path("study"), dict(overrides or {})

    def assess_all() -> Ranking:
        document = with_overrides(
            read_document(path) if isinstance(source, Path) else source, given, path
        )
        varied = design_cases(vary or {}, design, samples, seed)
        rows = rows_of(document, cases, varied)
        keys = list(dict.fromkeys(key for row in rows.rows for key in row.settings))
        if twice := repeated([*given, *keys]):
            raise InputError(f"{twice} is given twice. Set it or list it, once.")

        def settings(row: ListRow) -> Settings:
            return {**given, **in_lengths(document, row.settings), "cases": {}}

        def digest(count: int) -> str:
            return fingerprint(document, rows.rows[:count], path.parent)

        title = _title(source, rows.rows, settings)
        executor = Executor(workers, time_limit=limit_in_seconds(time_limit))
        stored = json.loads(json.dumps(document, default=str))  # a date is no JSON
        about = {"title": title, "input": stored, "keys": keys, "varied": list(varied[0])}
        about["fingerprint"] = whole = digest(len(rows.rows))
        folder = Path("results", f"{path.stem}-cases-{whole[:8]}") if out is None else Path(out)
        may_choose = not any(key.lower().startswith("method") for key in (*document, *keys))
        with resumed(folder, lambda count: [digest(count)], overwrite, (TABLE, LINE)), executor:
            store = ListStore(folder, rows, about, is_line=cases is not None and not vary)
            store.run(
                executor,
                assess_row,
                lambda number: (source, settings(rows.rows[number - 1]), may_choose),
                progress,
            )
        return Ranking.open(folder)

    return launch.on_first_rank(assess_all)


def _title(
    source: StudySource, rows: list[ListRow], settings: Callable[[ListRow], Settings]
) -> str:
    """That of the first row which makes a study. If none does, the fault is the list's."""
    first = None
    for row in rows:
        try:
            study = load_study(source, settings(row))
        except InputError as error:
            first = first or error
            continue
        if study.model.missing_for_failure(study.space) or study.method.name == "describe":
            raise InputError(f"{study.source}: has no probability of failure to rank cases by.")
        return study.title
    raise InputError(
        f"{first}\nThat is in {rows[0].place or 'case 1'}, and no case is valid. None was run."
    )
