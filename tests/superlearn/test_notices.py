"""Findings reach the blocks that gather them, and warn once, at the user's own line."""

import warnings
from dataclasses import FrozenInstanceError, replace

import pytest

from superlearn.exceptions import DataWarning, LearnerFailedWarning, SuperLearnWarning
from superlearn.toolkit import Finding, announce, gather, once_each, warn
from tests.helpers import warns

FINDING = Finding("odd", "caution", "It is odd.", "Check it.")


def messages(caught):
    return [str(warning.message) for warning in caught]


def test_a_message_is_the_cause_and_then_any_cure():
    assert FINDING.message == "It is odd. Check it."
    assert replace(FINDING, cure="").message == "It is odd."
    with pytest.raises(FrozenInstanceError):
        FINDING.severity = "note"


@pytest.mark.parametrize(
    ("changes", "warns"),
    [
        ({}, True),
        ({"severity": "undermines"}, True),
        ({"severity": "note"}, False),
        ({"category": None}, False),
    ],
)
def test_every_finding_is_gathered_but_a_note_or_one_without_category_does_not_warn(changes, warns):
    finding = replace(FINDING, **changes)
    with warnings.catch_warnings(record=True) as caught, gather() as found:
        warnings.simplefilter("always")
        announce([finding])
    assert found == [finding]
    assert [warning.category for warning in caught] == ([DataWarning] if warns else [])


def test_warn_announces_a_caution_named_after_its_category():
    with gather(Warning) as found:
        warn("It broke.", LearnerFailedWarning, about="glm", columns=["age"])
    assert found == [
        Finding("learner_failed", "caution", "It broke.", "", ("age",), LearnerFailedWarning, "glm")
    ]


def test_repeats_are_dropped_only_within_the_outermost_block():
    with warns(DataWarning) as caught:
        with once_each() as so_far:
            with once_each():
                warn("a", DataWarning)
            warn("a", DataWarning)
            warn("b", DataWarning)
        warn("a", DataWarning)
        warn("a", DataWarning)
        with once_each():
            warn("b", DataWarning)
    assert messages(caught) == ["a", "b", "a", "a", "b"]
    assert list(so_far.values()) == ["a", "b"]


def test_findings_count_as_one_if_they_share_category_and_subject():
    with warns(SuperLearnWarning) as caught, once_each(), gather() as found:
        warn("first", DataWarning, about=0)
        warn("same subject", DataWarning, about=0)
        warn("other subject", DataWarning, about=1)
        warn("other category", LearnerFailedWarning, about=0)
    assert messages(caught) == ["first", "other subject", "other category"]
    assert [finding.message for finding in found] == messages(caught)


def test_a_muted_category_neither_warns_nor_reaches_an_enclosing_block():
    with warns(SuperLearnWarning) as caught, gather() as outer:
        with gather(DataWarning) as inner:
            warn("muted", DataWarning)
            warn("heard", LearnerFailedWarning)
        warn("later", DataWarning)
    assert [finding.message for finding in inner] == ["muted", "heard"]
    assert [finding.message for finding in outer] == messages(caught) == ["heard", "later"]


def test_a_warning_points_at_the_first_line_outside_the_packages_that_asked():
    package = {"__name__": "built_on_superlearn.module", "announce": announce, "FINDING": FINDING}
    exec(compile("def call(): announce([FINDING])", "theirs.py", "exec"), package)
    with warns(DataWarning) as caught:
        package["call"]()
        with once_each("built_on_superlearn"):
            package["call"]()
    assert [warning.filename for warning in caught] == ["theirs.py", __file__]
