"""Orders of convergence of the solver's own compiled forms, on curved cells, and in time."""

from itertools import permutations, product

import numpy as np
import pytest
from cases.pits import AXI, grown, scenario
from mpi4py import MPI
from scipy import sparse
from scipy.sparse.linalg import spsolve

pytest.importorskip("pitsim.solver")
from dolfinx import fem

from pitsim.fem.domain import Domain, assemble_matrix
from pitsim.geometry.block import Block
from pitsim.geometry.simplex import (
    CurvedMesh,
    centre_point,
    determinants,
    elevate,
    quadrature,
    sides_of,
)
from pitsim.geometry.wall import REVERSED, Wall
from pitsim.meshing.remesh import remesh_wall
from pitsim.physics.stress import Hooke
from pitsim.simulation.start import starting_geometry
from pitsim.solver.mechanics.free_surface import releasing_forces
from pitsim.solver.motion.front import Front

POISSON = 0.3
DIVISIONS = {2: (4, 8, 16), 3: (2, 4, 6)}


def order(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


class Shell:
    """A piece of the ring or shell between radii 1 and 1.5, whose inner face is the wall."""

    def __init__(self, d, divisions, axisymmetric):
        grid = np.array(list(product(range(divisions + 1), repeat=d)))
        paths = np.array([np.vstack([[0] * d, p]) for p in permutations(np.eye(d, dtype=int))])
        corners = grid[(grid < divisions).all(axis=1), None, None] + paths.cumsum(axis=1)
        numbers = np.ravel_multi_index(corners.reshape(-1, d).T, [divisions + 1] * d)
        cube = elevate(grid / divisions, numbers.reshape(-1, d + 1))
        angles = np.pi / 2 * cube.nodes[:, 1:] if d == 2 else 0.1 + 0.7 * cube.nodes[:, 1:]
        nodes = np.column_stack([np.sin(angles[:, 0]), -np.cos(angles[:, 0])])
        if d == 3:
            nodes = np.column_stack([nodes * np.cos(angles[:, 1:]), np.sin(angles[:, 1])])
        self.mesh = CurvedMesh(nodes * (1 + cube.nodes[:, :1] / 2), cube.cells)
        self.domain = Domain(MPI.COMM_SELF, self.mesh, axisymmetric)
        sides = cube.cells[:, sides_of(d)].reshape(-1, sides_of(d).shape[1])
        self.wall = sides[(cube.nodes[sides, 0] == 0).all(axis=1)]
        self.held = (cube.nodes == 1).any(axis=1) | (cube.nodes[:, 1:] == 0).any(axis=1)

    def free_surface(self, axisymmetric):
        """The inner face as a wall, whose normals point into the shell."""
        d, cells = self.mesh.dimension, self.wall.copy()
        wall = Wall(self.mesh.nodes, cells, None, Block(d, 2, 2, 2, axisymmetric=axisymmetric))
        centre = centre_point(d - 1)
        inward = (wall.normals(centre) * wall.sample(centre)).sum(axis=(1, 2)) < 0
        cells[inward] = cells[inward][:, REVERSED[d - 1]]
        return wall

    def matrix(self, form):
        matrix = self.domain.matrix(form)
        assemble_matrix(matrix, form)
        return sparse.csr_array(matrix.getValuesCSR()[::-1], shape=matrix.getSize())

    def error(self, space, matrix, load, exact):
        """In the L2 norm, with the exact solution held on every face but the wall."""
        held = np.repeat(self.held[space.numbers], space.components)
        solution = exact(self.mesh.nodes[space.numbers]).ravel() * held
        free = np.flatnonzero(~held)
        solution[free] = spsolve(matrix[free][:, free], (load - matrix @ solution)[free])
        nodal = solution.reshape(-1, space.components)[np.argsort(space.numbers)]
        points, weights = quadrature(self.mesh.dimension)
        positions, ours = self.mesh.sample(points), self.mesh.sample(points, nodal)
        theirs = exact(positions.reshape(-1, self.mesh.dimension)).reshape(ours.shape)
        volumes = (weights * np.abs(determinants(self.mesh.derivatives(points))))[..., None]
        return np.sqrt((volumes * (ours - theirs) ** 2).sum() / (volumes * theirs**2).sum())


def around_a_hole(x, plane):
    """Kirsch's disturbance of a unit tension along x."""
    kolosov = 3 - 4 * POISSON if plane == "strain" else (3 - POISSON) / (1 + POISSON)
    z = x @ [1, 1j]
    r, turn = np.abs(z), (z / np.abs(z)) ** 2
    radial = (1 + (kolosov + 1) * turn.real) / r - turn.real / r**3
    tangential = -((kolosov - 1) / r + 1 / r**3) * turn.imag
    u = (1 + POISSON) / 2 * (radial + 1j * tangential) * z / r
    return np.column_stack([u.real, u.imag])


def around_a_cavity(x, remote):
    """Eshelby's solution outside a sphere, with the eigenstress that frees its surface."""
    nu, d, mean = POISSON, x.shape[1], remote.mean()
    p = 1.5 * (1 - nu) / (1 - 2 * nu) * mean + 15 * (1 - nu) / (7 - 5 * nu) * (remote - mean)
    r, px = np.linalg.norm(x, axis=1, keepdims=True), p[:d] * x
    u = (2 * px + p.sum() * x) * (3 - 5 * r**2) / (15 * r**5) + 4 * (1 - nu) * px / (3 * r**3)
    u += (px * x).sum(axis=1, keepdims=True) * x * (r**2 - 1) / r**7
    return (1 + nu) / (2 * (1 - nu)) * u


@pytest.mark.parametrize(
    ("model", "remote"),
    [("stress", [1, 0, 0]), ("strain", [1, 0, 0.3]), (AXI, [1, 0, 1]), ("solid", [1, -0.4, 0])],
)
def test_elasticity_is_of_third_order(model, remote):
    d, remote, errors = 3 if model == "solid" else 2, np.array(remote, dtype=float), []

    def exact(x):
        return around_a_cavity(x, remote) if model in (AXI, "solid") else around_a_hole(x, model)

    for divisions in DIVISIONS[d]:
        shell = Shell(d, divisions, model == AXI)
        domain, space = shell.domain, shell.domain.space("quadratic", d)
        lame = fem.Constant(domain.mesh, np.array(Hooke(POISSON, model).lame))
        stiffness = shell.matrix(domain.form("stiffness", space, lame=lame))
        load = releasing_forces(shell.free_surface(model == AXI), remote)[space.numbers].ravel()
        errors.append(shell.error(space, stiffness, load, exact))
    print(f"order {-order(DIVISIONS[d], errors):.2f}, error {errors[-1]:.1e}")
    assert -order(DIVISIONS[d], errors) > 2.8
    assert errors[-1] < 3e-4


@pytest.mark.parametrize("dimension", [2, AXI, 3])
def test_the_potential_is_of_third_order(dimension):
    """A dipole, with a current that is linear in the potential on the wall."""
    d, power, errors = 3 if dimension == 3 else 2, 2 if dimension == 2 else 3, []

    def exact(x):
        return x[:, 1] / np.linalg.norm(x, axis=1) ** power

    for divisions in DIVISIONS[d]:
        shell = Shell(d, divisions, dimension == AXI)
        domain, space = shell.domain, shell.domain.space("quadratic")
        mass = shell.matrix(domain.form("surface_mass", space, shell.wall))
        matrix = shell.matrix(domain.form("conduction", space)) + mass
        load = mass @ (power * exact(shell.mesh.nodes[space.numbers]))
        errors.append(shell.error(space, matrix, load, exact))
    print(f"order {-order(DIVISIONS[d], errors):.2f}, error {errors[-1]:.1e}")
    assert -order(DIVISIONS[d], errors) > 2.8
    assert errors[-1] < 3e-4


@pytest.mark.parametrize("dimension", [2, AXI, 3])
def test_stress_averaging_is_of_third_order(dimension):
    """The second harmonic of a circle or sphere is damped by 1 + 4 l^2 or 1 + 6 l^2."""
    case = scenario(dimension=dimension)
    exact_wall, length, sizes, errors = starting_geometry(case).wall, 0.3, [], []
    mean, eigenvalue = (1 / 2, 4) if dimension == 2 else (1 / 3, 6)
    for size in (0.3, 0.15, 0.075):
        wall = remesh_wall(exact_wall, np.full(len(exact_wall.nodes), size))[0]
        points, weights = quadrature(wall.dimension)
        harmonic = wall.sample(points)[..., -1] ** 2 - mean
        front = Front(MPI.COMM_SELF, wall, case.numerics)
        averaged = wall.sample(points, front.average(wall, harmonic, np.array([length])))
        misfit = averaged - harmonic / (1 + eigenvalue * length**2)
        sizes.append(wall.edge_lengths().mean())
        errors.append(np.sqrt(np.average((misfit**2).mean(axis=0), weights=weights)))
    print(f"order {order(sizes, errors):.2f}, error {errors[-1]:.1e}")
    assert order(sizes, errors) > 2.8
    assert errors[-1] < 3e-5


@pytest.mark.parametrize("dimension", [2, AXI])
def test_the_time_step_is_of_third_order(dimension):
    """On one moving mesh, under a load that changes within each step."""
    ramp, steps, depths = [["0 s", "0 MPa"], ["8 s", "60 MPa"]], (1, 2, 4, 8), []
    for count in steps:
        changes = {"end": "8 s", "every": "8 s", "max_step": f"{8 / count} s", "stress": ramp}
        result = grown(dimension=dimension, accuracy="draft", **changes)
        assert (result.summary["solver"]["steps"], result.summary["solver"]["remeshes"]) == (
            count,
            0,
        )
        depths.append(result.history["depth_m"][-1])
    errors = np.abs(np.diff(depths)) / depths[-1]
    print(f"order {-order(steps[:-1], errors):.2f}, error {errors[-1]:.1e}")
    assert -order(steps[:-1], errors) > 2.8
    assert errors[-1] < 1e-6
