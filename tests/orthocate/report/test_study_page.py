"""The tables and figures of a study's page, from records whose numbers are set by hand."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from orthocate import Study
from orthocate._inference.diagnostics.characteristics import Characteristic
from orthocate._report.sections.blocks import INDENT, WITHHELD
from orthocate._report.sections.outline import outline, title
from orthocate._report.words.methods import methods
from orthocate._report.words.verdict import verdict
from orthocate._studies.results import Flow
from superlearn.toolkit import Finding
from tests.orthocate.report import reading, records
from tests.orthocate.report.records import POOR_OVERLAP, estimates, pair, question, results

LEVELS = pd.MultiIndex.from_tuples([("age", "young"), ("age", "old"), ("sex", 1.0)])
SUBGROUPS = estimates(a=(0.1, 0, 0.2), b=(0.3, 0.2, 0.4), c=[np.nan] * 3).set_axis(LEVELS)
COUNTS = {"rows_treated": 40, "events_treated": 4, "rows_untreated": 1200, "events_untreated": 9}
SUBGROUPS = SUBGROUPS.assign(**COUNTS)
EXAMINED = pair(
    subgroups=SUBGROUPS,
    sensitivity=records.sensitivity(),
)
CHANCES = pd.Series(["placebo", "aspirin"]), pd.DataFrame({"placebo": 0, "aspirin": [0.2, 0.7]})


def read(study):
    return reading.read(title(study), outline(study))


def pictures(study):
    return {picture.name: picture for picture in reading.pictures(outline(study))}


def texts(draw):
    ax = draw(ax=Figure().subplots())
    return [text.get_text() for text in ax.texts]


def test_the_page_opens_with_the_verdict_and_the_rows_and_ends_with_the_methods():
    page = read(results())
    assert page.headings == [
        *("The effect of aspirin versus placebo on pain", "Who was studied", "The effect"),
        *("Does it vary, and with what?", "Whom to treat", "How far to trust it"),
        *("Warnings and other findings", "Methods"),
    ]
    assert page.paragraphs[:4] == [f"{topic}. {text}" for topic, text in verdict(results()).items()]
    assert '<div class="verdict">' in page.html and "for the record only" not in page.html
    sentences, references = methods(results())
    assert {"Table 1. Baseline characteristics", " ".join(sentences), *references} < {
        *page.paragraphs
    }
    assert page.tables["Setting"][1:] == [
        *(["library", "'fast'"], ["n_repeats", "1"], ["random_state", "7"])
    ]


def test_the_users_own_title_heads_the_page(tmp_path):
    trial = results(question=question(randomised=True), pairs=[pair()])
    Study(None, trial).to_html(tmp_path / "page", title="Mine")
    assert reading.texts((tmp_path / "page").read_text("utf-8"), "title|h1") == ["Mine", "Mine"]


def test_the_flow_says_how_many_came_were_analysed_and_lacked_an_outcome():
    flow = Flow({"had a blank treatment": 7})
    page = read(results(arms=records.arms(missing=[30, 20]), flow=flow))
    assert page.paragraphs[4] == (
        "Of 1,607 rows in the data, 1,600 were analysed: 7 had a blank treatment. Of those "
        "analysed, 50 lacked an outcome, which was adjusted for."
    )
    assert page.tables["Rows"] == [
        ["Rows", "placebo", "aspirin", "All"],
        ["In the data", "", "", "1,607"],
        ["Left out: had a blank treatment", "", "", "7"],
        ["Analysed", "1,200", "400", "1,600"],
        ["Lacked an outcome", "30", "20", "50"],
    ]


@pytest.mark.parametrize("randomised", [False, True])
def test_table_one_has_each_kind_of_row_and_differences_only_outside_a_trial(randomised):
    found = [
        Characteristic("age", "median", {"": [(60, 50, 71)] * 3}, [2, 0, 2], {"age": "age"}, 0),
        Characteristic(
            "sex", "count", {"f": [(1, 1e-4)] * 3, "m": [(9, 0.5)] * 3}, [0] * 3, {"sex": ""}
        ),
    ]
    asked = question(units={"age": "years"}, randomised=randomised)
    head, *rows = read(results(characteristics=found, question=asked)).tables["Characteristic"]
    assert head[1:4] == ["placebo (n = 1,200)", "aspirin (n = 400)", "All (n = 1,600)"]
    assert [row[:2] for row in rows] == [
        *(["age (years), median (IQR)", "60 (50 to 71)"], ["Missing, n", "2"], ["sex, n (%)", ""]),
        *(["f", "1 (<0.1%)"], ["m", "9 (50.0%)"]),
    ]
    assert rows[0][4:] == ([] if randomised else ["0.50", "0.01"])


def test_table_one_has_each_arm_and_the_largest_difference_of_any_pair():
    first = pair(balance=records.balance(after=(0.01, np.nan)))
    second = pair("codeine", balance=records.balance((np.nan, -0.9), (0.03, np.nan)))
    page = read(records.three_arms(first, second))
    assert page.tables["Characteristic"][1:] == [
        ["age, mean (SD)", "61.0 (9.0)", "65.0 (8.0)", "–", "–", "0.50", "0.03"],
        ["sex, n (%)", "25.0%", "50.0%", "75.0%", "–", "0.90", "–"],
    ]
    assert page.headings.count("codeine versus placebo") == 2


def test_the_table_of_means_is_in_the_outcomes_unit():
    assert read(results(question=question(units={"pain": "mm"}))).tables["drug"] == [
        ["drug", "placebo (n = 1,200)", "aspirin (n = 400)"],
        ["Unadjusted, mm", "0.20", "0.55"],
        ["Adjusted, mm (95% CI)", "0.25 (0.20 to 0.30)", "0.50 (0.40 to 0.60)"],
        ["Difference, mm (95% CI)", "reference", "0.25 (0.10 to 0.40)"],
        ["p-value", "", "0.001"],
    ]


@pytest.mark.parametrize(("good", "ratio"), [(False, "Risk ratio"), (True, "Ratio of chances")])
def test_chances_and_gains_are_percentages_but_their_ratio_is_not(good, ratio):
    changes = {"arms": records.arms(events=[240, 220]), "ratios": estimates(aspirin=(2, 1.5, 3))}
    changes |= {
        "question": question(higher_is_better=good),
        "policy": records.policy(),
    }
    page = read(results(kind="risk", **changes))
    assert {row[0]: row[2] for row in page.tables["drug"][1:]} == {
        "Events, n": "220",
        "Unadjusted, %": "55",
        "Adjusted, % (95% CI)": "50 (40 to 60)",
        "Difference, percentage points (95% CI)": "25 (10 to 40)",
        "p-value": "0.001",
        f"{ratio} (95% CI)": "2.00 (1.50 to 3.00)",
    }
    assert page.tables["Over"][1] == ["giving everyone placebo", "30.0 (20.0 to 40.0)"]
    assert ("risk" in " ".join(page.headings).lower()) != good


@pytest.mark.parametrize(
    ("direction", "sides"),
    [
        (True, ["← Favours placebo", "Favours aspirin →"]),
        (False, ["← Favours aspirin", "Favours placebo →"]),
        (None, ["← Lower with aspirin", "Higher with aspirin →"]),
    ],
)
def test_the_forest_plot_has_counts_interactions_and_which_side_favours_what(direction, sides):
    tests = pd.Series({"age": 0.031, "sex": np.nan})
    named = pair(named=SUBGROUPS, interactions=tests, counts=COUNTS)
    book = {"age": "age at entry"}, {"sex": {1: "male"}}, {"age": "years"}
    asked = question(*book, subgroups=("age", "sex"), higher_is_better=direction)
    forest = pictures(results(kind="risk", pairs=[named], question=asked))["subgroups"]
    written = texts(forest.draw)
    assert np.reshape(written[5:-2], (-1, 5)).tolist() == [
        ["Overall", "4/40", "9/1,200", "25 (10 to 40)", ""],
        ["age at entry (years)", "", "", "", "0.03"],
        [f"{INDENT}young", "4/40", "9/1,200", "10 (0 to 20)", ""],
        [f"{INDENT}old", "4/40", "9/1,200", "30 (20 to 40)", ""],
        ["sex", "", "", "", "–"],
        [f"{INDENT}male", "4/40", "9/1,200", "not estimated", ""],
    ]
    assert written[1:3] == ["aspirin\nevents/n", "placebo\nevents/n"] and written[-2:] == sides
    noun = "risk" if direction is False else "chance"
    assert " ".join(forest.xlabel.split()) == f"Difference in {noun} of pain, percentage points"
    assert {"30 (20 to 40)", "p = 0.03", *sides} < set(texts(forest.narrow))


def test_the_counts_behind_an_unadjusted_share_are_given_and_its_weights_named():
    arms = records.arms(events=[240, 200], missing=[0, 36])
    page = read(results({"sample_weight": "w8"}, kind="risk", arms=arms))
    assert page.tables["drug"][1] == ["With an outcome, n", "1,200", "364"]
    assert any("seen in each arm, weighted by w8" in text for text in page.paragraphs)


def test_an_impossible_estimate_is_in_no_table():
    table = read(results(findings=[Finding("out_of_range", "undermines", ".")])).tables["drug"]
    assert [row[0] for row in table[1:]] == ["Unadjusted"]


def test_less_of_a_bad_event_favours_the_arm():
    asked = question(event="died")
    study = results(kind="incidence", horizon=2, pairs=[EXAMINED], question=asked)
    assert texts(pictures(study)["exploratory-subgroups"].draw)[-2] == "← Favours aspirin"


def test_the_page_has_the_modifiers_p_values_and_peoples_intervals():
    profiles = estimates(a=(0.1, -0.1, 0.3), b=(0.4, 0.1, 0.7))
    study = results(pairs=[pair(modifiers=pd.Series({"age": 0.012}), profiles=profiles)])
    assert read(study).tables["Modifier"][1] == ["age", "0.01"]
    ax = pictures(study)["predicted-effects"].draw(ax=Figure().subplots())
    assert list(ax.lines[0].get_ydata()) == [0.1, 0.4]
    flat = results(pairs=[pair(profiles=profiles.iloc[[0, 0]])])
    captions = [pictures(one)["predicted-effects"].caption for one in (study, flat)]
    assert ["one effect for all" in caption for caption in captions] == [False, True]


def test_only_a_rule_that_is_worth_using_is_drawn():
    rules = records.policy(), records.policy(everyone=(0.1, -0.1, 0.3)), results().policy
    studies = [results(policy=rule) for rule in rules]
    assert ["rule" in pictures(study) for study in studies] == [True, False, False]
    assert ["Over" in read(study).tables for study in studies] == [True, True, False]
    leaves = [text for text in texts(pictures(studies[0])["rule"].draw) if "%" in text]
    assert leaves == ['Give "aspirin"\n30.0%', 'Give "placebo"\n30.0%', 'Give "aspirin"\n40.0%']


def test_an_observational_study_has_its_checks_drawn_and_a_trial_has_no_word_of_them():
    drawn = pictures(results(pairs=[EXAMINED], chances=CHANCES))
    assert list(drawn) == [
        "exploratory-subgroups",
        "overlap",
        "balance",
        "sensitivity",
    ]
    assert [picture.caption[:8] for picture in drawn.values()] == [
        f"Figure {k}" for k in range(1, 5)
    ]
    assert drawn["overlap"].draw.args[0].tolist() == [0.2, 0.7]
    trial = read(results(pairs=[pair()], chances=CHANCES, question=question(randomised=True)))
    words = re.sub(r"<style>.*</style>|\[1\] Morzy.*?</p>", "", trial.html, flags=re.S)
    assert not trial.figures and not re.search("overlap|weight|balanc|SMD", words, re.I)


def curves(*arms):
    times = [0, 365.2, 730.4, 1095.6, 1460.8, 1826]
    one = pd.DataFrame({"value": 0.5, "band_lower": 0.4, "band_upper": 0.6, "at_risk": 7}, times)
    return pd.concat(dict.fromkeys(arms, one))


def test_curves_are_in_percent_and_years_and_no_figure_has_over_two_bands():
    asked = question(event="died", units={"pain": "days"})
    timed = {"kind": "survival", "horizon": 1826, "question": asked}
    study = records.three_arms(curves=curves("placebo", "aspirin", "codeine"), **timed)
    drawn = {k: v for k, v in pictures(study).items() if k.startswith("survival")}
    axes = [picture.draw(ax=Figure().subplots()) for picture in drawn.values()]
    assert [(len(ax.lines), len(ax.collections)) for ax in axes] == [(3, 0), (2, 2), (2, 2)]
    assert [line.get_color() for line in axes[2].lines] == ["C0", "C2"]
    assert [tick.get_text() for tick in axes[0].get_xticklabels()] == list("012345")
    assert (axes[0].lines[0].get_ydata()[0], axes[0].get_ylabel()) == (50, "Survival, %")
    assert drawn["survival"].xlabel == "Time, years"


def test_what_was_not_found_or_not_asked_has_no_figure_or_section():
    study = results(question=question(higher_is_better=None))
    assert list(pictures(study)) == ["balance"]
    assert "Whom to treat" not in read(study).headings


def test_a_withheld_study_is_amber_and_shows_only_its_diagnostics():
    study = results(
        findings=[POOR_OVERLAP], pairs=[EXAMINED], question=question(subgroups=("sex",))
    )
    page = read(study)
    assert '<div class="verdict caution">' in page.html and "for the record only" in page.html
    assert page.paragraphs.count(WITHHELD) == 3 and "p-value" not in page.html
    assert list(pictures(study)) == ["balance"]


def test_every_finding_is_listed_with_the_gravest_first():
    findings = [Finding("data", "note", "A."), Finding("overlap", "caution", "B.", "C.")]
    findings += [POOR_OVERLAP, Finding("imbalance", "undermines", "D.")]
    html = read(results(findings=findings, accepted=("overlap",))).html
    assert reading.texts(html.partition("Warnings and other findings")[2], "li") == [
        "Undermines the claims, but accepted (overlap). The old are never treated. Leave them out.",
        "Undermines the claims (imbalance). D.",
        "Caution (overlap). B. C.",
        "Note (data). A.",
    ]
