"""Whole studies of competing events, risks and medians."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from statsmodels.duration.survfunc import SurvfuncRight

from orthocate import plots
from orthocate._estimands import survival
from orthocate._inputs.events.coding import EventCoding
from orthocate._inputs.reading import read_rows
from superlearn import load, save
from superlearn.exceptions import SuperLearnWarning
from superlearn.learners import MeanRegressor
from tests.helpers import run_on_all, told
from tests.orthocate.competing import HORIZON, LABELS, aalen_johansen, cohort, learner

read_rows = told(read_rows)

pytestmark = pytest.mark.usefixtures("coarse_curves")

d = cohort(1000)
FRAME = d.frame.assign(status=d.frame["status"].map(LABELS))
ANY = d.frame.assign(status=d.status > 0)
DISCHARGE = {"cause": "discharge", "censored": "lost"}


def run(frame=FRAME, **settings):
    roles = {"outcome": "time", "event": "status", "treatment": "arm", "horizon": HORIZON}
    quick = {"library": ["glm"], "effect_model": MeanRegressor(), "n_repeats": 1, "n_jobs": 1}
    return run_on_all(frame, **roles | quick | settings, random_state=0, verbose=False)


def page(study, folder):
    study.to_html(folder / "report.html")
    return (folder / "report.html").read_text("utf-8")


@pytest.fixture(scope="module")
def study():
    return run(**DISCHARGE, higher_is_better=False)


def test_the_verdict_gives_the_cause_and_always_the_others(study):
    assert study.verdict.startswith("Effect: The cumulative incidence of discharge by time 2 was")
    assert "For this cause alone, it helps: the number needed to treat is" in study.verdict
    other = 100 * study.cause_effects.loc[("death", 1), "value"]
    assert re.search(
        f"The risk of death by time 2 was .* difference of {other:.1f} ", study.verdict
    )
    assert_allclose(study.cause_effects.loc["discharge"], study.effects)


def test_a_rule_is_said_to_count_only_its_cause():
    verdict = run(cohort(2000).frame, cause=1, higher_is_better=True).verdict
    assert re.search("give arm = 1 if v is at most .* Those gains count only status = 1", verdict)


def test_the_unadjusted_risks_are_aalen_and_johansens(study):
    grid = np.linspace(0, HORIZON, 20_001)
    curves = [aalen_johansen(d.time[d.arm == a], d.status[d.arm == a], grid)[1] for a in (0, 1)]
    assert_allclose(study.arm_means["unadjusted"], np.array(curves)[:, -1])
    assert study.arm_means["events"].sum() == np.sum((d.status == 2) & (d.time <= HORIZON))
    lost = run(**DISCHARGE, estimand="rmst", higher_is_better=True)
    assert_allclose(lost.arm_means["unadjusted"], HORIZON * np.mean(curves, axis=1), atol=1e-4)
    assert re.search("The mean time lost to discharge .* it harms", lost.verdict)


def test_the_report_has_every_cause_also_without_the_rows(study, tmp_path):
    save(study, tmp_path / "study", include_data=False)
    text = page(load(tmp_path / "study"), tmp_path)
    for words in (
        "Ratio of chances",
        "Cumulative incidence of discharge",
        "Cumulative incidence of death",
        "competing risks",
    ):
        assert words in text


@pytest.mark.parametrize(
    ("estimand", "headings", "words"),
    [
        ("survival", ["Survival ratio", "Risk ratio for the event"], "Event-free survival at time"),
        ("risk", ["Risk ratio"], "The risk of the event by time"),
    ],
)
def test_more_events_are_a_harm_on_either_scale(estimand, headings, words, tmp_path):
    found = run(ANY, estimand=estimand, higher_is_better=True)
    assert (
        words in found.verdict and "On average it harms: the number needed to harm" in found.verdict
    )
    assert "Other causes" not in found.verdict and found.cause_effects is None
    assert re.findall(r"<th>(\w+ ratio[\w ]*) <span>", page(found, tmp_path)) == headings


def test_survival_and_risk_have_one_number_needed_and_the_e_value_of_the_risk_ratio():
    survival, risk = (run(ANY, estimand=estimand)._results for estimand in ("survival", "risk"))
    assert survival.number_needed(1) == risk.number_needed(1) is not None
    assert_allclose(survival.risk_ratios, risk.ratios)
    assert survival.e_values(1) == pytest.approx(risk.e_values(1))


def test_without_covariates_the_medians_are_kaplan_and_meiers():
    found = run(FRAME.assign(v=1.0), covariates="v", **DISCHARGE)
    for arm, row in found.median_survival.iterrows():
        curve = SurvfuncRight(d.time[d.arm == arm], d.status[d.arm == arm] > 0)
        assert_allclose(
            row, [curve.quantile(0.5), *curve.quantile_ci(0.5, method="linear")], rtol=0.03
        )
    assert "Median time to any event was" in found.verdict


def test_a_median_beyond_the_horizon_is_not_reached(study):
    between = study.median_survival["value"].mean()
    found = run(ANY, horizon=between)
    assert found.median_survival["value"].isna().tolist() == [True, False]
    assert re.search(
        r"was 0\.\d+ \(95% CI .* with arm = 1 and not reached with arm = 0", found.verdict
    )
    assert "Median" not in run(ANY, horizon=0.2).verdict


def test_three_arms_each_have_their_other_causes():
    found = run(cohort(900, n_arms=3).frame, control=0, cause=1)
    assert re.search("incidence of status = 2 .* with arm = 1, .* with arm = 2", found.verdict)
    assert len(found.median_survival) == 3


def test_a_date_that_parts_the_censored_from_a_rare_cause_is_still_a_covariate():
    """Only the last to be admitted are censored when the data are cut."""
    rare = (d.status == 2) & (np.arange(1000) < 100)
    status = np.where(rare, 2, d.status > 0)
    admitted = np.random.default_rng(0).uniform(size=1000) + np.where(
        status == 1, d.X["v"] > 0, status == 0
    )
    rows = d.rows | {"X": d.X.assign(admitted=admitted), "event": status}
    assert "admitted" in read_rows(**rows, coding=EventCoding(1)).table.schema.names


def test_an_arm_without_the_cause_has_a_risk_of_exactly_zero():
    status = np.where(d.arm == 0, np.minimum(d.status, 1), d.status)
    rows = d.rows | {"event": status, "y": np.where(status == 0, 3, d.time)}
    model = learner(cause=2, arm=0, weight="controls", effect_model=MeanRegressor()).fit(**rows)
    assert model.average_effect().value == 0


def test_a_curve_that_one_heavy_row_carries_past_a_half_has_no_narrow_median():
    chance = np.where(
        np.arange(1000) == np.flatnonzero((d.arm == 1) & (d.status > 0))[0], 1e-4, 0.5
    )
    with pytest.warns(SuperLearnWarning):
        found = run(ANY.assign(chance=chance), propensity="chance")
    _, lower, upper = found.median_survival.loc[1]
    assert not upper <= lower and "Median" not in found.verdict


def test_columns_that_give_a_cause_away_are_refused():
    with pytest.raises(ValueError, match=r"(?s)'died'.*copy.*'code'"):
        run(FRAME.assign(died=d.status == 1, code=d.status), **DISCHARGE)


@pytest.mark.slow
def test_the_methods_say_when_person_periods_were_sampled(study, tmp_path, monkeypatch):
    monkeypatch.setattr(survival, "_MOST_UNSAMPLED", 100)
    assert "case-base" in page(run(ANY[:400], library="fast", n_intervals=2), tmp_path)
    assert "case-base" not in page(study, tmp_path)


def test_a_cause_needs_a_censored_time():
    with pytest.raises(ValueError, match="add event= and horizon="):
        run(event=None, horizon=None, cause=1)


def test_the_plots_draw_each_curve_and_say_that_it_is_a_risk(study):
    curves = study.learner.incidence_curves([0, 1, 2])
    ax = plots.plot_incidence_curves(curves, Figure().subplots())
    assert_allclose(
        [line.get_ydata() for line in ax.lines], curves["value"].to_numpy().reshape(4, 3)
    )
    assert ax.get_legend().get_texts()[2].get_text() == "discharge, arm 0"
    one = curves.loc["death"].rename_axis(columns=None)
    assert "incidence" in plots.plot_survival_curves(one, Figure().subplots()).get_ylabel()
    with pytest.raises(ValueError, match="plot_incidence_curves"):
        plots.plot_survival_curves(curves)
    with pytest.raises(ValueError, match="plot_survival_curves"):
        plots.plot_incidence_curves(one)
