"""A metal that yields, against independent codes and exact cases."""

from dataclasses import dataclass

import numpy as np
import pytest
from cases.pits import AXI, BRIEF, assert_alike, assert_balanced, grown, row_at, scenario
from cases.plastic import PRELOADED, STEEL, TESTED, assert_plastic_row
from mpi4py import MPI
from scipy.optimize import brentq

import pitsim
from pitsim.fem.domain import Domain
from pitsim.meshing.merging.bridging import Bridging
from pitsim.physics.far_field import FarField, Loading
from pitsim.simulation.start import starting_geometry
from pitsim.solver.carried import Carried
from pitsim.solver.laws import reactions
from pitsim.solver.mechanics.elasticity import Elasticity
from pitsim.solver.mechanics.plasticity import Plasticity
from pitsim.solver.problem import GrowthProblem
from pitsim.solver.remeshing import mesh_wall


def test_plane_stress():
    result = grown(**STEEL, stress="150 MPa")
    assert (result.status, result.warnings) == ("finished", [])
    assert_plastic_row(result, 0, 5, 10, 39.27, 274.3, 274.3, 0.00182)
    assert_plastic_row(result, 60, 8.358, 16.14, 103.4, 275.0, 275.0, 0.00190)
    assert_plastic_row(result, 180, 13.846, 26.88, 277.5, 275.4, 275.4, 0.00194)
    assert_balanced(result)
    assert result.history["plastic_strain_depth_m"] == pytest.approx(
        result.history["depth_m"], 1e-4
    )
    assert result.history["scf"][0] == pytest.approx(3.067, rel=0.002)
    assert_plastic_row(
        grown(**STEEL, stress="200 MPa"), 180, 13.93, 26.82, 278.7, 292.1, 292.1, 0.00445
    )


def test_plane_strain():
    result = grown(**STEEL, stress="200 MPa", plane="strain")
    assert_plastic_row(result, 0, 5, 10, 39.27, 323.8, 280.8, 0.00261)
    assert_plastic_row(result, 180, 15.025, 26.24, 290.0, 325.6, 282.0, 0.00278)


def test_strain_speeds_dissolution():
    result = grown(**STEEL, stress="150 MPa", **{"kinetics.strain_exponent": 0.25})
    assert_plastic_row(result, 60, 9.304, 16.02, 105.5, 287.9, 287.9, 0.0037)
    assert_plastic_row(result, 180, 16.83, 26.51, 285, 301.3, 301.3, 0.0065, depth=0.01, strain=0.1)


def test_a_preload_is_remembered():
    result = grown(**PRELOADED)
    assert_plastic_row(result, 0, 5, 10, 39.27, None, 121.3, 0.00845, von_mises=0.03)
    assert row_at(result, 0)["max_principal_stress_Pa"] < 10e6  # the root is in compression
    assert_plastic_row(result, 30, 6.389, 13.32, 66.56, None, None, 0.00485)
    assert_plastic_row(result, 60, 7.751, 16.39, 99.24, 175, None, 0.00277, principal=0.05)


def test_a_load_that_rises_and_falls_at_once_is_a_preload():
    spike = [["0 s", "0 MPa"], ["0.001 s", "240 MPa"], ["0.002 s", "100 MPa"]]
    table, preloaded = grown(**STEEL, stress=spike, end="60 s"), grown(**PRELOADED)
    for name, tolerance in (
        ("depth_m", 1e-3),
        ("max_von_mises_Pa", 0.02),
        ("max_plastic_strain", 0.02),
    ):
        assert table.history[name][1:] == pytest.approx(preloaded.history[name][1:], rel=tolerance)


@pytest.mark.parametrize(
    ("stress", "principal", "strain", "depths"),
    [("200 MPa", 293.5, 0.00108, (0.1, 0.35)), ("240 MPa", 310.8, 0.00195, (0.2, 0.45))],
)
def test_a_hemisphere_against_calculix(stress, principal, strain, depths):
    result = grown(**STEEL, dimension=3, stress=stress, end="0 s")
    assert_plastic_row(result, 0, 5, 10, None, principal, None, strain, principal=0.03, strain=0.06)
    assert depths[0] < result.summary["final"]["plastic_strain_depth_m"] / 5e-6 < depths[1]


