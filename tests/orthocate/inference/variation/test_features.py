import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from orthocate._inference.variation.features import Features
from orthocate._inference.variation.selection import Blocks
from tests.helpers import normal

ONES = np.ones(200)


def test_a_numbers_trend_is_its_normal_scores_so_that_units_and_outliers_do_not_count():
    values = normal(200).round(1)
    (trend,) = Features(values, ONES).trends()
    assert_allclose(trend, stats.norm.ppf((stats.rankdata(values) - 0.5) / 200))
    assert_allclose(Features(np.exp(9 * values), ONES).shapes(), Features(values, ONES).shapes())


def test_a_weight_counts_as_so_many_copies():
    values, copies = normal(200), np.resize([1, 3], 200)
    (weighted,) = Features(values, 1.0 * copies).trends()
    (repeated,) = Features(values.repeat(copies), np.ones(400)).trends()
    assert_allclose(weighted.repeat(copies), repeated, atol=0.25)
    assert_allclose(np.median(weighted.repeat(copies) - repeated), 0)


def test_being_missing_is_a_feature_from_ten_rows_and_says_nothing_of_the_shape():
    for count, trends in ((9, 1), (10, 2)):
        column = Features(np.where(np.arange(200) < count, np.nan, normal(200)), ONES)
        assert len(column.trends()) == trends
        assert not np.array(column.shapes())[:, :count].any()


@pytest.mark.parametrize(("sizes", "count"), [([100, 100], 1), ([95, 96, 9], 2), ([50] * 4, 4)])
def test_text_has_a_feature_for_each_level_of_ten_rows_and_no_shape(sizes, count):
    column = Features(np.repeat(np.arange(len(sizes)), sizes) * 1.0, ONES, is_text=True)
    assert (len(column.trends()), column.shapes()) == (count, [])


@pytest.mark.parametrize("value", [3.0, np.nan])
def test_a_column_that_does_not_vary_has_no_features(value):
    assert Features(value * ONES, ONES).predictors() == []


def test_selection_is_least_squares_on_the_blocks_that_predict():
    X = normal(500, 30)
    target = (X[:, [4]] - X[:, [7]] ** 2) + normal(500, 1, seed=1)
    blocks = Blocks([[column, column**2] for column in X.T], 500)

    def fitted(*columns):
        design = np.column_stack([np.ones(500), X[:, columns], X[:, columns] ** 2])
        return design @ np.linalg.lstsq(design, target, rcond=None)[0] - target.mean()

    assert_allclose(blocks.fit(target), fitted(4, 7), atol=1e-5)
    assert_allclose(blocks.fit(target, without=4), fitted(7), atol=1e-5)
    assert not blocks.fit(normal(500, 1, seed=2)).any()
