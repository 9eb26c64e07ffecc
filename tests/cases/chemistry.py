"""Scenarios with transport and other kinetics, and their exact solutions."""

from pathlib import Path

import numpy as np
from mpi4py import MPI
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import pitsim
from cases.pits import FARADAY, FREE_SPEED, GAS_CONSTANT, KEYS
from pitsim.simulation.start import starting_geometry
from pitsim.solver.growth import Growth
from pitsim.solver.laws import reactions
from pitsim.solver.problem import GrowthProblem

SCENARIOS = Path(__file__).parents[2] / "scenarios"
DIFFUSIVITY, SATURATION, MOLAR_VOLUME, CHARGE = 8.5e-10, 5100.0, 7e-6, 2.19 * FARADAY
SUPPLY = DIFFUSIVITY * SATURATION * MOLAR_VOLUME  # m^2/s
TRANSPORT = {"diffusivity": "8.5e-10 m^2/s", "saturation": "5100 mol/m^3"}
FAST = {"potential": "0.6 V"}
FLAT = {"geometry.pits": [], "geometry.pencil_depth": "1 mm", "stress": "0 MPa"}


def bundled(name, **changes):
    return pitsim.load(
        SCENARIOS / f"{name}.toml", {KEYS.get(key, key): value for key, value in changes.items()}
    )


def run(name, **changes):
    return pitsim.simulate(bundled(name, **changes))


def stainless(potential):
    """The current density of the main scenario's Tafel law."""
    rate = 0.65 * CHARGE / (GAS_CONSTANT * 298.15)
    return FREE_SPEED * CHARGE / MOLAR_VOLUME * np.exp(rate * (potential + 0.14))


def tube_current(applied, depth):
    """In a pencil electrode: the lesser of what kinetics and conduction, and diffusion, allow."""
    drop = brentq(lambda phi: stainless(applied - phi) * depth / 5 - phi, 0, 2, xtol=1e-14)
    return min(5 * drop, CHARGE * DIFFUSIVITY * SATURATION) / depth


def tube_depth(applied, end):
    """As a function of time, from 10 um, for a potential that is one."""

    def speed(time, depth):
        return [tube_current(applied(time), depth[0]) * MOLAR_VOLUME / CHARGE]

    depth = solve_ivp(speed, (0, end), [1e-5], rtol=1e-9, atol=1e-15, dense_output=True).sol
    return lambda time: depth(time)[0]


def covered_pit_error(result, hole=5e-6):
    """The largest share by which the radius leaves its law, from four radii of the hole on."""
    history = result.history
    if "area_m2" in history:
        radii = np.sqrt(2 * history["area_m2"] / np.pi)
        law = radii**2 * (np.log(2 * radii / hole) - 0.5) / 2
        slope = radii * np.log(2 * radii / hole)
    else:
        radii = np.cbrt(1.5 * history["volume_m3"] / np.pi)
        law = np.pi * radii**3 / (6 * hole) - radii**2 / 2
        slope = np.pi * radii**2 / (2 * hole) - radii
    late = radii >= 4 * hole
    assert radii[late][0] < 4.6 * hole and radii[-1] >= 8 * hole
    constant = (law - SUPPLY * history["time_s"])[late]
    return np.abs((constant - constant[0]) / (slope * radii)[late]).max()


def drawn_kinetics(seed):
    """Changes to the main scenario, from all over the range that Newton's method must cover."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high)))

    def reaction(potential):
        current = f"{between(1e-6, 100)} A/m^2"
        return {"equilibrium_potential": f"{potential} V", "exchange_current": current}

    def branch(potential):
        return reaction(potential) | {"tafel_slope": f"{max(between(25, 250), 40)} mV"}

    kind = ("reversible", "anodic", "held", "free")[seed % 4]
    overpotential = min(random.uniform(0 if kind == "anodic" else -1, 1.3), 1)
    kinetics = {"law": "butler-volmer", "anodic": branch(0)}
    if kind == "reversible":
        alpha = random.uniform(0.32, 0.68)  # down to 40 mV per decade either way
        kinetics = {"law": "butler-volmer", "transfer_coefficient": alpha} | reaction(0)
    if kind in ("held", "free"):
        surface = str(random.choice(["wall", "passive", "both"]))
        limit = {"limiting_current": f"{between(0.01, 1e3)} A/m^2"} if random.random() < 0.5 else {}
        kinetics["cathodic"] = branch(random.uniform(0, 1)) | {"surface": surface} | limit
    transport = {"diffusivity": f"{between(1e-11, 1e-9)} m^2/s", "saturation": "1000 mol/m^3"}
    return {
        "kinetics": kinetics,
        "potential": "free" if kind == "free" else f"{overpotential} V",
        "conductivity": f"{np.clip(between(3e-4, 30), 1e-3, 10)} S/m",
        "dimension": (2, "axisymmetric")[random.integers(2)],
        "accuracy": "draft",
        **({"transport": transport} if random.random() < 0.5 else {}),
        **({"geometry.cover_opening": "4 um"} if random.random() < 0.3 else {}),
    }


def assert_solved_from_cold(seed):
    """The first state, with no second attempt, satisfies the kinetics or the film at each node."""
    case = bundled("stainless-316", **drawn_kinetics(seed))
    start = starting_geometry(case)
    problem = GrowthProblem(case, reactions(case), start.length_unit, MPI.COMM_SELF)
    growth = Growth(problem, start.resolution, lambda: None)
    growth.begin(start.wall)
    state, currents = growth.state, growth.state.currents
    kinetic = problem.reactions.metal(state.conditions).clip(0)
    film, slack = currents.film, 1e-5 * currents.dissolution.max()
    np.testing.assert_allclose(currents.dissolution[~film], kinetic[~film], rtol=0, atol=slack)
    assert (currents.dissolution[film] <= kinetic[film] + slack).all()
    if case.transport:
        assert currents.concentrations["metal"].max() <= 1000 * (1 + 1e-7)
        np.testing.assert_allclose(currents.concentrations["metal"][film], 1000)
    if case.environment.applied_potential == "free":
        whole = 2 * np.pi if state.wall.block.axisymmetric else 2
        anodic = state.wall.integrals(currents.dissolution).sum()
        np.testing.assert_allclose(whole * currents.cathodic, anodic, rtol=1e-5)
