"""A list of pipeline anomalies: its cost beside bare NumPy, its error, and how both scale."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from scipy import special
from scipy.stats import qmc

import pitsim
from pitsim.launch import use_one_thread

STUDY = Path(__file__).parents[1] / "scenarios" / "anomaly-list.toml"
DIAMETER, YEARS = 0.6096, np.arange(1, 11)
CHECKED = 60


def inputs(u, length):
    """The study's inputs other than the depth, from standard normal numbers."""
    spread, scale = np.sqrt(np.log(1 + 0.4**2)), 0.03 * 80e5 * np.sqrt(6) / np.pi
    return (
        length + 8e-3 * u[0],
        0.12e-3 * np.exp(spread * u[1] - spread**2 / 2),
        9.5e-3 * (1 + 0.015 * u[2]),
        80e5 - scale * (np.euler_gamma + np.log(-special.log_ndtr(u[3]))),
        493e6 * (1 + 0.035 * u[4]),
    )


def bulging(length, wall):
    z = length**2 / (DIAMETER * wall)
    return np.where(z <= 50, np.sqrt(np.abs(1 + 0.6275 * z - 0.003375 * z**2)), 0.032 * z + 3.3)


def bare_seconds(depth, length, rng):
    """The formula alone on 100,000 samples at each of ten times; drawing them is not counted."""
    u = rng.standard_normal((6, 100_000))
    depths, (lengths, rate, wall, pressure, strength) = depth + 0.74e-3 * u[5], inputs(u, length)
    start = time.process_time()
    for year in YEARS:
        loss = np.minimum((depths + rate * year) / wall, 1)
        share = (1 - 0.85 * loss) / (1 - 0.85 * loss / bulging(lengths, wall))
        burst = 2 * (strength + 68.95e6) * wall / DIAMETER * share
        np.mean((loss >= 0.8) | (burst <= pressure))
    return time.process_time() - start


def exact(depth, length):
    """The formula gives the depth that fails, which leaves a smooth integral over the rest."""
    u = 1.5 * special.ndtri(qmc.Sobol(5, rng=1).random_base2(18)).T
    weights = 1.5**5 * np.exp(-(1 - 1.5**-2) * (u**2).sum(axis=0) / 2)
    lengths, rate, wall, pressure, strength = inputs(u, length)
    used = np.minimum(pressure * DIAMETER / (2 * (strength + 68.95e6) * wall), 1)
    loss = (1 - used) / (1 - used / bulging(lengths, wall) + 1e-12) / 0.85
    left = np.minimum(loss, 0.8) * wall - rate * YEARS[-1]
    return np.mean(weights * np.where(left > 0, special.ndtr((depth - left) / 0.74e-3), 1))


def main(count=1000):
    use_one_thread()
    rng, me = np.random.default_rng(1), psutil.Process()
    sizes = np.column_stack([rng.uniform(0.5, 5, count), np.exp(rng.uniform(3, 6.3, count))])
    marks, bare = [], []

    def mark(done, total, news):
        """The bare formula takes turns with the list, since a machine's speed drifts."""
        if done % (count // 20) == 0:
            family = [me, *me.children()]
            seconds = sum(sum(each.cpu_times()[:2]) for each in family)
            marks.append((seconds - aside[0], sum(each.memory_info().rss for each in family)))
            start = time.process_time()
            bare.append(bare_seconds(*sizes[done % count] / 1e3, rng))
            aside[0] += time.process_time() - start

    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "list.csv")
        rows = (f"{depth:.6f},{length:.6f},9.5" for depth, length in sizes)
        table.write_text("\n".join(["Peak depth (mm),Length (mm),Wall (mm)", *rows]))
        aside = [time.process_time()]
        found = pitsim.assess_cases(STUDY, table, out=Path(folder, "out"), workers=1, progress=mark)
    seconds, memory = np.array(marks).T
    cost = seconds[-1] / count / statistics.median(bare)
    growth = (seconds[-1] - seconds[-7]) / (seconds[7] - seconds[1])
    truth = np.array([exact(*size / 1e3) for size in sizes[:CHECKED]])
    errors = np.abs(found.table["failure_probability"][:CHECKED] / truth - 1)[truth >= 1e-5]
    print(f"{count} anomalies took {seconds[-1]:.1f} s; {len(found.failed)} have no result")
    print(f"Over the bare formula:     {cost:.2f} (at most 3)")
    print(f"Worst error of {len(errors)} rows:    {errors.max():.1%} (at most 20%, down to 1e-5)")
    print(f"A late row over an early:  {growth:.2f} (at most 1.3)")
    print(f"Memory late over early:    {memory[-1] / memory[2]:.3f} (at most 1.1)")
    slow = cost > 3 or growth > 1.3 or memory[-1] > 1.1 * memory[2]
    return bool(found.failed or slow or errors.max() > 0.2)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
