"""Text files, however they were saved."""

import codecs
import difflib
import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from pitsim.errors import InputError

MAX_BYTES = 256 * 2**20
_LONGEST_LINE = 2_000_000  # characters, in a file that is read line by line

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Beyond ASCII, a file does not say which code page it is in. Only units' signs raise no doubt.
_DOUBTFUL = re.compile(r"[^\x00-\x7f\xa0µ°²³±·–—‘’“”]|(?<!m)³")


@contextmanager
def opened(path: Path | str, max_bytes: int = MAX_BYTES) -> Iterator[BinaryIO]:
    """A user's file, or an InputError if it is missing, unreadable or too large."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            _check_size(path, os.fstat(file.fileno()).st_size, max_bytes)
            yield file
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. {_similar_file(path)}") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a file in it.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check the path.") from None


def read_bytes(path: Path | str, max_bytes: int = MAX_BYTES) -> bytes:
    """The content of a file as `opened` gives it."""
    content = io.BytesIO()
    with opened(path, max_bytes) as file:
        while chunk := file.read(2**20):
            content.write(chunk)
            _check_size(path, content.tell(), max_bytes)  # a pipe states no size
    return content.getvalue()


def read_text(path: Path | str, max_bytes: int = MAX_BYTES) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain newlines."""
    text = _decode(path, read_bytes(path, max_bytes))[0]
    text = text.replace("\ufeff", "")  # PalmSens ends a file with a second byte-order mark
    # DOS programs, which some instruments still are, end a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_lines(path: Path | str, max_bytes: int) -> Iterator[str]:
    """The lines of a file too large to hold. Its start tells the encoding."""
    with opened(path, max_bytes) as file:
        encoding = _decode(path, file.read(100_000), final=False)[1]
        file.seek(0)
        text = io.TextIOWrapper(file, encoding, errors="replace")
        while line := text.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE or "\0" in line:
                raise _not_text(path)
            yield line.strip("\ufeff\x1a")


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that `word` is most likely a misspelling of, if any is close."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word[:100].lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def shorten(text: str, length: int = 80) -> str:
    """Users' text, cut to a length that fits in a message."""
    return text if len(text) <= length else text[: length - 3] + "..."


def with_full_stop(text: str) -> str:
    """The text, ending in a full stop."""
    return text if text.endswith(".") else f"{text}."


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as "1 row" or "12 rows"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _check_size(path: Path | str, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        limit = f"{max_bytes / 1e6:,g} MB" if max_bytes % 2**20 else f"{max_bytes // 2**20} MiB"
        raise InputError(
            f"{path}: larger than the limit of {limit} for this kind of file. "
            "Check that it is the right file, or shorten it."
        )


def _decode(path: Path | str, content: bytes, final: bool = True) -> tuple[str, str]:
    """The text and its encoding."""
    encoding = _encoding(content)
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(content, final)
    except UnicodeError:
        if encoding != "utf-8":
            raise _not_text(path) from None
        text, encoding = content.decode("cp1252", errors="replace"), "cp1252"
    if "\0" in text:
        raise _not_text(path)
    if encoding == "cp1252" and (doubt := _DOUBTFUL.search(text)):
        line = len(text[: doubt.end()].splitlines())
        sample = text[doubt.start() : doubt.start() + 20].splitlines()[0]
        warnings.warn(
            f"{path}: is not UTF-8, so it was read as Windows-1252 (Western European), in which "
            f"line {line} has {sample!r}. If that is garbled, save the file as UTF-8.",
            UnicodeWarning,
            stacklevel=1,
        )
    return text, encoding


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero in every other byte.
    start = content[:400]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[0::2].count(0) > len(start) / 4 else "utf-8"


def _not_text(path: Path | str) -> InputError:
    return InputError(f"{path}: not a text file, or a damaged one. Save it as UTF-8 text.")


def _similar_file(path: Path) -> str:
    try:
        name = nearest(path.name, (entry.name for entry in path.parent.iterdir()), cutoff=0.8)
    except OSError:
        name = None
    return f"Did you mean {path.with_name(name)}?" if name else "Check the path."