@pytest.mark.parametrize("model", [{}, {"plane": "strain"}, {"dimension": AXI}], ids=str)
def test_a_yield_strength_that_is_never_reached_gives_the_elastic_run(model):
    strong = grown(**BRIEF, **model, **STEEL | {"strength": "2 GPa"})
    assert_alike(strong, grown(**BRIEF, **model), 1e-6, ["depth_m", "scf", "max_von_mises_Pa"])
    assert not strong.history["max_plastic_strain"].any()


@pytest.mark.parametrize("model", [{}, {"dimension": AXI}], ids=str)
def test_far_from_the_pit_the_block_follows_the_tensile_curve_and_unloads_elastically(model):
    """Under equal tension all round, the plastic strain along x is half the equivalent one."""
    changes = STEEL | model | {"load.preload": "300 MPa", "stress": "50 MPa", "end": "0 s"}
    metal = grown(**changes, accuracy="draft")._pieces["metal-00000-0.vtu"]
    plastic = 250 / 210e3 * ((300 / 250) ** 10 - 1)
    corner = (metal.points @ [1, -1, 0]).argmax()
    stretch = metal.values["displacement_m"][corner, 0] / metal.points[corner, 0]
    exact = plastic / 2 + 0.7 * 50 / 210e3 if model else plastic + 50 / 210e3
    assert metal.values["plastic_strain"][corner] == pytest.approx(plastic, rel=0.01)
    assert stretch == pytest.approx(exact, rel=0.01)
    assert metal.values["von_mises_Pa"][corner] == pytest.approx(50e6, rel=0.02)


@dataclass(frozen=True)
class Hydrostatic(FarField):
    def stress(self, loading, positions):
        return np.full((*positions.shape[:-1], 3), loading.along_x)


def spherical_cavity(refinement, pressure):
    """An axisymmetric pit whose passive surface is a plane of symmetry."""
    law = {"strength": "250 MPa", "metal.plasticity": {"hardening_modulus": "10 GPa"}}
    block = {"width": "10 mm", "thickness": "5 mm", "height": "10 um"}
    case = scenario(**law, **block, dimension=AXI, accuracy="draft", refinement=refinement)
    start = starting_geometry(case)
    problem = GrowthProblem(case, reactions(case), start.length_unit, MPI.COMM_SELF)
    vars(problem)["far_field"] = Hydrostatic(problem.far_field.hooke, None, (), thickness=1.0)
    remeshed, (metal, _) = mesh_wall(start.wall, None, Bridging.of(case, 5e-6, start.resolution))
    held = [np.unique(metal.faces[face]) for face in ("mirror", "passive")]
    domain, wall = Domain(MPI.COMM_SELF, metal, True), remeshed.wall
    elasticity = Elasticity(problem, domain, wall, held)
    mechanics = Plasticity(problem, domain, elasticity, problem.hardening)
    return mechanics.solve(wall, Loading(pressure), Carried.fresh(wall)), mechanics


def test_the_plastic_zone_of_a_spherical_cavity_converges():
    """After Hill (1950): within the radius c the strain is k (c^3 / r^3 - 1)."""
    strength, slope, compliance = 250e6, 10e9, 2 * 0.7 / 210e9
    k = compliance * strength / (1 + compliance * slope)

    def tension(c):
        hardened = slope * k * ((c**3 - 1) / 3 - np.log(c))
        return 2 * (strength * (np.log(c) + 1 / 3) + hardened)

    exact, refinements = k * (brentq(lambda c: tension(c) - 450e6, 1, 5) ** 3 - 1), (0.7, 1.4, 2.8)
    strains = (spherical_cavity(each, 450e6)[0].plastic_strain for each in refinements)
    errors = [np.sqrt(((strain / exact - 1) ** 2).mean()) for strain in strains]
    order = -np.polyfit(np.log(refinements), np.log(errors), 1)[0]
    print(f"order {order:.2f}, errors {errors}")
    assert order > 1.8 and errors[-1] < 1e-3


def test_newtons_method_converges_quadratically():
    changes = TESTED | {"stress": "280 MPa", "end": "0 s", "accuracy": "draft", "plane": "strain"}
    mechanics = pitsim.Simulation(scenario(**changes))._growth.model.mechanics
    mechanics.equilibrium.tolerance = 1e-11
    wall = mechanics._last.surface.wall
    mechanics.solve(wall, Loading(280e6), Carried.fresh(wall))
    errors = np.array(mechanics.equilibrium.errors)
    close = np.flatnonzero(errors[:-1] < 1e-3)  # by then the same points flow
    print(errors)
    assert len(close) > 1 and (errors[close + 1] < 30 * errors[close] ** 2).all()
