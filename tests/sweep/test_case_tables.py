import pytest

from pitsim.errors import InputError
from pitsim.sweep.cases import make_cases


@pytest.fixture
def cases_of(repository, tmp_path):
    def read(text):
        (tmp_path / "cases.csv").write_text(text)
        scenario = repository / "scenarios" / "stainless-316.toml"
        return make_cases(scenario, {}, [{}], tmp_path / "cases.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "load.stress (10^6 Pa)\n20\n40\n",
        "log load.stress (Pa)\n7.301029995663981\n7.602059991327962\n",
        "# Stresses in MPa\nload.stress\n20\n40\n",
        "load.stress\nMPa\n20\n40\n",
    ],
)
def test_scales_and_notes_are_honoured(cases_of, text):
    cases = cases_of(text)
    assert [case.scenario.load.stress for case in cases] == pytest.approx([20e6, 40e6])
    assert "load.stress from '" in cases[0].readings[0]
    assert "2 rows used, none left out" in cases[0].readings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "load.stress (MPa)\nhigh\n20\n40\n60\n",
            r'(?s)load.stress: "high" is not a number.*line 2',
        ),
        ("load.stress,time.end\nhigh,long\n1 MPa,1 s\n2 MPa,2 s\n", r'(?s)"high".*line 2'),
        ("load.stress x 1000 (MPa)\n20\n40\n", "multiplied by 1000, or divided"),
        ("# Stresses in ksi\nload.stress (MPa)\n20\n40\n", "in MPa, but the file also says"),
    ],
)
def test_a_fault_is_named_with_its_place(cases_of, text, message):
    with pytest.raises(InputError, match=message):
        cases_of(text)
