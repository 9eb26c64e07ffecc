"""TOML documents (scenarios and studies): reading, overriding and validating them."""

import copy
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import PydanticCustomError

from pitsim.errors import InputError
from pitsim.files.parser_errors import explain_syntax, explain_validation
from pitsim.files.text import nearest, read_text, shorten

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 32

# The TOML parser takes quadratic time in the number of parts of a dotted key.
_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+{_PART}[ \t]*+){{{MAX_DEPTH}}}")


class Table(BaseModel):
    """A table of a document: immutable, finite, and with no unknown keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or cls.model_config.get("extra") != "forbid":
            return data
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        matched = {}
        for written, value in data.items():
            key = _spelling(str(written), fields)
            if key not in fields:
                raise _key_error(key, f"unknown key. {_valid_keys(key, list(fields))}")
            if key in matched:
                raise _key_error(key, "given twice, in two spellings. Keep one")
            matched[key] = _tidy(key, value, fields[key].annotation)
        return matched


def _resolve(path: Path, info: ValidationInfo) -> Path:
    source = (info.context or {}).get("source")
    folder = Path(source).parent if source else Path()
    try:
        # Documents written on Windows separate folders with backslashes.
        return (folder / Path(str(path).replace("\\", "/")).expanduser()).resolve()
    except (OSError, RuntimeError) as error:
        raise ValueError(f"not a usable path ({error})") from None


RelativePath = Annotated[Path, AfterValidator(_resolve)]
"""A path that counts from the file that names it, held as an absolute one."""


def read_document(path: Path | str, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The content of a TOML file, with the values of some dotted keys replaced."""
    text = read_text(path, MAX_BYTES)
    try:
        data = _parse_toml(text)
    except ValueError as error:
        raise InputError(explain_syntax(error, text, path)) from None
    return with_overrides(data, overrides or {}, path)


def with_overrides(
    data: Mapping[str, Any], overrides: Mapping[str, Any], source: Path | str
) -> dict[str, Any]:
    """A copy of `data` with values set by dotted key, such as `geometry.pits.0.radius`."""
    changed = copy.deepcopy(dict(data))
    for key, value in overrides.items():
        try:
            _assign(changed, _split_key(key), copy.deepcopy(value))
        except ValueError as error:
            raise InputError(f"{source}: cannot set {shorten(key)}: {error}.") from None
    return changed


def validate[Model: BaseModel](model: type[Model], data: Any, source: Path | str) -> Model:
    """`data` as a `model`, or an InputError naming the file, each bad key and its fix."""
    try:
        return model.model_validate(data, context={"source": Path(source)})
    except ValidationError as error:
        raise InputError(explain_validation(error, data, source)) from None


def parse_assignment(text: str) -> tuple[str, Any]:
    """The key and value of "KEY=VALUE", where the value is TOML or else plain text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip() or not value.strip():
        raise InputError(
            f'"{shorten(text)}" is not KEY=VALUE. Write it in quotes, like "load.stress=50 MPa".'
        )
    return key.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    """A TOML value, or the text itself when it is not one."""
    try:
        # Inside an array, a "#" cannot silently turn the rest of the text into a comment.
        (value,) = _parse_toml(f"value = [{text}]")["value"]
    except ValueError:
        return text.strip()
    return value


def _parse_toml(text: str) -> dict[str, Any]:
    too_deep = ValueError(f"nested more than {MAX_DEPTH} levels deep")
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [data]
    for _ in range(MAX_DEPTH):
        nested = (node for node in level if isinstance(node, dict | list))
        level = [x for node in nested for x in (node.values() if isinstance(node, dict) else node)]
    if level:
        raise too_deep
    return data


def _split_key(key: str) -> list[str]:
    """The parts of a dotted key; a quoted part may hold dots, as in `inputs."load.stress"`."""
    part = r"""\s*("[^"]+"|'[^']+'|[^."']+)"""
    if len(key) > 200 or not re.fullmatch(rf"(?>{part})(?>\.{part})*", key):
        raise ValueError("not a dotted key such as geometry.pits.0.radius")
    return [found.strip().strip("\"'") for found in re.findall(part, key)]


def _assign(node: Any, parts: list[str], value: Any) -> None:
    slot: str | int
    if isinstance(node, list):
        if not parts[0].isdecimal() or int(parts[0]) >= len(node):
            raise ValueError(
                f'"{parts[0]}" is not a position in a list of {len(node)}. Count from 0'
            )
        slot, rest = int(parts[0]), parts[1:]
    elif isinstance(node, dict):
        # A key of the document may itself hold dots; the longest one that exists is meant.
        taken = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in node), 1)
        slot, rest = _spelling(".".join(parts[:taken]), node), parts[taken:]
        node.setdefault(slot, {})
    else:
        raise ValueError(f'what comes before "{parts[0]}" is a single value. Set it as a whole')
    if rest:
        _assign(node[slot], rest, value)
    else:
        node[slot] = value


def _spelling(word: str, known: Any) -> str:
    """The known word that differs from `word` only in letter case or spacing, else `word`."""
    if word in known:
        return word
    return next((other for other in known if _folded(other) == _folded(word)), word)


def _folded(word: str) -> str:
    return re.sub(r"[\s-]", "_", word.strip().lower())


def _tidy(key: str, value: Any, annotation: Any) -> Any:
    if isinstance(value, bool) and annotation in (int, float, int | None, float | None):
        raise _key_error(key, "must be a number, not true or false")
    if isinstance(value, str) and get_origin(annotation) is Literal:
        choices = {str(choice): choice for choice in get_args(annotation)}
        return choices.get(_spelling(value, choices), value)
    return value


def _valid_keys(key: str, keys: list[str]) -> str:
    if guess := nearest(key, keys):
        return f'Did you mean "{guess}"?'
    return f"The keys here are {', '.join(keys)}"


def _key_error(key: str, problem: str) -> PydanticCustomError:
    return PydanticCustomError("key", "{problem}", {"key": shorten(key), "problem": problem})
