"""The released defaults, and what a learner hands on when it is asked or judged."""

from inspect import signature

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression

import orthocate
from orthocate._learners.arms import Contrast
from superlearn.exceptions import DataWarning, NoDataError
from superlearn.toolkit import without_data
from tests.helpers import linear, study, warns

d, new = study(), study(300, seed=1)
ARMS = np.resize(["a", "b", "c"], len(d.y))
LEARNERS = [getattr(orthocate, name) for name in orthocate.__all__ if name.endswith("Learner")]
DEFAULTS = {"n_repeats": 1, "clip": 1e-6, "verbose": False, "n_intervals": 10, "level": 0.95}
DEFAULTS |= {"n_knots": 4, "counts": False, "outcome_share": 0.03, "treatment_share": 0.03}


@pytest.fixture(scope="module")
def model():
    return linear(orthocate.DRLearner).fit(d.X, d.y, treatment=d.a)


@pytest.fixture(scope="module")
def arms():
    return orthocate.MultiArmLearner("a", library=["glm"], random_state=0).fit(
        d.X, d.y + 2 * (ARMS != "a"), treatment=ARMS
    )


@pytest.mark.parametrize("kind", [*LEARNERS, Contrast])
def test_the_defaults_are_those_of_the_reference(kind):
    methods = [getattr(kind, name) for name in dir(kind) if not name.startswith("_")]
    for item in [kind, *filter(callable, methods)]:
        for name, parameter in signature(item).parameters.items():
            assert parameter.default == DEFAULTS.get(name, parameter.default), name


@pytest.mark.parametrize("kind", LEARNERS)
def test_a_learner_prints_and_compares_as_scikit_learns_do_and_takes_settings_by_name(kind):
    needed = [1] if kind in (orthocate.SurvivalLearner, orthocate.MultiArmLearner) else []
    learner = kind(*needed, n_jobs=2)
    assert "n_jobs=2" in repr(learner) and "verbose" not in repr(learner)
    assert len({learner, kind(*needed, n_jobs=2)}) == 2
    assert all(p.kind is p.KEYWORD_ONLY for p in list(signature(kind).parameters.values())[1:])
    with pytest.raises(NotFittedError):
        learner.predict(d.X)


def test_an_arms_mean_is_that_of_the_arm_named_and_by_default_the_treated(model):
    means = model.arm_means()["value"].to_numpy()
    for settings, arm in [({}, 1), ({"arm": 0}, 0), ({"arm": 1}, 1)]:
        one = linear(orthocate.PotentialOutcomeLearner, **settings).fit(d.X, d.y, treatment=d.a)
        assert one.average_effect().value == pytest.approx(means[arm])


@pytest.mark.parametrize(("estimand", "truth"), [("survival", np.exp(-1)), ("rmst", 0.632)])
def test_survival_or_its_area_is_estimated_in_the_arm_named(estimand, truth):
    time = np.random.default_rng(0).exponential(1 + 2 * d.a)
    learner = orthocate.SurvivalLearner(1, estimand=estimand, arm=0, library=["glm"], n_intervals=3)
    learner.set_params(random_state=0).fit(d.X, time, treatment=d.a, event=np.ones(len(time)))
    assert learner.average_effect().value == pytest.approx(truth, abs=0.07)
    assert list(learner.survival_curves([0.5]).index) == [(0, 0.5)]


def test_the_auto_learner_stacks_an_effect_model_that_it_is_given():
    learner = linear(orthocate.AutoLearner).fit(d.X, d.y, treatment=d.a)
    assert learner.stack_weights_.sum() == pytest.approx(1)
    assert without_data(learner).stack_weights_.equals(learner.stack_weights_)


def test_the_score_is_highest_for_the_learner_nearest_the_truth(model):
    blind = linear(orthocate.DRLearner, modifiers=["z"]).fit(d.X, d.y, treatment=d.a)
    scores = [each.score(new.X, new.y, treatment=new.a) for each in (without_data(model), blind)]
    assert scores[0] > scores[1]


def test_scoring_needs_the_treatment_and_the_same_kind_of_rows_and_warns_of_training_rows(model):
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        model.score(new.X, new.y)
    with pytest.raises(ValueError, match=r"only if, DRLearner\.fit was given it"):
        model.score(new.X, new.y, treatment=new.a, trial=np.ones(300))
    with pytest.raises(ValueError, match="missing"):
        model.score(new.X, np.where(new.y > 2, np.nan, new.y), treatment=new.a)
    with pytest.warns(DataWarning, match="DRLearner"):
        model.score(d.X, d.y, treatment=d.a)


def test_a_contrast_is_scored_only_on_rows_with_all_the_arms(arms):
    pair = arms.contrast("c")
    assert (pair.against, pair.library, pair.labels) == ("a", ["glm"], ("a", "b", "c"))
    assert np.isfinite(pair.score(new.X, new.y, treatment=ARMS[:300]))
    with pytest.raises(ValueError, match="the arms that were fitted"):
        pair.score(new.X, new.y, treatment=np.resize(["a", "c"], 300))


def test_searches_hand_on_every_argument_with_a_value_per_row(model):
    routing = model.get_metadata_routing()
    for method in (routing.fit, routing.score):
        assert all(method.requests[name] is True for name in ("treatment", "groups", "propensity"))


def test_without_its_rows_a_learner_keeps_its_names_findings_and_contrasts(arms, model):
    bare = without_data(arms)
    assert bare.arms_ == ["a", "b", "c"] and bare.modifiers_ == ["v", "w", "z"]
    assert bare.findings_.equals(arms.findings_)
    assert_array_equal(bare.contrast("b").predict(d.X), arms.predict(d.X)["b"])
    with pytest.raises(NoDataError):
        without_data(model).average_effect()
    assert not hasattr(without_data(orthocate.RLearner()), "modifiers_")


def test_a_level_reaches_the_interval(model):
    wide, narrow = (model.average_effect(level=level) for level in (0.95, 0.5))
    ratio = (wide.upper - wide.lower) / (narrow.upper - narrow.lower)
    assert_allclose(ratio, stats.norm.ppf(0.975) / stats.norm.ppf(0.75), rtol=0.02)


def test_what_only_a_score_learner_has_is_refused_with_the_reason(arms):
    with pytest.raises(AttributeError, match="use AutoLearner"):
        orthocate.TLearner().group_effects  # noqa: B018
    with pytest.raises(AttributeError, match=r"ask it of contrast\(arm\)"):
        arms.group_effects  # noqa: B018
    with pytest.raises(AttributeError, match="has no attribute 'misspelt'"):
        arms.misspelt  # noqa: B018


def test_what_a_fit_warns_of_is_kept_as_its_findings():
    treated = d.X["v"] > 0
    learner = linear(orthocate.DRLearner, propensity_model=LogisticRegression())
    with warns(Warning) as caught:
        learner.fit(d.X, d.y, treatment=treated)
    warned = learner.findings_.query("severity != 'note' and kind != 'learner'")
    assert "overlap" in set(warned["kind"])
    assert list(warned["message"]) == [str(warning.message) for warning in caught]


@pytest.mark.parametrize("question", ["heterogeneity_test", "modifier_importance"])
def test_a_learner_without_intervals_refuses_to_test(question):
    learner = linear(orthocate.IPWLearner).fit(d.X, d.y, treatment=d.a)
    with pytest.raises(ValueError, match=question):
        getattr(learner, question)()
