"""MPI, PETSc, gmsh and Mmg leave signals as they were."""

import os
import signal
import threading

import numpy as np
import psutil
import pytest
from scipy.spatial import Delaunay

from pitsim import signals
from pitsim.geometry.simplex import MeshingError
from pitsim.meshing import mmg

NOHUP = """
import signal
signal.signal(signal.SIGHUP, signal.SIG_IGN)
signal.signal(signal.SIGTERM, lambda *_: print("handled"))
{first}
import pitsim.solver
signal.raise_signal(signal.SIGHUP)
from pitsim.meshing.gmsh_model import gmsh_model
with gmsh_model():
    signal.raise_signal(signal.SIGHUP)
signal.raise_signal(signal.SIGTERM)
"""


def remesh_square(size):
    points = np.array([(x, y, 0.0) for x in range(3) for y in range(3)]) / 2
    flat = Delaunay(points[:, :2])
    ridges, sizes = flat.convex_hull, np.full(len(points), size)
    kinds, corners = np.ones(len(ridges), int), np.array([0, 2, 6, 8])
    points, triangles, *_ = mmg.remesh_surface(
        points, flat.simplices, sizes, ridges=ridges, kinds=kinds, corners=corners, deviation=0.1
    )
    a, b, c = points[triangles.T]
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(1)
    return len(triangles)


@pytest.mark.parametrize("first", ["", "from mpi4py import MPI"])
def test_nohup_and_handlers_outlast_mpi_and_gmsh(run_python, first):
    done = run_python("-c", NOHUP.format(first=first))
    assert (done.returncode, done.stdout, done.stderr) == (0, "handled\n", "")


@pytest.mark.parametrize("number", signals.STOPS)
def test_a_signal_during_or_after_mmg_is_only_noted(number):
    """It goes to Mmg's process too, as a scheduler's does, and another thread could take it."""

    def pester():
        while not finished.wait(0.002):
            for process in (os.getpid(), mmg._child(os.getpid()).pid):
                os.kill(process, number)

    remesh_square(0.5)
    finished, sender = threading.Event(), threading.Thread(target=pester)
    with signals.deferred():
        sender.start()
        try:
            assert remesh_square(0.02) > 4000
        finally:
            finished.set()
            sender.join()
        signal.raise_signal(number)
        assert signals.received() == number
    assert signals.received() == 0


def test_a_crash_of_mmg_costs_one_mesh():
    before = remesh_square(0.2)
    psutil.Process(mmg._child(os.getpid()).pid).kill()
    with pytest.raises(MeshingError, match="process ended"):
        remesh_square(0.2)
    assert remesh_square(0.2) == before
