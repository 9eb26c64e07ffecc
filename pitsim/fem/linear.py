"""Krylov solvers that keep their preconditioner for as long as it serves."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from pitsim.fem.domain import Domain, Space
from pitsim.fem.multigrid import LinearLevel
from pitsim.scenario.schema import Numerics

# Above these numbers of unknowns multigrid is the faster, by the dimension of the cells. A vector
# field's factors fill in far more than a scalar's.
DIRECT_LIMIT = {1: 10**9, 2: 500_000, 3: 20_000}
DIRECT_LIMIT_OF_VECTORS = {2: 500_000, 3: 3000}
# Multigrid's linear level has few entries in a row, and an exact solve there saves iterations.
DIRECT_LIMIT_OF_COARSE = {2: 500_000, 3: 40_000}
# Below this, PETSc's own factorisation on each rank beats the messages of MUMPS.
SMALL = 4000
TOLERANCE = 1e-7
PROBLEMS = ("elasticity", "electrolyte", "motion", "wall")

type Options = dict[str, Any]

GAMG: Options = {
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.02,
    "pc_gamg_aggressive_coarsening": 0,
    "pc_gamg_coarse_eq_limit": 1000,
    "pc_gamg_reuse_interpolation": True,
}
SMOOTHER: Options = {
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_ksp_max_it": 2,
    "mg_levels_ksp_chebyshev_esteig": "0,0.1,0,1.15",
    "mg_levels_pc_type": "pbjacobi",
    "mg_coarse_ksp_type": "preonly",
}


class StepFailure(Exception):
    """A stage of a time step gave no usable result. A smaller step or a new mesh may cure it."""


def uses_multigrid(numerics: Numerics, unknowns: int, dimension: int, vector: bool = True) -> bool:
    if numerics.linear_solver == "automatic":
        return unknowns > (DIRECT_LIMIT_OF_VECTORS if vector else DIRECT_LIMIT)[dimension]
    return numerics.linear_solver == "multigrid"


class LinearSolver:
    """The matrix changes little from stage to stage, so an old factorisation or multigrid
    hierarchy is a good preconditioner. It is renewed when the iterations mount.

    Give `quadratic`, the matrix's space, if multigrid may coarsen it to linear functions.
    """

    def __init__(
        self,
        name: str,
        domain: Domain,
        matrix: PETSc.Mat,
        numerics: Numerics,
        *,
        quadratic: Space | None = None,
        symmetric: bool = True,
        tolerance: float = TOLERANCE,
    ) -> None:
        self.name, self._matrix, self._symmetric = name, matrix, symmetric
        self.iterations = self._fresh_iterations = 0
        self._stale, self._configured = True, False
        self._ksp = domain.own(PETSc.KSP().create(domain.comm))
        self._ksp.setOptionsPrefix(f"pitsim_{name}_")
        self._ksp.setOperators(matrix)
        self._level: LinearLevel | None = None
        fields = matrix.getNestSize()[0] if matrix.getType() == "nest" else 1
        unknowns, vector = matrix.getSize()[0] // fields, matrix.getBlockSize() > 1
        self.multigrid = name != "wall" and uses_multigrid(
            numerics, unknowns, domain.cell_dimension, vector
        )
        own = _users_options(name, numerics)
        if self.multigrid and quadratic and fields == 1 and "pc_type" not in own:
            inverse = self._two_levels(domain, quadratic, numerics)
        else:
            inverse = GAMG if self.multigrid else _direct(domain, unknowns, symmetric)
        krylov = {"ksp_type": "cg", "ksp_norm_type": "natural"}
        if not symmetric or "ksp_type" in own:
            krylov = {"ksp_type": "fgmres", "ksp_gmres_restart": "60"}
        limits = {"ksp_rtol": tolerance, "ksp_atol": 1e-300, "ksp_max_it": 1000}
        self._options = limits | krylov | (inverse if fields == 1 else self._by_field(inverse))
        if "pc_type" in own:
            self._options = limits | krylov
        self._options |= own
        # How many more iterations a stale preconditioner may cost than it would to renew it.
        self._slack = 4 if self.multigrid else 12

    def renew(self) -> None:
        """The matrix has changed too much for the old preconditioner."""
        self._stale = True

    def solve(
        self,
        right: PETSc.Vec,
        solution: PETSc.Vec,
        *,
        warm: bool = False,
        tolerance: float | None = None,
    ) -> None:
        """With `warm`, start from what `solution` holds. `tolerance` is for this solve alone."""
        self._tolerance = tolerance or float(self._options["ksp_rtol"])
        if not self._stale and self._attempt(right, solution, warm, reuse=True):
            return
        if not self._attempt(right, solution, warm and self._stale, reuse=False):
            solution.zeroEntries()
            self._stale = True
            raise StepFailure(
                f"the linear solver of the {self.name} did not converge "
                f"(PETSc's reason {self._ksp.getConvergedReason()})"
            )

    def _attempt(self, right: PETSc.Vec, solution: PETSc.Vec, warm: bool, reuse: bool) -> bool:
        ksp = self._ksp
        if not reuse:
            if self._symmetric:
                self._matrix.setOption(PETSc.Mat.Option.SPD, True)
            if self._level:
                self._level.update(ksp.getPC(), self._matrix, self._symmetric)
        ksp.getPC().setReusePreconditioner(reuse)
        if not self._configured:
            self._configure()
        elif ksp.getPC().getType() == "fieldsplit":  # which does not pass that on
            for part in ksp.getPC().getFieldSplitSubKSP():
                part.getPC().setReusePreconditioner(reuse)
        # Without iterations, nothing would correct an old factorisation or use a first guess.
        iterates = ksp.getType() != "preonly"
        ksp.setInitialGuessNonzero(warm and iterates)
        limit, patience = int(self._options["ksp_max_it"]), 2 * self._fresh_iterations + 40
        ksp.setTolerances(self._tolerance, max_it=min(patience, limit) if reuse else limit)
        ksp.solve(right, solution)
        self.iterations = ksp.getIterationNumber()
        if ksp.getConvergedReason() <= 0:
            return False
        # Counted as if to the usual tolerance, so that loose and tight solves compare.
        effort = (
            self.iterations * np.log(float(self._options["ksp_rtol"])) / np.log(self._tolerance)
        )
        if not reuse:
            self._fresh_iterations = round(effort)
        self._stale = not iterates or effort > 1.2 * self._fresh_iterations + self._slack
        return True

    def _configure(self) -> None:
        """PETSc reads the options of inner solvers as late as their set-up."""
        database = PETSc.Options(self._ksp.getOptionsPrefix())
        for key, value in self._options.items():
            database[key] = value
        try:
            self._ksp.setFromOptions()
            self._ksp.setUp()
            self._ksp.getPC().setUpOnBlocks()
        except PETSc.Error as error:
            raise StepFailure(
                f"PETSc could not set up the solver of the {self.name}; check "
                f"numerics.petsc_options ({' '.join(str(error).split())[-200:]})"
            ) from error
        finally:
            for key in self._options:
                del database[key]
        self._configured = True

    def _two_levels(self, domain: Domain, space: Space, numerics: Numerics) -> Options:
        self._level = LinearLevel(domain, space, self._ksp.getPC())
        unknowns, forced = self._level.unknowns, numerics.linear_solver == "multigrid"
        large = forced or unknowns > DIRECT_LIMIT_OF_COARSE[domain.cell_dimension]
        coarse = GAMG if large else _direct(domain, unknowns, self._symmetric)
        return SMOOTHER | {f"mg_coarse_{key}": value for key, value in coarse.items()}

    def _by_field(self, inverse: Options) -> Options:
        pc, rows = self._ksp.getPC(), self._matrix.getNestISs()[0]
        pc.setType("fieldsplit")
        pc.setFieldSplitIS(*((str(field), indices) for field, indices in enumerate(rows)))
        inner = inverse | {"ksp_type": "preonly"}
        return {f"fieldsplit_{k}_{key}": value for k in (0, 1) for key, value in inner.items()}


def _direct(domain: Domain, unknowns: int, symmetric: bool) -> Options:
    kind = "cholesky" if symmetric else "lu"
    if unknowns < SMALL:
        ordering = "nd" if domain.cell_dimension == 3 else "qmd"
        whole = {"pc_type": kind, "pc_factor_mat_ordering_type": ordering}
        copies = {"pc_type": "redundant"} | {f"redundant_{key}": whole[key] for key in whole}
        return whole if domain.comm.size == 1 else copies
    mumps = {"pc_type": kind, "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 60}
    # Approximate minimum fill orders a plane mesh as well as dissection does, and far sooner.
    return mumps if domain.cell_dimension == 3 else mumps | {"mat_mumps_icntl_7": 2}


def _users_options(name: str, numerics: Numerics) -> Options:
    given = {key.lstrip("-"): value for key, value in numerics.petsc_options.items()}
    general = {key: value for key, value in given.items() if not key.startswith(PROBLEMS)}
    own = {key.removeprefix(f"{name}_"): v for key, v in given.items() if key.startswith(name)}
    return general | own
