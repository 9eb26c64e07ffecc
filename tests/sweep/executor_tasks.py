"""Cases that misbehave on request. Run as a script, it tries them under mpirun."""

import json
import os
import signal
import sys
import time

from pitsim.errors import RunError
from pitsim.sweep.outcome import check_time


def behave(case, comm):
    if case == "raise":
        raise RunError("did not converge")
    if case == "segfault":
        os.kill(os.getpid(), signal.SIGSEGV)
    if case == "stop the parent":
        os.kill(os.getppid(), signal.SIGTERM)
        time.sleep(60)
    if case == "exit":
        os._exit(7)
    while case == "hang":
        time.sleep(0.05)
        check_time(comm)
    return comm.allreduce(case**2)


def process_id(case, comm):
    time.sleep(case)
    return os.getpid()


def slow_warm_up(comm):
    time.sleep(1.5)


def broken_warm_up(comm):
    raise RunError("no compiler")


if __name__ == "__main__":
    import executor_tasks

    from pitsim import launch
    from pitsim.sweep.executor import Executor

    def work():
        for cases in json.loads(sys.argv[2]):
            with Executor(ranks_per_case=int(sys.argv[1]), time_limit=2) as executor:
                outcomes = executor.map(executor_tasks.behave, cases)
            print(json.dumps([executor.workers, [o.value or o.status for o in outcomes]]))

    launch.on_first_rank(work)
