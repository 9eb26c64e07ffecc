"""What the titles and comments of a file say about one of its columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pitsim.measurements.tables.cells import is_unit
from pitsim.measurements.tables.headers import FACTOR, Header, factor_size, plain_powers, unit_ratio

# Other words for a column of each SI unit; "" is a count.
_SUBJECTS = {
    "m": "(?:crack |pit )?(?:length|depth|size)",
    "s": "time|exposure|duration",
    "V": "potential|voltage|[eu]",
    "A": "current(?: densit(?:y|ie))?|[ij]",
    "A/m^2": "current(?: densit(?:y|ie))?|[ij]",
    "": "cycle(?: count)?|n",
}
_ANY_COLUMN = "unit|value|data|reading|number"
_FILLER = r"(?:[ _](?:units?|values?|are|is|were|given|measured|recorded|reported|expressed|all))*"
_MULTIPLIER = re.compile(
    r"(?:scal(?:e|ing) factor|multiplier|conversion factor) ?[:= ] ?(\d[\d.,e+-]*)", re.IGNORECASE
)
_MOST_NOTES, _LONGEST = 300, 500


def with_notes(header: Header, notes: Sequence[str], *kinds: str) -> Header:
    """Add a unit or a factor that notes like "Lengths in mm" state for a column.

    `kinds` are the SI units that the column may have; with none, any will do. Raises a
    ValueError if a note and the header differ.
    """
    for note in (plain_powers(note[:_LONGEST]) for note in notes[:_MOST_NOTES]):
        if (match := _MULTIPLIER.search(note)) and not re.fullmatch(r"1([.,]0*)?", match[1]):
            header = replace(header, leftover=note)
        for factor, units in _statements(note, header, kinds):
            wanted = kinds or ([header.unit] if header.unit else units)
            fitting = [unit for unit in units if any(unit_ratio(unit, kind) for kind in wanted)]
            if fitting or not units or "" in kinds:
                header = _stated(header, note, factor, fitting)
    return header


def _statements(note: str, header: Header, kinds: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """The factor and the units of each remark in a note that may be about the column."""
    subjects = [_SUBJECTS[kind] for kind in kinds if kind in _SUBJECTS]
    name = header.quantity.replace("_", " ").casefold()
    for each in dict.fromkeys([name, name.rpartition(".")[2]]):  # the stress of load.stress
        if each and each in note.replace("_", " ").casefold():  # else one pattern serves them all
            subjects.append("[ _]".join(map(re.escape, each.split())))
    subject = "|".join(subjects) or "(?!)"
    pattern = (
        rf"(?<![^\W_])(?:(?:{subject})(?:e?s)?|(?:^|(?<=all )|(?<=[.;] ))(?P<any>{_ANY_COLUMN})s?)"
        rf"(?: and \w+)?{_FILLER}(?P<link> in units of | in | ?[:=(\[] ?| )(?P<factor>{FACTOR})?"
    )
    for match in re.finditer(pattern, note, re.IGNORECASE):
        rest, factor = note[match.end() :].strip(), match["factor"] or ""
        if match["link"].strip() in (":", "=", "") and factor[:1].isdigit() and not match["any"]:
            continue  # like "Cycles: 1e6", which is a setting
        if match["any"] and not kinds and not factor:
            continue  # "Units: mm" may be meant for other columns
        if factor or match["link"] != " " or "unit" in match[0].lower():
            yield factor, _units(rest, several=bool(match["any"]))


def _units(text: str, several: bool) -> list[str]:
    """The unit that a text starts with, or with `several` all those that it lists."""
    if re.match(r"(?:[^)\]]*[)\]]|\w+) ?[:= ] ?[-+]?\d", text):
        return []  # a setting, like "Init E (V) = -0.7"
    words = [word.strip(".,()[]") for word in re.split(r"[;)\]]", text)[0].split()[:12]]
    if several and not re.search(r"(?<![a-z\d^-])\d", text, re.IGNORECASE):
        joined = re.sub(r" ?/ ?", "/", " ".join(words))
        listed = re.split(r" (?!\S*-\d)", joined)
        return [word for word in listed if is_unit(word) and (word != "in" or listed == ["in"])]
    starts = (" ".join(words[:count]) for count in (3, 2, 1))
    units = [text for text in starts if is_unit(text) and text not in ("a", "M")]
    return [unit for unit in units if " " not in unit or re.search(r"\d$", unit)][:1]


def _stated(header: Header, note: str, factor: str, units: list[str]) -> Header:
    if factor:
        size = factor_size(factor)
        known = [header.scale, header.factor]
        if size is None or (size not in known and known != [1, None]):
            return replace(header, leftover=note)
        if size not in known:
            header = replace(header, scale=size) if units else replace(header, factor=size)
    if not units:
        return header
    if header.unit is None:
        return replace(header, unit=units[0], leftover=note if units[1:] else header.leftover)
    if all(unit_ratio(unit, header.unit) != 1 for unit in units):
        raise ValueError(f"it is in {header.unit}, but the file also says {note!r}. Correct one")
    return header
