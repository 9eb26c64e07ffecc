"""Makes a model around a wall: the one serial part of a run."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pitsim.fem.parallel import on_root
from pitsim.geometry.simplex import MeshingError
from pitsim.geometry.wall import Wall
from pitsim.meshing.merging.bridging import Bridging, join_overlaps, merged_pits
from pitsim.meshing.regions import Region, mesh_regions, unfold_cells
from pitsim.meshing.remesh import remesh_wall, with_volumes_of
from pitsim.meshing.sizing import Resolution, wall_sizes
from pitsim.solver.carried import Carried, Refaceting
from pitsim.solver.model import MeshedModel
from pitsim.solver.problem import GrowthProblem

# Curving a new mesh can fold a cell. A mesh of slightly different sizes is then a different mesh.
SIZE_FACTORS = (1.0, 0.94, 1.07, 0.87, 0.78, 0.68, 1.2, 0.55)
STATIC_SIZE_FACTORS = (*SIZE_FACTORS, 0.45, 0.36, 0.28, 0.2)
# In a remesh; and before the small loss of interpolating a curved wall is made good.
MAX_VOLUME_CHANGE, MAX_MENDED_CHANGE = 4.5e-4, 3e-3
MAX_STATIC_CHANGE = 0.015
# A first wall that is this near to its exact volume keeps its nodes on the exact shape.
NEGLIGIBLE_CHANGE = 1e-4


class _VolumeMissed(MeshingError):
    """Its argument is the share by which the volume changed."""

    def __str__(self) -> str:
        return f"new facets changed the pit's volume by {self.args[0]:.2%}"


@dataclass(frozen=True)
class Remeshed:
    """A wall on new facets."""

    wall: Wall
    carried: Carried
    removed: float  # the volume of the bridges and loose metal that went
    merges: dict[int, int]  # the pits that are gone, and what each became part of


def new_model(
    problem: GrowthProblem, wall: Wall, carried: Carried | None, bridging: Bridging
) -> tuple[MeshedModel, Remeshed]:
    """With nothing carried, the wall is a run's first, and its pits may overlap."""
    regions: list[Region] = []

    def mesh() -> Remeshed:
        remeshed, made = mesh_wall(wall, carried, bridging)
        regions.extend(made)
        return remeshed

    with problem.phase("meshing"):
        remeshed = on_root(problem.comm, mesh)
    return _distribute(problem, remeshed.wall, regions), remeshed


def mesh_wall(
    wall: Wall, carried: Carried | None, bridging: Bridging, keep_volume: bool = True
) -> tuple[Remeshed, tuple[Region, ...]]:
    """A wall that will not grow need not keep its volume exactly, and so keeps its depth."""
    *factors, last = SIZE_FACTORS if keep_volume else STATIC_SIZE_FACTORS
    hopeless = np.inf
    for factor in factors:
        if factor > hopeless:
            continue
        with suppress(MeshingError, np.linalg.LinAlgError):
            try:
                return _attempt(wall, carried, bridging, factor, keep_volume)
            except _VolumeMissed as missed:
                if not keep_volume:  # its facets are coarse, and the miss goes as their size cubed
                    hopeless = factor / np.cbrt(missed.args[0] / MAX_STATIC_CHANGE)
    return _attempt(wall, carried, bridging, last, keep_volume)


def _attempt(
    old: Wall, carried: Carried | None, bridging: Bridging, factor: float, keep_volume: bool
) -> tuple[Remeshed, tuple[Region, ...]]:
    resolution = bridging.resolution
    varied = resolution.refined(1 / factor)
    whole = join_overlaps(old, varied) if carried is None else old
    if factor != 1 and bridging.is_due(whole):  # so that the union, too, is a different one
        whole = remesh_wall(whole, wall_sizes(whole, varied))[0]
    cut = bridging.remove(whole)
    wall, places = remesh_wall(cut, factor * wall_sizes(cut, resolution))
    _check_volume(cut, wall, MAX_MENDED_CHANGE if keep_volume else MAX_STATIC_CHANGE)
    is_off = abs(wall.volumes.sum() / cut.volumes.sum() - 1) > NEGLIGIBLE_CHANGE
    if keep_volume and (carried is not None or is_off):
        wall = with_volumes_of(cut, wall)
    regions = mesh_regions(wall, resolution)
    wall = unfold_cells(wall, regions)
    _check_volume(cut, wall, MAX_VOLUME_CHANGE if keep_volume else MAX_STATIC_CHANGE)
    if carried is None:
        carried = Carried.fresh(wall)
    else:
        carried = carried.resampled(Refaceting(old, wall, places if cut is old else None))
    removed = float(cut.volumes.sum() - whole.volumes.sum())
    return Remeshed(wall, carried, removed, merged_pits(old, wall)), regions


def same_model(problem: GrowthProblem, reference: Wall, resolution: Resolution) -> MeshedModel:
    """The model that was made around this wall before; meshing repeats itself exactly."""
    regions: list[Region] = []
    with problem.phase("meshing"):
        on_root(problem.comm, lambda: regions.extend(mesh_regions(reference, resolution)))
    return _distribute(problem, reference, regions)


def _check_volume(old: Wall, new: Wall, limit: float) -> None:
    change = np.abs(new.volumes.sum() / old.volumes.sum() - 1)
    if not change < limit:
        raise _VolumeMissed(change)


def _distribute(problem: GrowthProblem, wall: Wall, regions: list[Region]) -> MeshedModel:
    with problem.phase("set_up"):
        boundaries = [replace(r, nodes=r.nodes[:0], cells=r.cells[:0]) for r in regions]
        boundaries = problem.comm.bcast(boundaries) if problem.comm.size > 1 else boundaries
        return MeshedModel(problem, wall, *(regions or boundaries))
