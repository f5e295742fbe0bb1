"""`run_study` from end to end, on designs whose answer is known."""

import base64
import re
from dataclasses import FrozenInstanceError
from unittest.mock import Mock
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from statsmodels.duration.survfunc import SurvfuncRight

import orthocate
from orthocate import AutoLearner
from orthocate.exceptions import OverlapWarning
from superlearn.exceptions import SuperLearnWarning
from superlearn.learners import GLMRegressor
from superlearn.toolkit import without_data
from tests.helpers import NeverFitted, run_on_all, study, warns

pytestmark = pytest.mark.usefixtures("coarse_curves")

d = study(1500)
noise = d.y - d.a * d.effect
QUICK = {"library": ["glm"], "n_repeats": 1, "n_jobs": 1, "random_state": 0, "verbose": False}
CLAIMS = r"helps|harms|effect varies|rule beats"


def run(effect=0.0, frame=None, **settings):
    frame = d.X.assign(drug=d.a, pain=noise + d.a * effect) if frame is None else frame
    return run_on_all(frame, **{"outcome": "pain", "treatment": "drug"} | QUICK | settings)


def test_with_no_effect_it_claims_nothing_and_not_that_there_is_none():
    verdict = run(higher_is_better=False).verdict
    assert not re.search(f"{CLAIMS}|no effect", verdict)
    assert "direction is not settled" in verdict
    plain = noise[d.a == 1].mean() - noise[d.a == 0].mean()
    assert f"unadjusted, the difference was {plain:.2f}." in verdict


@pytest.mark.parametrize(("direction", "word"), [(None, []), (True, ["harms"]), (False, ["helps"])])
def test_a_constant_effect_helps_or_harms_only_when_told_the_direction(direction, word):
    found = run(-1, higher_is_better=direction)
    assert re.findall(CLAIMS, found.verdict) == word
    row = found.effects.loc[1]
    assert row.lower < -1 < row.upper
    assert (
        f"a difference of {row.value:.2f} (95% CI {row.lower:.2f} to {row.upper:.2f})"
        in found.verdict
    )


def test_a_varying_effect_is_traced_to_its_modifier_and_gives_a_rule(capsys):
    found = run(2 * d.X["z"], higher_is_better=True, library="fast", verbose=True)
    assert re.search(r"effect varies .* most clearly with z\.", found.verdict)
    assert re.search(r"rule beats one choice for all: treat only if .*z", found.verdict)
    assert isinstance(found.learner, AutoLearner)
    steps = re.findall(r"(\d+)%\|.*?\| \S+ (\w+)", capsys.readouterr().err)
    assert {step: int(percent) for percent, step in reversed(steps)}["testing"] == 25
    assert steps[-1] == ("100", "done")


def test_without_overlap_every_claim_is_withheld():
    a = d.X["v"] > 0
    with pytest.warns(OverlapWarning):
        found = run(
            frame=d.X.assign(drug=a, pain=noise + a * (3 + 2 * d.X["z"])), higher_is_better=True
        )
    assert "cannot support a conclusion" in found.verdict
    assert "Overlap is poor" in found.verdict
    assert not re.search(CLAIMS, found.verdict)
    assert "no overlap" in found.warnings[0]


