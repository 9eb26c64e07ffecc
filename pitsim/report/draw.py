"""The report of any results folder."""

from pathlib import Path

from pitsim.drawing import report_module
from pitsim.errors import InputError
from pitsim.files.folder import read_summary
from pitsim.files.lock import locked

# By the kind of results: the module whose `draw_report` draws them.
REPORTS = {
    "run": "runs.run_page",
    "mesh": "mesh",
    "sweep": "sweep",
    "study": "studies.study_page",
    "list": "studies.ranking",
    "fit": "fit",
    "strength": "strength",
}


def draw_report(folder: Path | str) -> Path:
    """Write report.html into a folder of results of any kind, and return the page's path."""
    folder = Path(folder)
    if folder.name in ("summary.json", "report.html"):
        folder = folder.parent
    kind = str(read_summary(folder).get("kind"))
    if kind not in REPORTS:
        raise InputError(
            f"{folder / 'summary.json'}: kind: must be one of {', '.join(REPORTS)}. "
            "Open it with the release that wrote it."
        )
    draw = report_module(REPORTS[kind]).draw_report
    try:
        with locked(folder, shared=True):
            return draw(folder)
    except KeyError as error:
        raise InputError(
            f"{folder}: the results lack {error}, so a file there was edited or damaged. "
            "Run again to restore it."
        ) from None
