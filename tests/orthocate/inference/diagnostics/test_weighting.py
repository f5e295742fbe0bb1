import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.weights import NAMED
from orthocate._inference.diagnostics import weighting
from tests.orthocate.estimands.hand_made import make_rows
from tests.orthocate.inference.hand_made import fitted

X = pd.DataFrame(
    {
        "dose": [2, 4, np.nan, 6, 10, 8],
        "flag": [0, 1, 0, 0, 1, np.nan],
        "same": 0.1,
        "ward": ["a", "b", None, "a", "a", "b"],
    }
)
ARMS = np.array([0, 0, 0, 1, 1, 1])
ROWS = make_rows(np.arange(6), ARMS, X=X, labels=("usual", "new"))


def test_the_baseline_has_each_terms_mean_and_deviation_by_arm():
    assert weighting.baseline(fitted(ROWS))["usual"].isna().all()  # of too few to be shown
    table = weighting.baseline(fitted(ROWS.take(np.arange(30) % 6)))
    assert list(table) == ["usual", "usual_sd", "new", "new_sd", "is_share"]
    assert_allclose(table.loc["dose"].iloc[:4].astype(float), [3, 1, 8, np.sqrt(8 / 3)])
    shares = table[table["is_share"]]
    assert list(shares.index) == [
        *("dose (missing)", "flag", "flag (missing)"),
        *("ward = a", "ward = b", "ward (missing)"),
    ]
    assert_allclose(3 * shares["usual"], [1, 1, 0, 1, 1, 1])
    assert_allclose(3 * shares["new"], [0, 1.5, 1, 2, 1, 0])


def test_a_constant_is_exactly_balanced():
    assert weighting.balance(fitted(ROWS)).loc["same"].tolist() == [0, 0]


def test_the_most_different_column_is_judged_in_standard_deviations_among_the_given_rows():
    frame = pd.DataFrame({"large": [0, 900, 100, 1000, 0], "small": [0, 0, 0.1, 0.1, 99], "one": 1})
    rows, among = make_rows(np.arange(5), [0, 0, 1, 1, 1], X=frame), np.arange(5) < 4
    assert weighting.most_different_column(rows, rows.treatment == 1, among) == "small"
    assert weighting.most_different_column(rows, np.arange(5) % 2 == 1, among) == "large"
    assert weighting.most_different_column(rows, among, among) is None


def test_a_balancing_weight_is_the_target_over_the_chances_of_the_arm_and_the_outcome():
    rows = make_rows([3, np.nan, 5], [0, 1, 1])
    record = fitted(rows, ArmEstimand(NAMED["treated"]), propensity=0.2, observation=0.5)
    assert_allclose(weighting.balancing_weights(record), [0.2 / 0.8 / 0.5, 0, 1 / 0.5])


def test_the_summary_of_the_weights_one_to_twelve():
    rows = make_rows(np.arange(14), [1] * 12 + [0, 0], weight=[*range(1, 13), 1, 3])
    table = weighting.weight_summary(fitted(rows))
    assert_allclose(table.loc["treated"], [12, 78**2 / 650, 12 / 6.5, 12 / 78, 75 / 78])
    assert_allclose(table.loc["untreated"], [2, 1.6, 1.5, 0.75, 1])


def test_under_the_overlap_weight_the_multipliers_are_the_arms_own_chances():
    p, weight = np.array([0.2, 0.7, 0.99]), np.array([0.5, 1.5, 0])
    table = weighting.error_multipliers(
        fitted(make_rows([1, 2, 3], [0, 1, 1], weight=weight), propensity=p)
    )
    mean = weight @ (p * (1 - p)) / 2
    rms = [np.sqrt(weight @ chance**2 / 2) for chance in (p, 1 - p)]
    assert_allclose(table.loc["overlap"], [mean, *np.array([rms[0], 0.7, rms[1], 0.8]) / mean])
