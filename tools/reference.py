"""Writes the JSON Schemas and the manual's reference of keys: `python tools/reference.py`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from pitsim.distributions import FAMILIES
from pitsim.reliability import registry
from pitsim.reliability.inputs.random import RandomInput
from pitsim.reliability.inputs.scanned import ScannedInput
from pitsim.reliability.schema import StudyFile
from pitsim.scenario.geometry import BLOCK_KEYS
from pitsim.scenario.schema import Scenario

type Schema = dict[str, Any]

DOCS = Path(__file__).parents[1] / "docs"
SCHEMAS = DOCS.parent / "scenarios" / "schemas"
VALUE = {"type": ["number", "string"]}
# These are read by hand, in pitsim/reliability/inputs/evidence_keys.py, so they have no model.
EVIDENCE = {
    "evidence": ("array", "Rows of [lower, upper, mass]."),
    "interval": ("array", "[lower, upper], and nothing more is known."),
    "specimens": ("array", "Measured values, made into evidence by their histogram."),
    "sources": ("array", "Two or more lists like `evidence`, combined by Dempster's rule."),
    "edges": ("array", "Of the histogram's bins."),
    "bins": ("integer", "With specimens: the number of bins, in place of edges."),
    "counts": ("array", "With evidence and edges: the histogram, for Monte Carlo to sample."),
}
WORDS = {"boolean": "true or false", "string": "text", "object": "table", "array": "list"}
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
INTRODUCTION = """\
<!-- Written by tools/reference.py. Change the descriptions in the code, and run it. -->

# {Kind} keys

A quantity is text with any unit of its kind: where the table says "in m", `"5 um"` will do. Paths
count from the file that names them. `--set` takes a dotted key, such as `{example}`.

