"""Findings are put into words last, and warn once, at the user's own line."""

import warnings
from dataclasses import replace

import pytest

from superlearn import SuperLearnerRegressor
from superlearn.exceptions import DataWarning, LearnerFailedWarning, SuperLearnWarning
from superlearn.toolkit import Finding, warn
from tests.helpers import regression, warns

FINDING = Finding("odd", "caution", "{columns[0]!r} is odd in {rows:,} rows.", "Check it.")
FINDING = replace(FINDING, columns=("age",), figures={"rows": 1200})


def test_the_words_follow_the_fields():
    assert FINDING.message == "'age' is odd in 1,200 rows. Check it."
    assert replace(FINDING, columns=("Age {y}",)).cause == "'Age {y}' is odd in 1,200 rows."


@pytest.mark.parametrize(
    ("changes", "warns"),
    [
        ({}, True),
        ({"severity": "undermines"}, True),
        ({"severity": "note"}, False),
        ({"category": None}, False),
    ],
)
def test_a_note_or_a_finding_without_a_category_does_not_warn(changes, warns):
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn([replace(FINDING, **changes)])
    assert [warning.category for warning in caught] == ([DataWarning] if warns else [])


def test_findings_count_as_one_if_they_share_category_and_subject():
    found = [
        Finding("k", "caution", "first", about=0),
        Finding("k", "caution", "same subject", about=0),
        Finding("k", "caution", "other subject", about=1),
        Finding("k", "caution", "other category", category=LearnerFailedWarning, about=0),
    ]
    with warns(SuperLearnWarning) as caught:
        warn(found)
    assert [str(x.message) for x in caught] == ["first", "other subject", "other category"]


def test_a_fit_warns_at_the_users_line_whatever_a_column_is_called():
    X, y = regression()
    with warns(DataWarning, r"'\{0} \{x!r' has no values") as caught:
        SuperLearnerRegressor(["glm"]).fit(X.assign(**{"{0} {x!r": float("nan")}), y)
    assert [warning.filename for warning in caught] == [__file__]
