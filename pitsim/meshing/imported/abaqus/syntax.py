"""The lines of a deck and of the files that it includes, by Abaqus's "Input syntax rules"."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pitsim.errors import InputError
from pitsim.files.text import read_text, shorten
from pitsim.meshing.imported.cells import MAX_BYTES

MAX_FILES = 1000
# The keywords that are read, with their parameters.
PARAMETERS = {
    "HEADING": "SPARSE",
    "INCLUDE": "INPUT PASSWORD",
    "PART": "NAME",
    "ENDPART": "",
    "ASSEMBLY": "NAME",
    "ENDASSEMBLY": "",
    "INSTANCE": "NAME PART INSTANCE LIBRARY",
    "ENDINSTANCE": "",
    "SYSTEM": "",
    "NODE": "NSET SYSTEM INPUT",
    "ELEMENT": "TYPE ELSET INPUT FILE OFFSET SOLIDELEMENTNUMBERING",
    "NSET": "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED INPUT",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED INPUT",
    "SURFACE": "NAME TYPE COMBINE CROP INTERNAL TRIM INPUT",
}
# These make, move or remove nodes or elements, and are not carried out.
CHANGES_MESH = (
    *("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "ADJUST", "IMPERFECTION", "IMPORT"),
    *("MODELCHANGE", "PARAMETERSHAPEVARIATION", "SYMMETRICMODELGENERATION"),
)
_KEYWORDS = (*PARAMETERS, *CHANGES_MESH, "PARAMETER")
_STARRED = re.compile(r'\n[^\S\n]*("?\*.*)')
_FIELD = re.compile(r'(?:^|,)((?:"[^"]*"|[^,])*)')
_FORTRAN = re.compile(r"(?<=[\d.])(?:[dD]|(?=[+-]))")


@dataclass(frozen=True)
class Lines:
    """Data lines that follow one another in a file."""

    path: Path
    first: int
    text: str


@dataclass
class KeywordBlock:
    """A keyword line and its data lines. Keywords and parameters are in full, without blanks."""

    path: Path
    line: int
    title: str  # the keyword as it is written
    keyword: str
    options: dict[str, str] = field(default_factory=dict)
    data: list[Lines] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "\n".join(lines.text for lines in self.data)

    def rows(self) -> Iterator[list[str]]:
        """The fields of each line. An error that is made meanwhile points to that line."""
        start = self.path, self.line
        for lines in self.data:
            for number, line in enumerate(lines.text.split("\n"), lines.first):
                if line and not line.isspace():
                    self.path, self.line = lines.path, number
                    yield fields(line)
        self.path, self.line = start

    def table(self, kind: type, *, continued: bool = False) -> np.ndarray:
        """The quick way to the numbers, which is empty unless all lines are plain and alike."""
        text = self.text.replace(", \n", ",").replace(",\n", ",") if continued else self.text
        if lines := list(filter(None, (line.rstrip(", \t") for line in text.split("\n")))):
            with suppress(ValueError):
                return np.loadtxt(lines, kind, delimiter=",", comments=None, ndmin=2)
        return np.zeros((0, 0), kind)

    def name(self, parameter: str) -> str:
        if not self.options.get(parameter):
            raise self.error(f"has no {parameter.lower()}=. Add it")
        return label(self.options[parameter])

    def number(self, word: str) -> float:
        """An empty field is zero, and exponents may be Fortran's: 1.5D-3 or 1.5-3."""
        try:
            return float(word)
        except ValueError:
            try:
                return float(_FORTRAN.sub("e", word.strip('" '), count=1) or 0)
            except ValueError:
                raise self._not_a("number", word) from None

    def integer(self, word: str) -> int:
        value = int(word) if word.isdecimal() else self.number(word)
        if not (abs(value) < 2**53 and value == int(value)):
            raise self._not_a("whole number", word)
        return int(value)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {shorten(self.title, 40)} {problem}.")

    def _not_a(self, kind: str, word: str) -> InputError:
        fix = "Put commas between the values" if re.search(r"[\s;]", word) else "Correct it"
        return self.error(f'has "{shorten(word, 40)}" in place of a {kind}. {fix}')


def fields(line: str) -> list[str]:
    """Split a line into its fields, without the empty ones at the end."""
    line = line.rstrip(", \t")
    words = _FIELD.findall(line) if '"' in line else line.split(",")
    return [word.strip() for word in words] if line else []


def label(word: str) -> str:
    """Case does not count in a name, nor do blanks outside quotation marks."""
    pieces = word.lower().split('"')
    return "".join(piece if n % 2 else "".join(piece.split()) for n, piece in enumerate(pieces))


