import numpy as np
import pytest
from numpy.testing import assert_allclose

from orthocate._estimands.survival import Survival
from orthocate._inference.diagnostics.description import arm_chances, describe_arms, explained_share
from tests.orthocate.estimands.hand_made import make_rows
from tests.orthocate.inference.hand_made import fitted

SURVIVAL = {"s0": 0.5, "s1": 0.5, "residual": 0.0, "uncensored": 1.0}


def test_each_arm_has_its_counts_and_weighted_mean_without_the_weightless_rows():
    y, weight = [1, 0, np.nan, 1, 1, 1, 0], [0.25, 0.75, 1, 0, 2, 1, 1]
    rows = make_rows(y, [0, 0, 0, 0, 1, 1, 1], weight=weight, labels=("usual", "new"))
    assert describe_arms(fitted(rows, observation=0.8)).to_dict("index") == {
        "usual": {"rows": 3, "missing": 1, "mean": 0.25, "events": 1},
        "new": {"rows": 3, "missing": 0, "mean": 0.75, "events": 2},
    }


@pytest.mark.parametrize(("area", "expected"), [(False, [0.3, 1]), (True, [1 + 1.2 + 0.6, 5])])
def test_a_censored_time_is_described_by_kaplan_and_meier(area, expected):
    """Of a weight of 5, 2 fail at time 1, 1 is lost at 2, and 1 of the last 2 fails at 3."""
    time, event = [1, 2, 3, 9, 6, 7], [1, 0, 1, 1, 1, 0]
    rows = make_rows(time, [0, 0, 0, 0, 1, 1], weight=[2, 1, 1, 1, 1, 1], event=event)
    table = describe_arms(fitted(rows, Survival(horizon=5, area=area), **SURVIVAL))
    assert_allclose(table["mean"], expected)
    assert table["events"].tolist() == [2, 0]


def test_each_row_has_its_arms_label_and_a_chance_for_each_arm():
    rows = make_rows([3, 4], [1, 0], labels=("usual", "new"))
    arm, chances = arm_chances(fitted(rows, propensity=[0.25, 0.5]))
    assert arm.tolist() == ["new", "usual"]
    assert chances.to_dict("list") == {"usual": [0.75, 0.5], "new": [0.25, 0.5]}


def test_the_explained_share_is_the_weighted_r_squared_within_arms():
    rows = make_rows([0, 4, 10, 16], [0, 0, 1, 1], weight=[3, 1, 1, 1])
    record = fitted(rows, q0=[1, 2, 0, 0], q1=[0, 0, 10, 13])
    assert explained_share(record) == pytest.approx(1 - (3 + 4 + 9) / (3 + 9 + 18))
    assert np.isnan(explained_share(fitted(make_rows([2, 2, 5, 5], [0, 0, 1, 1]))))
    timed = make_rows([1, 2, 3, 4], [0, 0, 1, 1], event=[1, 1, 1, 1])
    assert np.isnan(explained_share(fitted(timed, Survival(horizon=3), **SURVIVAL)))
