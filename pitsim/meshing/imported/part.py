"""Turns a user's part so that its passive face is on top, and finds the block that it is."""

from itertools import combinations

import numpy as np

from pitsim.arrays import Array, Indices, Mask
from pitsim.cautions import Caution
from pitsim.geometry.simplex import components, unit
from pitsim.meshing.imported.cells import centres, fingerprints, padded
from pitsim.meshing.imported.contents import MeshContents
from pitsim.meshing.imported.facets import Facets
from pitsim.scenario.surface import Groups

# Of a plane's extent: files of single precision or few digits are no flatter than this.
FLAT = 2e-5
# Of the pit's radius: the rim of a wall from tomography may be this ragged.
RAGGED_RIM = 0.08
# In sizes of the pit. Further away, the part's shape leaves little but a uniform stress.
FAR = 10.0


class Part:
    """`wall` is in the block's axes and the file's unit. `sizes` is empty for a wall alone."""

    def __init__(self, survey: MeshContents, groups: Groups, *, axisymmetric: bool = False) -> None:
        self._survey, self._up = survey, survey.dimension - 1
        self.warnings: list[Caution] = []
        self.sizes: dict[str, float] = {}
        self.mirrors: tuple[int, ...] = ()
        needed = ("wall", "passive") if survey.solids else ("wall",)
        self._faces = {role: survey.group(role, n, needed=role in needed) for role, n in groups}
        self.wall_faces, self.metal_cells, self.other_cells = len(self._faces["wall"]), 0, 0
        if axisymmetric and not len(self._faces["symmetry"]):
            self._faces["symmetry"] = survey.faces_on_axis()
        self._check_overlaps()
        survey.check_cells()
        self._corners = survey.split(self._faces["wall"])
        self._check_sheet()
        self.origin, self.axes = self._frame()
        self._points = (survey.points - self.origin) @ self.axes.T
        self._size = float(np.ptp(self._points[self._corners.ravel()], axis=0).max())
        self._tolerance = min(FLAT * np.ptp(self._points, axis=0).max(), 0.01 * self._size)
        self._check_passive()
        if axisymmetric:
            self._check_axis()
        if survey.solids:
            self._measure_block()
        else:
            self._centre_wall()
        self.wall = self._closed_wall()

    def _check_overlaps(self) -> None:
        for one, other in combinations(self._faces, 2):
            shared = np.isin(fingerprints(self._faces[one]), fingerprints(self._faces[other]))
            if shared.any() and (one, other) != ("loaded", "symmetry"):
                raise self._survey.error(
                    f"its {one} and {other} groups overlap, first at "
                    f"{self._survey.place(self._faces[one][shared][0])}. Give each face one role"
                )

    def _check_sheet(self) -> None:
        wall = Facets(self._survey.points, self._corners)
        if (wall.uses > 2).any():
            place = self._survey.place(wall.sides[wall.uses > 2][0])
            raise self._survey.error(f"its wall branches at {place}. Repair the surface")
        is_open = np.isin(
            wall.pieces, wall.pieces[np.flatnonzero(wall.uses == 1) // (self._up + 1)]
        )
        if not is_open.all() or not len(is_open):
            raise self._survey.error(
                f"its wall has no mouth at {self._survey.place(self._corners[~is_open][:1])}. "
                "Keep the pit's wall alone, open at the surface, with no lid and no pores"
            )

    def _frame(self) -> tuple[Array, Array]:
        """A point of the passive plane, and the block's axes as rows."""
        survey, passive = self._survey, self._faces["passive"]
        wall = Facets(survey.points, self._corners)
        plane = survey.points[np.unique(passive[passive >= 0]) if len(passive) else _lip(wall)]
        origin = plane.mean(axis=0)
        up = _tidied(np.linalg.eigh(np.cov(plane.T))[1][:, 0])
        up *= -1 if wall.areas @ ((wall.centres - origin) @ up) > 0 else 1
        along = self._load_direction(up)
        along = unit(along - up * (along @ up))
        return origin, np.array([along, up] if self._up == 1 else [along, np.cross(up, along), up])

    def _load_direction(self, up: Array) -> Array:
        survey, loaded = self._survey, self._faces["loaded"]
        if len(loaded):
            along = _tidied(survey.normal(loaded))
            normals = Facets(survey.points, loaded[:, : survey.dimension]).normals
            if abs(along @ up) > 0.02 or np.abs(normals @ along).min() < 0.999:
                raise survey.error(
                    "its loaded faces are not flat, parallel and square to the passive face. "
                    "Name only the ends that load.stress pulls along the surface"
                )
            return along
        if self._up == 2 and (own := self._own_direction(up)) is not None:
            self.warnings.append(_turned_instance_warning(survey))
            return own
        axis = int(abs(up[0]) > 0.9)
        if self._up == 2 and (axis or abs(up[0]) > 0.1):
            self.warnings.append(
                Caution(
                    "load_direction",
                    f"{survey.path}: it names no loaded faces, and its x does not lie in the "
                    "passive face. load.stress acts along that face, as near as can be to its "
                    f"{'xy'[axis]}.",
                )
            )
        return np.eye(len(up))[axis]

    def _own_direction(self, up: Array) -> Array | None:
        """The part's own x, if its instance is turned so that the file's is along no side."""
        passive, own = self._faces["passive"], self._survey.stated.own_axes
        points = self._survey.points[np.unique(passive[passive >= 0])]
        if not len(points) or np.allclose(own, np.eye(3)):
            return None

        def enclosing_area(along: Array) -> float:
            across = unit(np.cross(up, along))
            return float(np.ptp(points @ across) * np.ptp(points @ np.cross(across, up)))

        placed, drawn = (axes[int(abs(axes[0] @ up) > 0.9)] for axes in (np.eye(3), own))
        return drawn if enclosing_area(drawn) < (1 - FLAT) * enclosing_area(placed) else None

    def _check_axis(self) -> None:
        """Axisymmetric elements turn about the file's y, whatever its groups are called."""
        survey, cuts = self._survey, self._faces["symmetry"]
        on_axis = np.isin(fingerprints(cuts), fingerprints(survey.faces_on_axis()))
        if not (on_axis.any() and on_axis.all() and np.isin(self._corners, cuts).any()):
            raise survey.error(
                "its elements are axisymmetric about x = 0, but its wall does not end on that "
                "axis, or its symmetry group lies elsewhere. Mesh half a pit with its tip on the "
                "axis; a groove around the axis cannot be modelled"
            )

    def _check_passive(self) -> None:
        passive = self._faces["passive"]
        heights = np.abs(np.where(passive >= 0, self._points[passive, -1], 0)).max(axis=1)
        if len(passive) and heights.max() > self._tolerance:
            raise self._survey.error(
                f"its passive face is not flat: at {self._survey.place(passive[heights.argmax()])} "
                f"it is {heights.max():.3g} from its plane. Name only the flat face around the pits"
            )

    def _measure_block(self) -> None:
        outside = self._metal_boundary()
        nodes = self._points[outside[outside >= 0]]
        low, high = nodes.min(axis=0), np.append(nodes.max(axis=0)[:-1], 0)
        self._check_box(outside, low, high)
        centre, widths = np.append((low + high)[:-1] / 2, 0), (high - low)[:-1]
        cuts, claimed = self._faces["symmetry"], np.zeros(len(self._faces["symmetry"]), dtype=bool)
        for axis in range(self._up):
            for level in (low[axis], high[axis]):
                if axis not in self.mirrors and (on := self._on(cuts, axis, level)).any():
                    self.mirrors, claimed = (*self.mirrors, axis), claimed | on
                    centre[axis], widths[axis] = level, 2 * widths[axis]
        # A set of the nodes of two cuts also spans the face that lies in the corner between them.
        near = np.abs(self._points[cuts][..., self.mirrors] - centre[list(self.mirrors)])
        claimed |= ((near <= self._tolerance).any(axis=2) | (cuts < 0)).all(axis=1)
        if not claimed.all():
            raise self._survey.error(
                f"its symmetry face at {self._survey.place(cuts[~claimed][0])} is not a side of "
                "the block, or faces another. Name one cut for a half, or two for a quarter"
            )
        self._move(centre)
        self.sizes = dict(zip(("width", "width_y"), widths.tolist(), strict=False))
        self.sizes["metal_thickness"] = float(-low[-1])
        if (top := self._points[:, -1].max()) > 10 * self._tolerance and self.other_cells:
            self.sizes["electrolyte_height"] = float(top)

    def _metal_boundary(self) -> Indices:
        """The metal is all that lies under the wall and the passive face."""
        survey, (faces, owners) = self._survey, self._survey.cell_faces
        names = fingerprints(faces)
        order = np.argsort(names, kind="stable")
        pairs = order[np.flatnonzero(np.diff(names[order]) == 0)[:, None] + np.arange(2)]
        wall, passive = (np.isin(names, fingerprints(self._faces[r])) for r in ("wall", "passive"))
        heights = centres(self._points, padded(survey.solids, 8))[:, -1]
        below = heights[owners] < 0
        joined = pairs[~wall[pairs[:, 0]] & (below[pairs[:, 0]] == below[pairs[:, 1]])]
        region = components(owners[joined], len(heights))[owners]
        is_metal = np.isin(region, region[passive & below])
        if not (is_metal & wall).any():
            raise survey.error("no cells lie behind its wall and passive face. Mesh the metal")
        self.metal_cells, self.other_cells = (
            len(np.unique(owners[each])) for each in (is_metal, ~is_metal)
        )
        outer = is_metal & ~wall
        outer[pairs[is_metal[pairs].all(axis=1)]] = False
        return faces[outer]

    def _check_box(self, outside: Indices, low: Array, high: Array) -> None:
        from scipy.spatial import KDTree

        planes = [(axis, level) for ends in (low, high) for axis, level in enumerate(ends)]
        others = outside[~np.any([self._on(outside, *plane) for plane in planes], axis=0)]
        if not len(others):
            return
        tree = KDTree(self._points[np.unique(self._corners)])
        distances = tree.query(self._points[np.where(others < 0, others[:, :1], others)])[0]
        place = self._survey.place(others[distances.min(axis=1).argmin()])
        if distances.min() == 0:
            raise self._not_closed(place)
        pit = max(
            np.ptp(p.points, axis=0).max() for p in Facets(self._points, self._corners).split()
        )
        if distances.min() < FAR * pit:
            may_be_turned = self._up == 2 and not len(self._faces["loaded"])
            turned = ". If the box is turned from x, name its ends in geometry.groups.loaded"
            raise self._survey.error(
                f"the metal is not a box: it has another face at {place}, near enough to change "
                f"the stress at the wall. pitsim models pits in a box. If that face is a pit, add "
                "it to geometry.groups.wall" + (turned if may_be_turned else "")
            )
        self.warnings.append(
            Caution(
                "not_a_box",
                f"{self._survey.path}: the metal is not a box, and the box that encloses it was "
                f"modelled. The nearest difference, at {place}, is {distances.min() / pit:.0f} pit "
                "sizes away. load.stress must be the stress in the part where the pits are.",
            )
        )

    def _centre_wall(self) -> None:
        """A flat skirt around the mouth is passive surface."""
        if len(self._faces["symmetry"]):
            raise self._survey.error("a symmetry group needs the metal's cells. Export them too")
        if len(self._faces["loaded"]):
            self.warnings.append(
                Caution(
                    "wall_only",
                    f"{self._survey.path}: it holds faces but no cells, so it gives only the wall. "
                    "The block is that of [geometry]. Export the metal's cells to use the part's "
                    "own size.",
                )
            )
        self._corners = self._corners[~self._on(self._corners, self._up, 0.0)]
        if not len(self._corners):
            raise self._survey.error("its wall is flat. Give the wall of a pit")
        nodes = self._points[self._corners.ravel(), :-1]
        self._move(np.append((nodes.min(axis=0) + nodes.max(axis=0)) / 2, 0))

    def _closed_wall(self) -> Facets:
        """Whole, and with its rim exactly on the passive plane."""
        points, corners = self._points.copy(), self._corners
        for axis in self.mirrors:
            points[np.abs(points[:, axis]) <= self._tolerance, axis] = 0
        if self._survey.solids and self._on(corners, self._up, 0.0).any():
            raise self._survey.error("part of its wall lies in the passive plane. Call it passive")
        rim = Facets(points, corners).rim
        rim = rim[~(points[rim][:, :, self.mirrors] == 0).all(axis=1).any(axis=1)]
        wall = Facets(points, corners).part()
        for axis in self.mirrors:
            wall = wall.mirrored(axis)
        wall = wall.facing_metal()
        is_free = not len(self._faces["passive"])
        slack = RAGGED_RIM * wall.radius if is_free else self._tolerance
        gaps = np.abs(points[rim, -1]).max(axis=1)
        if not len(rim) or gaps.max() > slack:
            raise self._not_closed(
                self._survey.place(rim[gaps.argmax()] if len(rim) else corners[0])
            )
        if is_free and gaps.max() > 0.01 * wall.radius:
            self.warnings.append(
                Caution(
                    "flattened_rim",
                    f"{self._survey.path}: the wall's rim strays from a plane by "
                    f"{gaps.max() / wall.radius:.0%} of the pit's radius, and was made flat.",
                )
            )
        wall = _levelled(wall, 4 * gaps.max())
        if wall.points[:, -1].max() > 0:
            raise self._survey.error("its wall rises above the passive plane. Cut it off there")
        return wall

    def _not_closed(self, place: str) -> Exception:
        return self._survey.error(
            f"its wall is not closed: it ends at {place}, off the passive plane. Mend the hole or "
            "add the missing faces to the wall. For a half or quarter model, name its cuts in "
            "geometry.groups.symmetry"
        )

    def _on(self, faces: Indices, axis: int, level: float) -> Mask:
        near = np.abs(self._points[faces, axis] - level) <= self._tolerance
        return (near | (faces < 0)).all(axis=1)

    def _move(self, centre: Array) -> None:
        self._points -= centre
        self.origin = self.origin + centre @ self.axes


def _turned_instance_warning(survey: MeshContents) -> Caution:
    return Caution(
        "turned_instance",
        f"{survey.path}: it names no loaded faces, and its instance is turned so that no side lies "
        "along x. load.stress acts along the part's own axis. Name the ends that it pulls in "
        "geometry.groups.loaded.",
    )


def _lip(wall: Facets) -> Indices:
    """The points of the longest loop of the rim; or of a curve, all its ends."""
    if wall.dimension == 1:
        return wall.rim.ravel()
    loops = components(wall.rim, len(wall.points))[wall.rim[:, 0]]
    lengths = np.linalg.norm(np.diff(wall.points[wall.rim], axis=1)[:, 0], axis=1)
    return np.unique(wall.rim[loops == np.bincount(loops, lengths).argmax()])


def _levelled(wall: Facets, reach: float) -> Facets:
    from scipy.spatial import KDTree

    points, lip = wall.points.copy(), wall.points[wall.on_rim]
    distances, nearest = KDTree(lip).query(points)
    points[:, -1] -= lip[nearest, -1] * (1 - distances / (reach + 1e-300)).clip(0)
    return Facets(points, wall.corners)


def _tidied(direction: Array) -> Array:
    """Make a direction's largest component positive, and clear the others of rounding."""
    direction = direction * np.sign(direction[np.abs(direction).argmax()])
    return unit(np.where(np.abs(direction) < 1e-9, 0, direction))
