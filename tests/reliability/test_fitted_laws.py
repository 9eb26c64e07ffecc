"""The error of a law that was fitted to few maxima."""

import numpy as np
import pytest
from scipy import stats

from pitsim import assess, load_study
from pitsim.reliability.fitted_laws import _VARIATES, quantile_errors


def test_the_band_covers_a_far_quantile_of_nine_maxima():
    rng, variate = np.random.default_rng(3), 12.0
    fits = np.array([stats.gumbel_r.fit(rng.gumbel(size=9)) for _ in range(400)])
    errors = (variate - fits[:, 0]) / fits[:, 1] - variate
    low, high = (np.interp(variate, _VARIATES, quantile_errors(9, p)) for p in (0.025, 0.975))
    assert [(errors < low).mean(), (errors > high).mean()] == pytest.approx([0.025] * 2, abs=0.02)


def test_the_interval_spans_the_band_of_the_fit(repository):
    scan = {"scan": str(repository / "scenarios/data/made-up-pits.csv"), "blocks": 9}
    inputs = {"depth": scan | {"unit": "um", "pitch": "2 um"}, "limit": "45 um"}
    study = {"model": {"expression": "limit - depth"}, "inputs": inputs, "method": {"name": "form"}}
    summary = assess(load_study(study)).summary
    law = summary["scans"][0]["deepest_pit"]
    variate = (45e-6 - law["block_location_m"]) / law["scale_m"]
    for key, level in {"lower": 0.025, "upper": 0.975}.items():
        true_variate = np.interp(variate, _VARIATES + quantile_errors(9, level), _VARIATES)
        exact = stats.gumbel_r.sf(true_variate - np.log(9))
        assert summary[f"failure_probability_{key}"] == pytest.approx(exact, rel=0.1)
    assert "fitted_law_uncertain" in summary["warning_codes"]
