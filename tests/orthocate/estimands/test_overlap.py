import numpy as np
import pytest

from orthocate._estimands.overlap import expected_members
from superlearn.toolkit import Sampling


def test_a_part_expects_its_share_of_the_members_or_of_the_clusters_that_it_touches():
    part, target, pairs = np.array([1, 0, 1, 0]) > 0, np.array([1, 9, 0.5, 9.5]), np.arange(4) // 2
    assert expected_members(part, np.ones(4, bool), 8, Sampling(target)) == pytest.approx(0.6)
    assert expected_members(part, pairs == 0, 8, Sampling(target, pairs)) == 1
