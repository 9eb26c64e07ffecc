"""Corrosion pits growing under load, and the probability of failure that follows.

    result = pitsim.simulate(pitsim.load("stainless-316.toml", {"load.stress": "50 MPa"}))
    result.history, result.plot(), result.save("out")

The names here are the public interface. Every module below this one may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pitsim.errors import InputError, PitsimError, RunError
    from pitsim.measurements.curves.fit import Fit, fit_curve
    from pitsim.reliability.assessment import assess
    from pitsim.reliability.lists.result import Ranking
    from pitsim.reliability.lists.run import assess_cases
    from pitsim.reliability.result import Assessment
    from pitsim.reliability.study import Study, load_study
    from pitsim.report.draw import draw_report
    from pitsim.results.result import Result, open_results
    from pitsim.results.strength import Strength
    from pitsim.scenario.schema import Scenario, load
    from pitsim.simulation.mesh_files import write_mesh
    from pitsim.simulation.simulate import simulate
    from pitsim.simulation.simulation import Simulation
    from pitsim.simulation.strength import strength
    from pitsim.sweep.result import Sweep
    from pitsim.sweep.run import run_sweep

# Loaded on first use, so that the command line starts fast and studies run without DOLFINx.
_HOMES = {
    "errors": ("InputError", "PitsimError", "RunError"),
    "measurements.curves.fit": ("Fit", "fit_curve"),
    "reliability.assessment": ("assess",),
    "reliability.lists.result": ("Ranking",),
    "reliability.lists.run": ("assess_cases",),
    "reliability.result": ("Assessment",),
    "reliability.study": ("Study", "load_study"),
    "report.draw": ("draw_report",),
    "simulation.mesh_files": ("write_mesh",),
    "results.result": ("Result", "open_results"),
    "simulation.simulate": ("simulate",),
    "simulation.simulation": ("Simulation",),
    "scenario.schema": ("Scenario", "load"),
    "results.strength": ("Strength",),
    "simulation.strength": ("strength",),
    "sweep.result": ("Sweep",),
    "sweep.run": ("run_sweep",),
}
__all__ = [
    "Assessment",
    "Fit",
    "InputError",
    "PitsimError",
    "Ranking",
    "Result",
    "RunError",
    "Scenario",
    "Simulation",
    "Strength",
    "Study",
    "Sweep",
    "assess",
    "assess_cases",
    "draw_report",
    "fit_curve",
    "load",
    "load_study",
    "open_results",
    "run_sweep",
    "simulate",
    "strength",
    "write_mesh",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pitsim.{home}"), name)
    raise AttributeError(f"module 'pitsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
