"""The laws of physics that a scenario's keys ask for."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from mpi4py import MPI

from pitsim.arrays import Array
from pitsim.errors import InputError, RunError
from pitsim.fem.parallel import together
from pitsim.measurements.tables.residual_stress import read_residual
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
from pitsim.physics.pipe_field import PipeField, pipe_loading
from pitsim.physics.residual import Residual
from pitsim.physics.stress import Hooke
from pitsim.scenario.curve import MeasuredCurve
from pitsim.scenario.geometry import Geometry
from pitsim.scenario.kinetics import Branch, Cathode
from pitsim.scenario.metal import Metal
from pitsim.scenario.residual import ResidualFile
from pitsim.scenario.schema import RESIDUAL_KEYS, Load, Scenario
from pitsim.scenario.values import Rows, given

if TYPE_CHECKING:
    from pitsim.measurements.curves.anodic import AnodicCurve


def far_field(scenario: Scenario, length_unit: float = 1.0) -> FarField:
    """For positions in this unit, which is in metres."""
    load, geometry, poisson = scenario.load, scenario.geometry, scenario.metal.poisson_ratio
    if geometry.dimension == 2:
        hooke = Hooke(poisson, load.plane)
    else:
        hooke = Hooke(poisson, "solid" if geometry.dimension == 3 else "axisymmetric")
    proof = None
    if load.preload:
        leading, *others = scenario.first_load()
        in_ratio = (load.preload * other / leading if other else 0.0 for other in others)
        proof = _loading(geometry, load.preload, *in_ratio)

    def at(time: float) -> Loading:
        return _loading(geometry, *load.applied(time))

    applied = hooke, at, scenario.turning_times(), proof
    thickness, residual = (
        geometry.metal_thickness / length_unit,
        _residual(load, hooke, length_unit),
    )
    if geometry.diameter is None:
        return FarField(*applied, thickness=thickness, residual=residual)
    return PipeField(
        *applied,
        thickness=thickness,
        residual=residual,
        outer_radius=geometry.diameter / 2 / length_unit,
        inside=geometry.side == "inside",
    )


def _loading(geometry: Geometry, leading: float, transverse: float, bending: float) -> Loading:
    """The leading load is the stress of a block, or the pressure of a pipe."""
    if geometry.diameter is None:
        return Loading(leading, transverse, bending)
    return pipe_loading(geometry.diameter / 2, geometry.metal_thickness, leading, transverse)


def _residual(load: Load, hooke: Hooke, length_unit: float) -> Residual | None:
    profiles = [np.array(_rows(load, key)).T for key in RESIDUAL_KEYS]
    depths = np.union1d(profiles[0][0], profiles[1][0])
    along_x, along_y = (np.interp(depths, *profile) for profile in profiles)
    if not (along_x.any() or along_y.any()):
        return None
    # In a section the vertical comes second, and y, or the hoop, is out of the plane.
    if hooke.model == "solid":
        columns = [along_x, along_y, 0 * depths]
    else:
        columns = [along_x, 0 * depths, along_x if hooke.model == "axisymmetric" else along_y]
    return Residual(depths / length_unit, np.column_stack(columns))


def _rows(load: Load, key: str) -> Rows:
    given = getattr(load, key)
    if isinstance(given, ResidualFile):
        return read_residual(given, key).rows
    return given if isinstance(given, tuple) else ((0.0, given),)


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
