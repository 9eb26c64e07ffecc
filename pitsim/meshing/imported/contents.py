"""What a mesh file holds: its dimension, its sound cells, and the faces of each named group."""

from functools import cached_property
from pathlib import Path

import numpy as np

from pitsim.arrays import Array, Indices, Mask
from pitsim.errors import InputError
from pitsim.files.text import nearest, shorten
from pitsim.geometry.simplex import determinants, find
from pitsim.meshing.imported.cells import (
    ANY_GROUP,
    Cells,
    MeshFile,
    centres,
    fingerprints,
    numbers,
    padded,
)
from pitsim.meshing.imported.facets import Facets
from pitsim.scenario.surface import Names

USUAL_NAMES = {
    "wall": ("wall", "walls", "pit_wall", "pitwall", "pit", "pits"),
    "passive": ("passive", "passive_surface", "passive_face"),
    "loaded": ("loaded", "load"),
    "symmetry": ("symmetry", "symmetry_x", "symmetry_y", "mirror", "axis"),
}
# Of the largest radius: what rounding may leave of a radius of zero.
ON_AXIS = 1e-6
MAX_LISTED = 40
MAX_WALL_FACETS = 500_000
# How a face is cut at its mid-edge nodes, by its number of corners; and how a straight one is.
CURVED_PARTS = {2: "02 21", 3: "035 314 542 345", 4: "047 415 526 637 457 567"}
STRAIGHT_PARTS = {2: "01", 3: "012", 4: "012 023"}