def test_text_labels_missing_outcomes_weights_and_clusters_reach_the_learner():
    place = np.arange(1500)
    y, weight = np.where(place % 10, d.y > 1, np.nan), np.linspace(1, 3, 1500)
    frame = d.X.assign(drug=np.where(d.a, "aspirin", "placebo"), w8=weight, ward=place // 5)
    frame = frame.assign(pain=pd.Series(y).map({0: "No", 1: "Yes"}))
    names = {"control": "placebo", "sample_weight": "w8", "groups": "ward"}
    found = run(frame=pl.from_pandas(frame), **names)
    plain = orthocate.DRLearner(library=["glm"], missing_outcome="adjust", random_state=0)
    plain.fit(d.X, y, treatment=d.a, sample_weight=weight, groups=place // 5)
    assert_allclose(found.effects.loc["aspirin"], list(vars(plain.average_effect()).values()))
    seen = ~np.isnan(y) & (d.a == 1)
    assert found.arm_means.loc["aspirin", "unadjusted"] == pytest.approx(
        np.average(y[seen], weights=weight[seen])
    )
    assert found.baseline.loc["v", "aspirin"] == pytest.approx(
        np.average(d.X["v"], weights=weight * d.a)
    )
    for expected in (
        "% with aspirin and ",
        "missing for 150 rows (10.0%)",
    ):
        assert expected in found.verdict


def test_a_control_of_one_flips_the_sign_and_a_known_design_leaves_no_confounder():
    assert run(1, control=1).effects.loc[0, "value"] == pytest.approx(-1, abs=0.2)
    frame = d.X.assign(drug=d.a, pain=d.y, chance=d.propensity)
    by_label = run(propensity={0: 0.45, 1: 0.55}, control=1, covariates=["z"])
    assert_allclose(by_label.learner.nuisances_["propensity"], 0.45)
    found = run(frame=frame, propensity="chance", randomised=True)
    assert_allclose(found.learner.nuisances_["propensity"], d.propensity)
    assert "The treatment was randomised, which leaves no" in found.verdict


@pytest.mark.parametrize(("n_rows", "n_columns"), [(40, 6), (100, 30)])
def test_a_trial_whose_fitted_chances_are_extreme_is_asked_for_the_known_ones(n_rows, n_columns):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(n_rows, n_columns))).add_prefix("x")
    frame["drug"] = rng.permutation(n_rows) % 2
    frame["pain"] = frame["x0"] + frame["drug"] + rng.normal(size=n_rows)
    with warns(SuperLearnWarning) as warned:
        trial = run(frame=frame, randomised=True)
    for text in (trial.verdict, " ".join(str(warning.message) for warning in warned)):
        assert text.count("pass the trial's known chances as propensity=") == 1
        assert not re.search("Poor overlap|Leave out", text)
    with pytest.warns(SuperLearnWarning):
        cohort = run(frame=frame)
    assert "Leave out the kinds of people" in cohort.verdict
    pd.testing.assert_frame_equal(trial.effects, cohort.effects)
    evidence = [
        found.findings["message"].str.findall(r"\d+|'x").tolist() for found in (trial, cohort)
    ]
    assert evidence[0] == evidence[1]
    assert run(frame=frame, propensity=0.5).findings.empty


def test_a_trial_keeps_its_findings_in_their_order_and_their_columns():
    frame = d.X.assign(drug=d.a, pain=d.y.clip(0))
    frame["frail"] = np.arange(1500) % 4 == 0
    frame.loc[frame["frail"], "drug"] = 1
    frame.loc[::50, "pain"] = -99
    with pytest.warns(SuperLearnWarning):
        trial, cohort = (run(frame=frame, randomised=said).findings for said in (True, False))
    assert trial["kind"].iloc[0] == "missing_code"
    assert "probably measured after treatment" in trial["message"].iloc[1]
    assert "Check the randomisation" in trial["message"].iloc[2]
    assert trial["columns"].iloc[2] == ("frail",)
    others = trial.drop(index=1).reset_index()
    pd.testing.assert_frame_equal(others[["kind", "columns"]], cohort[["kind", "columns"]])


@pytest.mark.parametrize(
    ("copies", "settings", "repeats"),
    [(1, {}, 4), (4, {}, 1), (4, {"groups": "ward"}, 5), (4, {"library": ["glm"]}, 5)],
)
def test_by_default_the_fast_library_is_repeated_less_the_more_rows_there_are(
    copies, settings, repeats, monkeypatch, capsys
):
    monkeypatch.setattr(
        "orthocate._run_study.fit_learner", fit := Mock(side_effect=KeyboardInterrupt)
    )
    frame = pd.concat([d.X.assign(drug=d.a, pain=d.y, ward=np.arange(1500) % 40)] * copies)
    with pytest.raises(KeyboardInterrupt):
        run_on_all(frame, outcome="pain", treatment="drug", covariates="v", **settings)
    learner = fit.call_args.args[0]
    assert learner.library == settings.get("library", "fast")
    assert (learner.n_repeats, learner.n_jobs) == (repeats, -1)
    assert "fitting the models" in capsys.readouterr().err


def test_the_recorded_settings_give_the_same_study_and_its_tables_cannot_be_spoiled():
    first = run(1, random_state=np.random.default_rng(0), covariates=["v", "w"], modifiers="z")
    settings = first.settings
    assert set(settings.pop("versions")) >= {"python", "orthocate", "scikit-learn"}
    again = run(1, **settings)
    for table in (first.effects, first.baseline):
        table.iloc[0, 0] = 99
    assert again.effects.equals(first.effects) and again.baseline.equals(first.baseline)
    assert again.learner.modifiers_ == ["z"] and list(again.baseline.index) == ["v", "w", "z"]
    assert again != first and len({first, again}) == 2
    with pytest.raises(FrozenInstanceError):
        first.learner = None


def test_printing_wraps_the_verdict_at_spaces_only():
    long, hyphens = "v" * 100, "w-" * 50
    found = run(frame=d.X.set_axis([long, hyphens, "z"], axis=1).assign(drug=d.a, pain=d.y))
    assert repr(found).split() == found.verdict.split()
    assert repr(found).count("\n\n") == found.verdict.count("\n")
    assert 80 < max(len(line) for line in repr(found).splitlines() if " " in line) <= 88


