"""What a mesh file states of its unit and its model, set against what the scenario states."""

import re

from pitsim.files.text import shorten
from pitsim.files.units import conversion
from pitsim.meshing.imported.contents import MeshContents
from pitsim.scenario.schema import Scenario

_MENTION = re.compile(
    r"\b(units?(?![a-z]|.?cell)|length.?units?|lengths|length(?= *[:=])|dimensions|coordinates"
    r"|(?:all|mesh|model|geometry|nodes)(?: is| are)? in)"
)
_LENGTHS = {
    "nm": "nm|nanomet(?:er|re)s?",
    "um": "[uµμ]m|microns?|micromet(?:er|re)s?",
    "mm": "mm|millimet(?:er|re)s?",
    "cm": "cm|centimet(?:er|re)s?",
    "m": "m|met(?:er|re)s?",
    "in": r"inch(?:es)?|in(?= *(?:[,;)\]-]|$))",
}
# Not the unit of one value ("5 mm"), a part of another unit ("N/mm^2") or of a file's name.
_LENGTH = re.compile(
    r"(?<![\w/\\*·])(?<![\d.] )(?:"
    + "|".join(f"(?P<_{unit}>{words})" for unit, words in _LENGTHS.items())
    + r")(?![\w/\\^*·]|\.\w|-\d)"
)


def length_unit(survey: MeshContents, given: str | None) -> str:
    """Find the mesh's unit. No format has a field for it, but a heading or comment may name it."""
    stated = _units_in(survey.stated.remarks)
    if given is None and len(stated) != 1:
        found = f"it names several units ({', '.join(stated)})" if stated else "it states no unit"
        raise survey.error(f'{found}. Add its own, such as geometry.unit = "mm"')
    if given is None:
        return next(iter(stated))
    ratios = [conversion(unit, "m")[0] / conversion(given, "m")[0] for unit in stated]
    if stated and not any(abs(ratio - 1) < 1e-9 for ratio in ratios):
        raise survey.error(
            f'it says "{shorten(next(iter(stated.values())))}", and geometry.unit is "{given}". '
            "Correct the one that is wrong"
        )
    return given


def _units_in(remarks: list[str]) -> dict[str, str]:
    """Each with the first remark that names it."""
    units: dict[str, str] = {}
    for remark in remarks:
        text = remark[:500].lower()
        if (mention := _MENTION.search(text)) and "name:" not in text:  # users' names for things
            for match in _LENGTH.finditer(text[mention.end() :].replace("_", " ").rstrip(" .*")):
                units.setdefault(str(match.lastgroup)[1:], remark.strip("* \t"))
    return units


def element_model(survey: MeshContents, scenario: Scenario) -> str | None:
    """The model that a plane mesh's element types stand for, if they decide it."""
    models = survey.stated.models if survey.dimension == 2 else {}
    kinds, types = set(models.values()), shorten(", ".join(models))
    if len(kinds) > 1:
        kinds.discard("plane" if "axisymmetric" not in kinds else "")
    geometry, load = scenario.geometry, scenario.load
    states_plane = "plane" in load.model_fields_set
    if not kinds or (kinds == {"plane stress", "plane strain"} and states_plane):
        return None
    if len(kinds) > 1:
        raise survey.error(f"its elements ({types}) mix {' and '.join(sorted(kinds))}. Use one")
    model = kinds.pop()
    clash = ""
    if model == "axisymmetric":
        if "dimension" in geometry.model_fields_set and geometry.dimension != model:
            clash = f'geometry.dimension is {geometry.dimension}. Set it to "axisymmetric"'
        elif load.plane != "stress":
            clash = f'load.plane is "{load.plane}". Remove it'
    elif geometry.dimension == "axisymmetric":
        clash = 'geometry.dimension is "axisymmetric". Set it to 2'
    elif states_plane and model not in ("plane", f"plane {load.plane}"):
        clash = f'load.plane is "{load.plane}". Remove it'
    if clash and model != survey.stated.default_model:
        raise survey.error(f"its elements ({types}) are {model}, and {clash}, or change their type")
    return None if clash or model == "plane" else model
