from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from pitsim.geometry import shapes
from pitsim.geometry.block import Block
from pitsim.geometry.bridges import find_gaps
from pitsim.geometry.curvature import crests
from pitsim.geometry.simplex import elevate
from pitsim.geometry.wall import Wall, joined
from pitsim.meshing.merging.bridging import Bridging, join_overlaps, merged_pits
from pitsim.simulation.resolution import RESOLUTIONS
from pitsim.solver.carried import Carried
from pitsim.solver.remeshing import mesh_wall

BLOCK = Block(2, half_width=50, thickness=50, height=50)
BRIDGING = Bridging(0.05, None, RESOLUTIONS[2]["draft"])


def discs(*pits):
    return joined([shapes.ellipsoid(BLOCK, [x], [r, r], k) for k, (x, r) in enumerate(pits)])


def flask(x, pit):
    """A unit circle whose centre lies 0.8 below the surface, so that its mouth is 1.2 wide."""
    angles = np.linspace(np.pi - np.arcsin(0.8), 2 * np.pi + np.arcsin(0.8), 121)
    points = np.column_stack([x + np.cos(angles), (np.sin(angles) - 0.8).round(14)])
    return Wall(points, np.arange(0, 120, 2)[:, None] + [0, 2, 1], np.full(60, pit), BLOCK)


@pytest.mark.parametrize("gap", [0.02, 0.1, 0.4])
def test_the_gap_between_two_pits_is_found(gap):
    wall = join_overlaps(discs((-1 - gap / 2, 1), (1 + gap / 2, 1)), BRIDGING.resolution)
    assert find_gaps(wall).bridges.min() == pytest.approx(gap, rel=0.01)
    assert BRIDGING.is_due(wall) == (gap < 0.05)


def test_pits_that_meet_below_the_surface_lose_the_metal_between_them():
    wall = joined([flask(-1.02, 0), flask(1.02, 1)])
    merged = BRIDGING.remove(wall)
    assert merged_pits(wall, merged) == {1: 0}
    assert len(merged.lip) == 2 and len(crests(merged)) == 1
    # Between the two circles, from their closest point up to the surface.
    loose = 2 * (1.02 * 0.8 - (0.8 * 0.6 + np.arcsin(0.8)) / 2)
    assert merged.volumes.sum() - wall.volumes.sum() == pytest.approx(loose, rel=0.15)
    mesh_wall(merged, Carried.fresh(merged), BRIDGING)


@pytest.mark.parametrize(("cover", "opens"), [(0.02, True), (0.2, False)])
def test_a_thin_roof_falls_in(cover, opens):
    """A shaft leads down to a passage, and that to a chamber which lies just under the surface."""
    chamber = shapely.Point(3, -1 - cover).buffer(1, 32)
    passage = shapely.LineString([(0, 1), (0, -1.5), (3, -1.5)]).buffer(0.4)
    cave = shapely.orient_polygons((chamber | passage) & shapely.box(-9, -9, 9, 0))
    ring = shapely.get_coordinates(cave.segmentize(0.05))
    sides = np.arange(len(ring) - 1)[:, None] + [0, 1]
    used, sides = np.unique(sides[ring[sides, 1].min(axis=1) < 0], return_inverse=True)
    points, number = np.unique(ring[used], axis=0, return_inverse=True)
    mesh = elevate(points, number[sides])
    wall = Wall(mesh.nodes, mesh.cells, np.zeros(len(sides), dtype=int), BLOCK)
    assert wall.volumes == pytest.approx([cave.area])
    assert BRIDGING.is_due(wall) == opens
    assert not replace(BRIDGING, roofs=False).is_due(wall)
    after = BRIDGING.remove(wall)
    span = np.ptp(after.nodes[after.lip, 0])
    assert span > 3.4 if opens else span == pytest.approx(0.8)


def test_a_thin_ridge_inside_one_pit_is_cut_down():
    outline = [(-1, 0), (-1, -1), (-0.01, -1), (-0.01, -0.3), (0.01, -0.3), (0.01, -1), (1, -1)]
    outline = np.array([*outline, (1, 0)], dtype=float)
    along = np.arange(7 * 20 + 1) / 20
    points = np.column_stack([np.interp(along, range(8), column) for column in outline.T])
    mesh = elevate(points, np.arange(140)[:, None] + [0, 1])
    cut = BRIDGING.remove(Wall(mesh.nodes, mesh.cells, np.zeros(140, dtype=int), BLOCK))
    assert cut.nodes[np.abs(cut.nodes[:, 0]) < 0.5, 1].max() < -0.85


@settings(max_examples=12, deadline=None)
@given(st.lists(st.tuples(st.floats(-3, 3), st.floats(0.3, 1.5)), min_size=2, max_size=4))
def test_any_row_of_discs_is_meshed_as_their_union(pits):
    remeshed, _ = mesh_wall(discs(*pits), None, BRIDGING)
    centres, radii = np.array(pits).T
    x = np.linspace(-5, 5, 100_001)
    depths = np.sqrt((radii[:, None] ** 2 - (x - centres[:, None]) ** 2).max(axis=0).clip(min=0))
    wall = remeshed.wall
    assert wall.volumes.sum() - remeshed.removed == pytest.approx(np.trapezoid(depths, x), rel=1e-3)
    assert -1e-3 < remeshed.removed / wall.volumes.sum() < 0.02
    assert sorted([*wall.pit_numbers, *remeshed.merges]) == list(range(len(pits)))
    assert set(remeshed.merges.values()) <= set(wall.pit_numbers)
