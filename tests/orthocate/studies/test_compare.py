"""The comparison's record, against the learners fitted alone."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.weightstats import DescrStatsW

from orthocate import RLearner, compare_learners
from superlearn.exceptions import DataWarning
from superlearn.learners import GLMClassifier
from tests.helpers import NeverFitted
from tests.orthocate.studies.comparison import X, compare, d


@pytest.fixture(scope="module")
def result():
    return compare(learners=["ipw", "dr", "r", "psdr", "t", "s", "entropy"])


def test_each_learner_is_what_fitting_it_on_the_training_rows_gives(result):
    train = ~result.rows["held_out"].to_numpy()
    assert train.sum() == 600
    alone = RLearner(library=["glm", "mean"], random_state=0)
    alone.fit(X[train], d.y[train], treatment=d.a[train])
    assert_allclose(result.validation.predictions["r"], alone.predict(X[~train]))
    assert result.summary.loc["r", "average"] == pytest.approx(alone.average_effect().value)
    assert result.summary.loc["r", "share_positive"] == np.mean(alone.predict(X[~train]) > 0)


def test_held_out_outcomes_reach_no_model(result):
    spoiled = compare(y=np.where(result.rows["held_out"], 100, d.y), learners=["r", "t"])
    assert_allclose(spoiled.validation.predictions, result.validation.predictions[["r", "t"]])
    assert_allclose(spoiled.rows["q1"], result.rows["q1"])


def test_the_nuisances_are_fitted_once():
    sizes = []

    class Counting(GLMClassifier):
        def fit(self, X, y):
            sizes.append(len(y))
            return super().fit(X, y)

    compare(propensity_model=Counting())
    assert sizes == [300, 300]


def test_groups_are_held_out_whole_and_the_recorded_seed_reproduces_the_study():
    groups = np.arange(900) // 5
    first = compare(groups=groups, random_state=None, test_size=0.25, learners=["r"])
    assert first.rows["held_out"].groupby(groups).mean().value_counts().to_dict() == {0: 135, 1: 45}
    again = compare(
        groups=groups, random_state=first.settings["random_state"], test_size=0.25, learners=["r"]
    )
    assert pickle.loads(pickle.dumps(again)).summary.equals(first.summary)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"learners": ["x"]}, "Unknown learner 'x'"),
        ({"learners": ["r", "r"]}, "'r' twice"),
        ({"learners": []}, "learners is empty"),
        ({"test_size": 1}, "test_size must be a share"),
        ({"test_size": 0}, "test_size must be a share"),
        ({"test_size": 0.001}, "Arm 0 has too few rows or groups to hold out 0%"),
        ({"groups": np.where(d.a, 900, np.arange(900))}, "Arm 1 has too few"),
        ({"modifiers": "age"}, "modifier"),
    ],
)
def test_bad_settings_are_refused_before_fitting(settings, message):
    with pytest.raises(ValueError, match=message):
        compare(library=[NeverFitted()], **settings)


def test_the_summary_weighs_the_held_out_predictions_and_takes_each_learners_own_validation():
    weight = np.linspace(1, 9, 900)
    found = compare(sample_weight=weight, learners=["dr", "r"], library=["glm"])
    weight, predicted = weight[found.rows["held_out"]], found.validation.predictions["dr"]
    moments = DescrStatsW(predicted, weight)
    assert found.summary.loc["dr", "predicted_mean":].to_dict() == pytest.approx(
        {
            "predicted_mean": moments.mean,
            "predicted_sd": moments.std,
            "share_positive": weight[predicted > 0].sum() / weight.sum(),
            "excess_loss": found.validation.loss.loc["dr", "excess"],
            "calibration_slope": found.validation.calibration.loc["dr", "slope"],
        }
    )
    assert found.summary.columns[0] == "population"
    recorded = {name: found.settings[name] for name in ("sample_weight", "groups", "learners")}
    assert recorded == {"sample_weight": "one per row", "groups": None, "learners": ["dr", "r"]}
    assert not {"X", "y", "treatment"} & set(found.settings)


def test_the_rows_weights_come_from_the_chance_of_their_own_arm(result):
    propensity = result.rows["propensity"]
    assert_allclose(result.rows["inverse_weight"], d.a / propensity + (1 - d.a) / (1 - propensity))
    assert_allclose(result.rows["overlap_weight"], np.abs(d.a - propensity))


def test_the_ensembles_weights_are_listed_in_the_order_of_fitting_and_of_the_library():
    found = compare(library=["mean", "glm"], learners=["r", "dr"])
    weights = found.ensemble_weights
    assert list(weights.index) == ["propensity", "outcome", "effect (r)", "effect (dr)"]
    assert list(weights.columns) == ["mean", "glm"]
    assert_allclose(weights.loc["effect (r)"], found.learners["r"].ensembles_["weight"])
    assert_allclose(weights.sum(axis=1), 1)


def test_a_modifier_gets_a_curve_from_seven_values_and_group_effects_up_to_six():
    columns = {"six": np.arange(900) % 6, "seven": np.arange(900) % 7, "ward": X["ward"]}
    found = compare_learners(columns, d.y, treatment=d.a, learners="r", library="glm")
    assert ["band_lower" in table for table in found.curves.values()] == [False, True, False]


def test_each_arms_rows_with_weight_are_held_out_in_the_same_share():
    weight = np.where(np.arange(900) % 3, 0.5, 0)
    held_out = compare(sample_weight=weight, test_size=0.25, learners="t").rows["held_out"]
    for arm in (0, 1):
        own = held_out[(d.a == arm) & (weight > 0)]
        assert abs(own.sum() - len(own) / 4) < 1


def test_a_learner_keeps_the_findings_on_the_rows_that_all_share():
    with pytest.warns(DataWarning, match="no values"):
        found = compare_learners(
            d.X.assign(empty=np.nan), d.y, treatment=d.a, learners=["r", "t"], library="glm"
        )
    for learner in found.learners.values():
        assert list(learner.findings_["message"]) == found.warnings != []


def test_the_findings_on_the_nuisances_are_given_even_if_no_learner_uses_them():
    with pytest.warns(UserWarning):
        found = compare(propensity=0.1, learners="t", library=["glm"])
    assert "propensity" in found.warnings[0]
