"""The annual probability of failure, and the date on which it passes a target."""

import datetime

import numpy as np
import pytest
from cases.inspections import ANOMALY, YEAR, annual_at, depth_at, inspection_due

from pitsim import assess, load_study
from pitsim.errors import InputError
from pitsim.reliability.annual import annual_probability

PRIOR = {"mean": [3, 0.2], "covariance": np.diag([0.74, 0.08]) ** 2}
UNSEEN = {key: table for key, table in ANOMALY.items() if key != "observations"}


def test_the_next_inspection_falls_where_the_annual_probability_passes_its_target():
    changes = {"target.annual_probability": 1e-4, "time.start": datetime.date(2020, 1, 1)}
    result = assess(load_study(ANOMALY, changes))
    annual, life = result.reliability["annual_failure_probability"], result.summary["life"]
    assert annual == pytest.approx(annual_at([9, 10, 15, 20]), rel=0.08)
    assert life["lower_s"] < inspection_due(1e-4) * YEAR < life["upper_s"] < 1.01 * life["lower_s"]
    assert life["date"].startswith("2029-04")


@pytest.mark.parametrize("method", ["auto", "form"])
def test_an_annual_target_needs_no_observations(method):
    study = UNSEEN | {"time": {"end": "12 years", "output_every": "1 year"}}
    changes = {"target.annual_probability": 5e-3, "method.name": method}
    life = assess(load_study(study, changes)).summary["life"]
    assert life["time_s"] / YEAR == pytest.approx(inspection_due(5e-3, **PRIOR), rel=0.01)


@pytest.mark.parametrize("step", [0.25, 1, 2, 5])
def test_the_annual_probability_is_right_or_blank_at_any_spacing(step):
    years = np.arange(step, 30.1, step)
    found = annual_probability(years * YEAR, depth_at(years, **PRIOR).sf(7.6))
    given = (years > 1) & ~np.isnan(found)
    assert found[given] == pytest.approx(annual_at(years[given], **PRIOR), rel=0.1)
    assert given[years >= 10].all()


def test_an_annual_target_is_refused_without_time():
    study = {"model": {"expression": "limit - d0"}, "inputs": ANOMALY["inputs"]}
    with pytest.raises(InputError, match="annual_probability: the model does not"):
        load_study(study, {"target.annual_probability": 1e-4})
