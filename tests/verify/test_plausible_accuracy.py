"""A run meets the accuracy that the manual promises, up to the time from which it warns."""

import numpy as np
import pytest
from cases.plausible import grow_to_an_end, plausible
from scipy.interpolate import CubicSpline

# The first 40 that come to an end within 8 s of CPU.
SEEDS = [
    2, 4, 6, 7, 8, 10, 11, 12, 13, 14, 15, 16, 18, 19, 20, 21, 22, 24, 25, 26, 27, 28, 29, 30,
    31, 32, 33, 34, 35, 38, 40, 41, 42, 43, 44, 45, 46, 47, 49, 51,
]  # fmt: skip
PROMISED = {"depth_m": 0.005, "width_m": 0.005, "scf": 0.01}
# The warnings that withdraw the promise.
DOUBTS = ("sharpening", "notch", "singular_lip", "balance")
# These have no cause for doubt, so that the promise is not kept by warning of everything.
TRUSTED_TO_THE_END = {6, 7, 10, 20, 24, 25, 29, 35, 41, 42, 43, 44, 47}


@pytest.mark.parametrize("seed", SEEDS)
def test_standard_accuracy_agrees_with_fine_until_it_warns(seed):
    rows, result = grow_to_an_end(plausible(seed))
    events = result.summary["event_times_s"]
    doubted = min((events[name] for name in DOUBTS if name in events), default=np.inf)
    if seed in TRUSTED_TO_THE_END:
        assert doubted == np.inf
    trusted = rows[:1] + [row for row in rows[1:] if row["time_s"] < doubted]
    finer = plausible(seed, numerics={"accuracy": "fine"})
    fine_rows = grow_to_an_end(finer, until=trusted[-1]["time_s"])[0]
    # The two may reach a limit a little apart.
    trusted = [row for row in trusted if row["time_s"] <= fine_rows[-1]["time_s"]]
    for name, tolerance in PROMISED.items():
        fine = at_times(fine_rows, name, [row["time_s"] for row in trusted])
        np.testing.assert_allclose([row[name] for row in trusted], fine, tolerance, err_msg=name)


def at_times(rows, name, times):
    known = {row["time_s"]: row[name] for row in rows}
    if len(known) == 1:
        return list(known.values()) * len(times)
    return CubicSpline(list(known), list(known.values()))(times)
