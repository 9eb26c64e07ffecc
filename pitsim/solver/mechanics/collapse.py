"""How far the metal beneath the pits is from giving way."""

import numpy as np

from pitsim.geometry.simplex import centre_point
from pitsim.geometry.wall import Wall
from pitsim.solver.plastic_history import EQUIVALENT, PlasticHistory

# The places along a line, as shares of its length. They crowd at the wall, as the strain does.
SHARES = np.linspace(0, 1, 41) ** 3


def section_strain(wall: Wall, history: PlasticHistory) -> float:
    """The greatest mean plastic strain along a line from the wall straight to the back face."""
    faces_down = wall.normals(centre_point(wall.dimension))[:, 0, -1] < 0
    starts = wall.nodes[np.unique(wall.corners[faces_down])]
    points = starts[:, None].repeat(len(SHARES), axis=1)
    points[..., -1] -= (starts[:, -1:] + wall.block.thickness) * SHARES
    return float(np.trapezoid(history.at(points)[..., EQUIVALENT], SHARES).max(initial=0))
