"""The time loop and the finite-element solves."""

# Some builds of DOLFINx find their MPI library only if mpi4py has loaded it first.
from pitsim.launch import require_solver, start_mpi

require_solver()
start_mpi()