def in_full(word: str, choices: Iterable[str]) -> list[str]:
    """What a word may stand for, since any may be cut short."""
    word = "".join(word.replace('"', "").upper().split())
    longer = [choice for choice in choices if word and choice.startswith(word)]
    return [word] if word in longer else longer


class Source:
    """The blocks and the comments of a deck, with included files in their places."""

    def __init__(self, path: Path) -> None:
        self.blocks: list[KeywordBlock] = []
        self.comments: list[str] = []
        self.files = [path]
        self._size = 0
        self._read((path,))

    def _read(self, chain: tuple[Path, ...]) -> None:
        path, text = chain[-1], read_text(chain[-1], MAX_BYTES)
        self._size += len(text)
        before, *pieces = _STARRED.split("\n" + text)
        self._add_data(Lines(path, 0, before))
        line, start, written = before.count("\n") + 1, 0, ""
        for starred, data in zip(pieces[::2], pieces[1::2], strict=True):
            if starred.startswith('"'):  # saved from a spreadsheet, with every field in quotes
                starred = starred.replace('"', "")
            if starred.startswith("**"):
                self.comments.append(starred)
            else:
                self._add_block(chain, start, written)  # one that ended in a stray comma
                start, written = line, starred
            while data and (more := _continuation(written, data)):
                written, data, line = written + more, data[len(more) :], line + more.count("\n")
            if data.strip() or not written.rstrip().endswith(","):
                self._add_block(chain, start, written)
                self._add_data(Lines(path, line, data))
                written = ""
            line += data.count("\n") + 1
        self._add_block(chain, start, written)

    def _add_data(self, lines: Lines) -> None:
        if self.blocks:
            self.blocks[-1].data.append(lines)
        else:
            self.comments += lines.text.split("\n")

    def _add_block(self, chain: tuple[Path, ...], line: int, written: str) -> None:
        if not written:
            return
        block = _block(chain[-1], line, written)
        if block.keyword != "INCLUDE":
            self.blocks.append(block)
        if block.keyword == "INCLUDE" or ("INPUT" in block.options and block.keyword in PARAMETERS):
            self._read((*chain, self._included(block, chain)))

    def _included(self, block: KeywordBlock, chain: tuple[Path, ...]) -> Path:
        """Abaqus looks in the job's folder. Failing that, it is beside the file that names it."""
        block.name("INPUT")
        if "PASSWORD" in block.options:
            raise block.error("names an encrypted file. Include the decrypted one")
        name = block.options["INPUT"].strip('"').replace("\\", "/")
        places = [file.parent / name for file in (chain[0], chain[-1])]
        if not (path := next((place for place in places if place.is_file()), None)):
            raise block.error(f"needs {places[0]}, which is not there. Copy it, or correct input=")
        if any(path.samefile(file) for file in chain):
            raise block.error(f"makes {path} include itself. Remove that line")
        self.files.append(path)
        if len(self.files) > MAX_FILES or self._size + path.stat().st_size > MAX_BYTES:
            limits = f"{MAX_FILES} files or {MAX_BYTES // 2**20} MiB"
            raise block.error(f"takes the deck over {limits}. Write a smaller one")
        return path


def _continuation(written: str, data: str) -> str:
    """The next line, if a keyword line ends in a comma and parameters follow it."""
    if not written.rstrip().endswith(",") or not (line := re.match(r"\s*\S.*", data)):
        return ""
    keywords = in_full(written[1:].partition(",")[0], _KEYWORDS)
    known = " ".join(PARAMETERS.get(keyword, "") for keyword in keywords).split()
    return line[0] if "=" in line[0] or in_full(line[0].partition(",")[0], known) else ""


def _block(path: Path, line: int, written: str) -> KeywordBlock:
    title, *words = fields(written.replace("\n", ""))
    keywords = in_full(title[1:], _KEYWORDS)
    block = KeywordBlock(path, line, title, keywords[0] if keywords else label(title[1:]).upper())
    if len(keywords) > 1:
        raise block.error("may stand for several keywords. Write it in full")
    if not keywords and re.match(rf"(?i)\*\s*({'|'.join(PARAMETERS)})[\s;].*[=;]", title):
        raise block.error("lacks a comma after its keyword. Put commas between the words")
    for word in filter(None, words):
        key, _, value = (word[1:-1] if re.fullmatch('"[^"]*"', word) else word).partition("=")
        names = in_full(key, PARAMETERS.get(block.keyword, "").split()) or [label(key).upper()]
        if len(names) > 1:
            raise block.error(f'has "{key}", which may be {" or ".join(names)}. Write it in full')
        block.options[names[0]] = value.strip()
    return block
