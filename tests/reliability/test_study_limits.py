"""Studies through the command, in a process with little memory and time, and with no solver."""

import json

import pytest

CAPPED = """
import contextlib, io, json, resource, sys
from importlib.machinery import PathFinder

resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


class WithoutSolver(PathFinder):
    @classmethod
    def find_spec(cls, name, *where):
        absent = name in ("dolfinx", "mpi4py", "petsc4py", "gmsh", "ufl", "basix")
        return None if absent else super().find_spec(name, *where)


sys.meta_path[sys.meta_path.index(PathFinder)] = WithoutSolver

from pitsim.cli.main import main

endings = {}
for name in sys.argv[1:]:
    errors = io.StringIO()
    with contextlib.redirect_stderr(errors), contextlib.redirect_stdout(io.StringIO()):
        try:
            main(["assess", f"{name}.toml", "--out", name, "--no-report"])
        except SystemExit as stop:
            endings[name] = [stop.code, errors.getvalue()]
print(json.dumps(endings))
"""
NORMAL = '{ distribution = "normal", mean = 0, std = 1 }'


def study(expression="3 - x0", inputs=1, rest=""):
    lines = "".join(f"x{k} = {NORMAL}\n" for k in range(inputs))
    return f'[model]\nexpression = "{expression}"\n[inputs]\n{lines}{rest}'


def method(name, option):
    return f'[method]\nname = "{name}"\n{option}'


PAST_A_LIMIT = {
    "length": (study("x0+" * 300_000 + "1"), "longer than 10,000 characters"),
    "brackets": (study("(" * 4000 + "x0" + ")" * 4000), "deeper than 200"),
    "signs": (study("-" * 9000 + "x0"), "deeper than 200"),
    "powers": (study("2^" * 4000 + "x0"), "deeper than 200"),
    "terms": (study("1+" * 201 + "x0"), "Group the terms"),
    "digits": (study("9" * 400 + "-x0"), "too large"),
    "inputs": (study(inputs=201), "at most 200 inputs"),
    "steps": (study(rest='[time]\nend = "1e9 years"\noutput_every = "1 s"'), "2,000 times"),
    "times": (study(rest="[time]\nat = [" + '"1 s",' * 2001 + "]"), "2,000 times"),
    "samples": (study(rest="[method]\nsamples = 1_000_000_001"), "method.samples"),
    "subset": (study(inputs=200, rest=method("subset", "samples = 200_000")), "at most 20,971"),
    "form": (study(inputs=200, rest=method("form", "check_samples = 1e6")), "at most 83,886"),
    "population": (study(inputs=50, rest=method("adaptive-kriging", "samples = 4e6")), "671,088"),
    "calls": (study(inputs=200, rest=method("adaptive-kriging", "max_calls = 2000")), "most 579"),
}
WITHIN = {
    "tower": study("9^9^9^9 - x0", rest="[method]\nsamples = 100"),
    "wide": study("min(" + "3-x0," * 1990 + "9)", rest="[method]\nsamples = 100_000"),
    "large": study("3 - x0*t", 200, '[time]\nend = "2000 s"\noutput_every = "1 s"\n')
    + "[method]\nsamples = 2000",
    "pit-to-crack": '[model]\nname = "pit-to-crack"\n[method]\nsamples = 1000',
    "measured": '[model]\nname = "simulated-pit"\ntable = "pit.csv"\nfails_by = "depth"\n'
    '[inputs]\ndepth_limit = { distribution = "normal", mean = "8 um", cov = 0.1 }',
}


@pytest.fixture
def assess_capped(run_python, tmp_path):
    def run(studies):
        for name, text in studies.items():
            (tmp_path / f"{name}.toml").write_text(text)
        done = run_python("-c", CAPPED, *studies, timeout=280)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


def test_past_a_limit_the_refusal_is_clear(assess_capped, tmp_path):
    endings = assess_capped({name: text for name, (text, _) in PAST_A_LIMIT.items()})
    for name, (_, words) in PAST_A_LIMIT.items():
        code, message = endings[name]
        assert code == 2, name
        assert f"{name}.toml" in message
        assert words in message
        assert len(message) < 400
        assert not (tmp_path / name).exists()


def test_within_the_limits_a_study_runs_and_only_a_scenario_needs_the_solver(
    assess_capped, repository, tmp_path
):
    (tmp_path / "pit.csv").write_text("time (s),depth (um)\n0,5\n10,9\n")
    scenario = (repository / "scenarios" / "stainless-316.toml").as_posix()
    simulated = WITHIN["measured"].replace('table = "pit.csv"', f'scenario = "{scenario}"')
    endings = assess_capped(WITHIN | {"simulated": simulated})
    code, message = endings.pop("simulated")
    assert code != 0
    assert "install" in message
    assert not {name: message for name, (code, message) in endings.items() if code}
