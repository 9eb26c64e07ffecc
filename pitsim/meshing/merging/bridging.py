"""Joins walls that overlap or nearly touch, and leaves a sharp crest where they meet."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.bridges import Gaps, find_gaps, with_roofs
from pitsim.geometry.curvature import crests
from pitsim.geometry.projection import nearest_places
from pitsim.geometry.simplex import components
from pitsim.geometry.wall import Wall, joined
from pitsim.meshing.merging.cutters import skins
from pitsim.meshing.merging.unions import HALVINGS, closed, solid_of, united
from pitsim.meshing.remesh import remesh_wall
from pitsim.meshing.sizing import CREST_FLOOR, Resolution, graded, wall_sizes
from pitsim.scenario.schema import Scenario

# In units of the thinnest bridge allowed: the new crest lies where the metal was CUT thick, and
# the walls are drawn toward it from where it was TAPER thick. Walls that only touched would meet
# in a cusp, whose tip has no finite speed. By the wall's dimension: in 3D a wider cut costs little
# metal, and gives a ring that a mesh can follow.
CUT, TAPER = {1: 1.3, 2: 1.7}, {1: 3.0, 2: 3.7}
MAX_ROUNDS = 4
# Walls on the way to the final one are this much finer, so that they add little error of their own.
FINER = {1: 0.3, 2: 0.75}


@dataclass(frozen=True)
class Bridging:
    """Metal thinner than the averaging length is removed, within what a mesh can resolve."""

    fraction: float
    length: float | None
    resolution: Resolution
    roofs: bool = True  # whether a wall may break through the passive surface from below

    @classmethod
    def of(cls, scenario: Scenario, length_unit: float, resolution: Resolution) -> "Bridging":
        kinetics, transport = scenario.kinetics, scenario.transport
        length = kinetics.averaging_length and kinetics.averaging_length / length_unit
        # A roof over repassivating wall is a lacy cover, which ends the run and must not fall.
        roofs = not (transport and transport.repassivate)
        return cls(kinetics.averaging_fraction, length, resolution, roofs)

    def thinnest(self, radii: Array) -> Array:
        lengths = self.fraction * radii if self.length is None else self.length
        return np.clip(lengths, self.resolution.smallest / 2 * radii, 0.2 * radii)

    def is_due(self, wall: Wall) -> bool:
        gaps = self._gaps(wall)
        return bool((gaps.bridges < self.thinnest(gaps.radii)).any())

    def time_to_contact(self, wall: Wall, velocity: Array) -> float:
        """Until the first bridge is a little thinner than allowed."""
        gaps = self._gaps(wall)
        thinnest = self.thinnest(gaps.radii)
        room = np.maximum(gaps.bridges - 0.75 * thinnest, 0.25 * thinnest)
        return float((room / (2 * np.linalg.norm(velocity, axis=1) + 1e-100)).min())

    def remove(self, wall: Wall) -> Wall:
        for _ in range(MAX_ROUNDS):
            if not self.is_due(wall):
                break
            wall = self._cut(wall)
        return wall

    def _gaps(self, wall: Wall) -> Gaps:
        return with_roofs(wall, find_gaps(wall)) if self.roofs else find_gaps(wall)

    def _cut(self, wall: Wall) -> Wall:
        fine = _finely_divided(wall)
        shift, length = self._shifts(fine)
        chosen = np.unique(fine.pits[(shift[fine.cells] > 0).any(axis=1)])
        involved, fine_facets = np.isin(wall.pits, chosen), np.isin(fine.pits, chosen)
        pits, fine_pits = wall.part(involved), fine.part(fine_facets)
        whole, source = closed(fine_pits)
        cuts = skins(whole, shift[np.unique(fine.cells[fine_facets])][source], length)
        union = united([solid_of(whole), *cuts], wall.block)
        merged = _rebuilt(pits, union, wall_sizes(pits, self.resolution), self.resolution)
        return merged if involved.all() else joined([wall.part(~involved), merged])

    def _shifts(self, wall: Wall) -> tuple[Array, float]:
        """How far into the metal to move each node, and the thickness that is cut."""
        gaps = self._gaps(wall)
        thinnest = self.thinnest(gaps.radii)
        # Both sides of a bridge must go, though they find slightly different thicknesses.
        thinness = gaps.bridges / thinnest
        due = thinness < max(1.15, 1.1 * thinness.min())
        # 0 at the edge of the taper, 1 at the crest, more where the walls are to overlap.
        cut, taper = CUT[wall.dimension], TAPER[wall.dimension]
        depth = ((taper - gaps.thickness / thinnest) / (taper - cut)).clip(-0.3, 1.4)
        near = components(wall.cells[(depth[wall.cells] > 0).any(axis=1)], len(depth))
        depth[~np.isin(near, near[np.union1d(np.flatnonzero(due), gaps.across[due])])] = -0.3
        length = float(thinnest[due].max())
        depth = 2 - graded(wall, 2 - depth, 1 / (taper * length))
        return cut / 2 * np.minimum(thinnest, length) * depth * np.abs(depth), length


def join_overlaps(wall: Wall, resolution: Resolution) -> Wall:
    """Pits that overlap at the start become one, under the lowest of their numbers."""
    pits = [wall.part(wall.pits == number) for number in wall.pit_numbers]
    if len(pits) == 1:
        return wall
    pits = [remesh_wall(p, wall_sizes(p, resolution) * FINER[wall.dimension])[0] for p in pits]
    low, high = (np.array([end(pit.nodes, axis=0) for pit in pits]) for end in (np.min, np.max))
    touching = ((low[:, None] <= high) & (high[:, None] >= low)).all(axis=2).sum(axis=1) > 1
    near, apart = (list(compress(pits, chosen)) for chosen in (touching, ~touching))
    if near:
        sizes = np.concatenate([wall_sizes(pit, resolution) for pit in near])
        union = united([solid_of(closed(_finely_divided(pit))[0]) for pit in near], wall.block)
        apart.append(_rebuilt(joined(near), union, sizes, resolution))
    return joined(apart)


def merged_pits(old: Wall, new: Wall) -> dict[int, int]:
    """The pits that are gone, and what each became part of."""
    gone = np.setdiff1d(old.pit_numbers, new.pit_numbers)
    if not len(gone):
        return {}
    bottoms = [min(old.part(old.pits == pit).nodes, key=lambda node: node[-1]) for pit in gone]
    hosts = new.pits[nearest_places(new, np.array(bottoms)).cells]
    return dict(zip(gone.tolist(), hosts.tolist(), strict=True))


def _rebuilt(old: Wall, union: Wall, sizes: Array, resolution: Resolution) -> Wall:
    """A union has slivers, so its sizes and pit numbers come from the wall that it was made of."""
    places = nearest_places(old, union.nodes)
    numbers = np.full(union.pits.max() + 1, old.pits.max())
    np.minimum.at(numbers, union.pits, old.pits[places.cells[union.cells[:, -1]]])
    union = replace(union, pits=numbers[union.pits])
    sizes = FINER[old.dimension] * places.sample(old, sizes)
    if old.dimension == 2:  # a new crest is a tight ring
        sharp, finest = crests(union), CREST_FLOOR * resolution.smallest * old.radii.min()
        sizes[sharp] = np.minimum(sizes[sharp], 1.5 * finest)
        sizes = graded(union, sizes, 0.4)
    return remesh_wall(union, sizes, curved=old)[0]


def _finely_divided(wall: Wall) -> Wall:
    for _ in range(HALVINGS[wall.dimension]):
        mesh = wall.halved()
        nodes = mesh.nodes * (np.abs(mesh.nodes) > 1e-12)  # exactly on the planes
        wall = Wall(nodes, mesh.cells, wall.pits.repeat(2**wall.dimension), wall.block)
    return wall
