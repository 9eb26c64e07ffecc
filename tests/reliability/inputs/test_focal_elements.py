import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pitsim.reliability.evidence.boxes import all_boxes
from pitsim.reliability.evidence.curves import Bounds
from pitsim.reliability.evidence.propagation import Propagation
from pitsim.reliability.inputs.evidence import Evidence, combine
from pitsim.reliability.inputs.evidence_from_specimens import from_specimens
from pitsim.reliability.inputs.evidence_keys import parse_evidence
from pitsim.reliability.inputs.space import InputSpace

quick = settings(derandomize=True, max_examples=60, deadline=None, database=None)
ends = st.integers(-20, 20).map(lambda n: n / 4)
intervals = st.tuples(ends, ends).map(sorted)


@st.composite
def evidence(draw):
    rows = draw(st.lists(st.tuples(intervals, st.integers(1, 9)), min_size=1, max_size=4))
    total = sum(weight for _, weight in rows)
    return Evidence.from_rows([[*interval, weight / total] for interval, weight in rows])


def masses_below(body, level):
    """Belief and plausibility."""
    return Bounds(body.lower[:, None], body.upper[:, None], body.mass).mass_below(level)[:, 0]


def test_belief_counts_elements_wholly_below_and_plausibility_those_partly_below():
    body = Evidence.from_rows([[0, 1, 0.2], [1, 3, 0.5], [4, 5, 0.3]])
    assert masses_below(body, 2) == pytest.approx([0.2, 0.7])
    assert masses_below(body, 1) == pytest.approx([0, 0.2])


@quick
@given(evidence(), ends, st.integers(0, 99))
def test_any_distribution_that_fits_lies_between_belief_and_plausibility(body, level, seed):
    points = np.random.default_rng(seed).uniform(body.lower, body.upper)
    belief, plausibility = masses_below(body, level)
    assert belief - 1e-12 <= body.mass[points < level].sum() <= plausibility + 1e-12


@settings(quick, max_examples=15)
@given(evidence(), evidence(), st.floats(0, 3), st.integers(0, 99))
def test_propagated_curves_enclose_any_distribution_that_fits(first, second, wave, seed):
    def response(v):
        return np.sin(wave * v["a"]) + 0.1 * v["a"] * v["b"] - 0.05 * v["b"] ** 2

    rng = np.random.default_rng(seed)
    boxes = all_boxes({"a": first, "b": second}, {})
    bounds = Propagation(response, InputSpace(evidence={"a": first, "b": second}), rng).bounds()
    share = rng.beta(0.3, 0.3, (2, len(boxes.weight), 50))
    lower, upper = boxes.lower, boxes.upper
    drawn = response(
        {k: lower[k] + s * (upper[k] - lower[k]) for k, s in zip("ab", share, strict=True)}
    )
    for level in np.linspace(bounds.low.min(), bounds.high.max(), 25):
        probability = boxes.weight @ (drawn <= level).mean(axis=1)
        assert bounds.belief.probability(level) <= bounds.plausibility.probability(level) + 1e-12
        assert bounds.belief.probability(level - 1e-7) <= probability + 1e-12
        assert probability <= bounds.plausibility.probability(level + 1e-7) + 1e-12


def test_dempsters_rule():
    combined = parse_evidence(
        {"sources": [[[1, 3, 0.6], [2, 5, 0.4]], [[2, 4, 0.7], [4.5, 6, 0.3]]]}, float
    )
    assert combined.conflict == pytest.approx(0.18)
    expected = [[2, 3, 0.512195], [2, 4, 0.341463], [4.5, 5, 0.146341]]
    np.testing.assert_allclose(combined.rows(), expected, atol=1e-6)


@quick
@given(evidence(), evidence(), evidence())
def test_the_order_of_sources_does_not_matter(first, second, third):
    hedged = [
        Evidence.from_rows([*([a, b, 0.9 * m] for a, b, m in each.rows()), [-9, 9, 0.1]])
        for each in (first, second, third)
    ]
    forward, backward = combine(hedged), combine(hedged[::-1])
    np.testing.assert_allclose(forward.rows(), backward.rows())
    assert forward.conflict == pytest.approx(backward.conflict, abs=1e-12)


@quick
@given(st.lists(st.integers(-500, 500).map(lambda n: n / 10), min_size=2, max_size=40))
def test_evidence_from_specimens_brackets_their_own_distribution(values):
    body = from_specimens(values)
    assert body.mass.sum() == pytest.approx(1)
    assert body.hull == (min(values), max(values))
    for level in values:
        share = np.mean(np.array(values) <= level)
        assert masses_below(body, level - 1e-6)[0] - 1e-9 <= share
        assert share <= masses_below(body, level + 1e-6)[1] + 1e-9


def test_specimens_that_differ_by_round_off_make_one_element():
    assert from_specimens([0.3, 0.1 + 0.2, 0.3]).rows() == [[0.3, 0.1 + 0.2, 1]]


def test_a_ratio_of_exactly_four_fifths_does_not_merge_and_a_half_stands_alone():
    body = from_specimens([0.5] * 10 + [1.5] * 8 + [2.5] * 4 + [3.5], [0, 1, 2, 3, 4])
    assert [row[:2] for row in body.rows()] == [[0, 1], [1, 2], [2, 3], [2, 4]]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"evidence": [[0, 1, 0.5], [1, 2, 0.4]]}, "sum to 0.9"),
        ({"evidence": [[0, 1, 0.5], [3, 2, 0.5]]}, "row 2 is reversed"),
        ({"evidence": [[0, 1, 1.5], [1, 2, -0.5]]}, "row 2 has mass -0.5"),
        ({"evidence": [0, 1, 1]}, r"row 1 must be \[lower, upper, mass\]"),
        ({"evidence": [[0, float("nan"), 1]]}, "row 1 must be three finite"),
        ({"evidence": []}, "at least one row"),
        ({"evidence": [[0, 1, 1]], "mean": 1}, '"mean" does not go with'),
        ({"interval": [2, 1]}, "reversed"),
        ({"sources": [[[0, 1, 1]], [[2, 3, 1]]]}, "source 2 is in total conflict with source 1"),
        ({"sources": [[[0, 1, 1]], [[0, 3, 0.5]]]}, "source 2: the masses sum"),
        ({"specimens": [1, 2, 9], "edges": [0, 2, 4]}, "specimen 3 lies outside"),
        ({"specimens": [1, 2], "edges": [3, 0]}, "rising order"),
        ({"specimens": [1, 2], "bins": 0}, "between 1 and"),
        ({"specimens": [1]}, "at least two"),
    ],
)
def test_bad_evidence_is_named_with_its_place(table, message):
    with pytest.raises(ValueError, match=message):
        parse_evidence(table, float)
