import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.weightstats import DescrStatsW

from superlearn.learners import _scaling
from superlearn.learners._base import Problem
from superlearn.learners._scaling import Scaling, outcome_standardisation
from tests.helpers import normal

X, y, weight = 3 + 2 * normal(40, 5), 7 + 4 * normal(40, seed=1), np.linspace(1, 5, 40)


@pytest.mark.parametrize("cells_copied", [10, 90, 1000])
def test_standardising_uses_weighted_means_and_deviations(cells_copied, monkeypatch):
    monkeypatch.setattr(_scaling, "_MOST_CELLS_COPIED", cells_copied)
    scaling = Scaling.of(Problem(X, y, weight, None, None, False, 0))
    columns, outcome = DescrStatsW(X, weight), DescrStatsW(y, weight)
    assert_allclose(scaling.scale_x(X, float), columns.demeaned / columns.std)
    assert_allclose(scaling.scale_y(y), outcome.demeaned / outcome.std)
    assert_allclose(scaling.unscale_y(outcome.demeaned / outcome.std), y)


def test_a_binary_outcome_keeps_its_scale_as_by_default():
    assert outcome_standardisation(Problem(X, y > 7, weight, None, None, True, 0)) == (0, 1)
    assert_allclose(Scaling(np.zeros(5), np.ones(5)).scale_y(y), y)


def test_an_outcome_that_varies_only_in_its_last_digits_is_scaled_by_its_range():
    nearly_constant = 1e13 + np.arange(40) % 3
    assert (
        outcome_standardisation(Problem(X, nearly_constant, weight, None, None, False, 0))[1] == 2
    )
