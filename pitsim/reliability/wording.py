"""A study's answer in a few lines, for the terminal and the top of the report."""

import math
from collections.abc import Mapping
from typing import Any

from pitsim.arrays import Array
from pitsim.files.quantity_text import format_quantity, suitable_unit
from pitsim.reliability.outcome import Z95

_DATED = {"more than ": "after ", "less than ": "before "}


def duration(seconds: float) -> str:
    """A time in a unit that suits it."""
    return format_quantity(seconds, "s")


def at_times(times: Array | None, chosen: Array) -> str:
    """Words such as " at 3 days, 4 days" for some of the times; nothing without times."""
    if times is None:
        return ""
    some = times[chosen]
    if len(some) <= 3:
        return f" at {', '.join(map(duration, some))}"
    return f" at {len(some)} times from {duration(some[0])} to {duration(some[-1])}"


def reliability_text(reliability: float, index: float) -> str:
    """Near one, or where it is no round number, a reliability is told by its index."""
    digits = f"{reliability:.10g}"
    by_index = index > 5 or len(digits) > 9
    return f"reliability index {index:.4g}" if by_index else f"reliability {digits}"


def answer_lines(summary: Mapping[str, Any], headline: list[str]) -> list[str]:
    """The probability, the index, the life, what matters most, and how far to trust them."""
    lines = [*(headline or _probability_lines(summary))]
    if summary["method"] == "plain":
        return [_plain_line(summary["life"])]
    if not summary.get("observations", {}).get("explained", True):
        lines.insert(0, "The model cannot explain the observations, so what follows is no forecast")
    elif "life" in summary and "life_bounds" not in summary:
        decides = "observations" in summary or "target_annual_probability" in summary["life"]
        lines.insert(0 if decides else len(lines), _life_line(summary["life"]))
    if len(summary["importance"]) > 1:
        lines.append(importance_line(summary, importance_time(summary)))
    return [*lines, method_line(summary)]


def importance_line(summary: Mapping[str, Any], when: str) -> str:
    """The answer's line on the inputs that matter most."""
    leading = [name for name, share in summary["importance"].items() if share >= 0.005][:4]
    shares = ", ".join(f"{name} {share_text(summary, name)}" for name in leading)
    return f"Inputs that matter most: {shares}" + (f" ({when})" if when else "")


def method_line(summary: Mapping[str, Any]) -> str:
    """The answer's line on how it was found."""
    verdict = "converged" if summary["converged"] else "NOT CONVERGED"
    return f"Method: {summary['method']}, {summary['model_calls']:,} model calls, {verdict}"


def index_text(summary: Mapping[str, Any]) -> str:
    """The reliability index or its bound, or nothing if there is no finite one."""
    index = summary.get("reliability_index")
    if index is None or not math.isfinite(index):
        return ""
    return f"above {index:.2f}" if summary["is_upper_bound"] else f"{index:.3f}"


def index_line(summary: Mapping[str, Any]) -> str:
    """The answer's line on the reliability index."""
    return f"Reliability index: {index_text(summary)}"


def share_text(summary: Mapping[str, Any], name: str) -> str:
    """An input's importance, with the half-width of its 95% interval if that was stored."""
    share = summary["importance"][name]
    if "importance_error" not in summary:
        return f"{share:.0%}"
    half = math.ceil(100 * Z95 * summary["importance_error"][name])
    return f"{100 * share:.0f} ± {half}%"


def importance_time(summary: Mapping[str, Any]) -> str:
    """Words for when the importance holds; none if the study does not run over time."""
    time = summary.get("importance_time_s", summary.get("time_s"))
    if time is None:
        return ""
    life = summary.get("life", {})
    known = life.get("relation") == "equal to"
    at_life = known and math.isclose(life["time_s"], time, rel_tol=0.011)
    return f"at the life, {duration(life['time_s'])}" if at_life else f"at {duration(time)}"


def change_of(x: Mapping[str, float]) -> float:
    """How much observations have moved and narrowed an input, in its prior's deviations."""
    return (abs(x["mean"] - x["prior_mean"]) + abs(x["std"] - x["prior_std"])) / x["prior_std"]


def _probability_lines(summary: Mapping[str, Any]) -> list[str]:
    when = f" at {duration(summary['time_s'])}" if "time_s" in summary else ""
    probability = summary["failure_probability"]
    if summary["is_upper_bound"]:
        return [
            f"Probability of failure{when}: below {probability:.2g} (no failure was seen)",
            index_line(summary),
        ]
    lower, upper = summary["failure_probability_lower"], summary["failure_probability_upper"]
    kind = summary.get("interval", "95% interval")
    band = f" ({kind} {lower:.4g} to {upper:.4g})" if upper > lower else ""
    lines = [f"Probability of failure{when}: {probability:.4g}{band}"]
    return [*lines, index_line(summary)] if index_text(summary) else lines


def _plain_line(life: Mapping[str, Any]) -> str:
    """The life of a study with no random input, whose interval is that of a pit's history."""
    is_bound, (lower, upper) = life["relation"] == "more than", (life["lower_s"], life["upper_s"])
    text = f"{'more than ' * is_bound}{duration(life['time_s'])}"
    if not life["time_s"]:
        text = "no failure at any time" if is_bound else "none, as the part has failed at the start"
    elif lower and upper:
        text += f", between {duration(lower)} and {duration(upper)}"
    date = f", on {life['date']}" if "date" in life and life["time_s"] else ""
    return f"Life: {text}{date} (no input is random)"


def _life_line(life: Mapping[str, Any]) -> str:
    target = reliability_text(life["target_reliability"], life["target_index"])
    relation = "" if life["relation"] == "equal to" else f"{life['relation']} "
    notes = []
    if life["lower_s"] is not None and life["upper_s"] is not None:
        size, symbol = suitable_unit(life["time_s"], "s")
        notes.append(f"{life['lower_s'] / size:.4g} to {life['upper_s'] / size:.4g} {symbol}")
    elif life["lower_s"] is not None:
        notes.append(f"at least {duration(life['lower_s'])}")
    if life["interpolated"]:
        notes.append("interpolated between output times")
    remark = f" ({'; '.join(notes)})" if notes else ""
    time = f"{relation}{duration(life['time_s'])}{remark}"
    date = life.get("date")
    if not (annual := life.get("target_annual_probability")):
        return f"Life at {target}: {time}" + (
            f", which is {_DATED.get(relation, '')}{date}" if date else ""
        )
    if life["time_s"] == 0:
        return f"Act now: the annual probability of failure is above {annual:g} from the start"
    if life["relation"] == "less than":
        return f"Inspect early: the annual probability of failure passes {annual:g} in {time}"
    when = date or duration(life["time_s"])
    if life["relation"] == "more than":
        return f"The annual probability of failure stays below {annual:g} until at least {when}"
    return f"Next inspection by {when}: the annual probability passes {annual:g} at {time}"
