"""The limits of evidence, density evolution and damage studies, under caps on memory and time."""

import json

import pytest

# Runs each study of studies.json in 1.5 GB beyond the libraries, and a few seconds of processor.
SCRIPT = """
import json, resource, signal
import openturns, scipy.stats
from pitsim.errors import InputError
from pitsim import assess, load_study

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 1_500_000_000,) * 2)
for study, seconds in json.load(open("studies.json")):
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        print(assess(load_study(study)).summary["status"], flush=True)
    except InputError as error:
        print(str(error).replace("\\n", " "), flush=True)
"""
NORMAL = {"distribution": "normal", "mean": 1, "std": 0.1}
DAY = {"time": {"at": ["1 day"]}}


def slices(count):
    return [[k, k + 1, 1 / count] for k in range(count)]


def summed(inputs, **tables):
    named = {f"x{k}": each for k, each in enumerate(inputs)}
    half = len(inputs) // 2
    terms = ("+".join(part) or "0" for part in (list(named)[:half], list(named)[half:]))
    expression = "({}) + ({})".format(*terms) + (" - t" if "time" in tables else "")
    return {"model": {"expression": expression}, "inputs": named, **tables}


def damage(method=None, **model):
    model = {"name": "cycle-damage", "cycle_time": "1 s", **model}
    return {"model": model, "inputs": {"x": NORMAL}, "method": method or {}, **DAY}


def fatigue(**model):
    return {"model": {"name": "fatigue-crack", **model}}


INTERVAL = {"interval": [0, 1]}
BLOCK = {"cycles": 1, "stress_range": "1 MPa", "stress_ratio": 0}
REFUSED = [
    (summed([{"evidence": slices(10_001)}]), "inputs.x0: evidence has more than the limit"),
    (summed([{"specimens": list(range(10_001))}]), "limit of 10,000"),
    (summed([{"specimens": [1, 2], "bins": 10**12}]), "between 1 and 1000 bins"),
    (summed([{"sources": [slices(1)] * 101}]), "limit of 100 sources"),
    (summed([{"sources": [slices(400)] * 2}]), "more than 100,000 intersections"),
    (summed([INTERVAL] * 60, method={"monotone": True}), "method.monotone"),
    (summed([INTERVAL] + [NORMAL] * 99, method={"samples": 10**7}), "at most 200,000"),
    (summed([INTERVAL], margins=[{"response": "x0", "upper_limit": 2}] * 51), "50 margins"),
    (summed([NORMAL], method={"name": "pdem", "points": 10**9}, **DAY), "method.points"),
    (summed([NORMAL], method={"name": "pdem", "step": "1e-300 s"}, **DAY), "10,000 steps"),
    (summed([NORMAL] * 200, method={"name": "pdem", "points": 400_000}, **DAY), "times inputs"),
    (damage({"name": "cycle-by-cycle"}, links={"a": "1e-9 * x"}), "2,000,000,000 cycles"),
    (damage(links={f"link{k}": "x" for k in range(51)}), "model.links"),
    (damage(runs="runs.csv"), "limit of 10,000"),
    (fatigue(blocks=[BLOCK] * 101), "model.blocks"),
    ({"model": {"name": "depth-map", "scans": ["runs.csv"] * 101}}, "model.scans"),
]
LARGE = [
    summed([{"evidence": slices(1000)}] * 2 + [INTERVAL] * 60),
    damage({"samples": 200_000}, loads="once", links={f"a{k}": "1e-5 * x" for k in range(50)}),
]


def answers(run_python, folder, studies, seconds):
    (folder / "studies.json").write_text(json.dumps([(study, seconds) for study in studies]))
    done = run_python("-c", SCRIPT, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.splitlines()


def test_past_a_limit_the_refusal_is_quick_and_clear(run_python, tmp_path):
    (tmp_path / "runs.csv").write_text("x,damage\n" + "".join(f"{k},1\n" for k in range(10_001)))
    studies, messages = zip(*REFUSED, strict=True)
    for answer, message in zip(answers(run_python, tmp_path, studies, 10), messages, strict=True):
        assert message in answer


@pytest.mark.slow
def test_large_studies_within_the_limits_fit_in_memory(run_python, tmp_path):
    assert answers(run_python, tmp_path, LARGE, 120) == ["finished"] * len(LARGE)
