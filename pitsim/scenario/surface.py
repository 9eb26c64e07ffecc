"""The keys of [geometry] that name a mesh or a scan and say how to read it."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StrictInt, model_validator

from pitsim.files.document import RelativePath, Table
from pitsim.files.units import conversion
from pitsim.scenario.values import Length

MESH_KEYS = ("groups", "corner_angle")
SCAN_KEYS = ("lateral_unit", "pitch", "missing_value", "form", "threshold")


def _of_length(unit: str) -> str:
    conversion(unit, "m")
    return unit


LengthUnit = Annotated[str, AfterValidator(_of_length)]
FormName = Literal["auto", "plane", "cylinder", "sphere", "polynomial"]
MissingValue = float | Literal["none"]
Names = str | StrictInt | Annotated[tuple[str | StrictInt, ...], Field(min_length=1)]


class Groups(Table):
    """The mesh's own names or numbers for its faces: one, or a list."""

    wall: Names | None = Field(
        default=None, description='The pits\' walls; by default "wall" or "pit".'
    )
    passive: Names | None = Field(default=None, description='The flat face around them; "passive".')
    loaded: Names | None = Field(
        default=None, description='The ends that load.stress pulls; "loaded".'
    )
    symmetry: Names | None = Field(
        default=None, description='The cuts of a half or quarter; "symmetry".'
    )


class SurfaceFile(Table):
    """A file that gives the starting surface, in place of ideal pits."""

    mesh: RelativePath | None = Field(None, description="A .msh, .xdmf, .vtu, .inp or .stl file.")
    scan: RelativePath | None = Field(None, description="A profile or a height map.")
    unit: LengthUnit | None = Field(None, description='Of the file, such as "mm", if not stated.')
    filter_length: Length | None = Field(
        None, description="Waves this long on the wall are halved; by default from the noise."
    )
    groups: Groups | None = Field(None, description="Mesh: its names for its faces.")
    corner_angle: float | None = Field(
        None, gt=0, le=180, description="Mesh: a sharper turn, in degrees, stays a corner."
    )
    lateral_unit: LengthUnit | None = Field(None, description="Scan: of x and y, if not `unit`.")
    pitch: Length | None = Field(None, description="Scan: between pixels, if not stated.")
    missing_value: MissingValue | None = Field(
        None, description="Scan: the number that marks a gap; by default found from the heights."
    )
    form: FormName | None = Field(
        None, description="Scan: the part's own shape, which is removed; by default from the data."
    )
    threshold: Length | None = Field(
        None, description="Scan: a deeper hollow is a pit; by default 5 times the roughness."
    )

    @property
    def is_imported(self) -> bool:
        return bool(self.mesh or self.scan)

    @model_validator(mode="after")
    def _check_file_keys(self) -> Self:
        if self.mesh and self.scan:
            raise ValueError("has both a mesh and a scan. Keep one")
        for keys, needed, present in (
            (MESH_KEYS, "mesh", self.mesh),
            (SCAN_KEYS, "scan", self.scan),
            (("unit", "filter_length"), "mesh or geometry.scan", self.is_imported),
        ):
            for key in (key for key in keys if getattr(self, key) is not None and not present):
                raise ValueError(f"{key} needs geometry.{needed}. Add that, or remove it")
        if self.corner_angle and self.filter_length:
            raise ValueError("a filter rounds every corner. Remove corner_angle or filter_length")
        return self
