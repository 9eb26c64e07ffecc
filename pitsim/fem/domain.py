"""A mesh spread over the ranks, and the fields, forms and matrices that live on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, graph, la
from dolfinx.fem import petsc
from dolfinx.mesh import create_mesh
from mpi4py import MPI
from petsc4py import PETSc

from pitsim.arrays import Array, Indices
from pitsim.fem.forms import element, templates
from pitsim.fem.parallel import Owner
from pitsim.geometry.simplex import CurvedMesh, find, keys, sides_of


class Domain:
    """Each domain is partitioned on its own, so that every solve is balanced.

    Nodes are known across ranks by their numbers in the mesh that was given, of which only the
    first rank's copy is read.
    """

    def __init__(self, comm: MPI.Comm, whole: CurvedMesh, axisymmetric: bool) -> None:
        self.comm = comm
        self.cell_dimension, self.dimension = whole.dimension, whole.nodes.shape[1]
        given = slice(None if comm.rank == 0 else 0)
        coordinates = ufl.Mesh(element(self.cell_dimension, "quadratic", self.dimension))
        self.mesh = create_mesh(
            comm, whole.cells[given], coordinates, whole.nodes[given], _partitioner(comm, whole)
        )
        self.mesh.topology.create_connectivity(self.cell_dimension - 1, self.cell_dimension)
        self.mesh.topology.create_connectivity(self.cell_dimension, self.cell_dimension - 1)
        self.numbers: Indices = self.mesh.geometry.input_global_indices
        geometry = self.mesh.geometry
        self.local = CurvedMesh(geometry.x[:, : self.dimension], geometry.dofmaps[0])
        self.ring = fem.Constant(self.mesh, float(axisymmetric))
        self._spaces: dict[tuple[str, int], Space] = {}
        self._owner = Owner(comm, self.mesh)

    def __del__(self) -> None:
        if hasattr(self, "_owner"):
            self._owner.release()

    def own[T](self, petsc_object: T) -> T:
        self._owner.objects.append(petsc_object)
        return petsc_object

    def space(self, kind: str, components: int = 0) -> "Space":
        if (kind, components) not in self._spaces:
            space = fem.functionspace(self.mesh, element(self.cell_dimension, kind, components))
            self._spaces[kind, components] = Space(self.comm, self.local.cells, self.numbers, space)
        return self._spaces[kind, components]

    @cached_property
    def all_cells(self) -> Indices:
        """The cells of all ranks, by their nodes' numbers."""
        return np.vstack(self.comm.allgather(self.numbers[self.local.cells]))

    def gathered(self, nodal: Array) -> Array:
        """From values at this rank's nodes, those at all nodes in the order of their numbers."""
        whole = np.full((self.mesh.geometry.index_map().size_global, nodal.shape[1]), -np.inf)
        whole[self.numbers] = nodal
        if self.comm.size > 1:
            self.comm.Allreduce(MPI.IN_PLACE, whole, MPI.MAX)
        return whole

    def sides(self, facets: Indices) -> Indices:
        """The cell and side of those among these boundary facets that this rank holds."""
        names, d = self._side_keys, self.cell_dimension
        found = find(keys(facets[:, :d]), names)
        return np.column_stack(np.divmod(np.sort(found[found >= 0]), d + 1)).astype(np.int32)

    @cached_property
    def _side_keys(self) -> Indices:
        d = self.cell_dimension
        return keys(self.numbers[self.local.cells[:, sides_of(d)[:, :d]]]).ravel()

    def form(self, name: str, space: "Space", *boundaries: Indices, **values: Any) -> fem.Form:
        """A compiled form on this mesh, given the facets of each of its boundary integrals."""
        template = templates(self.dimension)[name]
        given = {template.symbols[key]: value for key, value in values.items()}
        given[template.symbols["ring"]] = self.ring
        sides = [(k, self.sides(facets).ravel()) for k, facets in enumerate(boundaries)]
        subdomains = {fem.IntegralType.exterior_facet: sides} if sides else {}
        spaces = [space.functions] * template.compiled.ufcx_form.rank
        return fem.create_form(template.compiled, spaces, self.mesh, subdomains, given, given)

    def matrix(self, form: fem.Form, kind: str | None = None) -> PETSc.Mat:
        return self.own(petsc.create_matrix(form, kind))


