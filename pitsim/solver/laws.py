"""The laws of physics that a scenario's keys ask for."""

import math
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np
from mpi4py import MPI

from pitsim.arrays import Array
from pitsim.errors import InputError, RunError
from pitsim.fem.parallel import together
from pitsim.measurements.tables.tensile import tensile_test
from pitsim.physics import hardening
from pitsim.physics.constants import FARADAY, GAS_CONSTANT
from pitsim.physics.far_field import FarField, Loading
from pitsim.physics.kinetics import (
    CurrentOfPotential,
    Law,
    Reactions,
    UsersLaw,
    WallConditions,
    call_users_law,
    capped_exp,
    exponential,
    strain_assisted,
    stress_assisted,
    supply_limited,
)
from pitsim.physics.pipe_field import PipeField, end_cap_share
from pitsim.physics.stress import Hooke
from pitsim.scenario.curve import MeasuredCurve
from pitsim.scenario.geometry import Geometry
from pitsim.scenario.kinetics import Branch, Cathode
from pitsim.scenario.metal import Metal
from pitsim.scenario.schema import Scenario
from pitsim.scenario.values import given, value_at

if TYPE_CHECKING:
    from pitsim.measurements.curves.anodic import AnodicCurve


def far_field(scenario: Scenario, length_unit: float = 1.0) -> FarField:
    """For positions in this unit, which is in metres."""
    dimension, poisson = scenario.geometry.dimension, scenario.metal.poisson_ratio
    if dimension == 2:
        hooke = Hooke(poisson, scenario.load.plane)
    else:
        hooke = Hooke(poisson, "solid" if dimension == 3 else "axisymmetric")
    load, geometry, proof = scenario.load, scenario.geometry, None
    loading = partial(_pipe_loading, geometry) if geometry.shape == "pipe" else Loading
    if load.preload:
        leading, along_y = scenario.first_load()
        proof = loading(load.preload, load.preload * along_y / leading if along_y else 0.0)

    def at(time: float) -> Loading:
        leading = value_at(load.pressure or load.stress, time)
        return loading(leading, value_at(load.transverse_stress, time))

    if geometry.diameter is None:
        return FarField(hooke, at, scenario.turning_times(), proof)
    return PipeField(
        *(hooke, at, scenario.turning_times(), proof),
        outer_radius=geometry.diameter / 2 / length_unit,
        thickness=geometry.metal_thickness / length_unit,
        inside=geometry.side == "inside",
    )


def _pipe_loading(geometry: Geometry, pressure: float, transverse: float) -> Loading:
    assert geometry.diameter is not None
    radius, wall = geometry.diameter / 2, geometry.metal_thickness
    hoop = pressure * (radius - wall / 2) / wall
    return Loading(hoop, pressure * end_cap_share(radius, wall) + transverse)


def hardening_of(metal: Metal) -> hardening.Hardening | None:
    """None for an elastic metal."""
    keys, strength, modulus = metal.plasticity, metal.yield_strength, metal.youngs_modulus
    if keys is False:
        return None
    if keys is not True and keys.curve:
        test = tensile_test(metal)
        return hardening.tabulated(
            test.plastic_strains, test.stresses, strength or test.proof_stress
        )
    assert strength is not None
    if keys is True:
        assert metal.tensile_strength is not None
        return hardening.hollomon(strength, metal.tensile_strength, modulus)
    if keys.hardening_exponent is not None:
        return hardening.power_law(strength, modulus, keys.hardening_exponent)
    assert keys.hardening_modulus is not None
    return hardening.linear(strength, keys.hardening_modulus)


def strain_scale(scenario: Scenario) -> float:
    """Of the plastic strain in the kinetics, for a metal that yields."""
    flow = hardening_of(scenario.metal)
    assert flow is not None
    return scenario.kinetics.strain_scale or flow.yield_strength / scenario.metal.youngs_modulus


def reactions(scenario: Scenario, law: Law | None = None) -> Reactions | None:
    """Those of a scenario's electrolyte, with another law for the metal if one is given."""
    if not scenario.has_electrolyte:
        if law:
            raise InputError(
                "A kinetic law of your own needs an electrolyte, and this scenario has none. Give "
                "it an [environment] and a kinetics.law of the potential, or leave out `law`."
            )
        return None
    kinetics, cathodic = scenario.kinetics, scenario.kinetics.cathodic
    metal = law or _assisted(scenario, *_directions(scenario))
    reversible = law is not None or (kinetics.law == "butler-volmer" and not kinetics.anodic)
    if cathodic is None:
        return Reactions(metal, reversible)
    surfaces = ("wall", "passive") if cathodic.surface == "both" else (cathodic.surface,)
    return Reactions(metal, reversible, _cathode(cathodic, scenario), surfaces)