Editors complete and check these keys from a JSON Schema. `pitsim new` writes it beside the file
that it copies, whose first line, `#:schema ./schemas/{kind}.json`, points Taplo and Even Better
TOML at it. pitsim itself also checks units, the ranges of quantities and the rules between keys,
and forgives letter case.
"""


class ForToml(GenerateJsonSchema):
    """TOML has no null, and a quantity is written with its unit."""

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> Schema:
        found = super().default_schema(schema)
        default = found.pop("default", None)
        if isinstance(default, float) and (unit := choices(found)[0].get("x-unit")):
            default = f"{default:g} {unit}"
        return (
            found if default is None or isinstance(default, dict) else found | {"default": default}
        )


def schema_of(model: type[BaseModel], definitions: Schema) -> Schema:
    schema = model.model_json_schema(schema_generator=ForToml)
    definitions |= schema.pop("$defs", {})
    return schema


def whole(schema: Schema, definitions: Schema) -> Schema:
    """`pitsim new` knows by "x-pitsim" that it may replace an older copy."""
    return {"$schema": ForToml.schema_dialect, "x-pitsim": True, **schema, "$defs": definitions}


def scenario_schema() -> Schema:
    definitions: Schema = {}
    schema = schema_of(Scenario, definitions)
    for key in BLOCK_KEYS:  # their default of zero only marks them as not given
        definitions["Geometry"]["properties"][key].pop("default")
    return whole(schema, definitions)


def study_schema() -> Schema:
    definitions: Schema = {}
    schema = schema_of(StudyFile, definitions) | {"title": "Study"}
    schema["properties"] |= {
        "model": named_table("model", definitions),
        "method": named_table("method", definitions),
        "inputs": inputs_table(definitions),
    }
    return whole(schema, definitions)


def named_table(kind: registry.Kind, definitions: Schema) -> Schema:
    """A table whose keys depend on its `name`."""
    cases = []
    catalogue = registry.catalogue(kind)
    for name, model in catalogue.items():
        definitions[f"{kind}-{name}"] = schema_of(model, definitions)
        chosen: Schema = {"properties": {"name": {"const": name}}, "required": ["name"]}
        if name in model.model_fields:  # an expression or a function needs no name
            chosen["required"] = [name]
        cases.append({"if": chosen, "then": {"$ref": f"#/$defs/{kind}-{name}"}})
    return {"type": "object", "properties": {"name": {"enum": list(catalogue)}}, "allOf": cases}


def inputs_table(definitions: Schema) -> Schema:
    random = schema_of(RandomInput, definitions)
    del random["required"]  # a table may amend a model's default distribution
    random["properties"]["distribution"]["examples"] = list(FAMILIES)
    evidence = {key: {"type": kind, "description": text} for key, (kind, text) in EVIDENCE.items()}
    definitions |= {
        "Written": VALUE,
        "RandomInput": random,
        "ScannedInput": schema_of(ScannedInput, definitions),
        "EvidenceInput": {
            "description": "An input known as weighted intervals. Give one of the first four keys.",
            "type": "object",
            "properties": evidence,
            "additionalProperties": False,
        },
    }
    forms = [{"$ref": f"#/$defs/{form}Input"} for form in ("Random", "Evidence", "Scanned")]
    return {"type": "object", "additionalProperties": {"anyOf": [VALUE, *forms]}}


def choices(field: Schema) -> list[Schema]:
    options = field.get("anyOf") or field.get("oneOf")
    return [each for option in options for each in choices(option)] if options else [field]


def referred(field: Schema, definitions: Schema) -> Schema:
    return definitions[field["$ref"].rpartition("/")[2]] if "$ref" in field else field


def code(value: Any) -> str:
    return f"`{json.dumps(value, ensure_ascii=False)}`"


def kind_of(field: Schema, definitions: Schema) -> str:
    """What a key takes, in words."""
    if len(options := choices(field)) > 1:
        return " or ".join(dict.fromkeys(kind_of(option, definitions) for option in options))
    field = referred(field, definitions)
    if "x-unit" in field:
        return f"in `{field['x-unit']}`"
    if "enum" in field or "const" in field:
        return ", ".join(map(code, field.get("enum") or [field["const"]]))
    if "prefixItems" in field:
        return f"[{', '.join(kind_of(item, definitions) for item in field['prefixItems'])}]"
    if field.get("items"):
        return f"list ({kind_of(field['items'], definitions)})"
    kind = field.get("format") or field.get("type", "text")
    if isinstance(kind, list):
        return "number or quantity"
    bounds = [f"{sign} {field[key]:g}" for key, sign in BOUNDS.items() if key in field]
    return f"{WORDS.get(kind, kind)} {', '.join(bounds)}".strip()


def inner_tables(key: str, field: Schema, definitions: Schema) -> Iterator[tuple[str, Schema]]:
    for option in choices(field):
        if "$ref" in option and "properties" in (table := referred(option, definitions)):
            yield key, table
        for holder, place in (("items", "N"), ("additionalProperties", "NAME")):
            if isinstance(option.get(holder), dict):
                yield from inner_tables(f"{key}.{place}", option[holder], definitions)


def section(heading: str, path: str, table: Schema, definitions: Schema) -> Iterator[str]:
    """The keys of a table, then those of the tables inside it."""
    yield f"\n{heading}\n\n{table.get('description', '')}".rstrip()
    fields = {key: field for key, field in table["properties"].items() if "const" not in field}
    if fields:
        yield "\n| Key | Value | Default | Meaning |\n|---|---|---|---|"
    for key, field in fields.items():
        default = code(field["default"]) if "default" in field else ""
        default = "required" if key in table.get("required", ()) else default
        meaning = field.get("description") or referred(field, definitions).get("description", "")
        meaning = " ".join(meaning.partition("\n\n")[0].split()).replace("|", r"\|")
        yield f"| `{key}` | {kind_of(field, definitions)} | {default} | {meaning} |"
    level = heading.split()[0] + ("#" if path else "")
    for key, field in fields.items():
        for name, inner in inner_tables(f"{path}.{key}".lstrip("."), field, definitions):
            yield from section(f"{level} `{name}`", name, inner, definitions)


def model_inputs(name: str) -> Iterator[str]:
    """The inputs that a model declares under its default options."""
    model = registry.find("model", name).model_construct()
    required = model.parameters()
    optional = {k: each for k, each in model.optional_parameters().items() if k not in required}
    if inputs := {**required, **optional}:
        yield "\nIts `[inputs]`, with the keys above at their defaults:"
        yield "\n| Input | SI unit | Default | Meaning |\n|---|---|---|---|"
    for key, each in inputs.items():
        default = "required" if key in required else ""
        if isinstance(each.default, dict):
            default = ", ".join(f"{word} {code(value)}" for word, value in each.default.items())
        elif each.default is not None:
            default = code(each.default)
        unit = "any" if each.unit is None else each.unit and f"`{each.unit}`"
        yield f"| `{key}` | {unit} | {default} | {each.description} |"


def scenario_page(schema: Schema) -> Iterator[str]:
    yield INTRODUCTION.format(Kind="Scenario", kind="scenario", example="geometry.pits.0.radius")
    yield 'A table over time is `[["0 s", "0 MPa"], ["60 s", "100 MPa"]]`: linear between its rows,'
    yield "and constant after the last."
    yield from section("## The top level", "", schema, schema["$defs"])


def study_page(schema: Schema) -> Iterator[str]:
    definitions = schema["$defs"]
    yield INTRODUCTION.format(Kind="Study", kind="study", example="inputs.stress.mean")
    yield "[Studies](studies.md) explains the file. Each of its `[inputs]` is a fixed value, or a"
    yield "table in one of [three forms](#inputs)."
    own = {"model": "What fails.", "inputs": "Its inputs.", "method": "By default, one that suits."}
    tables = {key: {"type": "object", "description": text} for key, text in own.items()}
    top = schema | {"properties": schema["properties"] | tables}
    yield from section("## The top level", "", top, definitions)
    yield "\n## `inputs`"
    for form in ("Random", "Evidence", "Scanned"):
        yield from section(f"### {form}", "inputs.NAME", definitions[f"{form}Input"], definitions)
    for kind in ("model", "method"):
        yield f"\n## `{kind}`\n\nIts `name` is one of these headings, and decides its other keys."
        for name in schema["properties"][kind]["properties"]["name"]["enum"]:
            yield from section(f"### {name}", kind, definitions[f"{kind}-{name}"], definitions)
            yield from model_inputs(name) if kind == "model" else ()


def files() -> dict[Path, str]:
    """Each generated file, with the text that it should hold."""
    texts = {}
    for kind, schema, page in (
        ("scenario", scenario_schema(), scenario_page),
        ("study", study_schema(), study_page),
    ):
        texts[SCHEMAS / f"{kind}.json"] = json.dumps(schema, indent=2) + "\n"
        texts[DOCS / f"{kind}-keys.md"] = "\n".join(page(schema)) + "\n"
    return texts


if __name__ == "__main__":
    for path, text in files().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
