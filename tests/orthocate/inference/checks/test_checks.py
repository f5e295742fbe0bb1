"""Alarms go off where they should, and nowhere else."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orthocate import (
    DRLearner,
    MultiArmLearner,
    PotentialOutcomeLearner,
    SurvivalLearner,
    TransportLearner,
    WeightedLearner,
)
from orthocate.exceptions import OverlapWarning
from superlearn.exceptions import DataWarning
from superlearn.learners import GLMClassifier, MeanClassifier
from tests.helpers import linear, study, warns

d = study(4000)
place = np.arange(4000)
lot = np.random.default_rng(1).uniform(size=4000)


def kinds(model):
    return list(model.findings_["kind"])


@pytest.mark.parametrize("propensity", [0.008, None])
def test_a_small_arm_is_not_poor_overlap(propensity):
    model = linear(DRLearner, calibrate=True)
    assert not kinds(model.fit(d.X, d.y, treatment=lot < 0.008, propensity=propensity))


@pytest.mark.parametrize("weight", ["uniform", "treated", "overlap"])
def test_sampling_by_arm_is_not_poor_overlap(weight):
    model = linear(WeightedLearner, weight, calibrate=True)
    model.fit(d.X, d.y, treatment=lot < 0.5, sample_weight=np.where(lot < 0.5, 1, 200))
    assert not kinds(model)


def test_heavy_loss_that_is_even_raises_no_alarm():
    y = np.where((d.a == 1) & (lot > 0.02), np.nan, d.y)
    assert not kinds(linear(DRLearner, missing_outcome="adjust").fit(d.X, y, treatment=d.a))
    time, censoring = -5 * np.log(lot), 1.05 * np.random.default_rng(2).uniform(size=4000)
    model = linear(SurvivalLearner, 1, outcome_model=GLMClassifier(), n_intervals=3)
    model.fit(d.X, np.minimum(time, censoring), treatment=d.a, event=time <= censoring)
    assert not kinds(model)


def test_a_part_without_treated_rows_is_named_and_the_suggested_weights_avoid_it():
    rows = {"X": d.X.assign(frail=d.X["z"] > 1), "y": d.y, "treatment": d.a * (d.X["z"] <= 1)}
    with warns(OverlapWarning, match='weight="overlap".*weight="treated"') as caught:
        model = linear(DRLearner, calibrate=True).fit(**rows)
    (finding,) = model.findings_.itertuples(index=False)
    assert finding == ("overlap", "undermines", ("frail",), str(caught[0].message))
    assert f"{np.sum(d.X['z'] > 1):,} rows" in finding.message
    for weight in ("overlap", "treated"):
        assert not kinds(linear(WeightedLearner, weight, calibrate=True).fit(**rows))


def test_where_controls_are_lacking_the_effect_in_the_treated_is_no_cure():
    rows = {"X": d.X.assign(frail=d.X["z"] > 1), "y": d.y, "treatment": d.a | (d.X["z"] > 1)}
    with pytest.warns(OverlapWarning, match='weight="controls".*weight="treated" will not help'):
        linear(DRLearner, calibrate=True).fit(**rows)
    assert not kinds(linear(WeightedLearner, "controls", calibrate=True).fit(**rows))


def test_an_untreated_part_that_cuts_across_treated_clusters_is_poor_overlap():
    groups, frail = place // 100, d.X["z"] > 1
    with pytest.warns(OverlapWarning, match="Poor overlap"):
        model = linear(DRLearner, calibrate=True)
        model.fit(frail.to_frame(), d.y, treatment=(groups < 14) & ~frail, groups=groups)
    assert kinds(model) == ["overlap"]


def test_an_imbalance_made_by_missing_outcomes_discredits_no_known_chance():
    a = lot < 0.5
    y = np.where(a & (d.X["v"] > 0) & (place % 5 > 0), np.nan, d.y)
    model = linear(DRLearner, missing_outcome="adjust", observation_model=MeanClassifier())
    with pytest.warns(OverlapWarning, match="observation_model"):
        model.fit(d.X, y, treatment=a, propensity=0.5)
    assert kinds(model) == ["missing_outcomes"]


def test_a_few_large_sites_hide_no_wrong_chance():
    with pytest.warns(DataWarning, match="contradicts the treatment"):
        linear(DRLearner).fit(d.X, d.y, treatment=lot < 0.5, groups=place % 6, propensity=0.1)


def test_rows_without_weight_are_no_part_of_the_population():
    frail = d.X["z"] > 1
    model = linear(DRLearner).fit(d.X, d.y, treatment=d.a * ~frail, sample_weight=1.0 * ~frail)
    assert not kinds(model)


def test_non_participants_unlike_anyone_in_the_trial_are_poor_overlap():
    trial = (lot < 0.6) & (d.X["z"] < 0.5)
    with pytest.warns(OverlapWarning, match="participation"):
        model = linear(TransportLearner, calibrate=True).fit(d.X, d.y, treatment=d.a, trial=trial)
    assert list(model.findings_["columns"]) == [("z",)]


@pytest.mark.parametrize("seed", range(5))
def test_chance_imbalance_between_randomised_clusters_is_not_confounding(seed):
    rng, groups = np.random.default_rng(seed), place // 200
    X, a = pd.DataFrame(rng.normal(size=(20, 4))[groups]), rng.permutation(20)[groups] < 10
    model = linear(DRLearner).fit(X, d.y, treatment=a, groups=groups, propensity=0.5)
    assert model.balance()["after"].abs().max() > 0.25
    assert not kinds(model)


@pytest.mark.parametrize(
    ("learner", "treatment"),
    [
        (DRLearner(), d.a),
        (PotentialOutcomeLearner(), (d.X["v"] + 3 * lot > 2) * 1),
        (MultiArmLearner(0), np.where(lot < 0.3, 2, d.a)),
    ],
)
def test_a_confounder_left_unbalanced_is_named(learner, treatment):
    learner.set_params(library=["glm"], propensity_model=MeanClassifier(), random_state=0)
    with pytest.warns(OverlapWarning, match="differ in v"):
        learner.fit(d.X, d.y, treatment=treatment)
    assert kinds(learner) == ["imbalance"]


def test_a_confounded_study_cannot_pass_for_a_trial():
    with pytest.warns(
        DataWarning, match="probably measured after treatment.*chances of treatment differed"
    ):
        model = linear(DRLearner).fit(d.X, d.y, treatment=d.a, propensity=d.a.mean())
    assert list(model.findings_["columns"]) == [("v", "w")]


@pytest.mark.parametrize("known", ["constant", "by stratum", "by person"])
def test_known_chances_follow_weights_that_differ_by_arm(known):
    by_stratum = np.where(d.X["v"] > 0, 0.6, 0.2)
    chance = {"constant": 0.2 + 0 * lot, "by stratum": by_stratum, "by person": d.propensity}[known]
    a = lot < chance
    rows = {"X": d.X, "y": d.y, "treatment": a, "sample_weight": np.where(a, 0.25, 1)}
    model = linear(DRLearner).fit(**rows, propensity=chance)
    weighted = 0.25 * chance / (0.25 * chance + 1 - chance)
    assert_allclose(model.nuisances_["propensity"], weighted)
    assert list(model.findings_["severity"]) == ["note"]
    # Chances that hold in the weighted population already are left as they are.
    assert_allclose(model.fit(**rows, propensity=weighted).nuisances_["propensity"], weighted)
    assert not kinds(model)


def test_weights_by_a_covariate_leave_known_chances_alone():
    rows = {"treatment": d.a, "propensity": d.propensity, "sample_weight": np.exp(d.X["v"])}
    assert_allclose(linear(DRLearner).fit(d.X, d.y, **rows).nuisances_["propensity"], d.propensity)
