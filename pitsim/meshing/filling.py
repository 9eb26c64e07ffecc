"""gmsh fills a closed boundary with straight simplices and leaves the boundary as it is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import gmsh
import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.simplex import MeshingError
from pitsim.meshing.gmsh_model import gmsh_model

GMSH_SIMPLEX = {2: 2, 3: 4}
OPTIONS = {
    "Geometry.AutoCoherence": 0,
    "Mesh.ElementOrder": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.Renumber": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.LcIntegrationPrecision": 1e-2,
    "Mesh.Algorithm": 6,
    "Mesh.Algorithm3D": 1,
    "Mesh.OptimizeThreshold": 0.45,
}

type Size = Callable[[Array], float]


def fill_polygon(
    points: Array, rings: list[Indices], size: Size, inner: Indices | None = None
) -> tuple[Array, Indices]:
    """The new points and the triangles inside rings of segments, the outer ring first.

    The new points are numbered after the given ones. `inner` lists given points to be used inside.
    """
    inner = rings[0][:0, 0] if inner is None else inner
    used = np.union1d(np.concatenate(rings), inner)
    with _model(size, 2):
        geo = gmsh.model.geo
        for tag, (x, y) in enumerate(points[used].tolist(), start=1):
            geo.addPoint(x, y, 0, tag=tag)
        loops = []
        for ring in rings:
            lines = [geo.addLine(*ends) for ends in (np.searchsorted(used, ring) + 1).tolist()]
            for line in lines:
                geo.mesh.setTransfiniteCurve(line, 2)
            loops.append(geo.addCurveLoop(lines, reorient=True))
        surface = geo.addPlaneSurface(loops)
        geo.synchronize()
        gmsh.model.mesh.embed(0, np.searchsorted(used, inner) + 1, 2, surface)
        gmsh.model.mesh.generate(2)
        return _collect(points, used, gmsh.model.mesh.getNodes(0)[0])


def fill_shell(points: Array, triangles: Indices, size: Size) -> tuple[Array, Indices]:
    """The new points and the tetrahedra inside a closed surface."""
    used, local = np.unique(triangles, return_inverse=True)
    tags = np.arange(1, len(used) + 1)
    with _model(size, 3):
        shell = gmsh.model.addDiscreteEntity(2)
        gmsh.model.mesh.addNodes(2, shell, tags, points[used].ravel())
        gmsh.model.mesh.addElementsByType(shell, GMSH_SIMPLEX[2], [], local.ravel() + 1)
        gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop([shell])])
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.generate(3)
        return _collect(points, used, tags)


def _collect(points: Array, used: Indices, used_tags: Indices) -> tuple[Array, Indices]:
    d = points.shape[1]
    tags, positions, _ = gmsh.model.mesh.getNodes(d)
    cells = gmsh.model.mesh.getElementsByType(GMSH_SIMPLEX[d])[1].astype(int).reshape(-1, d + 1)
    if not len(cells):
        raise MeshingError("gmsh found no way to fill the region")
    number = np.full(max(cells.max(), int(used_tags.max()), int(tags.max(initial=0))) + 1, -1)
    number[used_tags] = used
    number[tags] = len(points) + np.arange(len(tags))
    if (number[cells] < 0).any():
        raise MeshingError("gmsh had to change the boundary")
    return positions.reshape(-1, 3)[:, :d], number[cells]


@contextmanager
def _model(size: Size, dimension: int) -> Iterator[None]:
    with gmsh_model(OPTIONS):
        gmsh.model.mesh.setSizeCallback(
            lambda _dim, _tag, x, y, z, _size: size(np.array((x, y, z)[:dimension]))
        )
        try:
            yield
        except Exception as error:
            if type(error) is not Exception:  # gmsh raises nothing more specific
                raise
            raise MeshingError(f"gmsh failed: {error}") from error
