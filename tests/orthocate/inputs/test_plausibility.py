"""Input that contradicts itself or says nothing."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from orthocate import DRLearner, IPWLearner, RLearner, SurvivalLearner
from orthocate.exceptions import CollinearityWarning, OverlapWarning
from superlearn.exceptions import DataWarning
from superlearn.learners import GLMClassifier, GLMRegressor
from tests.helpers import linear, study, warns

d = study(1500)
place = np.arange(1500)


def fit(learner=RLearner, y=d.y, treatment=d.a, **rows):
    return linear(learner).fit(d.X, y, treatment=treatment, **rows)


@pytest.mark.parametrize("given", [d.a, 1 - d.a, d.a == 1, np.clip(d.a, 0.02, 0.98)])
def test_the_treatment_as_its_own_propensity_is_refused(given):
    with pytest.raises(ValueError, match="the treatment itself"):
        fit(propensity=given)


@pytest.mark.parametrize(
    "given",
    [1 / 3, 1 - d.propensity, d.propensity[::-1], np.where(place == d.a.argmax(), 0, d.propensity)],
    ids=["wrong share", "the other arm's", "out of order", "impossible"],
)
def test_a_known_propensity_that_the_treatment_contradicts_warns(given):
    with pytest.warns(DataWarning, match="contradicts the treatment"):
        fit(propensity=given)


def test_a_right_known_propensity_is_silent_with_whole_clusters_or_sampling_by_arm():
    groups = place // 150
    assert fit(treatment=groups < 7, groups=groups, propensity=0.5).average_effect().std_error > 0
    a = place % 4 == 0
    assert fit(treatment=a, sample_weight=1 + 2 * a, propensity=0.5).average_effect().std_error > 0


def test_an_outcome_that_never_varies_warns_and_gets_no_false_certainty():
    with pytest.warns(DataWarning, match="is 7 in every row"):
        model = fit(y=np.full(1500, 7))
    with pytest.warns(CollinearityWarning, match="does not vary"):
        assert np.isnan(model.average_effect().std_error)
    with pytest.warns(DataWarning, match="is 0 in every row"):
        assert 0.001 < fit(y=np.zeros(1500)).average_effect().upper < 0.02


def test_rows_collapsed_to_counts_warn_but_whole_survey_weights_do_not():
    frame = (d.X > 0).assign(a=d.a, y=d.y > 1)
    cells, names = frame.value_counts().reset_index(), list(d.X)
    means = frame.groupby([*names, "a"])["y"].agg(y="mean", count="size").reset_index()
    model = linear(RLearner, calibrate=True)
    for table in (cells, means):
        with pytest.warns(DataWarning, match="frequencies"):
            model.fit(
                table[names],
                table["y"],
                treatment=table["a"],
                sample_weight=table["count"],
                propensity=0.5,
            )
    for y in (frame["y"], d.y):
        model.fit(frame[names], y, treatment=d.a, sample_weight=1 + place % 5)


def test_ipw_says_when_the_outcomes_origin_matters():
    with pytest.warns(DataWarning, match="origin"):
        fit(IPWLearner, y=d.y + 100)
    assert fit(DRLearner, y=d.y + 100).average_effect().value == pytest.approx(
        fit(DRLearner).average_effect().value
    )


def test_people_who_cannot_be_followed_to_the_horizon_warn_and_get_no_group_estimate():
    rng, late = np.random.default_rng(0), place % 5 < 2
    time, censoring = rng.exponential(2, 1500), np.where(late, rng.uniform(0.3, 0.6, 1500), 3)
    model = linear(SurvivalLearner, 1.5, outcome_model=GLMClassifier(), clip=0.001)
    rows = {"y": np.minimum(time, censoring), "treatment": d.a, "event": time <= censoring}
    with warns(OverlapWarning) as caught:
        model.fit(pd.DataFrame({"late": late}), **rows)
    assert any("Too little follow-up: 40%" in str(warning.message) for warning in caught)
    with pytest.warns(CollinearityWarning, match="followed to the horizon"):
        assert list(model.group_effects("late")["value"].isna()) == [False, True]
    with pytest.warns(DataWarning, match="No event is seen"):
        model.set_params(horizon=1e-9).fit(d.X, **rows)


def test_a_wild_outcome_warns_in_both_packages_but_skewed_costs_do_not():
    wild = np.where(place % 500, d.y, 123_456)
    with pytest.warns(DataWarning, match="3 value.*123456"):
        fit(y=wild)
    with pytest.warns(DataWarning, match="3 value.*123456"):
        GLMRegressor().fit(d.X, wild)
    assert fit(y=np.exp(2 * d.y) * (place % 3 == 0)).average_effect().std_error > 0


@pytest.mark.parametrize("seed", range(4))
def test_a_trial_of_few_whole_clusters_is_not_taken_for_poor_overlap(seed):
    rng, groups = np.random.default_rng(seed), place // 150
    X, a = rng.normal(size=(10, 1))[groups], rng.permutation(np.arange(10) % 2)[groups]
    model = linear(DRLearner, propensity_model=LogisticRegression(), calibrate=True, cv=5)
    chance = model.fit(X, d.y, treatment=a, groups=groups).nuisances_["propensity"]
    assert chance.between(0.08, 0.92).all()
