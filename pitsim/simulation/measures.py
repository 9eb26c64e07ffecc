"""The numbers that describe a state: for each pit, and for all of them together."""

from collections import Counter

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.curvature import curvatures
from pitsim.geometry.simplex import from_quadrature, lattice
from pitsim.geometry.wall import Wall
from pitsim.physics.stress import wall_von_mises
from pitsim.results import columns as col
from pitsim.results.columns import Column
from pitsim.solver.electrolyte.contract import METAL_IONS
from pitsim.solver.growth import Progress
from pitsim.solver.laws import volume_per_charge
from pitsim.solver.model import State, StressReading
from pitsim.solver.problem import GrowthProblem

type Row = dict[str, float]
type Measures = dict[Column, float]

# Extremes are sought at this many divisions of each facet's edge, by the facet's dimension.
DIVISIONS = {1: 32, 2: 10}
LEADING = (col.TIME, col.DEPTH, col.WIDTH, col.MOUTH_WIDTH, col.SCF, col.POTENTIAL, col.VON_MISES)


def measure(
    problem: GrowthProblem, state: State, reading: StressReading, progress: Progress
) -> tuple[Row, list[Row]]:
    """The row of history.csv, and each pit's row of pits.csv, in SI units."""
    gauge, numbers = _Gauge(problem, state, reading), state.wall.pit_numbers.tolist()
    each = [gauge.read(np.array([index])) for index in range(len(numbers))]
    overall = each[0] if len(each) == 1 else gauge.read(np.arange(len(numbers)))
    members = Counter(numbers)
    for merge in progress.merges:
        members[merge["into"]] += members[merge["pit"]] + (merge["pit"] not in numbers)
    pits = [
        _named({col.TIME: state.time, col.PIT: number} | own | {col.MERGED_PITS: members[number]})
        for number, own in zip(numbers, each, strict=True)
    ]
    return _named(overall | _electrode(problem, state) | _accounts(problem, progress)), pits


def root_radii(wall: Wall, reading: StressReading) -> Array:
    """For each pit, the least radius of curvature where its SCF is highest; NaN if flat."""
    order = np.lexsort((np.abs(reading.factors).max(axis=2).mean(axis=1), wall.pit_index))
    roots = order[np.cumsum(np.bincount(wall.pit_index)) - 1]
    curvature = curvatures(wall)[roots].max(axis=1)
    return 1 / np.where(curvature * wall.radii > 1e-6, curvature, np.nan)


