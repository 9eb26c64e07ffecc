"""The least and greatest value of a response in every box.

An input along which the response only rises, or only falls, is set to the ends of its interval.
The others are searched. Trends are first read from lines across the boxes, and then put to the
test in every cell: one point inside that lies beyond the extremes withdraws them all.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pitsim.arrays import Array
from pitsim.reliability.evidence import search
from pitsim.reliability.evidence.boxes import CHUNK, Boxes, Response, SampledBoxes
from pitsim.reliability.evidence.curves import Bounds
from pitsim.reliability.evidence.search_plan import Allowance, Plan

SCREEN_CALLS = 4096  # spent on reading the trends
LEAST_PROBES = 8192  # points inside the boxes, however few those are
PILOT_CELLS = 96
SEARCH_TOLERANCE = 1e-3  # of the response's spread, for a lighter search to be accepted


def make_plan(
    response: Response,
    boxes: Boxes,
    allowance: Allowance,
    rng: Generator,
    effort: search.Effort | None = None,
) -> Plan:
    """Read the response's trends and, unless told, choose how hard to search where it has none."""
    axes = len(boxes.lower)
    if not axes:
        return Plan((), allowance=allowance)
    cells = _telling_cells(boxes, max(PILOT_CELLS, SCREEN_CALLS // (8 * axes)), rng)
    trend = tuple(_trend(response, cells, axis, allowance, rng) for axis in range(axes))
    plan = Plan(trend, effort, allowance)
    if effort or not plan.free:
        return plan
    return _with_effort(plan, response, cells, boxes.count, rng)


def find_extremes(response: Response, boxes: Boxes, plan: Plan, rng: Generator) -> Bounds | Plan:
    """The least and greatest response in each cell, or a stricter plan if this one misses some.

    A cell in which the model fails could hold anything, so it gets minus and plus infinity.
    """
    low, high = np.empty(boxes.shape), np.empty(boxes.shape)
    probes = -(-LEAST_PROBES // boxes.count)
    for chunk in boxes.chunks():
        cells = boxes.cells(chunk)
        least = locate(response, cells, plan, 1, rng)[0]
        greatest = locate(response, cells, plan, -1, rng)[0] if plan.trend else least
        if plan.trend and not plan.declared:
            inside = _probe(response, cells, probes, rng)
            missed = _beyond(inside, least, greatest, plan)
            if len(missed) and not plan.beaten:
                return _stricter(plan, response, cells, missed, boxes.count, rng)
            least, greatest = np.minimum(least, inside[0]), np.maximum(greatest, inside[1])
        failed = np.isnan(least) | np.isnan(greatest)
        if failed.any():
            least, greatest = np.where(failed, -np.inf, least), np.where(failed, np.inf, greatest)
        low[chunk], high[chunk] = (each.reshape(low[chunk].shape) for each in (least, greatest))
    return Bounds(low, high, boxes.weight)


def locate(
    response: Response, cells: SampledBoxes, plan: Plan, sense: int, rng: Generator
) -> tuple[Array, Array]:
    """The least (sense +1) or greatest (-1) response in each cell, and its position there."""
    corner = (sense * np.array(plan.trend) < 0).astype(float)
    if not plan.free:
        return response(cells.at(corner)), corner
    axes = len(plan.free)
    size = max(1, 4 * CHUNK // (plan.effort.scan_size(axes) if plan.effort else 2**axes))
    values, position = np.empty(cells.count), np.tile(corner[:, None], cells.count)
    for start in range(0, cells.count, size):
        part = slice(start, start + size)
        values[part], position[plan.free, part] = _search(
            response, cells.take(part), plan, corner, sense, rng
        )
    return values, position


def _search(
    response: Response,
    cells: SampledBoxes,
    plan: Plan,
    corner: Array,
    sense: int,
    rng: Generator,
) -> tuple[Array, Array]:
    failed = np.zeros(cells.count, dtype=bool)

    def objective(points: Array) -> Array:
        position = np.tile(corner[:, None, None], (1, *points.shape[1:]))
        position[plan.free] = points
        values = sense * response(cells.at(position)).reshape(-1, cells.count)
        failed[np.isnan(values).any(axis=0)] = True
        return values

    if plan.effort:
        value, point = search.minimise(objective, len(plan.free), plan.effort, rng)
    else:
        corners = search.corners(len(plan.free))[:, :, None]
        value, point = search.best(corners.repeat(cells.count, axis=2), objective(corners))
    return np.where(failed, np.nan, sense * value), point


def _telling_cells(boxes: Boxes, count: int, rng: Generator) -> SampledBoxes:
    """Cells at random, and first those where an input is at its least or greatest."""
    rows, columns = (rng.integers(size, size=count) for size in boxes.shape)
    arrays = [*boxes.lower.values(), *boxes.upper.values(), *boxes.random.values()]
    ends = [(array, at) for array in arrays for at in (array.argmin(), array.argmax())]
    for cell, (array, at) in enumerate(ends[: count // 2]):
        (rows if array.ndim == 2 else columns)[cell] = at
    return boxes.cells((rows, columns))


def _trend(
    response: Response, cells: SampledBoxes, axis: int, allowance: Allowance, rng: Generator
) -> int:
    """Follow one axis across each cell: from end to end, with a short step at either end."""
    through = rng.random((len(cells.lower), 1, cells.count))
    through[:, :, ::2] = through[:, :, ::2].round()  # extremes are often on an edge
    position = through.repeat(8, axis=1)
    position[axis, [0, 1, 6, 7]] = np.array([0, 1e-3, 1 - 1e-3, 1])[:, None]
    position[axis, 2:6] = 1e-3 + (np.arange(4)[:, None] + rng.random((4, cells.count))) * 0.998 / 4
    line = response(cells.at(position)).reshape(8, cells.count)
    rises = allowance.exceeds(line, np.fmin.accumulate(line)).any()
    falls = allowance.exceeds(np.fmax.accumulate(line), line).any()
    if rises and falls:
        return 0
    return -1 if falls else 1


def _probe(
    response: Response, cells: SampledBoxes, count: int, rng: Generator
) -> tuple[Array, Array]:
    """The least and greatest response at `count` random points in each cell."""
    axes = len(cells.lower)
    if count == 1:
        values = response(cells.at(rng.random((axes, cells.count))))
        return values, values
    values = response(cells.at(rng.random((axes, count, cells.count)))).reshape(count, -1)
    return values.min(axis=0), values.max(axis=0)


def _beyond(inside: tuple[Array, Array], least: Array, greatest: Array, plan: Plan) -> Array:
    """The cells in which a probe lies outside the extremes that were found."""
    suspect = np.flatnonzero((inside[0] < least) | (inside[1] > greatest))
    if not len(suspect):
        return suspect
    slack = _search_slack(least, greatest)[suspect] if plan.free else 0.0
    below = plan.allowance.exceeds(least[suspect], inside[0][suspect], slack)
    return suspect[below | plan.allowance.exceeds(inside[1][suspect], greatest[suspect], slack)]


def _search_slack(least: Array, greatest: Array) -> Array:
    with np.errstate(invalid="ignore"):
        spread = np.nan_to_num(greatest - least, posinf=0.0)
    return SEARCH_TOLERANCE * spread


def _stricter(
    plan: Plan, response: Response, cells: SampledBoxes, missed: Array, count: int, rng: Generator
) -> Plan:
    """The next plan to try when this one missed an extreme: no trends, then more effort."""
    if any(plan.trend):
        others = rng.integers(cells.count, size=PILOT_CELLS)
        pilot = cells.take(np.append(missed[: PILOT_CELLS // 2], others))
        return _with_effort(
            replace(plan, trend=(0,) * len(plan.trend)), response, pilot, count, rng
        )
    harder = (each for each in plan.searches(count) if each.calls_per_cell > plan.calls_per_cell)
    return next(harder, replace(plan, beaten=True))


def _with_effort(
    plan: Plan, response: Response, cells: SampledBoxes, count: int, rng: Generator
) -> Plan:
    """The lightest search that matches the most thorough one on a pilot of cells."""
    *lighter, thorough = plan.searches(count)
    if not lighter:
        return thorough
    pilot = cells.take(slice(PILOT_CELLS))

    def extremes(each: Plan) -> Array:
        return np.array([sense * locate(response, pilot, each, sense, rng)[0] for sense in (1, -1)])

    reference = extremes(thorough)
    slack = _search_slack(reference[0], -reference[1])
    for each in lighter:
        if not plan.allowance.exceeds(extremes(each), reference, slack).any():
            return each
    return thorough
