"""The numbers that describe a state: for each pit, and for all of them together."""

from collections import Counter

import numpy as np

from pitsim.geometry.bending import curvatures
from pitsim.geometry.simplex import Floats, Indices, from_quadrature, lattice
from pitsim.geometry.wall import Wall
from pitsim.physics.kinetics import volume_per_charge
from pitsim.physics.stress import wall_von_mises
from pitsim.solver.model import Model, Problem, State

type Row = dict[str, float]

# Extremes are sought at this many divisions of each facet's edge, by the facet's dimension.
DIVISIONS = {1: 32, 2: 10}


def measure(model: Model, state: State, merges: list[dict[str, float]]) -> tuple[Row, list[Row]]:
    """In SI units, under the names of the columns of history.csv and pits.csv."""
    problem, numbers = model.problem, state.wall.pit_numbers
    survey = _Survey(problem, state, model.tensile_stresses(state))
    rows = [survey.row(np.array([index])) for index in range(len(numbers))]
    overall = rows[0] if len(rows) == 1 else survey.row(np.arange(len(numbers)))
    if problem.scenario.environment.applied_potential == "free":
        overall = overall | {"metal_potential_V": state.currents.metal_potential}
    if problem.scenario.kinetics.cathodic:
        overall = overall | survey.cathodic_current()
    members: Counter[float] = Counter(dict.fromkeys(numbers.tolist(), 1))
    for merge in merges:
        members[merge["into"]] += members[merge["pit"]] + (merge["pit"] not in numbers)
    pits = [
        {"time_s": state.time, "pit": number} | row | {"merged_pits": members[number]}
        for number, row in zip(numbers.tolist(), rows, strict=True)
    ]
    return overall, pits


def root_radii(state: State) -> Floats:
    """For each pit, the least radius of curvature where its stress is highest; NaN if flat."""
    assert state.stresses is not None
    wall = state.wall
    order = np.lexsort((np.abs(state.stresses).max(axis=2).mean(axis=1), wall.pit_index))
    roots = order[np.cumsum(np.bincount(wall.pit_index)) - 1]
    curvature = curvatures(wall)[roots].max(axis=1)
    return 1 / np.where(curvature * wall.radii > 1e-6, curvature, np.nan)


class _Survey:
    def __init__(self, problem: Problem, state: State, tensile: Floats) -> None:
        assert state.stresses is not None
        self._problem, self._state, wall = problem, state, state.wall
        points = lattice(wall.dimension, DIVISIONS[wall.dimension])
        self._stresses = from_quadrature(points) @ state.stresses
        self._tensions = (from_quadrature(points) @ tensile).max(axis=(1, 2))
        self._positions = wall.sample(points)
        self._velocities = wall.sample(points, state.velocity)
        self._root_radii = root_radii(state)
        self._areas = wall.integrals(np.ones(len(wall.nodes)))
        self._currents = wall.integrals(state.currents.dissolution)

    def row(self, pits: Indices) -> Row:
        wall = self._state.wall
        facets = np.flatnonzero(np.isin(wall.pit_index, pits))
        row = {"time_s": self._state.time} | self._size(pits, facets) | self._stress(pits, facets)
        row |= self._chemistry(pits, row["depth_m"])
        leading = ("time_s", "depth_m", "width_m", "mouth_width_m", "scf", "max_potential_V")
        return {name: float(row[name]) for name in (*leading, "max_von_mises_Pa", *row)}

    def cathodic_current(self) -> Row:
        block = self._state.wall.block
        whole = 2 * np.pi if block.axisymmetric else 2 ** len(block.mirrors)
        scale = whole * self._problem.length_unit ** (block.volume_power - 1)
        name = "cathodic_current_A_m" if block.volume_power == 2 else "cathodic_current_A"
        return {name: float(self._state.currents.cathodic * scale)}

    def _size(self, pits: Indices, facets: Indices) -> Row:
        wall, unit = self._state.wall, self._problem.length_unit
        d = wall.block.dimension
        positions = self._positions[facets].reshape(-1, d) * unit
        velocities = self._velocities[facets].reshape(-1, d) * unit
        deepest = positions[:, -1].argmin()
        row = {"depth_m": -positions[deepest, -1]}
        rates = {"depth_rate_m_s": -velocities[deepest, -1]}
        for axis, name in enumerate(("width", "width_y")[: d - 1]):
            row[f"{name}_m"], rates[f"{name}_rate_m_s"] = _span(wall, positions, velocities, axis)
        lip = positions[np.abs(positions[:, -1]) < 1e-9 * unit]
        row["mouth_width_m"] = _span(wall, lip, lip, 0)[0] if len(lip) else row["width_m"]
        if wall.block.hole_radius is not None and len(pits) == 1:
            row["mouth_width_m"] = 2 * wall.block.hole_radius * unit
        power = wall.block.volume_power
        name = "area" if power == 2 else "volume"
        current = self._currents[pits].sum() * unit ** (power - 1)
        rates[f"{name}_rate_m{power}_s"] = current * volume_per_charge(self._problem.scenario)
        row[f"{name}_m{power}"] = wall.volumes[pits].sum() * unit**power
        return row | rates | {"current_A_m" if power == 2 else "current_A": current}

    def _stress(self, pits: Indices, facets: Indices) -> Row:
        problem, state, unit = self._problem, self._state, self._problem.length_unit
        stresses = self._stresses[facets].reshape(-1, 2)
        principal = np.abs(stresses).max(axis=1)
        scf = principal.max()
        place = self._positions[facets].reshape(len(stresses), -1)[principal.argmax()]
        load = problem.load_at(state.time)[0]
        von_mises = abs(load) * wall_von_mises(stresses).max()
        row = {"scf": scf, "max_von_mises_Pa": von_mises, "scf_x_m": place[0] * unit}
        if len(place) == 3:
            row["scf_y_m"] = place[1] * unit
        return row | {
            "scf_depth_m": -place[-1] * unit,
            # The third principal stress, across the wall, is zero.
            "max_principal_stress_Pa": max(0.0, (load * stresses).max()),
            "tension_factor": max(0.0, self._tensions[facets].max()),
            "root_radius_m": np.fmin.reduce(self._root_radii[pits]) * unit,
            "averaging_length_m": problem.averaging_lengths(state.wall)[pits].max() * unit,
        }

    def _chemistry(self, pits: Indices, depth: float) -> Row:
        wall, currents = self._state.wall, self._state.currents
        nodes = np.isin(wall.node_pits, pits)
        row: Row = {"max_potential_V": currents.potential[nodes].max()}
        if currents.concentration is None:
            return row
        area = self._areas[pits].sum()
        return row | {
            "max_concentration_mol_m3": currents.concentration[nodes].max(),
            "min_concentration_mol_m3": currents.concentration[nodes].min(),
            "film_fraction": np.clip(
                wall.integrals(currents.film.astype(float))[pits].sum() / area, 0, 1
            ),
            "stability_product_A_m": self._currents[pits].sum() / area * depth,
        }


def _span(wall: Wall, positions: Floats, velocities: Floats, axis: int) -> tuple[float, float]:
    """The extent along an axis, and its rate."""
    last, first = positions[:, axis].argmax(), positions[:, axis].argmin()
    if axis in wall.block.mirrors:
        return 2 * positions[last, axis], 2 * velocities[last, axis]
    return (
        positions[last, axis] - positions[first, axis],
        velocities[last, axis] - velocities[first, axis],
    )
