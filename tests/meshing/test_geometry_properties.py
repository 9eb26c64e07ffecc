"""Meshes of random pits, and the check for folded cells."""

import numpy as np
import pytest
from cases.pits import AXI, BRIEF, scenario
from hypothesis import given, settings
from hypothesis import strategies as st

import pitsim
from pitsim.fem.linear import StepFailure
from pitsim.geometry.quality import cell_quality, least_jacobian
from pitsim.geometry.simplex import CurvedMesh, determinants, lattice, node_points, quadrature
from pitsim.meshing.regions import mesh_regions
from pitsim.meshing.remesh import remesh_wall
from pitsim.meshing.sizing import SizeField, wall_sizes
from pitsim.simulation.memory import estimated_unknowns
from pitsim.simulation.start import starting_geometry


def volume(region, block):
    points, weights = quadrature(region.dimension)
    jacobians = determinants(region.derivatives(points))
    assert determinants(region.derivatives(lattice(region.dimension, 6))).min() > 0
    return (weights * jacobians * block.weight(region.sample(points))).sum()


@settings(max_examples=25)
@given(
    dimension=st.sampled_from([2, AXI]),
    radius=st.floats(1e-7, 1e-2),
    aspect=st.floats(0.2, 4),
    room=st.tuples(*[st.floats(1.2, 300)] * 3),
    offset=st.sampled_from([0, -0.9, 0.3]),
)
def test_the_two_regions_fill_the_block_around_the_exact_pit(
    dimension, radius, aspect, room, offset
):
    depth, half_width = aspect * radius, room[0] * radius
    lengths = {"radius": radius, "depth": depth, "width": 2 * half_width}
    lengths |= {"thickness": room[1] * depth, "height": room[2] * radius}
    lengths["x"] = offset * (half_width - radius) * (dimension == 2)
    case = scenario(dimension=dimension, **{name: f"{size} m" for name, size in lengths.items()})
    start = starting_geometry(case)
    wall = remesh_wall(start.wall, wall_sizes(start.wall, start.resolution))[0]
    metal, fluid = mesh_regions(wall, start.resolution)

    unit = start.length_unit**wall.block.volume_power
    pit = np.pi * radius * depth * (1 / 2 if dimension == 2 else 2 / 3 * radius)
    plan = 2 * half_width if dimension == 2 else np.pi * half_width**2
    lost = plan * lengths["thickness"] - volume(metal, wall.block) * unit
    gained = volume(fluid, wall.block) * unit - plan * lengths["height"]
    assert [wall.volumes.sum() * unit / pit, lost / pit, gained / pit] == pytest.approx(
        [1, 1, 1], rel=1e-4
    )


@settings(max_examples=3)
@given(across=st.floats(0.5, 2), aspect=st.floats(0.2, 4), symmetry=st.booleans())
def test_remeshing_in_3d_keeps_the_curved_wall(across, aspect, symmetry):
    semi_axes = np.array([1, across, aspect])
    sizes = {"radius_y": f"{5 * across} um", "depth": f"{5 * aspect} um"}
    start = starting_geometry(scenario(dimension=3, symmetry=symmetry, **sizes))
    wall = start.wall
    for factor in (1, 0.9):
        before, wall = wall, remesh_wall(wall, factor * wall_sizes(wall, start.resolution))[0]
        assert wall.volumes == pytest.approx(before.volumes, rel=5e-4)
    radii = np.linalg.norm(wall.nodes * start.length_unit / 5e-6 / semi_axes, axis=1)
    np.testing.assert_allclose(radii, 1, rtol=1e-3)


@pytest.mark.parametrize("changes", [{"refinement": 2}, {"symmetry": False}, {"dimension": 3}])
def test_the_unknowns_are_foreseen_before_meshing(changes):
    start = starting_geometry(scenario(**changes))
    wall = remesh_wall(start.wall, wall_sizes(start.wall, start.resolution))[0]
    metal, _ = mesh_regions(wall, start.resolution)
    estimate = estimated_unknowns(start.wall, start.resolution)
    assert estimate == pytest.approx(metal.nodes.size, rel=0.25)


@pytest.mark.parametrize("d", [2, 3])
def test_a_size_field_passes_over_no_point_that_matters(d):
    random = np.random.default_rng(d)
    points = random.normal(size=(5000, d)) + random.integers(0, 4, (5000, 1)) * 20
    sizes, delays = random.lognormal(-2, 1, (2, 5000))
    field = SizeField(points, sizes, 0.3, delays)
    for place in np.vstack([random.uniform(-20, 80, (100, d)), points[:100] + 0.01]):
        distances = np.linalg.norm(points - place, axis=1)
        least = (sizes + 0.3 * distances**2 / (distances + delays)).min()
        assert field(place) == pytest.approx(least)


@pytest.mark.parametrize("d", [2, 3])
def test_a_cell_that_is_folded_only_between_its_nodes_is_caught(d):
    nodes, count = node_points(d).coordinates, 4000
    bent = nodes + np.random.default_rng(1).normal(0, 0.3 / d, (count, *nodes.shape))
    mesh = CurvedMesh(bent.reshape(-1, d), np.arange(count * len(nodes)).reshape(count, -1))
    least = determinants(mesh.derivatives(lattice(d, 10))).min(axis=1)
    hidden = (least < 0) & (determinants(mesh.derivatives(node_points(d))).min(axis=1) > 0)
    assert hidden.any()
    assert (least_jacobian(mesh) <= least + 1e-12).all()
    assert (cell_quality(mesh, np.arange(count))[least <= 0] <= 0).all()


def test_a_stage_on_a_folded_mesh_gives_no_result():
    growth = pitsim.Simulation(scenario(**BRIEF))._growth
    state = growth.state
    nodes = state.wall.nodes.copy()
    first, _, middle = state.wall.cells[3]
    nodes[middle] += 0.6 * (nodes[first] - nodes[middle])  # past the quarter point
    folded = state.wall.moved(nodes)
    for _ in range(2):
        with pytest.raises(StepFailure, match="folded"):
            growth.model.evaluate(0, folded, state.carried)
