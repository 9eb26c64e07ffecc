"""The version of each stored format. Each rises alone, and its reader takes all earlier ones."""

from pathlib import Path

from pitsim.errors import InputError

VERSIONS = {
    # summary.json, and the files beside it, by its kind.
    "run": 1,
    "mesh": 1,
    "sweep": 1,
    "study": 1,
    "list": 1,
    "fit": 1,
    "strength": 1,
    # The files that let work go on.
    "checkpoint": 1,
    "case": 1,
}


class FormatError(InputError):
    """A stored file of a version that this release cannot read."""


def check_version(path: Path, kind: str, version: object) -> None:
    """Refuse a file whose `format_version` is later than this release writes, or is none at all."""
    latest = VERSIONS.get(kind, 1)
    if type(version) is not int or version < 1:
        raise FormatError(
            f"{path}: format_version is {version!r:.40}, and must be a whole number from 1 up. "
            "The file is damaged or edited. Restore it, or run again with --overwrite."
        )
    if version > latest:
        raise FormatError(
            f"{path}: has format_version {version}, from a later pitsim; this one reads up to "
            f"{latest}. Open it with the release that wrote it, or a later one."
        )
