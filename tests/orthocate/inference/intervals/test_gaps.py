import warnings

import numpy as np
import pytest

from orthocate import DRLearner
from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.weights import NAMED
from orthocate._fitting.plan import Plan
from orthocate._inference.intervals.gaps import check_possible, name_gaps
from orthocate.exceptions import OverlapWarning
from tests.helpers import linear, study
from tests.orthocate.estimands.hand_made import make_rows
from tests.orthocate.inference.hand_made import fitted

ROWS = make_rows([2, 7], [0, 1])


def test_a_term_is_named_once_under_the_first_reason():
    masks = {"one_arm": np.array([True, False, False]), "thin": np.array([True, True, False])}
    first, second = name_gaps(["a", "b", "c"], "ward", **masks)
    assert first.message.startswith("The terms ['a'] of 'ward' have no row of an arm")
    assert second.message.startswith("The terms ['b'] of 'ward' rest on under two units")
    assert first.columns == ("ward",)


@pytest.mark.parametrize(("value", "count"), [(5.4, 0), (-5.4, 0), (5.6, 1), (-5.6, 1)])
def test_an_estimate_is_impossible_beyond_a_twentieth_of_the_range(value, count):
    assert len(check_possible(fitted(ROWS), np.array([0, value]))) == count


def test_the_cure_for_an_impossible_estimate_offers_only_what_is_not_in_use():
    (plain,) = check_possible(fitted(ROWS), np.array([9]))
    assert plain.cause.startswith("An estimate of 9 lies outside the possible range, -5 to 5,")
    assert "calibrate=True" in plain.cure and "overlap weight" in plain.cure
    best = fitted(ROWS, ArmEstimand(NAMED["overlap"]), Plan(seed=0, calibrate=True))
    assert check_possible(best, np.array([9]))[0].cure == "Do not report that estimate."


@pytest.mark.parametrize(
    "ask",
    [
        lambda model, by: model.average_effect(scale="ratio"),
        lambda model, by: model.group_effects(by, scale="ratio"),
        lambda model, by: model.heterogeneity_test(by, scale="ratio"),
        lambda model, by: model.heterogeneity_test(by),
    ],
)
def test_a_ratio_or_a_test_that_rests_on_an_impossible_difference_says_so(ask):
    data, chances = study(400), np.full(400, 0.5)
    y = data.y - data.y.min()
    chances[np.argmax(data.a * (data.y - data.X["w"] - data.effect))] = 1e-4
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = linear(DRLearner).fit(data.X, y, treatment=data.a, propensity=chances)
    with pytest.warns(
        OverlapWarning, match="^The (estimate in the group|mean of arm .1.).* or what rests on it"
    ):
        ask(model, data.X["z"] > 0)
