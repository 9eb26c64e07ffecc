"""Warnings: each has a code for programs, and a sentence for people."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

# Of the warnings in results of 0.1.0, which stored sentences alone.
UNCODED = "uncoded"


@dataclass(frozen=True)
class Caution:
    """A warning. Its code stays the same from release to release, and its text may not."""

    code: str
    text: str

    def __str__(self) -> str:
        return self.text

    def about(self, subject: object) -> "Caution":
        """The same warning, led by the file or the case that it is about."""
        return Caution(self.code, f"{subject}: {self.text}")


def stored_cautions(cautions: Iterable[Caution]) -> dict[str, list[str]]:
    """The two lists of a summary, in step with each other and without repeats."""
    distinct = list(dict.fromkeys(cautions))
    return {
        "warnings": [caution.text for caution in distinct],
        "warning_codes": [caution.code for caution in distinct],
    }


def read_cautions(summary: Mapping[str, Any]) -> list[Caution]:
    """The warnings of a summary of any release."""
    texts = summary.get("warnings", [])
    codes = [*summary.get("warning_codes", []), *[UNCODED] * len(texts)]
    return [Caution(code, text) for code, text in zip(codes, texts, strict=False)]
