import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orthocate._inputs.reading import read_rows
from orthocate._inputs.rows import with_frame
from orthocate._inputs.shared import read_shared
from tests.helpers import told

read_rows = told(read_rows)
read_shared = told(read_shared)

X = pd.DataFrame({"v": [0.5, 1, 2, 4], "ward": list("abba")})
ARMS = [0, 1, 0, 1]


def test_positive_weights_get_mean_one_and_a_weightless_outcome_is_no_third_class():
    rows = read_rows(X, [0, 1, 99, 1], treatment=ARMS, sample_weight=[1e308, 5e307, 0, 1.5e308])
    assert_allclose(rows.weight, [1, 0.5, 0, 1.5])
    assert rows.binary and rows.weighted
    assert (rows.y.tolist(), rows.outcomes.tolist()) == ([0, 1, 0, 1], [0, 1, 1])
    assert not read_rows(X, [0, 1, 2, 1], treatment=ARMS).binary
    assert not read_rows(X, [0, 1, 2, 1], treatment=ARMS, sample_weight=[2, 2, 0, 2]).weighted


def test_a_missing_event_makes_a_missing_outcome():
    rows = read_rows(
        X, [3, 5, 4, 7], treatment=ARMS, event=[1, 0, None, 1], missing_outcome="adjust"
    )
    assert_array_equal([rows.y, rows.event], [[3, 5, np.nan, 7], [1, 0, np.nan, 1]])
    assert rows.incomplete and rows.in_arm(0).tolist() == [True, False, False, False]


def test_outside_a_trial_the_outcome_and_treatment_are_ignored():
    rows = read_rows(X, [0, 5, 4, None], treatment=[0, 1, 7, None], trial=[1, 1, 0, 0])
    assert_array_equal([rows.y, rows.treatment], [[0, 5, np.nan, np.nan], [0, 1, np.nan, np.nan]])
    assert not rows.incomplete


@pytest.mark.parametrize(
    ("y", "weight", "problem"),
    [
        ([1, np.inf, 2, -np.inf], None, "has 2 missing or infinite .* Correct the infinite"),
        ([0, None, 3, None], None, "No outcome is observed in the arm 1"),
        ([1, 0, 3, 4], [0, 1, 0, 1], "has treatment 0, but both arms are needed"),
    ],
)
def test_adjusting_for_missing_outcomes_excuses_nothing_else(y, weight, problem):
    with pytest.raises(ValueError, match=problem):
        read_rows(X, y, treatment=ARMS, sample_weight=weight, missing_outcome="adjust")


def test_a_stored_tables_frame_can_be_rebuilt():
    table = read_rows(X, [3, 5, 4, 7], treatment=ARMS).table
    frame = with_frame(table.encoded_only()).original
    assert frame.to_dict("list") == X.to_dict("list")
    assert frame.dtypes.tolist() == [float, object]


def test_only_the_wanted_nuisances_are_shared_and_a_known_propensity_wins():
    shared = pd.DataFrame({"fold": ARMS, "propensity": 0.3, "q0": 2.0, "q1": 4.0})
    for known, expected in ((None, 0.3), (0.5, 0.5)):
        rows = read_rows(X, [3, 5, 4, 7], treatment=ARMS, propensity=known)
        found = read_shared(shared, rows, ["propensity", "observation", "q0"])
        assert {name: values[0] for name, values in found.items()} == {
            "propensity": expected,
            "q0": 2,
        }


@pytest.mark.parametrize(
    ("columns", "problem"),
    [
        ({"q0": ARMS}, "with a fold column"),
        ({"fold": [0, 1]}, "has 2 rows, but X has 4"),
        ({"fold": ARMS, "participation": 0.5}, "from a TransportLearner"),
        ({"fold": ARMS, "propensity0": 0.5}, "another number of arms"),
        ({"fold": ARMS, "propensity": 1.5}, "4 impossible"),
    ],
)
def test_nuisances_that_cannot_suit_these_rows_are_refused(columns, problem):
    with pytest.raises(ValueError, match=problem):
        read_shared(
            pd.DataFrame(columns), read_rows(X, [3, 5, 4, 7], treatment=ARMS), ["propensity"]
        )
