"""Makes a release's stored results from its inputs: `python tools/samples.py tests/samples/0.1.0`.

Every later release must open these. So once a release is out, leave its folder alone: for the next
one, copy the folder under the new number and run this on the copy.
"""

import contextlib
import shutil
import sys
from pathlib import Path

import pitsim

RESULTS = ("run", "mesh", "sweep", "study", "evidence", "fit")


def make_results() -> None:
    scenario = pitsim.load("scenario.toml")
    pitsim.simulate(scenario, check=True, out="run")
    pitsim.write_mesh(scenario, "mesh")
    pitsim.run_sweep("scenario.toml", {"load.stress": "0 MPa"}, out="sweep", workers=1)
    for name in ("study", "evidence"):
        pitsim.assess(pitsim.load_study(f"{name}.toml")).save(name, report=False)
    pitsim.fit_curve("curve.csv").save("fit", report=False)


def tidy(folder: Path) -> None:
    """Remove the hidden files, and this folder's place from the paths that results name."""
    for path in list(folder.rglob("*.*")):
        if path.name.startswith("."):
            path.unlink()
        elif path.suffix in (".json", ".toml"):
            path.write_text(path.read_text("utf-8").replace(f"{folder}/", ""), "utf-8")


if __name__ == "__main__":
    with contextlib.chdir(sys.argv[1]):
        for name in RESULTS:
            shutil.rmtree(name, ignore_errors=True)
        make_results()
        tidy(Path.cwd())
