"""The laws of hardening, and the return to the yield surface."""

import numpy as np
import pytest

from pitsim.physics import hardening
from pitsim.physics.plasticity import COMPONENTS, VonMises, from_mandel
from pitsim.physics.stress import von_mises

MODULUS = 200e9
LAWS = {
    "power": hardening.power_law(250e6, MODULUS, 0.1),
    "linear": hardening.linear(250e6, 2e9),
    "perfect": hardening.linear(250e6, 0),
    "two strengths": hardening.hollomon(310e6, 630e6, MODULUS),
    "with a plateau": hardening.tabulated(
        np.array([0, 0.015, 0.02, 0.05, 0.15]), 1e6 * np.array([300, 302, 350, 450, 560]), 300e6
    ),
}


def test_two_strengths_give_a_curve_through_both():
    law, n = LAWS["two strengths"], hardening.hollomon_exponent(310e6, 630e6, MODULUS)
    assert law.first_yield == pytest.approx(214e6, rel=0.003)
    plastic = np.linspace(0, 0.5, 50001)
    stress = law.flow(plastic)[0]
    total = plastic + stress / MODULUS
    assert np.interp(0.005, total, stress) == pytest.approx(310e6 * 1.005, rel=1e-5)
    assert (stress / np.exp(total)).max() == pytest.approx(630e6, rel=1e-6)
    assert law.necking_strain == pytest.approx(n, rel=0.02)


def test_the_necking_strain_is_where_the_slope_meets_the_stress():
    assert LAWS["power"].necking_strain == pytest.approx(0.1 - 250e6 / MODULUS, rel=0.002)
    assert LAWS["linear"].necking_strain == pytest.approx(1 - 250e6 / 2e9, rel=0.002)
    assert LAWS["with a plateau"].necking_strain == 0.15


@pytest.mark.parametrize("state", COMPONENTS)
@pytest.mark.parametrize("name", LAWS)
def test_the_return_obeys_hooke_and_the_flow_rule_and_has_the_exact_slope(name, state):
    law, random = VonMises(LAWS[name], MODULUS, 0.3, state), np.random.default_rng(1)
    count = len(law.components)
    strain = random.normal(size=(200, count)) * 10 ** random.uniform(-3.5, -0.5, (200, 1))
    before = random.uniform(0, 0.01, 200)
    response = law.respond(strain, before)
    flowing, gain = response.flowing, law.plastic_gain(response)
    assert 50 < len(flowing) < 200

    stress = np.zeros((len(flowing), 6))
    stress[:, law.components] = response.stress[flowing]
    flow = LAWS[name].flow(before[flowing] + gain[:, 6])[0]
    np.testing.assert_allclose(MODULUS * von_mises(from_mandel(stress)), flow, rtol=1e-9)
    np.testing.assert_allclose(gain[:, :3].sum(axis=1), 0, atol=1e-12)
    np.testing.assert_allclose(np.linalg.norm(gain[:, :6], axis=1), 1.5**0.5 * gain[:, 6])
    elastic = 1.3 * stress - 0.3 * stress[:, :3].sum(axis=1, keepdims=True) * [1, 1, 1, 0, 0, 0]
    np.testing.assert_allclose(
        (elastic + gain[:, :6])[:, law.components], strain[flowing], atol=1e-12
    )

    nudge = 1e-8 * random.normal(size=strain.shape)
    ahead, behind = (law.respond(strain + sign * nudge, before).stress for sign in (1, -1))
    predicted = (law.tangent(response) @ nudge[flowing, :, None])[..., 0]
    np.testing.assert_allclose(predicted, (ahead - behind)[flowing] / 2, atol=1e-12)
