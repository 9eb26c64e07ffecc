"""Follows the load on a part up to its failure, and past its maximum if it has one."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pitsim.arrays import Array
from pitsim.fem.linear import StepFailure
from pitsim.geometry.simplex import inverses
from pitsim.solver.mechanics.collapse import Sections
from pitsim.solver.strength.body import InsideOut, Memory
from pitsim.solver.strength.part import Balance, LoadedPart

# The longest step, as a share of the necking strain.
STRIDES = {"draft": 1 / 4, "standard": 1 / 6, "fine": 1 / 10}
# The first step is as long as the strain at first yield. Each is this much longer than the last,
# or shorter after a failure.
LENGTHENING, SHORTENING = 2.0, 3.0
# A step has converged when a correction changes the load and the step by under these shares.
LOAD_TOLERANCE, STEP_TOLERANCE = 2e-4, 0.02
MAX_ITERATIONS, MAX_FAILURES, MAX_STEPS = 14, 6, 120  # the failures are in a row
# A correction is shortened until the energy's slope along it is below this share of the first.
OVERSHOOT, MAX_SHORTENINGS = 0.6, 5
# The load has passed its maximum when it has fallen by this share.
FALL = 1e-3

type Ending = Literal["instability", "tearing", "not converged"]


@dataclass
class LoadPath:
    """The multiple of the loads against the greatest mean plastic strain through the metal."""

    factors: list[float] = field(default_factory=lambda: [0.0])
    strains: list[float] = field(default_factory=lambda: [0.0])
    ending: Ending = "not converged"
    factor: float = 0.0  # at failure; if the path did not converge, the most that was carried
    bound: float = np.inf  # if it did not converge, a factor that the part cannot exceed
    # At the step nearest to failure.
    displacement: Array = field(default_factory=lambda: np.zeros(0))
    plastic_strain: Array = field(default_factory=lambda: np.zeros(0))


def follow(part: LoadedPart, sections: Sections, accuracy: str) -> LoadPath:
    """Each step prescribes the strain where the metal flows most, and finds the load for it."""
    law, path, memory = part.body.law, LoadPath(), part.first_memory
    necking, stride = (
        law.hardening.necking_strain,
        law.hardening.first_yield / law.modulus,
    )
    now, failures = part.balance(np.zeros_like(part.body.mesh.nodes), 0.0, memory), 0
    part.linearize(now, memory)
    now = part.balance(part.unknowns.spread(part.solver.solve(now.unbalanced)), 0.0, memory)
    motion, rise = part.unknowns.spread(part.solver.solve(now.loads)), 1.0
    while len(path.factors) < MAX_STEPS and failures < MAX_FAILURES:
        rates, control = _flow(part, now.displacement, motion)
        share = stride / _rate_of_worst(sections, memory.equivalent, rates, stride)
        try:
            after = _corrected(part, memory, now, share * motion, share * rise, control)
        except (StepFailure, InsideOut, ArithmeticError):
            failures, stride = failures + 1, stride / SHORTENING
            continue
        motion, rise = after.displacement - now.displacement, after.factor - now.factor
        now, memory, failures = after, memory.after(after.state), 0
        path.factors.append(now.factor)
        path.strains.append(float(sections.means(memory.equivalent).max()))
        if now.factor == max(path.factors):
            path.factor, path.displacement = now.factor, now.displacement
            path.plastic_strain = memory.equivalent
        if now.factor < (1 - FALL) * path.factor or path.strains[-1] >= necking:
            return _concluded(path, necking)
        # The last step ends a little past the necking strain.
        longest = min(STRIDES[accuracy] * necking, 1.05 * necking - path.strains[-1])
        stride = min(LENGTHENING * stride, longest)
    return _bracketed(path, necking)


def _flow(part: LoadedPart, displacement: Array, motion: Array) -> tuple[Array, Array]:
    """The equivalent strain that a motion adds at each point; and, as forces on the unknowns, the
    measure of a motion that weighs the points by how fast they flow."""
    inverse = inverses(np.eye(3) + part.body.gradients(displacement))
    spatial = part.body.gradients(motion) @ inverse
    rate = (spatial + spatial.mT) / 2
    if part.body.law.state == "plane stress":
        rate[:, 2, 2] = -rate[:, 0, 0] - rate[:, 1, 1]
    rate -= np.trace(rate, axis1=1, axis2=2)[:, None, None] / 3 * np.eye(3)
    rates = np.sqrt(2 / 3 * np.einsum("pij,pij->p", rate, rate))
    # Each point counts alike, whatever its volume, or the rest of the part would hide the pit.
    weighted = rate * ((rates / rates.max()) / part.body.weights.ravel())[:, None, None]
    return rates, part.unknowns.gather(part.body.nodal_forces(weighted @ inverse.mT))


def _rate_of_worst(sections: Sections, strains: Array, rates: Array, stride: float) -> float:
    """The rate at which the worst section would gain `stride`, if the motion went on as it is."""
    means = sections.means(strains)
    return float((sections.means(rates) * stride / (means.max() + stride - means)).max())


def _corrected(
    part: LoadedPart, memory: Memory, start: Balance, motion: Array, rise: float, control: Array
) -> Balance:
    """Newton's method from a guess, keeping the measure `control` of its motion."""
    now = part.balance(start.displacement + motion, start.factor + rise, memory)
    size = np.abs(part.body.gradients(motion)).max()
    for _ in range(MAX_ITERATIONS):
        part.linearize(now, memory)
        of_loads, of_rest = part.solver.solve(now.loads), part.solver.solve(now.unbalanced)
        gain = -float(control @ of_rest) / float(control @ of_loads)
        change = of_rest + gain * of_loads
        now = _along(part, memory, now, change, gain)
        left = np.abs(part.body.gradients(part.unknowns.spread(change))).max()
        if abs(gain) < LOAD_TOLERANCE * abs(now.factor) and left < STEP_TOLERANCE * size:
            return now
    raise StepFailure("Newton's method did not converge")


