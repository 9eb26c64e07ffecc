"""The lines on a wall in 3D that a new mesh must follow: its rim and its sharp edges."""

from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Indices, Mask
from pitsim.geometry.curvature import creases
from pitsim.geometry.wall import Wall

CREST = 4  # the kinds below this are the rim on each axis' plane, from 1


@dataclass(frozen=True, eq=False)
class FeatureLines:
    """Each piece is a row of nodes, with its ends first."""

    pieces: Indices
    kinds: Indices

    @classmethod
    def of(cls, wall: Wall) -> "FeatureLines":
        ridges = creases(wall)
        kinds = np.concatenate([wall.rim.axes + 1, np.full(len(ridges), CREST)])
        return cls(np.vstack([wall.rim.nodes, ridges]), kinds)

    def corners(self, nodes: int) -> Mask:
        """Where they end, branch or pass from one kind to another."""
        count = np.zeros((nodes, CREST + 1), dtype=int)
        np.add.at(count, (self.pieces[:, :2], self.kinds[:, None]), 1)
        total = count.sum(axis=1)
        return (total > 0) & ((total != 2) | (count.max(axis=1) != 2))
