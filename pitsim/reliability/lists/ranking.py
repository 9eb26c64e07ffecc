"""The order of a list's rows, the probability that any of them fails, and both in words."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pitsim.arrays import Array
from pitsim.files.text import counted, shorten
from pitsim.reliability.wording import duration, reliability_text
from pitsim.sweep.result import CaseRecord

PROBABILITY = "failure_probability"
CURVE = (PROBABILITY, f"{PROBABILITY}_lower", f"{PROBABILITY}_upper")
_SHOWN = 5

type Final = Mapping[str, Any]


def ranks(finals: Sequence[Final]) -> list[int | None]:
    """1 for the shortest life, and of like lives the likelier to fail; None for no result."""

    def urgency(row: int) -> tuple[float, float]:
        final = finals[row]
        endless = final.get("life_relation", "more than") == "more than"
        seen = 0.0 if final.get("is_upper_bound") else final[PROBABILITY]
        return math.inf if endless else final["life_s"], -seen

    order = sorted((k for k, each in enumerate(finals) if PROBABILITY in each), key=urgency)
    rank = {row: place for place, row in enumerate(order, 1)}
    return [rank.get(row) for row in range(len(finals))]


def any_failure(records: Sequence[CaseRecord]) -> dict[str, Array] | None:
    """That any row has failed by each time, if rows fail independently; None if times differ.

    `worst_row` is what is left of it if they all fail together.
    """
    curves = [
        each["curve"] or {name: [each["final"][name]] for name in CURVE}
        for each in records
        if PROBABILITY in each.get("final", {})
    ]
    if not curves or any(each.get("time_s") != curves[0].get("time_s") for each in curves):
        return None
    line = {"time_s": np.array(curves[0]["time_s"])} if "time_s" in curves[0] else {}
    with np.errstate(divide="ignore"):
        for name in CURVE:
            safe = np.log1p(-np.array([each[name] for each in curves], dtype=float))
            line[name] = 0.0 - np.expm1(safe.sum(axis=0))
    return line | {"worst_row": np.max([each[PROBABILITY] for each in curves], axis=0)}


def life_text(final: Final) -> str:
    """A row's life, with its date if the study has one."""
    if final.get("life_s") is None or math.isnan(final["life_s"]):
        return "not known"
    if not final["life_s"]:
        return "no end" if final["life_relation"] == "more than" else "due now"
    relation = "" if final["life_relation"] == "equal to" else f"{final['life_relation']} "
    date = f" ({final['life_date']})" if final.get("life_date") else ""
    return f"{relation}{duration(final['life_s'])}{date}"


def probability_text(final: Final) -> str:
    return f"{'below ' if final['is_upper_bound'] else ''}{final[PROBABILITY]:.3g}"


def life_heading(about: Mapping[str, Any]) -> str:
    """What the lives are the lives at."""
    if about["method"] == "plain" or "target_index" not in about:
        return "life"
    if annual := about.get("target_annual_probability"):
        return f"life at an annual probability of {annual:g}"
    return f"life at {reliability_text(about['target_reliability'], about['target_index'])}"


def answer_lines(
    summary: Mapping[str, Any], finals: Sequence[Final], names: Sequence[str]
) -> list[str]:
    """The most urgent rows, then the whole line."""
    ranked = sorted((rank, row) for row, rank in enumerate(ranks(finals)) if rank)
    lines = [f"{len(ranked)} of {counted(len(finals), 'case')} assessed"]
    if ranked:
        lines[0] += f", and ranked by {summary['ranked_by']}:"
    for rank, row in ranked[:_SHOWN]:
        final = finals[row]
        parts = [life_text(final)] if "life_s" in final else []
        if not summary["plain"]:
            parts.append(f"probability of failure {probability_text(final)}{_by(final)}")
        parts += [f"{final['first_mode']} first"] if "first_mode" in final else []
        lines.append(f"  {rank}. {shorten(names[row], 60)}: {', '.join(parts)}")
    if PROBABILITY in summary:
        some = f" of those {len(ranked)}" if len(ranked) < len(finals) else ""
        lines.append(
            f"Probability that any{some} fails{_by(summary)}: {probability_text(summary)} if they "
            f"are independent, and {summary['worst_row']:.3g} if they fail together"
        )
    return lines


def _by(final: Final) -> str:
    return f" by {duration(final['time_s'])}" if "time_s" in final else ""
