"""The [geometry] table."""

import math
from typing import Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from pitsim.files.document import Table
from pitsim.files.quantity_text import format_quantity
from pitsim.scenario.random_pits import MAX_PITS, RandomPits
from pitsim.scenario.surface import SurfaceFile
from pitsim.scenario.values import Length, Position

# Past these, double precision and the meshers' tolerances no longer resolve the pit in its block.
MAX_BLOCK_RATIO = 1e6
MAX_ASPECT = {"round": 50, "flat": 500}
# A quarter ellipse is at half its depth at this share of its width.
HALF_DEPTH_SHARE = math.sqrt(3) / 2
# Unless its length is given, a pipe reaches this many diameters past its pits at each end.
PIPE_MARGIN = 1.5
BLOCK_KEYS = ("width", "metal_thickness", "electrolyte_height")


class Pit(Table):
    """Half an ellipse or ellipsoid, open at the passive surface."""

    radius: Length = Field(description="Half the width along x.")
    depth: Length | None = Field(None, description="Defaults to the radius.")
    radius_y: Length | None = Field(None, description="3D: half the width along y.")
    x: Position = Field(0.0, description="From the block's centre.")
    y: Position = Field(0.0, description="3D: from the block's centre.")
    bottom: Literal["round", "flat"] = Field(
        "round", description="A flat one makes a machined patch, of its stated size at half depth."
    )

    @property
    def semi_axes(self) -> tuple[float, float, float]:
        return self.radius, self.radius_y or self.radius, self.depth or self.radius

    @property
    def rounding(self) -> float:
        """The width over which the sides of a flat-bottomed pit are rounded."""
        along_x, along_y, depth = self.semi_axes
        return min(depth, along_x / 2, along_y / 2)

    @property
    def mouth(self) -> tuple[float, float]:
        """The half-widths along x and y at the surface."""
        flare = (1 - HALF_DEPTH_SHARE) * self.rounding if self.bottom == "flat" else 0.0
        return self.semi_axes[0] + flare, self.semi_axes[1] + flare


