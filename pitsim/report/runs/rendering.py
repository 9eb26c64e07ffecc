"""Renders field files with PyVista. It runs as a script, so that a graphics crash ends only it.

Given a folder with job.json, it writes the bare images and their colour ranges to images.npz.
"""

import json
import sys
from functools import lru_cache
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pyvista


class FieldJob(TypedDict):
    """An array of one part, and its colours."""

    part: str
    array: str
    start: float
    floor: float
    cap: float
    colours: list[list[int]]


class ViewJob(TypedDict):
    """A parallel projection of some fields, in the job's unit of length."""

    fields: tuple[str, ...]
    window: list[float]
    right: list[float]
    up: list[float]
    cut: tuple[int, float] | None  # an axis, and the level along it
    bend: tuple[float, float]  # a pipe's curvature, and the x at which it stays level
    lit: bool
    pixels: list[int]


class Job(TypedDict):
    """The content of job.json."""

    unit: float
    mirrors: list[int]
    fields: dict[str, FieldJob]
    views: dict[str, ViewJob]
    frames: list[list[str]]  # the files of each output time
    scenes: list[tuple[str, int]]  # a view and a frame for each image


def render(job: Job) -> dict[str, Any]:
    """Every view at each of its frames. A field keeps one colour range through all of them."""
    scenes = {
        (view, frame): _surfaces(job, job["views"][view], job["frames"][frame])
        for view, frame in job["scenes"]
    }
    ranges = {}
    for name, field in job["fields"].items():
        shown = [scene[name][field["array"]] for scene in scenes.values() if name in scene]
        values = np.concatenate(shown) if shown else np.zeros(1)
        values = values.clip(min=field["floor"])
        low, high = min(values.min(), field["start"]), min(values.max(), field["cap"])
        ranges[name] = (low, high if high > low else low + 1e-9, values.max())
    plotter = pyvista.Plotter(off_screen=True)
    plotter.suppress_rendering = True  # or it renders after every change
    plotter.disable_anti_aliasing()
    plotter.enable_parallel_projection()
    plotter.set_background("white")
    images = {}
    for (view, frame), scene in scenes.items():
        plotter.clear_actors()
        for name, surface in scene.items():
            _add(plotter, surface, job["fields"][name], ranges[name][:2], job["views"][view]["lit"])
        images[f"{view}-{frame}"] = _photograph(plotter, job["views"][view])
    return images | ranges


def probe() -> str:
    """Draw a small picture, to show `pitsim doctor` that PyVista works."""
    plotter = pyvista.Plotter(off_screen=True, window_size=[64, 64])
    plotter.add_mesh(pyvista.Sphere(), color="red")
    if plotter.screenshot(return_img=True).std() == 0:
        raise RuntimeError("the picture is blank")
    return f"PyVista {pyvista.__version__} draws without a display"


def _surfaces(job: Job, view: ViewJob, files: list[str]) -> dict[str, Any]:
    """For each field of a view, what is seen of its part: the ranks' pieces, cut and mirrored."""
    surfaces = {}
    for name in view["fields"]:
        part, array = job["fields"][name]["part"], job["fields"][name]["array"]
        paths = [file for file in files if Path(file).name.startswith(part)]
        mirrors = [] if part == "wall" else job["mirrors"]
        grids = (_read(path, job["unit"], *view["bend"]) for path in paths)
        pieces = [_seen(grid, view, array, mirrors) for grid in grids]
        if pieces := [piece for piece in pieces if piece.n_cells]:
            surface = pieces[0].append_polydata(*pieces[1:])
            for axis in (axis for axis in mirrors if view["right"][axis]):
                image = surface.copy()
                image.points[:, axis] *= -1
                surface = surface.append_polydata(image)
            surfaces[name] = surface
    return surfaces


@lru_cache(maxsize=8)
def _read(path: str, unit: float, curvature: float, crown: float) -> Any:
    """Read a grid in lengths of order one, since VTK's tolerances are absolute."""
    grid = pyvista.read(path)
    x, y, z = grid.points.T / unit
    if curvature:  # as geometry.block.rolled, which a script on its own cannot import
        angle, radius = curvature * (x - crown), (1 + curvature * z).clip(min=0) / curvature
        x, z = crown + radius * np.sin(angle), radius * np.cos(angle) - 1 / curvature
    grid.points = np.column_stack([x, y, z])
    return grid


def _seen(grid: Any, view: ViewJob, array: str, mirrors: list[int]) -> Any:
    cells = next(iter(grid.cells_dict.values()))
    near = _in_view(grid.points[cells], view, mirrors)
    if not near.any():
        return pyvista.PolyData()
    used, cells = np.unique(cells[near], return_inverse=True)
    seen = pyvista.UnstructuredGrid({grid.celltypes[0]: cells}, grid.points[used])
    seen[array] = grid[array][used]
    if view["cut"] is None:
        return seen.extract_surface(
            nonlinear_subdivision=2 if view["lit"] else 3, algorithm="dataset_surface"
        )
    axis, level = view["cut"]
    return seen.tessellate(2).slice("xyz"[axis], level * np.eye(3)[axis])


def _in_view(nodes: Any, view: ViewJob, mirrors: list[int]) -> Any:
    """Which cells reach into the view's window, and through its cut."""
    left, right, bottom, top = view["window"]
    if any(view["right"][axis] for axis in mirrors):
        right = max(right, -left)
    spans = [(nodes @ view["right"], left, right), (nodes @ view["up"], bottom, top)]
    if view["cut"] is not None:
        axis, level = view["cut"]
        spans.append((nodes[..., axis], level, level))
    return np.all([(x.max(axis=1) >= a) & (x.min(axis=1) <= b) for x, a, b in spans], axis=0)


def _add(plotter: Any, surface: Any, field: FieldJob, limits: tuple[float, ...], lit: bool) -> None:
    colours = pyvista.LookupTable(values=np.array(field["colours"], np.uint8), scalar_range=limits)
    light = {"ambient": 0.65, "diffuse": 0.42, "smooth_shading": True} if lit else {}
    plotter.add_mesh(
        surface, scalars=field["array"], cmap=colours, lighting=lit, show_scalar_bar=False, **light
    )


def _photograph(plotter: Any, view: ViewJob) -> Any:
    """An image that spans the view's window exactly."""
    left, right, bottom, top = view["window"]
    across, up = np.array(view["right"]), np.array(view["up"])
    centre = (left + right) / 2 * across + (bottom + top) / 2 * up
    plotter.window_size = view["pixels"]
    eye = centre + 2 * np.abs(plotter.bounds).sum() * np.cross(across, up)
    plotter.camera_position = [eye, centre, up]
    plotter.camera.parallel_scale = (top - bottom) / 2
    plotter.reset_camera_clipping_range()
    plotter.suppress_rendering = False
    plotter.render()
    image = plotter.screenshot(return_img=True)
    plotter.suppress_rendering = True
    return image


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    np.savez(folder / "images.npz", **render(json.loads((folder / "job.json").read_text())))
