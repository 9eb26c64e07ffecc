"""Runs the cases of a JSON list under mpirun, each into its folder."""

import gc
import json
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[1]))
from cases.pits import scenario

import pitsim
from pitsim.geometry.simplex import MeshingError
from pitsim.meshing import filling

COMM = MPI.COMM_WORLD


def law_that_fails_on_the_last_rank(potential, stress):
    if COMM.rank == COMM.size - 1:
        raise ValueError("no such metal")
    return 1000.0


def fail_on_the_last_rank(run):
    if COMM.rank == COMM.size - 1:
        raise ValueError("no such plot")


def unlucky_mesher():
    """Each first attempt to mesh fails, which leaves garbage on the first rank alone."""
    calls, collect = iter(range(10**6)), filling._collect

    def sometimes(*arguments):
        if next(calls) % 4 == 0:
            raise MeshingError("unlucky")
        return collect(*arguments)

    return patch.object(filling, "_collect", sometimes)


def run(out, changes, trouble=None, resume=False):
    options = {
        "law": {"law": law_that_fails_on_the_last_rank},
        "on_step": {"on_step": fail_on_the_last_rank},
        "mesher": {"on_step": lambda run: run._growth.remesh()},
    }.get(trouble, {})
    with ExitStack() as stack:
        if trouble == "mesher":
            stack.enter_context(unlucky_mesher())
        try:
            return pitsim.simulate(scenario(**changes), out=out, resume=resume, **options).status
        except (pitsim.RunError, ValueError) as error:
            return str(error)
        finally:
            if COMM.rank == 0:  # Python collects garbage at different times on different ranks
                gc.collect()


if __name__ == "__main__":
    outcomes = COMM.gather([run(**case) for case in json.loads(sys.argv[1])])
    if COMM.rank == 0:
        print(json.dumps(outcomes))
