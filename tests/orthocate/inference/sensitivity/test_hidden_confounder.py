from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orthocate import Estimate, Sensitivity
from orthocate._inference.sensitivity.hidden_confounder import _percent, assess
from tests.helpers import told
from tests.orthocate.inference.variation.stand_ins import record

assess = told(assess)

RESULT = Sensitivity(
    estimate=Estimate(2.5, 0.5, 1.25, 3.75, 0.001),
    outcome_share=0.03,
    treatment_share=0.05,
    level=0.9,
    bounds=(2.25, 2.75),
    interval=(1.125, 3.875),
    robustness_value=0.4,
    interval_robustness_value=0.2,
    benchmarks=pd.DataFrame(),
    grid=pd.DataFrame(),
)


def words(**changes):
    return " ".join(str(replace(RESULT, **changes)).split())


def test_each_number_is_printed_in_its_place():
    assert words() == (
        "With no hidden confounder, the estimate is 2.50 (90% interval 1.25 to 3.75). One that "
        "explains 3.0% of what is left of the outcome's variance, and 5.0% of that of the "
        "treatment's weights, leaves it between 2.25 and 2.75 (90% interval 1.12 to 3.88). "
        "Robustness value: it must explain 40.0% of both to take the estimate to zero, and 20.0% "
        "to take its interval there."
    )
    assert 90 < max(map(len, str(RESULT).splitlines())) <= 100


def test_the_words_for_an_interval_that_holds_zero_or_is_missing():
    assert words(interval_robustness_value=0).endswith("to zero. The interval holds zero already.")
    missing = words(interval=(np.nan, np.nan), interval_robustness_value=np.nan)
    assert "2.75 (no interval)" in missing and missing.endswith("the estimate to zero.")


@pytest.mark.parametrize(
    ("share", "text"),
    [(0, "0.0%"), (0.00004, "0.004%"), (0.0009, "0.09%"), (0.0026, "0.3%"), (0.5, "50.0%")],
)
def test_a_tiny_share_does_not_print_as_zero(share, text):
    assert _percent(share) == text


def study(effect, noise=1.0):
    """Its residuals are ±noise and its weights ±2, so that the scale of the bias is 2·noise."""
    rows = np.arange(400)
    y = effect * (rows % 2) + noise * np.resize([1, 1, -1, -1], 400)
    return record(np.sin(rows)[:, None], y, rows % 2, q1=effect)


@pytest.mark.parametrize("effect", [0.2, -0.2])
def test_the_grid_holds_the_bound_that_moves_towards_zero(effect):
    found = assess(study(effect), 0.5, 0.2, [], 0.95)
    assert found.bounds == pytest.approx(effect + np.array([-1, 1]) * 0.5**0.5)
    outcome, treatment = np.linspace(0, 0.7, 101), np.linspace(0, 0.28, 101)
    assert_allclose([found.grid.index, found.grid.columns], [outcome, treatment])
    bias = 2 * np.sqrt(np.outer(outcome, treatment / (1 - treatment)))
    assert_allclose(found.grid, effect - np.sign(effect) * bias, atol=1e-12)
    assert (found.grid.index.name, found.grid.columns.name) == ("outcome_share", "treatment_share")


def test_the_grid_reaches_past_every_mark_within_limits():
    def ends(effect, share, refits=()):
        grid = assess(study(effect), share, share, refits, 0.95).grid
        return grid.index[-1], grid.columns[-1]

    assert ends(0, 0) == pytest.approx((0.01, 0.01))
    assert ends(0, 0.9) == pytest.approx((1, 0.95))
    assert ends(2**0.5, 0) == pytest.approx((0.7, 0.7))  # a robustness value of one half
    assert ends(0, 0, [("x", study(0), study(0, 1.1))]) == pytest.approx((1.4 * 0.21, 0.01))


def test_a_benchmark_gets_a_row_and_a_sentence():
    found = assess(study(1), 0, 0, [("age", study(1), study(1, 1.1))], 0.9)
    average = found.estimate
    assert_allclose(found.benchmarks.loc["age"], [0.21, 0, 1, 1, average.lower, average.upper])
    text = " ".join(str(found).split())
    assert "as age (outcome 21.0%, treatment 0.0%) leaves it between 1.00 and 1.00" in text
    assert text.endswith("only what it adds to all the others.")


@pytest.mark.parametrize("share", [-0.01, 1, "3%", None])
def test_a_share_must_be_a_number_from_zero_to_below_one(share):
    with pytest.raises(ValueError, match="treatment_share must be at least 0 and below 1"):
        assess(study(1), 0, share, [], 0.95)


def test_a_bad_level_is_refused():
    with pytest.raises(ValueError, match="level must"):
        assess(study(1), 0, 0, [], 95)
