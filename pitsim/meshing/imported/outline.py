"""What a mesh or a scan says of the starting shape."""

from dataclasses import dataclass, field
from typing import Any

from pitsim.cautions import Caution
from pitsim.geometry.simplex import CurvedMesh


@dataclass(frozen=True, eq=False)
class Outline:
    """A starting shape in metres, about the centre of the block's passive face."""

    pits: list[CurvedMesh]  # smooth and finely divided, with normals into the metal
    sizes: dict[str, float] = field(default_factory=dict)  # of the block, if the file gives them
    mirrors: tuple[int, ...] = ()  # the pits are whole, with edges all along these planes
    warnings: list[Caution] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)  # for summary.json
    readings: list[str] = field(default_factory=list)  # how the file was read, in sentences
    model: str | None = None  # "axisymmetric", "plane stress" or "plane strain", if the file says