def _along(part: LoadedPart, memory: Memory, start: Balance, change: Array, gain: float) -> Balance:
    factor, motion, share = start.factor + gain, part.unknowns.spread(change), 1.0
    first = float((start.unbalanced + gain * start.loads) @ change)
    for _ in range(MAX_SHORTENINGS):
        try:
            end = part.balance(start.displacement + share * motion, factor, memory)
        except InsideOut:
            share /= 4
            continue
        last = float(end.unbalanced @ change)
        if first <= 0 or last >= -OVERSHOOT * first:
            return end
        share *= max(first / (first - last), 0.2)
    return part.balance(start.displacement + share * motion, factor, memory)


def _bracketed(path: LoadPath, necking: float) -> LoadPath:
    """The path bends downward, so it stays under the line through its last two steps."""
    strains, factors = path.strains[-2:], path.factors[-2:]
    if len(strains) == 2 and strains[1] > strains[0]:
        slope = max((factors[1] - factors[0]) / (strains[1] - strains[0]), 0)
        path.bound = path.factor + slope * (necking - strains[1])
    return path


def _concluded(path: LoadPath, necking: float) -> LoadPath:
    """The lower of the greatest load and that at the necking strain, from between the steps."""
    strains, factors = np.array(path.strains[-3:]), np.array(path.factors[-3:])
    if len(factors) == 3 and (np.diff(strains) > 0).all():
        trials = np.linspace(strains[0], min(strains[-1], necking), 200)
        curve = np.polyval(np.polyfit(strains, factors, 2), trials)
        path.factor = max(float(curve.max()), *path.factors[:-1])
        has_peaked = curve[-1] < path.factor
    else:
        has_peaked = factors[-1] < path.factor
    path.ending = "instability" if has_peaked else "tearing"
    return path