def test_a_study_without_its_rows_keeps_no_folds_and_only_an_unfitted_copy_of_a_model():
    fitted = GLMRegressor().fit(d.X, d.y)
    found = run(cv=np.arange(1500) % 2, outcome_model=fitted, covariates=["v", "w"])
    settings = without_data(found).settings
    assert settings["cv"] == "one per row" and vars(settings["outcome_model"]) == {}


def test_two_arms_with_a_censored_time_get_a_survival_learner_with_the_stack(monkeypatch):
    monkeypatch.setattr(
        "orthocate._run_study.fit_learner", fit := Mock(side_effect=KeyboardInterrupt)
    )
    with pytest.raises(KeyboardInterrupt):
        run(frame=d.X.assign(drug=d.a, pain=1.0, died=d.y > 0), event="died", horizon=3)
    learner = fit.call_args.args[0]
    assert type(learner) is orthocate.SurvivalLearner
    assert (learner.horizon, learner.effect_model) == (3, "auto")


@pytest.mark.slow
def test_several_arms_with_a_censored_time(tmp_path):
    rng, codes = np.random.default_rng(0), np.arange(600) % 3
    time, censoring = rng.exponential(1 + 2 * (codes == 2)), rng.exponential(4, 600)
    frame = d.X[:600][["v"]].assign(drug=np.array(["none", "low", "high"])[codes])
    frame = frame.assign(pain=np.minimum(time, censoring), died=time <= censoring)
    found = run(
        frame=frame,
        control="none",
        event="died",
        horizon=1,
        higher_is_better=True,
        n_intervals=2,
        library=["lasso"],
    )
    assert list(found.effects.index) == ["high", "low"]
    assert "clear with high, but not with low. On average high helps: the number" in found.verdict
    curve = SurvfuncRight(frame["pain"][codes == 2], frame["died"][codes == 2])
    expected = curve.surv_prob[curve.surv_times <= 1][-1]
    assert found.arm_means.loc["high", "unadjusted"] == pytest.approx(expected)
    found.to_html(tmp_path / "report.html")
    assert "Survival, adjusted: low versus none" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:Glyph")
def test_the_report_opens_with_the_verdict_needs_no_network_and_keeps_text_as_text(tmp_path):
    names = {"v": "<b>bold</b>", "w": "$x_{$", "z": "体重", "pain": "<i>$a_{$"}
    frame = d.X.assign(drug=np.where(d.a, "<script>$_{$", "a&b"), pain=d.y).rename(columns=names)
    found = run(frame=frame, outcome=names["pain"], control="a&b", higher_is_better=True)
    orthocate.save(found, tmp_path / "study", include_data=True)
    orthocate.load(tmp_path / "study").to_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    for html in (page, found._repr_html_()):
        assert not re.search('<b>|<i>|<script|href=|src="(?!data:)', html)
    assert page.index(found._repr_html_()) < page.index("<h2>")
    for expected in (
        "Baseline characteristics",
        "random seed was 0",
        "scikit-learn",
        "&lt;b&gt;bold",
    ):
        assert expected in page
    images = [base64.b64decode(image) for image in re.findall('base64,([^"]+)', page)]
    labels = {text for image in images for text in ElementTree.fromstring(image).itertext()}
    assert {"<b>bold</b>", "$x_{$", "体重"} <= labels
    orthocate.save(found, tmp_path / "bare", include_data=False)
    assert orthocate.load(tmp_path / "bare").verdict == found.verdict
    assert b"M\xdc\x05" not in (tmp_path / "bare").read_bytes()  # 1,500, as pickle writes a length


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"outcome": "Pian"}, "no column 'Pian' for outcome. Did you mean 'pain'"),
        ({"covariates": ["v", "zz"]}, "Did you mean 'z'"),
        ({"modifiers": ["drug"]}, "is the treatment"),
        ({"groups": d.a}, "name of a column"),
        ({"horizon": 3}, "both event="),
        ({"higher_is_better": "yes"}, "higher_is_better must be"),
        ({"frame": d.X.assign(pain=d.y, drug=np.where(d.a, "RHC", "No RHC"))}, "control='No RHC'"),
        (
            {"frame": d.X.assign(pain=np.where(d.y > 0, "dead", "alive"), drug=d.a)},
            "which is the event",
        ),
        ({"covariate": ["v"]}, "Did you mean 'covariates'"),
    ],
)
def test_mistakes_are_refused_before_fitting(settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(library=[NeverFitted()], **settings)
