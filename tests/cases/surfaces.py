"""Meshes and scans of known shapes, and the main scenario set over them."""

import runpy
from pathlib import Path

import meshio
import numpy as np

import pitsim
from pitsim.simulation.start import starting_geometry

REPOSITORY = Path(__file__).parents[2]
MESHES, MAIN = REPOSITORY / "meshes", REPOSITORY / "scenarios" / "stainless-316.toml"
EXAMPLES = runpy.run_path(str(MESHES / "make.py"))
RADIUS = 5.0


def scenario(path, others=None, **geometry):
    kind = "scan" if Path(path).suffix in (".csv", ".txt") else "mesh"
    keys = {kind: str(path), "unit": "um"} | geometry
    return pitsim.load(MAIN, {f"geometry.{k}": v for k, v in keys.items()} | (others or {}))


def start(path, **geometry):
    return starting_geometry(scenario(path, **geometry))


def nodes(started):
    """In micrometres."""
    return started.wall.nodes * started.length_unit * 1e6


def volumes(started):
    return started.wall.volumes * (started.length_unit * 1e6) ** started.wall.block.volume_power


def write_curve(path, points):
    lines = np.arange(len(points) - 1)[:, None] + [0, 1]
    meshio.write_points_cells(path, np.pad(points, ((0, 0), (0, 1))), [("line", lines)])
    return path


def write_surface(path, points, triangles):
    meshio.write_points_cells(path, points, [("triangle", triangles)])
    return path


def revolved(profile, around=24):
    """The points and triangles of a wall whose profile starts on the axis."""
    profile, angles = np.array(profile, dtype=float), np.arange(around) * 2 * np.pi / around
    r, z = profile[:, :1], profile[:, 1:]
    points = np.stack(np.broadcast_arrays(r * np.cos(angles), r * np.sin(angles), z), axis=-1)
    here = np.arange(len(profile) * around).reshape(-1, around)
    ahead = np.roll(here, -1, axis=1)
    halves = [(here[1:-1], ahead[1:-1], ahead[2:]), (here[:-1], ahead[1:], here[1:])]
    return points.reshape(-1, 3), np.vstack([np.stack(h, axis=-1).reshape(-1, 3) for h in halves])


def hemisphere(x, y):
    return np.sqrt((RADIUS**2 - x**2 - y**2).clip(0))


def write_scan(path, dimension, seed=0, shape=hemisphere):
    """At a pitch of r/50, with 2 degrees of tilt, noise of 0.5% of r and 2% of dropouts."""
    random = np.random.default_rng(seed)
    x = (np.arange(-100, 101) + random.random()) * RADIUS / 50
    y = (x + random.random() * RADIUS / 50)[:, None] if dimension == 3 else np.zeros((1, 1))
    z = np.tan(np.radians(2)) * x - shape(x, y)
    z += random.normal(0, 0.005 * RADIUS, z.shape)
    z[random.random(z.shape) < 0.02] = np.nan
    columns = dict(zip("xyz", np.broadcast_arrays(x, y, z), strict=True))
    names = "xyz" if dimension == 3 else "xz"
    table = np.column_stack([columns[name].ravel() for name in names])
    np.savetxt(path, table, "%.5f", ",", header=",".join(names), comments="")
    return path


def voxel_wall(path, size=0.25):
    """A hemisphere as marching cubes give it from a segmented volume."""
    import pyvista

    count = int(2.4 * RADIUS / size)
    origin = (-1.19 * RADIUS, -1.21 * RADIUS, -size * (count // 2))
    grid = pyvista.ImageData(
        dimensions=(count, count, count // 2 + 1), spacing=[size] * 3, origin=origin
    )
    grid["pit"] = 1.0 * (np.linalg.norm(grid.points, axis=1) < RADIUS)
    surface = grid.contour([0.5])
    return write_surface(path, surface.points, surface.regular_faces)
