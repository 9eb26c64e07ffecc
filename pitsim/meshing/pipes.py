"""A pipe's wall as a block: unrolled, and cut open opposite the pits."""

from dataclasses import replace

import numpy as np

from pitsim.cautions import Caution
from pitsim.geometry.block import Block
from pitsim.geometry.wall import Wall
from pitsim.scenario.geometry import Geometry
from pitsim.scenario.schema import Scenario

# In radians round the pipe: the width of a pit over which a flat electrolyte is doubtful, and how
# far from the middle of the face pits may lie before the cut opposite is.
WIDE_PIT, FAR_ROUND = 0.5, 0.75 * np.pi


def as_pipe(block: Block, geometry: Geometry, reach: float, length_unit: float) -> Block:
    """For pits that reach this far along it from its middle, in metres."""
    assert geometry.face_radius is not None
    sign = -1 if geometry.side == "inside" else 1
    return replace(
        block,
        half_width=geometry.span / 2 / length_unit,
        half_width_y=geometry.length_for(reach) / 2 / length_unit,
        curvature=sign * length_unit / geometry.face_radius,
    )


def pipe_warnings(scenario: Scenario, wall: Wall) -> tuple[Caution, ...]:
    whole, found = wall.unfolded()[0], []
    angles = whole.nodes[:, 0] * abs(wall.block.curvature)
    widest = max(np.ptp(angles[whole.node_pits == pit]) for pit in range(len(whole.pit_numbers)))
    if widest > WIDE_PIT and scenario.time.end:
        found.append(
            Caution(
                "wide_pit",
                f"A pit spans {np.degrees(widest):.0f}° of the pipe. Its stress is that of the "
                "curved wall, but it grows as if the wall were unrolled, and any electrolyte is "
                "flat. Take its growth round the pipe as approximate.",
            )
        )
    if np.abs(angles).max() > FAR_ROUND and 0 not in wall.block.mirrors:
        found.append(
            Caution(
                "pit_near_cut",
                "A pit lies almost opposite x = 0, where the pipe is cut and held as a plane of "
                "symmetry. Shift the pits' x so that the widest gap between them lies there.",
            )
        )
    return tuple(found)
