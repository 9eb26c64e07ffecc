"""Small real uses of each library. Run with the name of one, this module tries it and reports."""

import os
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from pitsim.drawing import report_module


def probability() -> str:
    import openturns
    import scipy

    _expect(openturns.Normal().computeCDF(0.0), 0.5)
    return f"OpenTURNS {openturns.__version__}, SciPy {scipy.__version__}"


def compiler() -> str:
    command = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
    if not (path := shutil.which(command)):
        raise RuntimeError(f"{command} is not on the PATH")
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise RuntimeError("Python's C headers are missing")
    return path


def mesher() -> str:
    import gmsh

    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(2)
    if not len(gmsh.model.mesh.getElements(2)[0]):
        raise RuntimeError("gmsh made no cells")
    return f"gmsh {gmsh.__version__}"


def mpi() -> str:
    from mpi4py import MPI

    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


def ranks() -> str:
    from mpi4py import MPI

    if MPI.COMM_WORLD.allreduce(1) != 2:
        raise RuntimeError(
            "each process believes that it is alone, so this is another MPI's mpirun"
        )
    return "two ranks talk to each other"


def dolfinx() -> str:
    mpi()  # DOLFINx must find MPI already loaded.
    import dolfinx
    from petsc4py import PETSc

    if not dolfinx.__version__.startswith("0.11."):
        raise RuntimeError(f"DOLFINx is {dolfinx.__version__}, not 0.11")
    if PETSc.ScalarType.__name__ != "float64":
        raise RuntimeError(f"PETSc is built for {PETSc.ScalarType.__name__}, not float64")
    return f"DOLFINx {dolfinx.__version__}, PETSc {'.'.join(map(str, PETSc.Sys.getVersion()))}"


def solvers() -> str:
    """Compile a form afresh, and project a constant with each linear solver."""
    from mpi4py import MPI  # isort: skip
    import ufl
    from dolfinx import fem, mesh
    from dolfinx.fem.petsc import LinearProblem

    space = fem.functionspace(mesh.create_unit_square(MPI.COMM_SELF, 8, 8), ("Lagrange", 1))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    choices: dict[str, dict[str, Any]] = {
        "MUMPS": {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"},
        "GAMG": {"ksp_type": "cg", "pc_type": "gamg", "ksp_rtol": 1e-10},
    }
    with tempfile.TemporaryDirectory() as cache:
        for name, options in choices.items():
            problem = LinearProblem(
                u * v * ufl.dx,
                v * ufl.dx,
                petsc_options_prefix=f"{name}_",
                petsc_options=options,
                jit_options={"cache_dir": cache},
            )
            _expect(problem.solve().x.array.min(), 1.0)
    return "forms compile; MUMPS and GAMG solve"


def graphics() -> str:
    return report_module("runs.rendering").probe()


def _expect(value: float, exact: float) -> None:
    if not abs(value - exact) < 1e-6:
        raise RuntimeError(f"got {value} where {exact} is exact")


if __name__ == "__main__":
    # In one piece, so that the lines of two ranks do not mingle.
    try:
        sys.stdout.write(f"{globals()[sys.argv[1]]()}\n")
    except Exception as error:
        sys.stderr.write(f"{' '.join(str(error).split())[:300]}\n")
        sys.exit(1)
