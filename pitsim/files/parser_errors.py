"""Turns the errors of the TOML parser and of pydantic into file, place and fix."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pitsim.files.text import nearest, shorten

_MOST_SHOWN = 10
_SYNTAX_FIXES = (
    (r"^```", "Delete the lines of backticks that were copied with the text."),
    (r"[“”‘’„]", 'Use straight quotes (") instead of typographic ones.'),
    (r"[\u00a0\u2009\u202f\u200b]", "The line holds a special space; type its spaces again."),
    (r'"[^"]*\\', "Write paths with forward slashes."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point."),
    (r"=\s*-?\.\d", "Write a zero before the decimal point."),
    (r"=\s*(True|False|TRUE|FALSE)", "Write true and false in lower case."),
    (r"=\s*[-+\d.eE]+\s*[^\W\d]", 'Put a value with a unit in quotes, like "5 um".'),
    (r"=\s*[^\W\d]", "Put text in quotes."),
)


def explain_syntax(error: ValueError, text: str, source: Path | str) -> str:
    """What is wrong with the syntax of a TOML text, with the line at fault."""
    place = re.search(r" \(at line (\d+), column \d+\)$", str(error))
    if not place:
        problem = shorten(str(error), 200)
        return f"{source}: not valid TOML: {problem}. Check its quotes and brackets."
    problem = shorten(str(error)[: place.start()], 200)
    line = shorten(text.split("\n")[int(place[1]) - 1].strip(), 200)
    if re.search("overwrite|twice", problem):
        fix = "Give each key and each [table] once."
    else:
        fixes = (fix for pattern, fix in _SYNTAX_FIXES if re.search(pattern, line))
        fix = next(fixes, "Write key = value, and close every quote and bracket.")
    return f"{source}: line {place[1]}: not valid TOML: {problem}. {fix}\n    {line}"


def explain_validation(error: ValidationError, data: Any, source: Path | str) -> str:
    """One line for each key of `data` that was refused."""
    found = [_locate(details, data) for details in error.errors()]
    lines: dict[tuple[str, ...], str] = {}
    # A value that may take several forms fails once for each. The form that the user meant is
    # the one that got deepest, or that was refused for more than its type.
    parents = {key[:n] for key, _ in found for n in range(1, len(key))}
    for key, details in sorted(found, key=lambda pair: pair[1]["type"].endswith("_type")):
        if key not in parents and key not in lines:
            place = f"{shorten('.'.join(key))}: " if key else ""
            problem = _problem(details)
            lines[key] = f"{source}: {place}{problem}{'' if problem[-1:] in '.?' else '.'}"
    shown = list(lines.values())[:_MOST_SHOWN]
    if len(lines) > len(shown):
        shown.append(f"... and {len(lines) - len(shown)} more.")
    return "\n".join(shown)


def _locate(details: ErrorDetails, data: Any) -> tuple[tuple[str, ...], ErrorDetails]:
    """The error's key, without the names that pydantic gives to unions, and what stands there."""
    parts = []
    for part in details["loc"]:
        in_table = isinstance(data, Mapping) and part in data
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_table or in_list:
            parts.append(part)
            data = data[part]
        elif isinstance(data, Mapping):
            for written in (key for key in data if str(key).lower() == part):
                parts.append(written)
                data = data[written]
                break
    context = details.get("ctx", {})
    if details["type"] == "missing":
        parts.append(details["loc"][-1])
    elif details["type"] == "key":
        parts.append(context["key"])
    elif "discriminator" in context and not context["discriminator"].endswith("()"):
        parts.append(context["discriminator"].strip("'"))
    if isinstance(data, str):
        details["input"] = data
    return tuple(map(str, parts)), details


def _problem(details: ErrorDetails) -> str:
    kind, context, given = details["type"], details.get("ctx", {}), details["input"]
    if kind in ("missing", "union_tag_not_found"):
        return "missing. Add it"
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    if kind == "key":
        return context["problem"]
    if kind in ("literal_error", "enum", "union_tag_invalid"):
        return _not_a_choice(context.get("tag", given), context)
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        wanted = "must be a table of keys and values"
    elif kind in ("tuple_type", "list_type"):
        wanted = "must be a list in square brackets"
    else:
        wanted = re.sub(r"^\w+ should", "must", details["msg"])
        wanted = re.sub(r", unable to .*|, got a .*| after validation", "", wanted)
    if isinstance(given, Mapping | list | tuple):
        return wanted
    return f"{wanted}, not {shorten(str(given))}"


def _not_a_choice(given: Any, context: Mapping[str, Any]) -> str:
    choices = context.get("expected") or context["expected_tags"]
    guess = nearest(str(given), re.findall("'(.*?)'", choices))
    fix = f'Did you mean "{guess}"? The choices are' if guess else "Use one of"
    return f'"{shorten(str(given))}" is not a choice. {fix} ' + choices.replace("'", '"')