def from_user(law: UsersLaw, comm: MPI.Comm) -> Law:
    """An error in the user's function ends the run, on all ranks."""
    wrapped = call_users_law(law)

    def call(conditions: WallConditions) -> Array:
        shape = np.broadcast_shapes(conditions.potential.shape, conditions.stress.shape)
        try:
            return np.broadcast_to(wrapped(conditions), math.prod(shape)).reshape(shape)
        except Exception as error:
            raise RunError(f"the kinetic law raised {type(error).__name__}: {error}") from error

    return lambda conditions: together(comm, lambda: call(conditions))


def volume_per_charge(scenario: Scenario) -> float:
    """Faraday's law, in m^3/C: it turns current density into wall speed."""
    return given(scenario.metal.molar_volume) / (given(scenario.metal.charge_number) * FARADAY)


def stress_sensitivity(scenario: Scenario) -> float:
    """Vm / (R T): by how many factors of e each pascal of tension speeds dissolution."""
    if not scenario.kinetics.stress_effect:
        return 0.0
    return given(scenario.metal.molar_volume) / (GAS_CONSTANT * scenario.environment.temperature)


def mechanical_factor(scenario: Scenario) -> Law:
    """By how much stress and plastic strain speed dissolution."""
    return _assisted(scenario, np.ones_like, None)


def ion_volts(scenario: Scenario) -> float:
    """z F D / kappa: the potential that the same flux sets up as a unit of concentration."""
    assert scenario.transport is not None
    charge = given(scenario.metal.charge_number) * FARADAY
    return charge * scenario.transport.diffusivity / given(scenario.environment.conductivity)


def measured_curve(scenario: Scenario) -> "AnodicCurve":
    options = scenario.kinetics.measured_curve()
    return _read_curve(options, options.file.stat().st_mtime_ns if options.file.exists() else 0)


@lru_cache(maxsize=1)
def _read_curve(options: MeasuredCurve, _changed: int) -> "AnodicCurve":
    from pitsim.measurements.curves import anodic_curve, read_curve

    return anodic_curve(read_curve(options))


def _assisted(
    scenario: Scenario, forward: CurrentOfPotential, backward: CurrentOfPotential | None
) -> Law:
    exponent = scenario.kinetics.strain_exponent
    of_strain = strain_assisted(exponent, strain_scale(scenario)) if exponent else None
    return stress_assisted(forward, backward, stress_sensitivity(scenario), of_strain)


def _directions(scenario: Scenario) -> tuple[CurrentOfPotential, CurrentOfPotential | None]:
    """Dissolution without stress, and the reverse reaction if the law has one."""
    kinetics, charge = scenario.kinetics, given(scenario.metal.charge_number)
    per_volt = charge * _inverse_thermal_voltage(scenario)
    if kinetics.law == "measured":
        curve = measured_curve(scenario)
        return lambda potential: capped_exp(curve.log_current(potential)), None
    if kinetics.law == "butler-volmer" and kinetics.anodic:
        anodic = kinetics.anodic
        rate = _per_volt(anodic, scenario)
        return exponential(anodic.exchange_current, anodic.equilibrium_potential, rate), None
    alpha = kinetics.transfer_coefficient
    assert alpha is not None
    if kinetics.law == "tafel":
        constant, potential = kinetics.dissolution_constant, kinetics.corrosion_potential
        assert constant is not None and potential is not None
        at_rest = charge * FARADAY * constant * np.exp(per_volt * potential)
        return exponential(at_rest, potential, alpha * per_volt), None
    exchange, potential = kinetics.exchange_current, kinetics.equilibrium_potential
    assert exchange is not None and potential is not None
    return (
        exponential(exchange, potential, alpha * per_volt),
        exponential(-exchange, potential, (alpha - 1) * per_volt),
    )


def _cathode(cathode: Cathode, scenario: Scenario) -> CurrentOfPotential:
    rate = -_per_volt(cathode, scenario)
    unlimited = exponential(cathode.exchange_current, cathode.equilibrium_potential, rate)
    return supply_limited(unlimited, cathode.limiting_current or np.inf)


def _per_volt(branch: Branch, scenario: Scenario) -> float:
    """By how many factors of e the current grows for each volt."""
    if branch.tafel_slope is not None:
        return np.log(10) / abs(branch.tafel_slope)
    assert branch.transfer_coefficient is not None
    electrons = branch.electrons or given(scenario.metal.charge_number)
    return branch.transfer_coefficient * electrons * _inverse_thermal_voltage(scenario)


def _inverse_thermal_voltage(scenario: Scenario) -> float:
    return FARADAY / (GAS_CONSTANT * scenario.environment.temperature)
