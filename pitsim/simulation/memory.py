"""Refuses a mesh that cannot fit in memory, before any of it is made."""

import os
import resource

import numpy as np
from mpi4py import MPI

from pitsim.errors import ScenarioError
from pitsim.fem.linear import uses_multigrid
from pitsim.files.cgroups import cgroup_limits
from pitsim.geometry.wall import Wall
from pitsim.meshing.sizing import Resolution, largest_cell, wall_sizes
from pitsim.scenario.schema import Numerics

MAX_UNKNOWNS = 30_000_000
BYTES_PER_RANK = 150e6
# Bytes for each unknown of the elasticity, all other solves included; see docs/performance.
BYTES_PER_UNKNOWN = {2: 3500, 3: 4500}
# A direct solver's factors in 3D take this many bytes times the unknowns to the power 4 / 3.
FILL_BYTES = 200
CGROUP_FILES = {"": ("memory.max",), "memory": ("memory.limit_in_bytes",)}


def estimated_unknowns(wall: Wall, resolution: Resolution) -> float:
    """The unknowns of the elasticity: layers of cells on the wall, then shells out to the block.

    The factors are fitted to real meshes, of which it gives the size to about a quarter.
    """
    d, block = wall.block.dimension, wall.block
    sizes = wall_sizes(wall, resolution)[wall.cells].mean(axis=1)
    facets = float(((wall.edge_lengths().mean(axis=1) / sizes) ** (d - 1)).sum())
    layers = 1 + 1 / resolution.growth + np.sqrt(resolution.layer / resolution.growth)
    reach = np.log(max(block.half_width / wall.radii.min(), 2)) / 2 ** len(block.mirrors)
    if d == 2:
        return 8 * facets * (layers + 1) + 30 * reach / resolution.growth**2
    shell = 4 * block.half_width * block.bounds(1)[1] / largest_cell(block, resolution) ** 2
    return (
        45 * shell / 2 ** len(block.mirrors)
        + 4.2 * facets * (layers + 2.5) / resolution.beneath
        + 320 * reach / resolution.growth**3
    )


def check_memory(comm: MPI.Comm, wall: Wall, resolution: Resolution, numerics: Numerics) -> None:
    d, unknowns = wall.block.dimension, estimated_unknowns(wall, resolution)
    needed = BYTES_PER_RANK * comm.size + BYTES_PER_UNKNOWN[d] * unknowns
    if d == 3 and not uses_multigrid(numerics, int(unknowns), d):
        needed += FILL_BYTES * unknowns ** (4 / 3)
    hosts = dict(comm.allgather((MPI.Get_processor_name(), _host_memory())))
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    capped = comm.allreduce(address_space if address_space > 0 else np.inf)
    available = min(sum(hosts.values()), capped)
    if needed > available or unknowns > MAX_UNKNOWNS:
        raise ScenarioError(
            f"numerics: this mesh would have about {unknowns:,.0f} unknowns and need "
            f"{needed / 1e9:,.1f} GB of memory. There are {available / 1e9:,.1f} GB, and the limit "
            f"is {MAX_UNKNOWNS:,} unknowns. Lower numerics.accuracy or numerics.refinement, or "
            "use more machines."
        )


def _host_memory() -> int:
    """The memory of the machine, or of the container or job if that has less."""
    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min([machine, *(limit for (limit,) in cgroup_limits("memory", CGROUP_FILES))])
