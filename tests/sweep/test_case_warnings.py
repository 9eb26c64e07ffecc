"""A sweep groups its cases' warnings by their codes."""

from pitsim.cautions import Caution, stored_cautions
from pitsim.sweep.case_warnings import grouped_cautions


def finished(*cautions):
    return {"status": "finished", "pitsim": "1", **stored_cautions(cautions)}


def grouped(*records):
    return list(grouped_cautions(dict(enumerate(records, start=1)), "1"))


def test_one_code_is_one_warning_whatever_its_words():
    found = grouped(finished(Caution("a", "At 5 s.")), finished(Caution("a", "At 2 min.")))
    assert found == [Caution("a", "Case 1: At 5 s. Likewise case 2.")]


def test_no_warning_hides_another():
    twice = finished(Caution("a", "Above."), Caution("a", "Below."))
    uncoded = {"status": "finished", "pitsim": "1", "warnings": ["One.", "Two."]}
    texts = [caution.text for caution in grouped(twice, uncoded)]
    assert texts == ["Case 1: Above.", "Case 1: Below.", "Case 2: One.", "Case 2: Two."]


def test_failures_with_different_causes_point_to_the_table():
    mesh, memory = ({"status": "failed", "cause": cause} for cause in ("no mesh", "no memory"))
    text = "Case 1: failed, and has no result: no mesh. Likewise case 2."
    assert grouped(mesh, mesh) == [Caution("case_failed", text)]
    assert grouped(mesh, memory)[0].text == f"{text} sweep.csv gives the cause of each."
