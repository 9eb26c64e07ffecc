"""The published scheme (Xie 2017), on pitsim's own forms, stress averaging and linear solvers.

It models the whole domain in straight-sided quadratic cells, takes first-order steps of one
second, and makes a new mesh at each. Every doubt is settled in its favour: it keeps its wall's
vertices, so that no remesh loses volume, and it pays for no mesh motion and no output.
"""

from dataclasses import dataclass
from unittest.mock import patch

from mpi4py import MPI

from pitsim.fem.domain import Domain
from pitsim.geometry.simplex import edges_of
from pitsim.geometry.wall import Wall
from pitsim.meshing.regions import Region, mesh_regions
from pitsim.meshing.remesh import remesh_wall
from pitsim.meshing.sizing import Resolution, wall_sizes
from pitsim.scenario.schema import Scenario
from pitsim.simulation.measures import Row, measure
from pitsim.simulation.start import starting_geometry
from pitsim.solver.carried import Carried
from pitsim.solver.growth import Progress
from pitsim.solver.laws import reactions
from pitsim.solver.model import MeshedModel
from pitsim.solver.problem import GrowthProblem

STEP = 1.0  # seconds


class FixedMesh:
    """In place of the solver's moving mesh, whose set-up this scheme has no use for."""

    def __init__(self, comm: MPI.Comm, region: Region, wall: Wall, *_: object) -> None:
        self.domain, self.faces = Domain(comm, region, wall.block.axisymmetric), region.faces

    def follow(self, *_: object) -> None:
        pass


@dataclass(frozen=True)
class Baseline:
    problem: GrowthProblem
    wall: Wall
    resolution: Resolution
    cells: int

    @classmethod
    def with_cells(cls, scenario: Scenario, cells: int) -> "Baseline":
        """Graded as pitsim's own mesh is, and scaled until it has about this many cells."""
        whole = scenario.numerics.model_copy(update={"symmetry": False})
        scenario = scenario.model_copy(update={"numerics": whole})
        start = starting_geometry(scenario)
        problem = GrowthProblem(scenario, reactions(scenario), start.length_unit, MPI.COMM_SELF)
        resolution = start.resolution
        for _ in range(8):
            wall = straightened(remesh_wall(start.wall, wall_sizes(start.wall, resolution))[0])
            count = sum(len(region.cells) for region in mesh_regions(wall, resolution))
            if abs(count / cells - 1) < 0.05:
                return cls(problem, wall, resolution, count)
            resolution = resolution.refined((cells / count) ** (1 / wall.block.dimension))
        raise RuntimeError(f"found no mesh of about {cells} cells")

    def run(self, steps: int) -> Row:
        """The history's row after this many steps."""
        wall, carried = self.wall, Carried.fresh(self.wall)
        with patch("pitsim.solver.model.MovingMesh", FixedMesh):
            for step in range(steps + 1):
                model = MeshedModel(self.problem, wall, *mesh_regions(wall, self.resolution))
                state = model.evaluate(step * STEP, wall, carried)
                wall = straightened(wall.moved(wall.nodes + STEP * state.velocity))
        progress = Progress(state.time, state.wall, carried, 1.0, {}, wall.nodes)
        return measure(self.problem, state, model.read_stresses(state), progress)[0]


def straightened(wall: Wall) -> Wall:
    nodes, d = wall.nodes.copy(), wall.dimension
    nodes[wall.cells[:, d + 1 :]] = nodes[wall.cells[:, edges_of(d)]].mean(axis=2)
    return wall.moved(nodes)
