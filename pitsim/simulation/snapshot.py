"""The fields of a state in SI units, as this rank's pieces."""

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.simplex import CurvedMesh, from_quadrature, node_points
from pitsim.physics.stress import von_mises, wall_von_mises
from pitsim.results.fields import Piece, in_space
from pitsim.solver.electrolyte.contract import METAL_IONS, ElectrolyteFields
from pitsim.solver.model import MeshedModel, State, StressReading
from pitsim.solver.problem import GrowthProblem

# VTK's order for a symmetric tensor: xx, yy, zz, xy, yz, xz.
SYMMETRIC = ([0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2])


def snapshot(model: MeshedModel, state: State, reading: StressReading) -> dict[str, Piece]:
    """The first rank has the whole wall. Every rank has its share of the modelled volumes."""
    problem = model.problem
    pieces = {"wall": _wall(problem, state, reading)} if problem.comm.rank == 0 else {}
    pieces["metal"] = _metal(model, state)
    if model.fluid and (fields := model.chemistry.fields()):
        pieces["electrolyte"] = _electrolyte(model.fluid.domain.local, fields, problem.length_unit)
    return {part: piece for part, piece in pieces.items() if len(piece.cells)}


def _wall(problem: GrowthProblem, state: State, reading: StressReading) -> Piece:
    wall, currents, unit = state.wall, state.currents, problem.length_unit
    at_nodes = from_quadrature(node_points(wall.dimension))

    def nodal(by_facet: Array) -> Array:
        return np.bincount(wall.cells.ravel(), by_facet.ravel()) / np.bincount(wall.cells.ravel())

    values: dict[str, np.ndarray] = {
        "pit": wall.pit_numbers[wall.node_pits].astype(np.int32),
        "scf": nodal(np.abs(at_nodes @ reading.factors).max(axis=2)),
        "von_mises_Pa": nodal(wall_von_mises(at_nodes @ reading.stresses.principal)),
    }
    if currents or problem.scenario.kinetics.stress_effect:
        values["averaged_hydrostatic_Pa"] = state.conditions.stress
    if currents:
        values |= {"potential_V": currents.potential, "current_density_A_m2": currents.dissolution}
    if not problem.scenario.kinetics.is_absent:
        values["speed_m_s"] = state.speed * unit
    if (strain := reading.stresses.plastic_strain) is not None:
        values["plastic_strain"] = nodal(strain @ at_nodes.T).clip(min=0)
    if currents and METAL_IONS in currents.concentrations:
        values["concentration_mol_m3"] = currents.concentrations[METAL_IONS]
        values |= {"film": 1.0 * currents.film, "activity": state.activity}
    whole, source, _ = wall.unfolded()
    mirrored = {name: value[source] for name, value in values.items()}
    return Piece.of(whole.nodes * unit, whole.cells, mirrored)


def _metal(model: MeshedModel, state: State) -> Piece:
    problem, local = model.problem, model.metal.domain.local
    loading = problem.far_field.at(state.time)
    fields = model.mechanics.fields(state.wall, loading)
    stress = fields.stress - problem.far_field.wall_pressure(loading) * np.eye(3)
    values = {
        "displacement_m": in_space(fields.displacement) * problem.length_unit,
        "stress_Pa": stress[:, *SYMMETRIC],
        "von_mises_Pa": von_mises(stress),
        "hydrostatic_Pa": np.trace(stress, axis1=1, axis2=2) / 3,
    }
    if fields.plastic_strain is not None:
        values["plastic_strain"] = fields.plastic_strain
    if loading.nominal and not problem.far_field.residual:
        values["von_mises_per_load"] = values["von_mises_Pa"] / abs(loading.nominal)
    else:
        unit_load = model.elasticity.fields(state.wall, loading.pattern(), with_residual=False)
        values["von_mises_per_load"] = von_mises(unit_load.stress)
    single = {name: value.astype(np.float32) for name, value in values.items()}
    return Piece.of(local.nodes * problem.length_unit, local.cells, single)


def _electrolyte(local: CurvedMesh, fields: ElectrolyteFields, unit: float) -> Piece:
    values = {"potential_V": fields.potential}
    if METAL_IONS in fields.concentrations:
        values["concentration_mol_m3"] = fields.concentrations[METAL_IONS]
    return Piece.of(local.nodes * unit, local.cells, values)