class MeshContents:
    """Faces are rows of up to four corners, filled out with -1."""

    def __init__(self, path: Path, mesh: MeshFile, unit: str | None) -> None:
        self.path, self._mesh, self._unit = path, mesh, unit
        self.stated = mesh.stated
        highest = max(block.shape.dimension for block in mesh.cells)
        self._basis = np.eye(3) if highest == 3 else _basis(mesh.points)
        self.points = mesh.points @ self._basis
        self.dimension = self.points.shape[1]
        self.solids = [block for block in mesh.cells if block.shape.dimension == self.dimension]
        if highest < self.dimension - 1:
            raise self.error("it holds only curves in space. Export the faces or the cells too")

    def error(self, problem: str) -> InputError:
        """A refusal, with what was found."""
        # Those that Abaqus/CAE makes for itself start with an underscore.
        names = [f'"{shorten(n, 40)}"' for n in sorted(self._names, key=lambda n: n[:1] == "_")]
        listed = ", ".join(names[:MAX_LISTED]) + (" and more" if len(names) > MAX_LISTED else "")
        extent = " by ".join(f"{side:.4g}" for side in np.ptp(self._mesh.points, axis=0) if side)
        return InputError(
            f"{self.path}: {problem}. Groups found: {listed or 'none'}. Extent found: {extent} "
            f"{self._unit or 'in its own unit'}."
        )

    def place(self, corners: Indices) -> str:
        """Where a face or cell is, in the file's own coordinates."""
        centre = centres(self._mesh.points, np.atleast_2d(corners))[0]
        return f"({', '.join(f'{value:.5g}' for value in centre)})"

    def in_file(self, vectors: Array) -> Array:
        """Express vectors in the file's own three axes."""
        return vectors @ self._basis.T

    def faces_on_axis(self) -> Indices:
        """Find the faces at x = 0, which is the axis of axisymmetric elements."""
        x = np.abs(self._mesh.points[:, 0])
        on = (x[self._outside] <= ON_AXIS * x.max()) | (self._outside < 0)
        return self._outside[on.all(axis=1)]

    def group(self, role: str, names: Names | None, *, needed: bool = False) -> Indices:
        """The faces of the named groups, or else of those with the role's usual names."""
        if names is None:
            found = (self._faces(name) for name in USUAL_NAMES[role])
            parts = [faces for faces in found if len(faces)]
            if role == "wall" and not (parts or self.solids or self._names_roles):
                parts = [padded(self._of_faces(self._mesh.cells))]
        else:
            parts = [self._named(role, n) for n in (names if isinstance(names, tuple) else [names])]
        if needed and not parts:
            self._check_read(ANY_GROUP)
            raise self.error(
                f'it has no group of faces named "{role}". Give your name or number for it, as in '
                f'geometry.groups = {{ {role} = "..." }}'
            )
        faces = np.vstack([padded([]), *parts])
        return faces[np.sort(np.unique(fingerprints(faces), return_index=True)[1])]

    @cached_property
    def cell_faces(self) -> tuple[Indices, Indices]:
        """Every face of every cell, and the number of its cell."""
        faces, owners, first = [], [np.zeros(0, dtype=int)], 0
        for block in self.solids:
            faces += block.faces()
            owners += [first + np.arange(len(block.nodes))] * len(block.faces())
            first += len(block.nodes)
        corners, cells = padded(faces), np.concatenate(owners)
        # A version 2 .msh file repeats a cell for each of its groups.
        once = np.unique(fingerprints(padded(self.solids, 8)), return_index=True)[1]
        return corners[np.isin(cells, once)], cells[np.isin(cells, once)]

    def check_cells(self) -> None:
        """Writers differ in which way they number cells, and some mix both ways evenly. A cell is
        inverted if it is one of a few that differ from those of its own block and group."""
        groups = [padded(self._of_solids(blocks), 8) for blocks in self._mesh.groups.values()]
        for block in self.solids:
            frames = self.points[block.nodes[:, numbers(block.shape.frames)]]
            signs = np.sign(determinants(frames[:, :, 1:] - frames[:, :, :1]))
            odd = (signs != (np.sign(signs.sum()) or 1)).any(axis=1)
            own = fingerprints(padded([block], 8))
            for members in (np.isin(own, fingerprints(g)) for g in groups if odd.any()):
                if members.sum() > 1 and odd[members].all():
                    odd &= ~members
            bad = (odd & (odd.mean() < 0.25)) | (signs == 0).all(axis=1)
            if bad.any():
                raise self.error(
                    f"it has inverted or flat cells ({bad.sum()}), the first at "
                    f"{self.place(block.corners[bad][0])}. Mesh the part again"
                )

    def split(self, faces: Indices) -> Indices:
        """Straight segments or triangles through all the nodes of these faces."""
        if len(faces) > MAX_WALL_FACETS:
            raise self.error(f"its wall has over {MAX_WALL_FACETS:,} facets. Coarsen it")
        count = (faces >= 0).sum(axis=1)
        kinds = {n: self._with_middles(faces[count == n, :n]) for n in np.unique(count).tolist()}
        complete = all((nodes >= 0).all() for nodes in kinds.values())
        # Mid-edge nodes that all lie on straight edges say nothing of the shape.
        curved = complete and any(self._bulge(nodes, n) > 1e-3 for n, nodes in kinds.items())
        parts = CURVED_PARTS if curved else STRAIGHT_PARTS
        corners = np.vstack(
            [nodes[:, numbers(parts[n])].reshape(-1, self.dimension) for n, nodes in kinds.items()]
        )
        return corners[(np.diff(np.sort(corners), axis=1) > 0).all(axis=1)]

    def normal(self, faces: Indices) -> Array:
        """The direction that these faces face most, either way."""
        facets = Facets(self.points, faces[:, : self.dimension])
        return np.linalg.eigh(facets.normals.T * facets.areas @ facets.normals)[1][:, -1]

    @property
    def _names(self) -> list[str]:
        return list(self._mesh.groups | self._mesh.node_groups)

    def _matches(self, name: str) -> list[str]:
        """The groups of that name, or else of the nearest spelling of it."""
        known = self.stated.aliases | {n: n for n in [*self._names, *self.stated.unread]}
        for alike in (
            [other for other in known if other == name],
            [other for other in known if other.casefold() == name.casefold()],
            [other for other in known if _folded(other) == _folded(name)],
            # Abaqus drops the blanks from a name that is not in quotation marks.
            [other for other in known if _folded(other) == _folded(name.replace(" ", ""))],
            [other for other in known if other == name.replace("_", "")],
        ):
            if alike:
                return [known[other] for other in alike]
        return []

    def _check_read(self, name: str) -> None:
        if reason := self.stated.unread.get(name):
            raise self.error(reason)

    @property
    def _names_roles(self) -> bool:
        """Say whether groups have roles. If they have none, a file of faces alone is all wall."""
        usual = {*USUAL_NAMES["wall"], *USUAL_NAMES["passive"]}
        return any(_folded(name) in usual for name in self._names)

    def _named(self, role: str, name: str | int) -> Indices:
        if len(faces := self._faces(str(name))):
            return faces
        self._check_read(ANY_GROUP)
        known = bool(self._matches(str(name)))
        inner = [other for other in self._names if other.endswith(f".{str(name).lower()}")]
        guess = inner[0] if inner else None if known else nearest(str(name), self._names)
        fix = f'Perhaps it is "{guess}"' if guess else "Name a group of faces"
        problem = "holds no faces" if known else "is not in the mesh"
        raise self.error(f'geometry.groups.{role} names "{name}", which {problem}. {fix}')

    def _faces(self, name: str) -> Indices:
        mesh, matches = self._mesh, self._matches(name)
        for match in matches:
            self._check_read(match)
        faces = padded([b for m in matches for b in self._of_faces(mesh.groups.get(m, []))])
        nodes = [mesh.node_groups[m] for m in matches if m in mesh.node_groups]
        if len(faces) or not nodes:
            return faces
        wanted = np.concatenate([[-1], *nodes])
        faces = self._outside[np.isin(self._outside, wanted).all(axis=1)]
        # Inner faces count only if they are needed: some span the nodes of a set by chance.
        if np.isin(np.setdiff1d(wanted[wanted >= 0], faces), padded(self.solids, 8)).any():
            return self._boundary[np.isin(self._boundary, wanted).all(axis=1)]
        return faces

    @cached_property
    def _outside(self) -> Indices:
        if not self.solids:
            return padded(self._of_faces(self._mesh.cells))
        faces = self.cell_faces[0]
        return faces[_is_single(faces)]

    @cached_property
    def _boundary(self) -> Indices:
        """The faces on the outside, or between one group of cells and another."""
        faces, owners = self.cell_faces
        cells = fingerprints(padded(self.solids, 8))
        outer = _is_single(faces)
        for blocks in self._mesh.groups.values():
            inside = np.isin(cells, fingerprints(padded(self._of_solids(blocks), 8)))[owners]
            outer[inside] |= _is_single(faces[inside])
        return faces[outer]

    def _of_faces(self, blocks: list[Cells]) -> list[Cells]:
        return [block for block in blocks if block.shape.dimension == self.dimension - 1]

    def _of_solids(self, blocks: list[Cells]) -> list[Cells]:
        return [block for block in blocks if block.shape.dimension == self.dimension]

    def _with_middles(self, corners: Indices) -> Indices:
        ends, middles = [np.zeros((0, 2), dtype=int)], [np.zeros(0, dtype=int)]
        for block in self._mesh.cells:
            edges, first = numbers(block.shape.edges), block.shape.corners
            if block.nodes.shape[1] >= first + len(edges):
                near = block.nodes[np.isin(block.corners, corners).any(axis=1)]
                ends.append(near[:, edges].reshape(-1, 2))
                middles.append(near[:, first : first + len(edges)].ravel())
        wanted = np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1)
        found = find(fingerprints(wanted), fingerprints(np.vstack(ends)))
        return np.hstack([corners, np.concatenate([*middles, [-1]])[found]])

    def _bulge(self, nodes: Indices, corners: int) -> float:
        start, middle = self.points[nodes[:, :corners]], self.points[nodes[:, corners:]]
        end = np.roll(start, -1, axis=1)
        off = np.linalg.norm(middle - (start + end) / 2, axis=2)
        return float((off / (np.linalg.norm(end - start, axis=2) + 1e-300)).max())


def _folded(name: str) -> str:
    return name.strip().casefold().replace("-", "_").replace(" ", "_")


def _is_single(faces: Indices) -> Mask:
    _, which, count = np.unique(fingerprints(faces), return_inverse=True, return_counts=True)
    return count[which] == 1


def _basis(points: Array) -> Array:
    """Give as columns two directions for points that lie in one plane, and else all three."""
    spans = np.ptp(points, axis=0)
    if spans.min() <= 1e-9 * spans.max():
        return np.delete(np.eye(3), 2 - spans[::-1].argmin(), axis=1)
    directions = np.linalg.eigh(np.cov(points.T))[1][:, ::-1]
    is_flat = np.ptp(points @ directions[:, 2]) <= 1e-7 * spans.max()
    return directions[:, :2] if is_flat else np.eye(3)
