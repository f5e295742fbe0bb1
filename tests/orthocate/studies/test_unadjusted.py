"""Without covariates a study gives the textbook's numbers, and says that nothing was adjusted."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight

from orthocate import learn_policy, load, run_study, save

pytestmark = pytest.mark.usefixtures("coarse_curves")

rng, N = np.random.default_rng(0), 400
ARM = rng.choice(3, N, p=[0.45, 0.35, 0.2])
EXITS = rng.exponential(np.column_stack([3 + 2 * ARM, 2 + ARM, 5 - ARM])).round(1) + 0.1
FRAME = pd.DataFrame({"arm": ARM, "drug": 1 * (ARM > 0), "y": ARM + rng.normal(size=N) * (1 + ARM)})
FRAME = FRAME.assign(time=EXITS.min(axis=1), status=EXITS.argmin(axis=1), w=rng.uniform(1, 3, N))
TIMED = {"outcome": "time", "event": "status", "horizon": 1.55}


def run(frame=FRAME, **settings):
    question = {"outcome": "y", "treatment": "drug", "covariates": [], "verbose": False}
    return run_study(frame, **question | settings)


@pytest.mark.parametrize("design", [{}, {"propensity": 0.5}, {"library": "paper"}])
def test_the_difference_in_means_is_welchs(design):
    treated, control = (FRAME["y"][FRAME["drug"] == arm] for arm in (1, 0))
    effect = run(**design).effects.loc[1]
    assert effect["value"] == pytest.approx(treated.mean() - control.mean())
    limits = stats.ttest_ind(treated, control, equal_var=False).confidence_interval()
    assert_allclose(effect[["lower", "upper"]], limits, atol=0.002)


def test_several_arms_with_weights_and_missing_outcomes_get_their_weighted_means():
    frame = FRAME.assign(y=FRAME["y"].mask(FRAME.index % 7 == 0))
    means = [np.average(own["y"], weights=own["w"]) for _, own in frame.dropna().groupby("arm")]
    study = run(frame, treatment="arm", control=0, sample_weight="w")
    assert_allclose(study.arm_means["value"], means)


def test_survival_is_kaplan_and_meiers_with_greenwoods_error():
    frame = FRAME.assign(status=FRAME["status"] > 0)
    found = run(frame, **TIMED).arm_means
    for arm, own in frame.groupby("drug"):
        curve = SurvfuncRight(own["time"], own["status"])
        last = np.searchsorted(curve.surv_times, 1.55) - 1
        assert found["value"][arm] == pytest.approx(curve.surv_prob[last])
        assert found["std_error"][arm] == pytest.approx(curve.surv_prob_se[last], rel=0.03)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:statsmodels")
def test_a_competing_risk_is_aalen_and_johansens():
    found = run(treatment="arm", control=0, cause=2, **TIMED).arm_means
    for arm, own in FRAME.groupby("arm"):
        curve = CumIncidenceRight(own["time"], own["status"])
        last = np.searchsorted(curve.times, 1.55) - 1
        assert found["value"][arm] == pytest.approx(curve.cinc[1][last])


@pytest.mark.parametrize("question", [{}, TIMED | {"cause": 1}])
def test_no_word_of_its_report_speaks_of_adjustment_or_variation(question, tmp_path):
    study = run(higher_is_better=True, **question)
    assert "not adjusted for any covariate" in study.verdict
    assert "assumes no confounder at all" in study.verdict
    study.to_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8").partition("these settings")[0]
    assert not [x for x in ("Adjusted", "Super Learner", "Variation", "Whom to treat") if x in page]
    save(study, tmp_path / "study", include_data=False)
    assert_allclose(load(tmp_path / "study").learner.predict(FRAME), study.effects["value"][1])


def test_what_needs_covariates_is_refused():
    learner, by = run().learner, FRAME["w"] > 2
    for call in (
        lambda: learner.group_effects(by),
        lambda: learner.heterogeneity_test(by),
        learner.heterogeneity_test,
        learner.modifier_importance,
        lambda: learn_policy(learner, higher_is_better=True),
    ):
        with pytest.raises(ValueError, match="needs covariates"):
            call()


def test_groups_that_went_with_the_treatment_and_were_not_adjusted_for_are_refused():
    learner = run(covariates=["w"], library=["glm"], n_repeats=1, random_state=0).learner
    learner.group_effects(FRAME.index % 2)
    with pytest.raises(ValueError, match="Add their column to the covariates"):
        learner.group_effects(FRAME["drug"] + np.random.default_rng(1).normal(size=N) > 0.5)


def test_a_missing_time_and_times_as_durations_change_nothing_else():
    frame = FRAME.assign(status=FRAME["status"] > 0)
    plain = run(frame[1:], **TIMED).learner.survival_curves([1])["value"]
    frame["time"] = pd.to_timedelta(frame["time"].mask(frame.index == 0), unit="D")
    learner = run(frame, **TIMED | {"horizon": pd.Timedelta(days=1.55)}).learner
    assert_allclose(learner.survival_curves([pd.Timedelta(days=1)])["value"], plain)


def test_chances_that_differ_by_row_are_not_called_unadjusted(tmp_path):
    frame = FRAME.assign(p=np.where(FRAME["w"] > 2, 0.5, 0.6))
    run(frame, propensity="p", randomised=True).export(tmp_path)
    assert "inverse of the given chances" in (tmp_path / "text.txt").read_text("utf-8")
    table = pd.read_csv(tmp_path / "effects.csv", index_col=0).filter(like="Unadjusted", axis=0)
    seen = frame.groupby("drug")["y"].mean()
    assert_allclose(sorted(map(float, table.iloc[0].str.replace("−", "-"))), seen, atol=0.01)


def test_a_competing_event_of_a_few_people_is_allowed_for_but_not_shown(tmp_path):
    frame = FRAME.assign(status=np.select([FRAME.index < 2, FRAME["status"] > 0], [2, 1], 0))
    study = run(frame, **TIMED, cause=1)
    assert "fewer than five people had are allowed for" in study.verdict
    assert list(study.cause_effects.index.unique("cause")) == [1]
    assert not [file for file in study.export(tmp_path) if "competing" in file.name]
    assert list(study.learner.cause_effects().index) == [1, 2]
