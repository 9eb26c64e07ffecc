"""Plastic runs beside the elastic ones of release 0.1.0, and a static solve beside CalculiX."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import SCENARIOS, Targets

REPOSITORY = SCENARIOS.parent
RELEASE = "090b0f2"
PLASTIC = {
    "metal.yield_strength": "250 MPa",
    "metal.plasticity": {"hardening_exponent": 0.1},
    "load.stress": "200 MPa",
}
# Run in a process of its own, with either release. A short run first loads all that is imported.
TIMED = """
import json, resource, sys, time
import pitsim
path, changes, repeats = sys.argv[1], json.loads(sys.argv[2]), int(sys.argv[3])
pitsim.simulate(pitsim.load(path, changes | {"time.end": "0 s", "numerics.accuracy": "draft"}))
seconds = []
for _ in range(repeats):
    start = time.process_time()
    final = pitsim.simulate(pitsim.load(path, changes)).summary["final"]
    seconds.append(time.process_time() - start)
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps(final | {"seconds": min(seconds), "memory": memory}))
"""


def run(code: Path, name: str, changes: dict[str, object], repeats: int) -> dict[str, float]:
    arguments = [str(SCENARIOS / f"{name}.toml"), json.dumps(changes), str(repeats)]
    output = subprocess.check_output(
        [sys.executable, "-c", TIMED, *arguments], cwd=code, env=os.environ | {"PYTHONPATH": code}
    )
    return json.loads(output.splitlines()[-1])


def compare_growth(targets: Targets, release: Path, name: str, most: float, repeats: int) -> None:
    old, elastic = (run(code, name, {}, repeats) for code in (release, REPOSITORY))
    plastic = run(REPOSITORY, name, PLASTIC, repeats)
    seconds = [each["seconds"] for each in (old, elastic, plastic)]
    print(name, "0.1.0: {:.2f} s, elastic: {:.2f} s, plastic: {:.2f} s".format(*seconds))
    targets.at_most("Plastic time over 0.1.0's elastic", seconds[2] / seconds[0], most)
    targets.at_most("Plastic memory over 0.1.0's elastic", plastic["memory"] / old["memory"], 2)
    targets.at_most("Elastic time over 0.1.0's", seconds[1] / seconds[0], 1.1)
    change = max(abs(elastic[key] / old[key] - 1) for key in ("depth_m", "width_m", "scf"))
    targets.at_most("Change in the elastic depth, width and SCF", change, 1e-6)


def compare_static(targets: Targets, folder: Path) -> None:
    """pitsim's time holds its meshing and its electrolyte too."""
    import pitsim

    name, changes = "stainless-316-3d", PLASTIC | {"time.end": "0 s"}
    ours = run(REPOSITORY, name, changes, 3)["seconds"]
    pitsim.write_mesh(pitsim.load(SCENARIOS / f"{name}.toml", changes), folder, abaqus=True)
    before = os.times()
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    output = subprocess.check_output(["ccx", "metal"], cwd=folder, env=environment, text=True)
    if "Job finished" not in output:
        raise RuntimeError(f"CalculiX failed: {output[-500:]}")
    after = os.times()
    theirs = sum(after[2:4]) - sum(before[2:4])  # the children's user and system time
    print(f"Static, in 3D: pitsim {ours:.2f} s, CalculiX {theirs:.2f} s")
    targets.at_least("Times faster than CalculiX", theirs / ours, 2)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("2d", "3d", "static"))
    only, targets = parser.parse_args().only, Targets()
    with tempfile.TemporaryDirectory() as name:
        release = Path(name)
        archive = subprocess.check_output(["git", "archive", RELEASE, "pitsim"], cwd=REPOSITORY)
        subprocess.run(["tar", "x"], input=archive, cwd=release, check=True)
        if only in (None, "2d"):
            compare_growth(targets, release, "stainless-316", 6, repeats=5)
        if only in (None, "static"):
            if shutil.which("ccx"):
                compare_static(targets, release / "mesh")
            else:
                print("CalculiX (ccx) is not installed, so the static solve is not compared.")
        if only in (None, "3d"):
            compare_growth(targets, release, "stainless-316-3d", 4, repeats=1)
    return targets.exit_code


if __name__ == "__main__":
    sys.exit(main())
