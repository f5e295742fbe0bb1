import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orthocate._estimands import chances
from orthocate._estimands.weights import NAMED

TABLE = pd.DataFrame({"propensity0": [0.5] * 3, "propensity1": 0.4, "propensity2": 0.1})
CHANCES = TABLE.to_numpy()
EACH_ARM = np.arange(3.0)


def test_the_chances_have_a_column_for_each_arm():
    assert_allclose(chances.chances(TABLE, 3), CHANCES)
    assert_allclose(chances.chances(pd.DataFrame({"propensity": [0.3]}), 2), [[0.7, 0.3]])


def test_the_overlap_weight_of_three_arms_is_li_and_lis_and_its_curvature_has_that_mean():
    weight, curvature = chances.weight_and_curvature(NAMED["overlap"], EACH_ARM, CHANCES)
    assert_allclose(weight, 1 / (2 + 2.5 + 10))
    assert_allclose(curvature, np.array([4, 6.25, 100]) / 14.5**2)
    assert CHANCES[0] @ curvature == pytest.approx(1 / 14.5)


def test_three_arms_take_the_uniform_weight_and_no_other():
    assert_allclose(chances.weight_and_curvature(NAMED["uniform"], EACH_ARM, CHANCES), 1)
    with pytest.raises(ValueError, match="more than two arms"):
        chances.weight_and_curvature(NAMED["treated"], EACH_ARM, CHANCES)
