"""A prescribed rate beside an electrolyte that grows the pit as deep in the same time."""

import sys
import time

from measuring import SCENARIOS, Targets

import pitsim

CASES = {"2D": ("stainless-316", {}), "3D": ("stainless-316-3d", {"time.end": "30 s"})}
BY_STRESS = 1.3  # about how much stress speeds the floor of these pits


def cost(name: str, changes: dict[str, object], repeats: int) -> tuple[float, pitsim.Result]:
    """The least CPU seconds of a few runs, and the result."""
    scenario, seconds = pitsim.load(SCENARIOS / f"{name}.toml", changes), []
    for _ in range(repeats):
        start = time.process_time()
        result = pitsim.simulate(scenario)
        seconds.append(time.process_time() - start)
    return min(seconds), result


def main() -> int:
    targets = Targets()
    for label, (name, changes) in CASES.items():
        repeats = 3 if label == "2D" else 1
        cost(name, {"time.end": "0 s", "numerics.accuracy": "draft"}, 1)  # loads the forms
        wet, result = cost(name, changes, repeats)
        history = result.history
        for effect in (True, False):
            rate = (history["depth_m"][-1] - history["depth_m"][0]) / history["time_s"][-1]
            rate /= BY_STRESS if effect else 1
            kinetics = {"law": "prescribed", "rate": f"{rate} m/s", "stress_effect": effect}
            dry, known = cost(name, changes | {"kinetics": kinetics}, repeats)
            depths = [f"{each.history['depth_m'][-1] * 1e6:.1f} um" for each in (known, result)]
            print(f"  {label}: {dry:.2f} s to {depths[0]}, against {wet:.2f} s to {depths[1]}")
            case = f"{label}, {'with' if effect else 'without'} the stress effect"
            targets.at_most(f"A prescribed rate over an electrolyte, {case}", dry / wet, 1)
    return targets.exit_code


if __name__ == "__main__":
    sys.exit(main())
