"""Large 3D problems: time against unknowns, two ranks against two serial runs, and memory."""

import argparse
import json
import math
import resource
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import linear_regression
from typing import Any

from measuring import SCENARIOS, Targets, phases, timed

import pitsim
from pitsim.launch import rank_and_size

type Figures = dict[str, Any]

SIZES = (50_000, 160_000, 500_000)
PARALLEL_SIZE, LARGEST_SIZE = 330_000, 1_050_000
STEPS = 2


def scenario(refinement: float) -> pitsim.Scenario:
    settings = {"numerics.refinement": refinement, "numerics.linear_solver": "multigrid"}
    settings["numerics.max_step"] = "1 s"  # the same steps at every size
    return pitsim.load(SCENARIOS / "stainless-316-3d.toml", settings)


def take_steps(refinement: float) -> None:
    """In a process of its own, on any number of ranks."""
    run = pitsim.Simulation(scenario(refinement))
    start = run.result().summary["timings_s"]
    seconds, _ = timed(lambda: [run.step() for _ in range(STEPS)])
    summary = run.result().summary
    stepping = {name: value - start.get(name, 0) for name, value in summary["timings_s"].items()}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    figures = {"step": seconds / STEPS, "start": start, "stepping": stepping}
    figures["gigabytes"] = peak / 1e9 * (1 if sys.platform == "darwin" else 1024)
    if rank_and_size()[0] == 0:
        print(json.dumps(summary["solver"] | figures))


def started(refinement: float, ranks: int = 1) -> Callable[[], Figures]:
    """Starts a run, and gives the function that waits for its figures."""
    mpirun = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
    launcher = [mpirun, "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, __file__, "--child", str(refinement)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE)

    def figures() -> Figures:
        run = json.loads(process.communicate()[0])
        print(
            f"{run['elasticity_unknowns']:,} unknowns on {ranks}: {run['step']:.1f} s a step, "
            f"{run['elasticity_iterations']} iterations, {run['gigabytes']:.2f} GB a rank\n"
            f"  start, {run['start']['total']:.1f} s: {phases(run['start'])}\n"
            f"  steps: {phases(run['stepping'])}",
            flush=True,
        )
        return run

    return figures


def refinement_for(unknowns: float) -> float:
    from pitsim.simulation.memory import estimated_unknowns
    from pitsim.simulation.start import starting_geometry

    start = starting_geometry(scenario(1))
    trials = (0.5 * 1.02**k for k in range(200))
    return next(
        r for r in trials if estimated_unknowns(start.wall, start.resolution.refined(r)) > unknowns
    )


def growth_with_size(targets: Targets, scale: float) -> None:
    runs = [started(refinement_for(scale * size))() for size in SIZES]
    logs = [[math.log(run[name]) for run in runs] for name in ("elasticity_unknowns", "step")]
    targets.at_most("Exponent of time per step", linear_regression(*logs).slope, 1.2)
    iterations = [run["elasticity_iterations"] for run in runs]
    targets.at_most("Iterations, largest over smallest size", iterations[-1] / iterations[0], 1.5)


def two_ranks(targets: Targets, scale: float) -> None:
    refinement = refinement_for(scale * PARALLEL_SIZE)
    side_by_side = [wait() for wait in [started(refinement), started(refinement)]]
    parallel = started(refinement, ranks=2)()
    targets.at_least("Unknowns, thousands", parallel["elasticity_unknowns"] / 1e3, scale * 300)
    throughput = sum(1 / run["step"] for run in side_by_side)
    targets.at_least("Two ranks over two serial runs", 1 / parallel["step"] / throughput, 0.85)


def memory(targets: Targets, scale: float) -> None:
    run = started(refinement_for(scale * LARGEST_SIZE))()
    targets.at_least("Unknowns, thousands", run["elasticity_unknowns"] / 1e3, scale * 1000)
    targets.at_most("Peak memory, GB", run["gigabytes"], 8)


def main() -> int:
    parts = {"size": growth_with_size, "ranks": two_ranks, "memory": memory}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--scale", type=float, default=1, help="multiplies every size")
    parser.add_argument("--child", type=float, help=argparse.SUPPRESS)
    options, targets = parser.parse_args(), Targets()
    if options.child:
        take_steps(options.child)
        return 0
    for name in [options.only] if options.only else parts:
        parts[name](targets, options.scale)
    return targets.exit_code


if __name__ == "__main__":
    sys.exit(main())
