"""The risk of one cause, in the learners and beside their other features."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression

from orthocate import MultiArmLearner, learn_policy, validate
from superlearn import load, save
from tests.orthocate.competing import HORIZON, LABELS, cohort, learner

d = cohort()
FITTED = learner(cause=1).fit(**d.rows)


def near(estimate, truth):
    return abs(estimate.value - truth) < 3 * estimate.std_error < 0.2


@pytest.mark.parametrize("library", [["glm"], "fast"])
@pytest.mark.parametrize("asked", [{"estimand": "risk"}, {"cause": 1}])
def test_with_one_cause_the_score_is_one_minus_that_of_survival(asked, library):
    rows = cohort(400, n_causes=1).rows
    survival, risk = (learner(arm=1, library=library, **own).fit(**rows) for own in ({}, asked))
    assert_allclose(risk.pseudo_outcome_, 1 - survival.pseudo_outcome_, atol=1e-12)
    ours, theirs = risk.average_effect(), survival.average_effect()
    assert_allclose([ours.lower, ours.upper], [1 - theirs.upper, 1 - theirs.lower])


def test_the_ratio_of_risks_is_not_that_of_survival():
    rows = d.rows | {"event": d.status > 0}
    control, treated = learner().fit(**rows).arm_means()["value"]
    ratio = learner(estimand="risk").fit(**rows).average_effect("ratio")
    assert ratio.value == pytest.approx((1 - treated) / (1 - control))


@pytest.mark.parametrize(("estimand", "total"), [("survival", 1), ("rmst", HORIZON)])
@pytest.mark.slow
def test_the_causes_scores_and_that_of_survival_add_up(estimand, total):
    rows = cohort(500, n_causes=3).rows
    scores = [
        learner(cause=j, arm=0, estimand=estimand).fit(**rows).pseudo_outcome_ for j in (1, 2, 3)
    ]
    free = learner(arm=0, estimand=estimand).fit(**rows | {"event": rows["event"] > 0})
    assert_allclose(sum(scores) + free.pseudo_outcome_, total)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"library": "fast"},
        {"outcome_fit": "per_arm"},
        {"outcome_model": LogisticRegression(), "n_repeats": 2},
        {"effect_model": "auto"},
    ],
)
@pytest.mark.slow
def test_every_causes_effect_is_near_the_truth(settings):
    three = cohort(n_causes=3)
    model = learner(cause=2, **settings).fit(**three.rows)
    truth = (three.risks(1) - three.risks(0)).mean(axis=1)
    assert all(map(near, model.cause_effects().itertuples(), truth))
    assert model.cause_effects().loc[2, "value"] == model.average_effect().value


@pytest.mark.parametrize("estimand", ["risk", "rmst"])
@pytest.mark.slow
def test_another_causes_effect_is_what_its_own_fit_gives(estimand):
    first, second = (learner(cause=j, estimand=estimand).fit(**d.rows) for j in (1, 2))
    assert_allclose(
        first.cause_effects("ratio").loc[2], list(vars(second.average_effect("ratio")).values())
    )


def test_the_predictions_follow_each_persons_true_effect():
    assert np.corrcoef(FITTED.predict(d.X), (d.risks(1) - d.risks(0))[0])[0, 1] > 0.9


def test_weights_clusters_and_missing_outcomes_go_together():
    large, rng = cohort(4000), np.random.default_rng(1)
    weight = np.exp(1.5 * large.X["v"])
    time = np.where(rng.uniform(size=4000) < 0.8 + 0.15 * large.X["w"], large.time, np.nan)
    model = learner(cause=1, missing_outcome="adjust", modifiers="v")
    model.fit(**large.rows | {"y": time}, sample_weight=weight, groups=np.arange(4000) // 8)
    effects = (large.risks(1) - large.risks(0))[0]
    assert near(model.average_effect(), np.average(effects, weights=weight))
    assert not near(model.average_effect(), effects.mean())


@pytest.mark.slow
def test_several_arms_and_their_contrasts():
    three = cohort(2400, n_arms=3)
    model = MultiArmLearner(0, horizon=HORIZON, cause=2, library=["glm"], random_state=0)
    effects = model.fit(**three.rows).cause_effects()
    assert effects.index.tolist() == [(1, 1), (1, 2), (2, 1), (2, 2)]
    for (cause, arm), row in effects.iterrows():
        assert near(row, (three.risks(arm) - three.risks(0))[cause - 1].mean())
    assert_allclose(effects.loc[2], model.average_effects())
    between = model.contrast(2, against=1).cause_effects()["value"]
    assert_allclose(between, effects["value"].unstack().diff(axis=1)[2])
    assert_allclose(model.survival_curves([HORIZON])["value"], model.arm_means()["value"])
    with pytest.raises(ValueError, match="cause= is for a censored time"):
        MultiArmLearner(0, cause=1).fit(three.X, three.time, treatment=three.arm)


@pytest.mark.parametrize("settings", [{}, {"library": "fast"}, {"outcome_fit": "per_arm"}])
@pytest.mark.filterwarnings("ignore::superlearn.exceptions.ZeroWeightsWarning")
@pytest.mark.parametrize("n_events", [2, 14])
def test_too_few_events_for_a_model_of_their_causes_are_no_crash(n_events, settings):
    small, status, arms = cohort(200), np.zeros(200, int), np.arange(200) // 2 % 2
    status[np.flatnonzero(small.time < HORIZON)[:n_events]] = np.resize([1, 2], n_events)
    rows = small.rows | {
        "treatment": arms,
        "event": status,
        "y": np.where(status > 0, small.time, 3),
    }
    model = learner(cause=1, **{"library": ["mean"]} | settings).fit(**rows, propensity=0.5)
    shares = [np.mean(status[arms == arm] == 1) for arm in (0, 1)]
    assert_allclose(model.arm_means()["value"], shares, atol=0.01)


def test_a_cause_that_comes_only_after_the_horizon_has_no_risk():
    status = np.where(d.time > HORIZON, 3 * (d.status > 0), d.status > 0)
    with pytest.warns(UserWarning, match="No event .*is seen by the horizon"):
        model = learner(cause=3).fit(**d.rows | {"event": status})
    assert_array_equal(model.arm_means()["value"], 0)


@pytest.mark.parametrize("estimand", ["survival", "risk", "rmst"])
@pytest.mark.parametrize("cause", [None, 1])
def test_higher_is_better_says_that_the_event_is_bad_whatever_the_estimand(cause, estimand):
    one = cohort(n_causes=1)
    model = learner(cause=cause, estimand=estimand).fit(**one.rows)
    people = pd.DataFrame({"v": [-0.8, 0.8], "w": 0.0})
    for bad, treated in ((True, [1, 0]), (False, [0, 1])):
        policy = learn_policy(model, higher_is_better=bad, max_depth=1)
        assert policy.predict(people).tolist() == treated
        assert (policy.value["lower"] > 0).all()


def test_a_rule_says_that_it_counts_only_its_cause():
    text = str(learn_policy(FITTED, higher_is_better=True, max_depth=1))
    assert "less risk is better" in text and 'Only the cause "1" counts' in text


def test_sensitivity_is_that_of_the_binary_outcome_without_censoring():
    rows = cohort(800).rows
    rows["y"] = np.where(rows["event"] == 0, 3, rows["y"])
    model = learner(cause=2).fit(**rows)
    seen = (rows["event"] == 2) & (rows["y"] <= HORIZON)
    table = model.nuisances_
    assert_allclose(
        table["residual"], seen - np.choose(rows["treatment"], [table.f0, table.f1]), atol=1e-12
    )
    assert 0.05 < model.sensitivity(benchmark="w").robustness_value < 0.3


@pytest.mark.slow
def test_held_out_rows_are_read_as_the_training_rows_were():
    def labelled(rows):
        return rows | {"event": pd.Series(rows["event"]).map(LABELS)}

    model = learner(cause="death", censored="lost").fit(**labelled(d.rows))
    new = cohort(500, seed=1).rows
    assert_allclose(validate(model, **labelled(new)).loss, validate(FITTED, **new).loss)
    assert model.score(**labelled(new)) == FITTED.score(**new)
    with pytest.raises(ValueError, match="estimate different things"):
        validate([FITTED, learner(cause=2).fit(**d.rows)], **new)


def test_it_is_cloned_pickled_and_saved(tmp_path):
    assert clone(learner(cause="a", censored=["b"])).censored == ["b"]
    save(FITTED, tmp_path / "whole", include_data=True)
    for stored in (pickle.loads(pickle.dumps(FITTED)), load(tmp_path / "whole")):
        assert_array_equal(stored.cause_effects(), FITTED.cause_effects())
    save(FITTED, tmp_path / "bare", include_data=False)
    assert_array_equal(load(tmp_path / "bare").predict(d.X), FITTED.predict(d.X))
