"""The distributions that scenarios and studies share."""

import random

import pytest

from pitsim.distributions import distribution_of
from pitsim.scenario.random_pits import Sizes

FAMILIES = ["normal", "lognormal", "weibull", "gumbel"]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_has_the_moments_and_the_quantiles_that_state_it(family):
    law = distribution_of(family, {"mean": 5e-6, "std": 1.5e-6})
    assert (law.mean / 5e-6, law.std / 1.5e-6) == pytest.approx((1, 1), rel=1e-6)
    for probability in (1e-9, 0.3, 0.999):
        assert law.law.cdf(law.quantile(probability)) == pytest.approx(probability, rel=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_seed_gives_the_radius_of_the_first_release(family):
    micrometres = {
        "normal": 3.3410068232,
        "lognormal": 3.4613982303,
        "weibull": 3.289019892,
        "gumbel": 3.5100498871,
    }
    radius = Sizes(distribution=family, mean="5 um", cov=0.3).draw(random.Random(1))
    assert 1e6 * radius == pytest.approx(micrometres[family], rel=1e-9)