class Geometry(SurfaceFile):
    """The block of metal, the electrolyte above it, and the pits at the start.

    A mesh or a scan takes the place of the pits. The block's sizes may then be left out, and are
    zero until the file has been read.
    """

    dimension: Literal[2, 3, "axisymmetric"] = Field(
        2, description="2 is a trench in a plane section."
    )
    shape: Literal["block", "pipe"] = Field(
        "block", description="In a pipe, which is 3D, x runs round it and y along it."
    )
    diameter: Length | None = Field(None, description="A pipe's outer diameter.")
    side: Literal["outside", "inside"] = Field("outside", description="A pipe's pitted face.")
    width: Length = Field(
        0.0,
        description="Side of the square block, or its diameter in axisymmetry. For a pipe, the "
        "length modelled: by default long enough not to matter.",
    )
    metal_thickness: Length = Field(0.0, description="From the passive surface to the back face.")
    electrolyte_height: Length = Field(
        0.0, description="The potential is zero at this height. Needed with an electrolyte."
    )
    pits: tuple[Pit, ...] = Field((), max_length=MAX_PITS, description="The pits at the start.")
    random_pits: RandomPits | None = Field(None, description="More pits, after any listed.")
    pencil_depth: Length | None = Field(
        None, description="In place of pits: a flat wall this far down a tube of the block's width."
    )
    cover_opening: Length | None = Field(
        None, description="Keeps a lid over each pit, with a hole of this full width."
    )

    @property
    def face_radius(self) -> float | None:
        """Of a pipe's pitted face."""
        if self.diameter is None:
            return None
        return self.diameter / 2 - (self.metal_thickness if self.side == "inside" else 0)

    @property
    def span(self) -> float:
        """Of the pitted face along x."""
        return self.width if self.face_radius is None else 2 * math.pi * self.face_radius

    def length_for(self, reach: float) -> float:
        """Of the part along y, for pits that reach this far from its middle."""
        return self.width or 2 * (reach + PIPE_MARGIN * (self.diameter or 0))

    @property
    def all_pits(self) -> tuple[Pit, ...]:
        """Those listed, then those placed at random."""
        if (scatter := self.random_pits) is None:
            return self.pits
        drawn = scatter.draw(
            min(self.span, self.width or math.inf), axes=2 if self.dimension == 3 else 1
        )
        return self.pits + tuple(
            Pit.model_construct(radius=radius, depth=scatter.aspect_ratio * radius, x=x, y=y)
            for radius, x, y in drawn
        )

    @model_serializer(mode="wrap")
    def _without_unknown_sizes(self, dump: SerializerFunctionWrapHandler) -> Any:
        unknown = [key for key in BLOCK_KEYS if not getattr(self, key)]
        return {key: value for key, value in dump(self).items() if key not in unknown}

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_shape()
        if self.is_imported:
            if self.random_pits or self.pencil_depth:
                raise ValueError("a mesh or scan takes no random_pits or pencil_depth. Remove one")
            return self
        for key in (key for key in ("width", "metal_thickness") if not getattr(self, key)):
            if key == "width" and self.shape == "pipe":
                continue
            raise ValueError(f'{key} is missing. Add it, such as {key} = "500 um"')
        if bool(self.pits or self.random_pits) == (self.pencil_depth is not None):
            raise ValueError(
                'needs one of pits, such as pits = [{ radius = "5 um" }], a mesh, a scan or '
                "pencil_depth"
            )
        if self.pencil_depth is not None:
            self._check_depth("pencil_depth", self.pencil_depth)
            if self.cover_opening is not None:
                raise ValueError("a pencil electrode has no lid. Remove cover_opening")
        if self.dimension == "axisymmetric" and (len(self.pits) > 1 or self.random_pits):
            raise ValueError("an axisymmetric model has one pit. Keep one, or set dimension = 3")
        for number, pit in enumerate(self.all_pits):
            key = f"pits.{number}" if number < len(self.pits) else f"random_pits.{number}"
            self._check_dimension(key, pit)
            self._check_fit(key, pit)
            self._check_proportions(key, pit)
        return self

    def _check_shape(self) -> None:
        if self.shape != "pipe":
            if self.diameter or self.side != "outside":
                raise ValueError('diameter and side belong to a pipe. Add shape = "pipe"')
            return
        if self.dimension != 3:
            raise ValueError("a pipe is modelled in 3D. Set dimension = 3")
        if not (self.diameter and self.metal_thickness):
            raise ValueError("a pipe needs its outer diameter, and its wall as metal_thickness")
        if self.metal_thickness >= self.diameter / 2:
            raise ValueError(
                f"a wall of {_length(self.metal_thickness)} is not thinner than the pipe's radius "
                f"of {_length(self.diameter / 2)}. Check metal_thickness and diameter"
            )
        if self.pencil_depth:
            raise ValueError("a pencil electrode is no pipe. Remove pencil_depth or shape")

    @model_validator(mode="before")
    @classmethod
    def _pipes_are_solid(cls, given: Any) -> Any:
        is_pipe = isinstance(given, dict) and given.get("shape") == "pipe"
        return {"dimension": 3} | given if is_pipe else given

    def _check_dimension(self, key: str, pit: Pit) -> None:
        if self.dimension != 3 and (pit.y or pit.semi_axes[1] != pit.radius):
            raise ValueError(f"{key}: y and radius_y need dimension = 3. Set it, or remove them")
        if self.dimension == "axisymmetric" and pit.x:
            raise ValueError(f"{key}.x: an axisymmetric pit lies on the axis. Remove x")

    def _check_fit(self, key: str, pit: Pit) -> None:
        along_x, along_y = pit.mouth
        self._check_depth(f"{key}.depth", pit.semi_axes[2])
        across, along = abs(pit.x) + along_x, abs(pit.y) + along_y
        if self.shape == "pipe" and across >= self.span / 2:
            raise ValueError(
                f"{key} does not fit the pipe: it reaches {_length(across)} round it, and half its "
                f"circumference is {_length(self.span / 2)}. Reduce the pit's radius or x"
            )
        reach = along if self.shape == "pipe" else max(across, along)
        if reach >= self.length_for(reach) / 2:
            raise ValueError(
                f"{key} does not fit the block: it reaches {_length(reach)} from the centre, and "
                f"the side is at {_length(self.width / 2)}. Increase geometry.width, or reduce "
                "the pit's radius or offset"
            )
        if self.cover_opening is not None and self.cover_opening > 1.96 * min(along_x, along_y):
            raise ValueError(
                f"cover_opening must be narrower than the mouth of {key}, which is "
                f"{_length(2 * min(along_x, along_y))} wide. Reduce it, or enlarge the pit"
            )

    def _check_depth(self, key: str, depth: float) -> None:
        if depth >= self.metal_thickness:
            raise ValueError(
                f"{key} does not fit the block: it is {_length(depth)} in metal "
                f"{_length(self.metal_thickness)} thick. Reduce it, or increase "
                "geometry.metal_thickness"
            )

    def _check_proportions(self, key: str, pit: Pit) -> None:
        block = max(self.span, self.width, self.metal_thickness, self.electrolyte_height)
        if block > MAX_BLOCK_RATIO * min(pit.semi_axes):
            raise ValueError(
                f"the block is over {MAX_BLOCK_RATIO:,.0f} times the size of {key}. Check the "
                "units, or use a smaller block"
            )
        aspect = MAX_ASPECT[pit.bottom]
        if max(pit.semi_axes) > aspect * min(pit.semi_axes):
            raise ValueError(
                f"{key}: its radii and depth differ by more than {aspect} times. Check their units"
            )


def _length(value: float) -> str:
    return format_quantity(value, "m")
