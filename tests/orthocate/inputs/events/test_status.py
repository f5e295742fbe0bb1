"""How follow-up ended, as files code it."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from orthocate._inputs.events.coding import Default, EventCoding
from orthocate._inputs.reading import read_rows
from tests.orthocate.competing import LABELS, cohort

d = cohort(400)
CODES = pd.Series(d.status, name="status")
WORDS = CODES.map(LABELS)


def read(event, cause=None, censored=Default.ZERO, **more):
    coding = EventCoding.of(cause, censored)
    rows = read_rows(**d.rows | {"event": event}, coding=coding, **more)
    return rows, [(item.kind, item.severity) for item in rows.findings]


@pytest.mark.parametrize(
    ("event", "cause", "censored"),
    [
        (CODES, 1, 0),
        (CODES.astype("Int64"), 1.0, 0),
        (CODES.astype(str), 1, 0),
        (CODES.astype(float).tolist(), "1", "0"),
        (CODES.to_frame(), 1, [0, 5]),
        (WORDS, "death", "lost"),
        (WORDS.astype("category"), "death", "lost"),
        (WORDS.str.encode("ascii"), "death", b"lost"),
        (pl.Series(WORDS.tolist()), "death", "lost"),
        (WORDS.mask(CODES == 0), "death", ""),
        (WORDS.replace("lost", " "), "death", np.nan),
        (CODES.map({0: 2, 1: 0, 2: 1}), 0, 2),
    ],
)
def test_codes_and_labels_are_read_alike(event, cause, censored):
    rows, found = read(event, cause, censored)
    assert_array_equal(rows.event, d.status > 0)
    assert_array_equal(
        rows.cause == rows.causes.index(EventCoding.of(cause, censored).cause), d.status == 1
    )
    assert len(rows.causes) == 2 and not found


def test_without_a_cause_the_one_other_status_is_the_event():
    reasons = CODES.rename("CNSR")
    rows, found = read(reasons, censored=[1, 2])
    assert_array_equal(rows.event, d.status == 0)
    assert rows.causes is None and not found
    assert_array_equal(read(1 + (CODES > 0), censored=1)[0].event, d.status > 0)


@pytest.mark.parametrize(
    ("event", "arguments", "message"),
    [
        (CODES, {}, r"competing events.*cause=2\. .*~frame\['status'\]\.isin\(\[0\]\)"),
        (WORDS, {}, "competing events.*cause='discharge' with censored='lost'"),
        (CODES + 1, {}, r"cause=3 with censored=\.\.\."),
        (CODES.rename("CNSR"), {}, r"pass censored=\[1, 2\]"),
        (CODES.rename("CNSR"), {"censored": 1}, "list them in censored="),
        (WORDS.replace("discharge", "withdraw"), {}, "with censored='lost'"),
        (CODES.map({0: "alive", 1: "lost", 2: "censored"}), {}, r"censored=\.\.\."),
        (CODES.mask(CODES.index < 5), {}, r"where\(frame\['status'\]\.notna"),
        (np.arange(400) % 30, {}, "has 30 values.*competing events"),
        (WORDS, {"censored": "lost"}, "competing events"),
        (WORDS, {"cause": "death"}, "no row has censored=0.*censored='lost'"),
        (WORDS.mask(CODES == 0), {"cause": "death"}, "censored=''"),
        (WORDS, {"cause": "death", "censored": "Lost"}, "no row has censored='Lost'"),
        (WORDS, {"cause": "deaht", "censored": "lost"}, "Did you mean 'death'"),
        (CODES, {"cause": 3}, r"one of the events \[1, 2\]"),
        (CODES, {"cause": 0}, "also the status of the censored"),
        (CODES, {"cause": [1, 2]}, "must be one status"),
        (
            WORDS.mask(CODES.index < 5, "Death"),
            {"cause": "death", "censored": "lost"},
            "only in case",
        ),
        (d.time.round(1), {"cause": 1}, "too many to be causes"),
        (CODES.mask(CODES.index < 5), {"cause": 1}, "5 missing"),
        (CODES[:9].tolist(), {"cause": 1}, "one value for each"),
    ],
)
def test_what_has_no_one_reading_is_refused_with_the_call_to_write(event, arguments, message):
    with pytest.raises(ValueError, match=message) as error:
        read(event, **arguments)
    assert "==" not in str(error.value)  # which would censor the competing events


def test_spellings_of_yes_and_no_are_no_competing_events():
    words = np.where(d.status > 0, np.resize(["Yes", "yes", "Y"], 400), "no")
    assert_array_equal(read(words)[0].event, d.status > 0)


def test_a_missing_status_is_a_missing_outcome():
    rows, _ = read(CODES.mask(CODES.index < 5), 1, missing_outcome="adjust")
    assert_array_equal(rows.missing, CODES.index < 5)


@pytest.mark.parametrize(
    ("event", "cause", "censored", "expected"),
    [
        (CODES + 1, 2, 0, []),
        (CODES + 1, 2, None, []),
        (
            CODES.mask(CODES == 0),
            1,
            0,
            [("event_coding", "undermines")],
        ),
        (CODES.mask((CODES == 2) & (CODES.index < 100)), 1, 0, [("event_coding", "undermines")]),
        (CODES.mask(CODES.index < 3), 1, 0, [("event_coding", "caution")]),
        (WORDS.replace("discharge", "withdraw"), "death", "lost", [("event_coding", "caution")]),
        (WORDS.replace("discharge", "graft lost"), "death", "lost", []),
        (np.where(CODES > 0, "uncensored", "censored"), None, "censored", []),
        (CODES.mask(CODES.index < 20, 99), 1, 0, [("missing_code", "undermines")]),
        (CODES.mask(CODES.index < 20, 99), 1, [0, 99], []),
        (
            WORDS.mask(CODES.index < 20, "Unknown"),
            "death",
            "lost",
            [("missing_code", "caution")],
        ),
        (WORDS.mask(CODES.index < 20, "Alive"), "death", "lost", [("event_coding", "undermines")]),
        (WORDS.replace("discharge", "discharged alive"), "death", "lost", []),
    ],
)
def test_a_status_that_may_be_no_event_is_questioned(event, cause, censored, expected):
    assert read(event, cause, censored, missing_outcome="adjust")[1] == expected


def test_a_third_status_only_on_rows_without_a_time_is_no_competing_event():
    rows = read_rows(
        **d.rows | {"y": np.where(d.status == 2, np.nan, d.time)}, missing_outcome="adjust"
    )
    assert_array_equal(rows.event, np.where(d.status == 2, np.nan, d.status))


def test_numbered_causes_without_a_zero_need_censored():
    with pytest.raises(ValueError, match=r"no row has censored=0.*censored=None"):
        read(CODES + 1, 2)
