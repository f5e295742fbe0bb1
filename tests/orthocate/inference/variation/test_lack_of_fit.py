"""The variation that predictions miss, against a known truth."""

import numpy as np
import pytest

from orthocate import DRLearner, RLearner
from orthocate._inference.variation.lack_of_fit import missed_variance
from orthocate._learners.base import record_of
from superlearn.learners import MeanRegressor
from tests.helpers import linear, study

DATA = study(6000)


def record(kind=DRLearner, X=DATA.X, y=DATA.y, a=DATA.a, **given):
    return record_of(linear(kind).fit(X, y, treatment=a, **given))


@pytest.mark.parametrize("kind", [DRLearner, RLearner])
def test_a_constant_misses_the_variance_between_fifths_and_the_truth_misses_nothing(kind):
    fitted = record(kind)
    # The effect is uniform with variance 0.75, and 24/25 of that lies between its fifths.
    assert missed_variance(fitted, np.full(6000, 7.0), 0) == pytest.approx(0.72, abs=0.12)
    assert missed_variance(fitted, DATA.effect, 0.01) == 0.01


def test_levels_of_text_and_missing_numbers_are_groups():
    high = DATA.X["v"] > 0
    y = DATA.y + DATA.a * (2 * high - DATA.effect)
    for column in (np.where(high, "high", "low"), DATA.X["z"].mask(high)):
        fitted = record(X=DATA.X.assign(v=column), y=y)
        assert missed_variance(fitted, np.zeros(6000), 0) == pytest.approx(1, abs=0.15)


def test_nothing_is_missed_where_the_test_names_no_modifier():
    fitted = record(y=DATA.y - DATA.a * DATA.effect)
    assert missed_variance(fitted, DATA.effect, 0) == 0


def test_copies_of_a_row_in_its_group_add_nothing():
    data, copies = study(400), np.repeat(np.arange(400), 8)
    once = record(DRLearner, data.X, data.y, data.a, groups=np.arange(400))
    copied = record(
        DRLearner, data.X.to_numpy()[copies], data.y[copies], data.a[copies], groups=copies
    )
    missed = [missed_variance(one, np.zeros(len(one.rows)), 0) for one in (once, copied)]
    assert missed[0] > 0.3 and missed[1] == pytest.approx(missed[0], abs=0.02)


def test_intervals_cover_a_pattern_that_the_final_stage_cannot_follow():
    model = linear(DRLearner, effect_model=MeanRegressor()).fit(DATA.X, DATA.y, treatment=DATA.a)
    table = model.predict_interval(DATA.X)
    assert np.mean((table["lower"] < DATA.effect) & (table["upper"] > DATA.effect)) > 0.95
    assert (table["upper"] - table["lower"]).max() < 4
