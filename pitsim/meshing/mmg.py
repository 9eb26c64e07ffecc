"""Mmg's surface remesher, in a process of its own.

For the length of each call Mmg makes Ctrl-C and SIGTERM end its process unsaved, and afterwards it
resets their handlers. Blocking them is no cure where there are other threads, such as MPI's, to
take them. So it runs in a child that has them blocked from birth, and lasts until its input closes.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache

import numpy as np

from pitsim import signals
from pitsim.arrays import Array, Indices
from pitsim.errors import InputError
from pitsim.geometry.simplex import MeshingError

type NewSurface = tuple[Array, Indices, Indices, Indices]

_SERVE = "import sys; sys.path[:] = sys.argv[1:]; from pitsim.meshing.mmg import serve; serve()"
_calling = threading.Lock()


def remesh_surface(
    points: Array,
    triangles: Indices,
    sizes: Array,
    *,
    ridges: Indices,
    kinds: Indices,
    corners: Indices | None = None,
    deviation: float,
) -> NewSurface:
    """New points, triangles, ridges and their kinds, with edges of the `sizes` at the points.

    `corners` stay where they are, and the surface moves by no more than `deviation`.
    """
    with _calling:
        child = _child(os.getpid())
        assert child.stdin and child.stdout
        try:
            pickle.dump((points, triangles, sizes, ridges, kinds, corners, deviation), child.stdin)
            child.stdin.flush()
            answer = pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            answer = RuntimeError(f"its process ended with code {_end(child)}")
        except BaseException:  # or the next call would get this one's answer
            _end(child)
            raise
    if isinstance(answer, RuntimeError):
        raise MeshingError(f"Mmg could not remesh the wall: {answer}")
    if isinstance(answer, ImportError):
        raise InputError(f"A pit in 3D needs Mmg ({answer}). Install it: pip install mmgpy")
    if isinstance(answer, Exception):
        raise answer
    return answer


def serve() -> None:
    """In the child: answer each request. What Mmg prints must not mingle with the answers."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), answers:
        while True:
            request = pickle.load(sys.stdin.buffer)
            try:
                answer = pickle.dumps(_remesh(*request))
            except Exception as error:
                answer = pickle.dumps(error)
            answers.write(answer)
            answers.flush()


@cache
def _child(parent: int) -> subprocess.Popen[bytes]:
    """Start one child for each process, since a forked one must not share its parent's."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, signals.STOPS)
    try:
        command = [sys.executable, "-c", _SERVE, *sys.path]
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    atexit.register(_end, child)
    return child


def _end(child: subprocess.Popen[bytes]) -> int:
    _child.cache_clear()
    with suppress(OSError), child:
        child.kill()
    return child.wait()


def _remesh(
    points: Array,
    triangles: Indices,
    sizes: Array,
    ridges: Indices,
    kinds: Indices,
    corners: Indices | None,
    deviation: float,
) -> NewSurface:
    from mmgpy._mmgpy import MmgMeshS

    mesh = MmgMeshS()
    mesh.set_mesh_size(vertices=len(points), triangles=len(triangles), edges=len(ridges))
    mesh.set_vertices(points)
    mesh.set_triangles(triangles.astype(np.int32))
    mesh.set_edges(ridges.astype(np.int32), kinds.astype(np.int64))
    mesh.set_ridge_edges(np.arange(len(ridges), dtype=np.int32))
    if corners is not None and len(corners):
        mesh.set_corners(corners.astype(np.int32))
        mesh.set_required_vertices(corners.astype(np.int32))
    mesh["metric"] = sizes[:, None]
    mesh.remesh(verbose=-1, angle=0, hausd=deviation, hgrad=-1.0)
    ridges, kinds = mesh.get_edges_with_refs()
    return mesh.get_vertices(), mesh.get_triangles().astype(int), ridges.astype(int), kinds
