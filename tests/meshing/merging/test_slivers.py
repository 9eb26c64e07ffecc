"""Mending the triangles of a wall in 3D."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay

from pitsim.geometry.block import Block
from pitsim.geometry.curvature import creases
from pitsim.geometry.simplex import MeshingError, area_vectors, elevate, keys
from pitsim.geometry.wall import Wall
from pitsim.meshing.feature_lines import FeatureLines
from pitsim.meshing.slivers import triangle_quality, without_slivers

SIZE = 0.2


def cluttered_disc(seed):
    """Points at random inside an even rim, some of them all but on top of others."""
    random = np.random.default_rng(seed)
    rim = np.exp(2j * np.pi * np.arange(32) / 32)
    inner = 0.9 * np.sqrt(random.random(60)) * np.exp(2j * np.pi * random.random(60))
    twins = inner[:20] + 1e-3 * np.exp(2j * np.pi * random.random(20))
    places = np.concatenate([rim, inner, twins])
    points = np.column_stack([places.real, places.imag, np.zeros(len(places))])
    curves = FeatureLines((np.arange(32)[:, None] + [0, 1]) % 32, np.full(32, 3))
    return points, Delaunay(points[:, :2]).simplices.astype(int), curves


def areas(points, triangles):
    return area_vectors(points[triangles[:, 1:]] - points[triangles[:, :1]])[:, 2]


@settings(max_examples=25, deadline=None)
@given(st.integers(0, 10**6))
def test_slivers_go_and_the_surface_stays_whole(seed):
    points, triangles, curves = cluttered_disc(seed)
    new, cells, rim, _ = without_slivers(points, triangles, curves, np.full(len(points), SIZE))
    edges, uses = np.unique(keys(cells[:, [[0, 1], [1, 2], [2, 0]]]), return_counts=True)
    assert set(edges[uses != 2]) == set(keys(rim.pieces))
    assert len(new) - len(edges) + len(cells) == 1
    assert areas(new, cells).min() > 0
    assert areas(new, cells).sum() == pytest.approx(areas(points, triangles).sum())
    assert triangle_quality(points[triangles]).min() < 0.02 < triangle_quality(new[cells]).min()


def test_a_wall_that_branches_is_refused():
    points, triangles, curves = cluttered_disc(1)
    fin = np.vstack([triangles, [*triangles[0, :2], len(points)]])
    tip = points[triangles[0, 0]] + [0, 0, 1e-3]
    with pytest.raises(MeshingError, match="branches"):
        without_slivers(np.vstack([points, tip]), fin, curves, np.full(len(points) + 1, SIZE))


@pytest.mark.parametrize(("length", "kept"), [(2, False), (20, True)])
def test_a_slight_kink_is_a_crest_only_if_it_is_long(length, kept):
    """A ridge of 30 degrees along some edges of a floor, which is flat elsewhere."""
    count, pitch = 41, 0.02
    i, j = (index.ravel() for index in np.indices((count, count)))
    ridge = (j == 20) & (np.abs(i - 20) <= length / 2)
    heights = np.where((i % 40 == 0) | (j % 40 == 0), 0, -0.4 + 0.27 * pitch * ridge)
    first = np.flatnonzero((i < 40) & (j < 40))[:, None]
    triangles = np.vstack([first + np.array([0, 1, 42]), first + np.array([0, 42, 41])])
    mesh = elevate(np.column_stack([pitch * i, pitch * j, heights]), triangles)
    block = Block(3, half_width=50, thickness=50, height=50)
    wall = Wall(mesh.nodes, mesh.cells, np.zeros(len(triangles), dtype=int), block)
    on_ridge = np.isin(creases(wall)[:, :2], np.flatnonzero(ridge)).all(axis=1)
    assert on_ridge.any() == kept