class _Gauge:
    """Measures any set of the pits of one state."""

    def __init__(self, problem: GrowthProblem, state: State, reading: StressReading) -> None:
        self._problem, self._state, wall = problem, state, state.wall
        points = lattice(wall.dimension, DIVISIONS[wall.dimension])
        spread = from_quadrature(points)
        self._stresses = spread @ reading.stresses.principal
        strain = reading.stresses.plastic_strain
        self._plastic_strains = None if strain is None else strain @ spread.T
        self._pressure = reading.stresses.pressure
        self._factors = np.abs(spread @ reading.factors).max(axis=2)
        self._tension_factors = (spread @ reading.tension_factors).max(axis=(1, 2))
        self._positions = wall.sample(points) * problem.length_unit
        self._velocities = wall.sample(points, state.velocity) * problem.length_unit
        self._root_radii = root_radii(wall, reading)
        self._areas = wall.integrals(np.ones(len(wall.nodes)))
        self._size_rates = wall.integrals(state.speed)

    def read(self, pits: Indices) -> Measures:
        facets = np.flatnonzero(np.isin(self._state.wall.pit_index, pits))
        found = {col.TIME: self._state.time} | self._shape(pits, facets)
        found |= self._mechanics(pits, facets) | self._chemistry(pits, found[col.DEPTH])
        found |= self._plasticity(facets)
        return {column: float(found[column]) for column in (*LEADING, *found) if column in found}

    def _shape(self, pits: Indices, facets: Indices) -> Measures:
        wall, unit = self._state.wall, self._problem.length_unit
        d, power = wall.block.dimension, wall.block.volume_power
        positions = self._positions[facets].reshape(-1, d)
        velocities = self._velocities[facets].reshape(-1, d)
        deepest = positions[:, -1].argmin()
        sizes = {col.DEPTH: -positions[deepest, -1]}
        rates = {col.DEPTH_RATE: -velocities[deepest, -1]}
        spans = [(col.WIDTH, col.WIDTH_RATE), (col.WIDTH_Y, col.WIDTH_Y_RATE)]
        for axis, (width, rate) in enumerate(spans[: d - 1]):
            sizes[width], rates[rate] = _span(wall, positions, velocities, axis)
        lip = positions[np.abs(positions[:, -1]) < 1e-9 * unit]
        sizes[col.MOUTH_WIDTH] = _span(wall, lip, lip, 0)[0] if len(lip) else sizes[col.WIDTH]
        if wall.block.hole_radius is not None and len(pits) == 1:
            sizes[col.MOUTH_WIDTH] = 2 * wall.block.hole_radius * unit
        rates[col.SIZE_RATE[power]] = self._size_rates[pits].sum() * unit**power
        sizes[col.SIZE[power]] = wall.volumes[pits].sum() * unit**power
        scenario = self._problem.scenario
        if scenario.has_electrolyte:
            rates[col.CURRENT[power]] = rates[col.SIZE_RATE[power]] / volume_per_charge(scenario)
        return sizes if scenario.kinetics.is_absent else sizes | rates

    def _mechanics(self, pits: Indices, facets: Indices) -> Measures:
        problem, unit = self._problem, self._problem.length_unit
        length = problem.averaging_lengths(self._state.wall)[pits].max() * unit
        factors, stresses = self._factors[facets].ravel(), self._stresses[facets]
        *across, height = self._positions[facets].reshape(len(factors), -1)[factors.argmax()]
        return {
            col.SCF: factors.max(),
            col.VON_MISES: wall_von_mises(stresses).max(),
            **dict(zip((col.SCF_X, col.SCF_Y), across, strict=False)),
            col.SCF_DEPTH: -height,
            # The third principal stress, across the wall, is that of the fluid.
            col.PRINCIPAL: max(0.0, stresses.max()) - self._pressure,
            col.TENSION_FACTOR: max(0.0, self._tension_factors[facets].max()),
            col.ROOT_RADIUS: np.fmin.reduce(self._root_radii[pits]) * unit,
        } | ({} if problem.scenario.kinetics.is_absent else {col.AVERAGING_LENGTH: length})

    def _plasticity(self, facets: Indices) -> Measures:
        if self._plastic_strains is None:
            return {}
        strains = self._plastic_strains[facets].ravel()
        # Until the wall yields, the place is where it will.
        peak = (strains if strains.any() else wall_von_mises(self._stresses[facets])).argmax()
        depth = -self._positions[facets][..., -1].ravel()[peak]
        return {col.PLASTIC_STRAIN: strains.max(), col.PLASTIC_STRAIN_DEPTH: depth}

    def _chemistry(self, pits: Indices, depth: float) -> Measures:
        wall, currents = self._state.wall, self._state.currents
        if currents is None:
            return {}
        nodes = np.isin(wall.node_pits, pits)
        found: Measures = {col.POTENTIAL: currents.potential[nodes].max()}
        if METAL_IONS not in currents.concentrations:
            return found
        ions, area = currents.concentrations[METAL_IONS][nodes], self._areas[pits].sum()
        under_film = wall.integrals(currents.film.astype(float))[pits].sum()
        current = wall.integrals(currents.dissolution)[pits].sum()
        return found | {
            col.MAX_CONCENTRATION: ions.max(),
            col.MIN_CONCENTRATION: ions.min(),
            col.FILM_FRACTION: np.clip(under_film / area, 0, 1),
            col.STABILITY_PRODUCT: current / area * depth,
        }


def _electrode(problem: GrowthProblem, state: State) -> Measures:
    """What belongs to the metal as a whole."""
    if state.currents is None:
        return {}
    block, found = state.wall.block, {}
    if problem.scenario.environment.applied_potential == "free":
        found[col.METAL_POTENTIAL] = state.currents.metal_potential
    if problem.scenario.kinetics.cathodic:
        whole = 2 * np.pi if block.axisymmetric else 2 ** len(block.mirrors)
        scale = whole * problem.length_unit ** (block.volume_power - 1)
        found[col.CATHODIC_CURRENT[block.volume_power]] = float(state.currents.cathodic * scale)
    return found


def _accounts(problem: GrowthProblem, progress: Progress) -> Measures:
    """Metal lost and charge passed since the start."""
    power = progress.wall.block.volume_power
    unit = problem.length_unit**power
    removed = {col.REMOVED[power]: progress.removed * unit}
    if problem.scenario.kinetics.is_absent:
        return removed
    if not problem.scenario.has_electrolyte:
        return {col.RATE_BALANCE: progress.balance_error} | removed
    return {
        col.CHARGE[power]: progress.dissolved * unit / volume_per_charge(problem.scenario),
        col.BALANCE: progress.balance_error,
    } | removed


def _named(measures: Measures) -> Row:
    return {column.name: value for column, value in measures.items()}


def _span(wall: Wall, positions: Array, velocities: Array, axis: int) -> tuple[float, float]:
    """The extent along an axis, and its rate."""
    last, first = positions[:, axis].argmax(), positions[:, axis].argmin()
    if axis in wall.block.mirrors:
        return 2 * positions[last, axis], 2 * velocities[last, axis]
    return (
        positions[last, axis] - positions[first, axis],
        velocities[last, axis] - velocities[first, axis],
    )
