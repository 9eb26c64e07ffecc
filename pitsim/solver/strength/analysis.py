"""The load at which one shape fails."""

from contextlib import closing
from dataclasses import dataclass, replace

from pitsim.arrays import Array
from pitsim.errors import RunError
from pitsim.fem.linear import StepFailure
from pitsim.geometry.simplex import CurvedMesh, MeshingError
from pitsim.geometry.wall import Wall
from pitsim.meshing.merging.bridging import Bridging
from pitsim.meshing.sizing import Resolution
from pitsim.physics.far_field import Loading
from pitsim.physics.hardening import Hardening
from pitsim.physics.plasticity import STATES, VonMises
from pitsim.scenario.schema import Numerics, Scenario
from pitsim.solver.laws import far_field
from pitsim.solver.mechanics.collapse import Sections
from pitsim.solver.remeshing import mesh_wall
from pitsim.solver.strength.part import LoadedPart
from pitsim.solver.strength.path import LoadPath, follow

# By dimension. A failure load is that of a whole section, so it needs far less than an SCF does.
RESOLUTIONS = {
    2: Resolution(wall=0.1, turn=0.25, lip=0.1, smallest=0.02, hole=0.1, growth=0.35, layer=4),
    3: Resolution(wall=0.4, turn=0.7, lip=0.25, smallest=0.12, hole=0.15, growth=0.8, layer=1),
}
REFINEMENTS = {"draft": 0.75, "standard": 1.0, "fine": 1.4}
RETRY = "Try a finer numerics.accuracy."


@dataclass(frozen=True, eq=False)
class Failure:
    """The factors of `path` are nominal stresses over Young's modulus, in size."""

    path: LoadPath
    wall: Wall  # as it was meshed
    mesh: CurvedMesh  # in its true shape, before it deforms
    plastic_strain: Array  # at the nodes
    unknowns: int


def failure_of(
    scenario: Scenario, wall: Wall, length_unit: float, hardening: Hardening, pattern: Loading
) -> Failure:
    """Solved on this rank alone. `pattern` is the loading, with a nominal stress of size one."""
    dry = replace(wall.block, height=0.0, hole_radius=None, has_electrolyte=False)
    wall = replace(wall, block=replace(dry, hole_centres=dry.hole_centres[:0]))
    field = far_field(scenario, length_unit)
    modulus, hooke = scenario.metal.youngs_modulus, field.hooke
    law = VonMises(hardening, modulus, hooke.poisson, STATES[hooke.model])
    bridging = Bridging.of(scenario, length_unit, resolution_for_strength(wall, scenario.numerics))
    try:
        remeshed, (metal,) = mesh_wall(wall, None, bridging, keep_volume=False)
        part, sections = (
            LoadedPart(metal, remeshed.wall, law, field, pattern),
            Sections(remeshed.wall, metal),
        )
        with closing(part.solver):
            path = follow(part, sections, scenario.numerics.accuracy)
    except (MeshingError, StepFailure) as error:
        raise RunError(f"the strength could not be found: {error}. {RETRY}") from error
    if not path.factor > 0:
        raise RunError(f"the strength could not be found: no step of the load converged. {RETRY}")
    strain = sections.nodal(path.plastic_strain).clip(min=0)
    return Failure(path, remeshed.wall, part.body.mesh, strain, part.unknowns.count)


def resolution_for_strength(wall: Wall, numerics: Numerics) -> Resolution:
    usual = RESOLUTIONS[wall.block.dimension]
    return usual.refined(REFINEMENTS[numerics.accuracy] * numerics.refinement)
