"""Reversed flags, blank times and delayed entry."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from orthocate import MultiArmLearner
from orthocate._inputs.reading import read_rows
from superlearn.exceptions import DataWarning, SuperLearnWarning
from tests.helpers import run_on_all, told, warns
from tests.orthocate.competing import HORIZON, cohort, learner

pytestmark = pytest.mark.usefixtures("coarse_curves")

d = cohort(2000, n_causes=1)
LOT = np.random.default_rng(1).uniform(size=2000)
# The same study, had it ended at time 3.
ENDED, SEEN = np.minimum(d.time, 3), d.status * (d.time < 3)
QUICK = {"library": "glm", "n_repeats": 1, "n_jobs": 1, "random_state": 0, "verbose": False}
STUDY = {"outcome": "time", "event": "status", "treatment": "arm", "horizon": HORIZON, **QUICK}


def findings(**changed):
    found = read_rows(**d.rows | changed, missing_outcome="adjust").findings
    return [(item.kind, item.severity) for item in found]


@pytest.mark.parametrize(
    ("time", "event", "severity"),
    [(ENDED, 1 - SEEN, "undermines"), (ENDED, SEEN, None), (np.ceil(ENDED), np.ones(2000), None)],
)
def test_a_flag_that_marks_censoring_is_told_by_the_studys_end(time, event, severity):
    assert findings(y=time, event=event) == ([("event_coding", severity)] if severity else [])


def test_capped_times_are_named_as_the_other_cause_of_that():
    with pytest.warns(DataWarning, match="or later times were capped.*mark those rows as censored"):
        told(read_rows)(**d.rows | {"y": ENDED, "event": np.where(d.time < 3, d.status, 1)})


@pytest.mark.parametrize(
    "name",
    ["CNSR", "OS_CNSR", "is_censored", "cens", "PFS.censor", "alive", "Survived", "event_free"],
)
def test_a_flag_named_for_censoring_or_survival_needs_censored(name):
    right = learner().fit(**d.rows).average_effect()
    for censored, flag in ((0, d.status), (1, 1 - d.status)):
        rows = d.rows | {"event": pd.Series(flag, name=name)}
        for model in (learner(), MultiArmLearner(0, horizon=HORIZON)):
            with pytest.raises(ValueError, match=r"pass censored=1\. If 0 does, pass censored=0"):
                model.fit(**rows)
        assert learner(censored=censored).fit(**rows).average_effect() == right


@pytest.mark.parametrize("name", ["status", "license_lost", "census_death", "survey_dropout"])
def test_other_names_need_none(name):
    assert findings(event=pd.Series(d.status, name=name)) == []


def test_a_study_needs_it_too_and_records_it():
    frame, question = d.frame[:400].rename(columns={"status": "cens"}), STUDY | {"event": "cens"}
    with pytest.raises(ValueError, match="named for censoring"):
        run_on_all(frame, **question)
    assert run_on_all(frame, **question, censored=0).settings["censored"] == 0


def test_a_flag_of_yes_and_no_is_questioned_until_yes_is_named():
    rows = d.rows | {"event": pd.Series(np.where(d.status, "No", "Yes"), name="censored")}
    with pytest.raises(ValueError, match="pass censored='Yes'"):
        learner().fit(**rows)
    right = learner(censored="Yes").fit(**rows)
    assert right.average_effect() == learner().fit(**d.rows).average_effect()


@pytest.mark.parametrize(
    "time",
    [
        np.where(d.status == 1, d.time, np.nan),
        np.where(d.status == 0, d.time, np.nan),
        np.where(d.status == 1, d.time, 0),
        np.where((d.status == 0) & (LOT < 0.3), np.nan, d.time),
    ],
)
def test_times_that_are_blank_because_of_the_event_undermine_the_claims(time):
    assert findings(y=time) == [("blank_times", "undermines")]


def test_times_missing_by_arm_and_covariates_do_not_though_the_event_follows_those_too():
    risk = expit(3 * d.X["w"] + 2 * d.arm - 1)
    event = np.random.default_rng(2).uniform(size=2000) < risk
    time = np.where(0.6 * risk > LOT, np.nan, d.time)
    assert np.isnan(time[event]).mean() > 2 * np.isnan(time[~event]).mean()
    assert findings(y=time, event=event) == []


def test_nor_do_times_that_only_sampling_by_the_event_has_tied_to_it():
    blank = LOT < 0.3  # those rows have no known event, so none was sampled as a case
    weight = np.where(blank | (d.status == 0), 4.0, 1.0)
    kept = np.random.default_rng(2).uniform(size=2000) < 1 / weight
    rows = {name: values[kept] for name, values in d.rows.items()}
    rows["y"] = np.where(blank, np.nan, d.time)[kept]
    assert findings(**rows) == [("blank_times", "undermines")]
    assert findings(**rows, sample_weight=weight[kept]) == []


def test_blank_times_are_never_called_adjusted_for():
    frame = d.frame.assign(time=d.frame["time"].where(d.status == 1))
    with warns(SuperLearnWarning) as caught:  # of the imbalance that follows, too
        verdict = run_on_all(frame, **STUDY).verdict
    assert re.search("100% of those without the event.*last seen", str(caught[0].message))
    assert "cannot support" in verdict and "is adjusted for" not in verdict
    assert "depends on the event, so it biases the estimate" in verdict
    with pytest.raises(ValueError, match="the time that they were last seen"):
        learner().fit(**d.rows | {"y": frame["time"]})


START = 3 * LOT
ENTERED = d.frame.assign(start=START, time=START + d.time)


@pytest.mark.parametrize(
    "call",
    [
        lambda: learner().fit(**d.rows | {"y": ENTERED[["start", "time"]]}),
        lambda: learner().fit(**d.rows | {"y": (START, d.time)}),
        lambda: run_on_all(ENTERED, **STUDY, entry="start"),
        lambda: run_on_all(ENTERED, **STUDY | {"outcome": ["start", "time"]}),
    ],
)
def test_delayed_entry_is_refused_with_the_reason(call):
    with pytest.raises((TypeError, ValueError), match=r"Delayed entry .* would bias"):
        call()


def test_a_time_with_its_status_is_told_where_each_goes():
    for y in (d.frame[["time", "status"]], np.column_stack([d.time, d.status])):
        with pytest.raises(ValueError, match="pass the time as y and the status as event="):
            learner().fit(**d.rows | {"y": y})


def test_the_verdict_says_when_follow_up_starts():
    assert (
        "Follow-up is taken to start with treatment." in run_on_all(d.frame[:400], **STUDY).verdict
    )


def test_durations_are_days_and_need_a_horizon_with_a_unit():
    days = d.frame[:400].assign(time=np.ceil(100 * d.time[:400]))
    spans = days.assign(time=pd.to_timedelta(days["time"], unit="D"))
    found = run_on_all(spans, **STUDY | {"horizon": pd.Timedelta(weeks=20)})
    assert found.effects.equals(run_on_all(days, **STUDY | {"horizon": 140}).effects)
    assert "140-day" in found.verdict
    with pytest.raises(ValueError, match=r"horizon=pd.Timedelta\(days=140\)"):
        run_on_all(spans, **STUDY | {"horizon": 140})
    with pytest.raises(ValueError, match="horizon is a duration, but the times are numbers"):
        run_on_all(days, **STUDY | {"horizon": np.timedelta64(140, "D")})
