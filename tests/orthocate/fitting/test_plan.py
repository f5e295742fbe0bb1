import pytest

from orthocate import DRLearner
from orthocate._fitting.plan import Plan, SeedStage
from superlearn import SuperLearnerClassifier, SuperLearnerRegressor, toolkit


@pytest.mark.parametrize(
    ("settings", "folds", "calibrates", "own_folds"),
    [
        ({}, 2, False, False),
        ({"library": ["glm"], "calibrate": True}, 2, True, False),
        ({"library": "fast"}, 5, True, True),
        ({"library": "fast", "cv": 3, "calibrate": False}, 3, False, False),
        ({"library": "fast", "models": {"outcome_model": object()}}, 5, True, False),
    ],
)
def test_only_the_fast_library_departs_from_r_and_only_where_nothing_is_said(
    settings, folds, calibrates, own_folds
):
    plan = Plan(seed=0, **settings)
    assert (plan.splitter, plan.calibrates) == (folds, calibrates)
    assert plan.uses_own_folds("outcome_model") == own_folds


def test_the_defaults_are_a_learners():
    assert Plan.of(DRLearner(random_state=3).get_params(), "DR") == Plan(seed=3)


def test_a_plan_holds_the_models_that_were_given_and_a_stack_can_be_taken_off():
    mine = object()
    learner = DRLearner(outcome_model=mine, effect_model="auto", verbose=True, clip=0.1)
    plan = Plan.of(learner.get_params(deep=False), "DR")
    assert (plan.stacks, plan.progress, plan.clip) == (True, "DR", 0.1)
    plain = plan.unstacked()
    assert (plain.stacks, plain.models) == (False, {"outcome_model": mine})
    assert plain.model("outcome_model") is mine
    assert isinstance(plain.model("effect_model"), SuperLearnerRegressor)
    assert isinstance(plain.model("propensity_model", binary=True), SuperLearnerClassifier)
    assert Plan(0, models={"effect_model": mine}).unstacked().model("effect_model") is mine


@pytest.mark.parametrize(
    "settings",
    [
        *({"clip": clip} for clip in (-0.01, 0.5, "0.1")),
        {"effect_fit": "both"},
        {"effect_fit": "per_fold", "stacks": True},
        {"calibrate": "yes"},
        {"n_repeats": 0},
    ],
)
def test_settings_that_cannot_work_are_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        Plan(seed=0, **settings)


def test_clipping_may_be_turned_off_or_nearly_total():
    assert [Plan(seed=0, clip=clip).clip for clip in (0, 0.49)] == [0, 0.49]


def test_the_stages_keep_the_seeds_that_published_results_rest_on():
    released = {"FOLDS": 0, "NUISANCES": 1, "FINAL_REGRESSION": 2, "STACK": 4, "REFIT_FOLDS": 5}
    for name, number in released.items():
        assert Plan(seed=9).seed_for(SeedStage[name], 1) == toolkit.derive_seed(9, number, 1)


def test_a_progress_bar_names_the_learner_and_the_stage(monkeypatch):
    monkeypatch.setattr(toolkit, "fit_jobs", lambda jobs, **settings: settings)
    plan = Plan(seed=0, progress="DR", n_jobs=2)
    assert plan.run("nuisances", ["job"]) == {"n_jobs": 2, "progress": "DR: nuisances"}
    assert plan.run("nuisances", []) == []
    assert Plan(seed=0).run("nuisances", ["job"])["progress"] is None
