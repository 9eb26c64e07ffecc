"""Net sections and short cracks, against what defines them."""

import numpy as np
import pytest

from pitsim.fracture.net_section import share_left, yielding_half_length
from pitsim.fracture.short_cracks import intrinsic_length


def test_the_ligament_beside_a_yielding_crack_bears_the_strength():
    half_length = yielding_half_length(0.1, 60e6, 300e6)
    assert 60e6 * 0.1 / (0.1 - 2 * half_length) == pytest.approx(300e6)


def test_a_flaw_across_the_whole_plate_leaves_the_wall_below_it():
    assert share_left(2e-3, 0.05, 10e-3, 0.05) == pytest.approx(0.8)


def test_a_crack_of_intrinsic_length_is_at_the_threshold_under_the_fatigue_limit():
    length = intrinsic_length(3e6, 200e6, 0.73)
    assert 0.73 * 200e6 * np.sqrt(np.pi * length) == pytest.approx(3e6)
