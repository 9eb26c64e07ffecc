"""The finite-element toolkit: meshes on ranks, compiled forms, and linear solvers."""

# Some builds of DOLFINx find their MPI library only if mpi4py has loaded it first.
from pitsim.launch import require_solver, start_mpi

require_solver()
start_mpi()