@dataclass(frozen=True, eq=False)
class Space:
    """A function space, with the links between its unknowns and the mesh's nodes."""

    comm: MPI.Comm
    cells: Indices
    node_numbers: Indices
    functions: fem.FunctionSpace

    @cached_property
    def nodes(self) -> Indices:
        """For each block of unknowns here, ghosts included, its node on this rank."""
        dofs, indices = self.functions.dofmap.list, self.functions.dofmap.index_map
        nodes = np.empty(indices.size_local + indices.num_ghosts, dtype=int)
        nodes[dofs] = self.cells[:, : dofs.shape[1]]
        return nodes

    @cached_property
    def numbers(self) -> Indices:
        return self.node_numbers[self.nodes]

    @cached_property
    def owned(self) -> int:
        return self.functions.dofmap.index_map.size_local

    @cached_property
    def components(self) -> int:
        return self.functions.dofmap.index_map_bs

    @property
    def size(self) -> int:
        return self.functions.dofmap.index_map.size_global * self.components

    def field(self) -> fem.Function:
        return fem.Function(self.functions)

    def unknowns(self, numbers: Indices, axis: int = 0) -> Indices:
        """Those that this rank owns at these nodes, along one axis."""
        blocks = np.flatnonzero(np.isin(self.numbers[: self.owned], numbers))
        return (blocks * self.components + axis).astype(PETSc.IntType)

    def nodal_means(self, by_cell: Array) -> Array:
        """At this rank's nodes, the mean of the values that each cell has at its own nodes."""
        dofs, shape = self.functions.dofmap.list.ravel(), by_cell.shape[2:]
        columns = [*by_cell.reshape(len(dofs), int(np.prod(shape))).T, None]
        totals = la.vector(self.functions.dofmap.index_map, len(columns))
        sums = totals.array.reshape(-1, len(columns))
        for column, weights in enumerate(columns):
            sums[:, column] = np.bincount(dofs, weights, len(sums))
        totals.scatter_reverse(la.InsertMode.add)
        totals.scatter_forward()
        means = np.empty_like(sums[:, :-1])
        means[self.nodes] = sums[:, :-1] / sums[:, -1:]
        return means.reshape(-1, *shape)

    def trace(self, numbers: Indices) -> "Trace":
        places = find(self.numbers[: self.owned], numbers)
        blocks = np.flatnonzero(places >= 0)
        return Trace(self.comm, blocks, places[blocks], len(numbers), self.components, self.owned)


@dataclass(frozen=True, eq=False)
class Trace:
    """Carries values between a distributed field and a surface that every rank knows."""

    comm: MPI.Comm
    blocks: Indices
    places: Indices
    count: int
    components: int
    owned: int

    def gather(self, field: fem.Function) -> Array:
        return self.from_owned(field.x.array)

    def to_owned(self, values: Array) -> Array:
        """At the nodes that this rank owns, and zero off the surface."""
        spread = np.zeros((self.owned, self.components))
        spread[self.blocks] = values[self.places]
        return spread

    def from_owned(self, owned: Array) -> Array:
        values = np.zeros((self.count, self.components))
        values[self.places] = owned.reshape(-1, self.components)[self.blocks]
        if self.comm.size > 1:
            self.comm.Allreduce(MPI.IN_PLACE, values)
        return values if self.components > 1 else values[:, 0]

    def scatter(self, values: Array, field: fem.Function) -> PETSc.Vec:
        """Into the owned entries; the rest of the field is left as it is."""
        blocks = field.x.array.reshape(-1, self.components)
        blocks[self.blocks] = values.reshape(-1, self.components)[self.places]
        return field.x.petsc_vec


def assemble_matrix(matrix: PETSc.Mat, form: fem.Form, fixed: Indices | None = None) -> None:
    """With the `fixed` unknowns held at zero."""
    matrix.zeroEntries()
    petsc.assemble_matrix(matrix, form)
    matrix.assemble()
    if fixed is not None:
        matrix.zeroRowsColumnsLocal(fixed)


def assemble_vector(field: fem.Function, form: fem.Form, fixed: Indices | None = None) -> PETSc.Vec:
    field.x.array[:] = 0
    fem.assemble_vector(field.x.array, form)
    field.x.scatter_reverse(la.InsertMode.add)
    if fixed is not None:
        field.x.array[fixed] = 0
    return field.x.petsc_vec


def _partitioner(comm: MPI.Comm, whole: CurvedMesh) -> Any:
    """A wall is cut into slices: it can have too few facets for a graph partitioner."""
    if comm.size == 1 or whole.dimension == whole.nodes.shape[1]:
        return None
    order = np.argsort(whole.nodes[whole.cells[:, -1], 0]).argsort()
    ranks = (order * comm.size // len(order)).astype(np.int32)[: None if comm.rank == 0 else 0]
    return lambda *_: graph.adjacencylist(ranks.reshape(-1, 1))._cpp_object
