"""The evidence method's answer in a few lines."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from pitsim.files.quantity_text import format_quantity
from pitsim.reliability.outcome import Z95, Outcome
from pitsim.reliability.wording import duration, reliability_text


def headline(outcome: Outcome, time: float | None) -> list[str]:
    summary, when = outcome.summary, "" if time is None else f" at {duration(time)}"
    lines = list(_margin_lines(summary, when))
    if life := summary.get("life_bounds"):
        lines += _life_lines(life)
    if outcome.estimates:
        lines.append(_failure_line(outcome, when))
    if any(run["surrogate_calls"] for run in summary["propagations"]):
        lines.append("The bounds were found through Kriging")
    return lines


def life_text(value: float | None, unit: str) -> str:
    """A life for people. JSON stores an infinite one as null."""
    if value is None or math.isinf(value):
        return "unlimited"
    if unit == "s":
        return duration(value)
    return f"{float(f'{value:.5g}'):,.0f} {unit}"


def target_text(life: Mapping[str, Any]) -> str:
    return reliability_text(life["reliability"], life["reliability_index"])


def factor_text(margin: Mapping[str, Any]) -> str:
    """A confidence factor with its 95% sampling error."""
    factor, error = margin["confidence_factor"], margin["standard_error"]
    if factor is None or math.isinf(factor):
        return "infinite" if margin["verdict"] == "acceptable" else "none"
    if error is None or math.isinf(error):
        return f"{factor:.3f}, error unknown"
    return f"{factor:.3f} ± {Z95 * error:.3f}" if error else f"{factor:.3f}"


def _margin_lines(summary: Mapping[str, Any], when: str) -> Iterator[str]:
    if "margins" not in summary:
        return
    weakest = min(summary["margins"], key=lambda each: each["confidence_factor"])
    verdict = f"{summary['verdict']} (it must exceed 1)"
    yield f"Confidence factor{when}: {factor_text(weakest)}, {verdict}"
    margin, uncertainty = (
        format_quantity(weakest[key], weakest["unit"]) for key in ("margin", "uncertainty")
    )
    yield (
        f"{weakest['name']}: a margin of {margin} to its {weakest['side']} limit, against an "
        f"uncertainty of {uncertainty} at {100 * weakest['coverage']:.10g}% coverage"
    )


def _life_lines(life: Mapping[str, Any]) -> Iterator[str]:
    def text(key: str) -> str:
        return life_text(life[key], life["unit"])

    share = Z95 * life["standard_error"] / (life["design_life"] or 1)
    error = f" ± {100 * share:.2g}%" if 0 < share < math.inf else ""
    envelope = f", by the envelope of {', '.join(life['rivals'])}" if life["rivals"] else ""
    yield f"Design life at {target_text(life)}: {text('design_life')}{error}{envelope}"
    plain = "" if math.isnan(life["monte_carlo"]) else f"; Monte Carlo gives {text('monte_carlo')}"
    yield f"At that reliability the evidence allows up to {text('optimistic_life')}{plain}"
    if not math.isnan(life["minimum"]):
        yield f"Life by interval analysis: {text('minimum')} to {text('maximum')}"


def _failure_line(outcome: Outcome, when: str) -> str:
    belief, plausibility = outcome.summary["failure_probability_bounds"]
    estimate = outcome.estimates[-1]
    if estimate.is_upper_bound:
        why = "" if estimate.converged else " (no failure was seen)"
        return f"Probability of failure{when}: below {plausibility:.2g}{why}"
    error = f" ± {Z95 * estimate.standard_error:.2g}" if estimate.standard_error > 1e-300 else ""
    if belief == plausibility:
        return f"Probability of failure{when}: {plausibility:.4g}{error}"
    return (
        f"Probability of failure{when}: between {belief:.4g} (belief) and "
        f"{plausibility:.4g}{error} (plausibility)"
    )
