"""The forms in which a residual stress is given: a value, a table over depth, or a file."""

import re
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    SerializerFunctionWrapHandler,
    Tag,
    model_serializer,
)

from pitsim.files.document import RelativePath, Table
from pitsim.files.units import Unit
from pitsim.scenario.values import Rows, Stress

MAX_DEPTHS = 10_000
# A value starts with its number. A file's name may too, and then its ending tells them apart.
_VALUE = re.compile(r"\s*(?:[-+−–]?\s*\.?\d(?!.*\.(?:csv|tsv|txt|dat|asc|prn|xlsx?)$)|$)", re.I)


class ResidualFile(Table):
    """A measured profile. The file's name alone will do if its headers say the rest."""

    file: RelativePath = Field(description="A table of depth and stress; tension is positive.")
    depth_column: int | str | None = Field(
        None, description="The header or number (from 1) of the depth's column."
    )
    stress_column: int | str | None = Field(
        None, description="The header or number (from 1) of the stress's column."
    )
    depth_unit: str | None = Field(None, description='Such as "um", if the file states none.')
    stress_unit: str | None = Field(None, description='Such as "MPa", if the file states none.')

    @model_serializer(mode="wrap")
    def _as_written(self, dump: SerializerFunctionWrapHandler) -> Any:
        keys = {key: value for key, value in dump(self).items() if value is not None}
        return keys if len(keys) > 1 else keys["file"]


def _deepening(rows: Rows) -> Rows:
    for number, (above, below) in enumerate(pairwise(rows), start=2):
        if below[0] <= above[0]:
            raise ValueError(
                f"row {number} is not deeper than the row before it. List the depths in rising "
                "order, and write a jump as two rows close together"
            )
    return rows


def _form(value: object) -> str:
    if isinstance(value, list | tuple):
        return "table"
    is_name = isinstance(value, str) and not _VALUE.match(value)
    return "measured" if is_name or isinstance(value, Path | dict | ResidualFile) else "value"


def _as_keys(value: object) -> object:
    return {"file": value} if isinstance(value, str | Path) else value


DepthRows = Annotated[
    tuple[tuple[Annotated[float, Unit("m", ge=0)], Stress], ...],
    Field(min_length=1, max_length=MAX_DEPTHS),
    AfterValidator(_deepening),
]
StressOverDepth = Annotated[
    Annotated[Stress, Tag("value")]
    | Annotated[DepthRows, Tag("table")]
    | Annotated[
        ResidualFile,
        BeforeValidator(_as_keys, json_schema_input_type=ResidualFile),
        Tag("measured"),
    ],
    Discriminator(_form),
]
