"""The method for lists, against exact probabilities."""

import pytest
from scipy import special, stats

from pitsim import assess, load_study

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
TAIL = special.ndtr(-4.3)


@pytest.mark.parametrize(
    ("expression", "exact"),
    [
        ("4.3 - (a + b + c + d) / 2", TAIL),
        ("min(4.3 - a, 1000 * (4.3 - b), 4.3 + a) + 0 * c * d", 3 * TAIL),
        ("28 - a^2 - b^2 - c^2 - d^2", stats.chi2.sf(28, 4)),
        ("a - 1 + 0 * b * c * d", special.ndtr(1)),
    ],
)
def test_intervals_cover_the_exact_probability(expression, exact):
    study = {"model": {"expression": expression}, "inputs": dict.fromkeys("abcd", NORMAL)}
    study["method"] = {"name": "quick"}
    found = [assess(load_study(study, {"seed": seed})).summary for seed in range(10)]
    assert [each["failure_probability"] for each in found] == pytest.approx([exact] * 10, rel=0.15)
    covers = [
        s["failure_probability_lower"] < exact < s["failure_probability_upper"] for s in found
    ]
    assert sum(covers) >= 8
