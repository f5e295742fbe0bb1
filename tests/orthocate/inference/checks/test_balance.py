import numpy as np
import pandas as pd
import pytest

from orthocate._estimands.variants import ArmMean
from orthocate._inference.checks.balance import check_balance
from tests.orthocate.estimands.hand_made import make_rows
from tests.orthocate.inference.hand_made import fitted


def apart(n_rows, *gaps, n_arms=2, **given):
    """In each arm a column is ±3, and the last arm lies so many standard deviations higher."""
    arm, spread = np.arange(n_rows) // 2 % n_arms, np.resize([-1, 1], n_rows)
    X = pd.DataFrame(
        {f"x{j}": 3 * (spread + gap * (arm == n_arms - 1)) for j, gap in enumerate(gaps)}
    )
    return make_rows(np.arange(n_rows), arm, X=X, **given)


def test_only_a_gap_above_a_quarter_of_a_deviation_is_named_with_the_largest_first():
    assert check_balance(fitted(apart(4000, 0.24))) == []
    (finding,) = check_balance(fitted(apart(4000, 0.26, 0.1, -0.5)))
    assert finding.columns == ("x0", "x2")
    assert finding.cause.startswith("The arms still differ in x2 after weighting, by 0.50 standard")
    assert "In all they differ in" in finding.cause and "propensity_model" in finding.cure


@pytest.mark.parametrize(
    ("gaps", "given", "count"),
    [
        ([0.255], {}, 0),
        ([0.27], {}, 1),
        ([0.27, 0], {}, 0),
        ([0.3], {"propensity": np.full(400, 0.5)}, 0),
        ([0.32], {"propensity": np.full(400, 0.5)}, 1),
        ([0.5], {"groups": np.arange(400) % 8}, 0),
    ],
)
def test_a_gap_must_be_beyond_chance_by_bonferronis_correction(gaps, given, count):
    """In 400 rows z is about ten times the gap. It must pass 2.58, or 3.09 with known chances."""
    assert len(check_balance(fitted(apart(400, *gaps, **given)))) == count


def test_one_arm_is_compared_with_the_population():
    (finding,) = check_balance(fitted(apart(4000, 1), ArmMean()))
    deviation = np.sqrt((1 + 1.25) / 2)
    assert finding.cause.startswith(
        f"The arm and the population still differ in x0 after weighting, by {0.5 / deviation:.2f} "
    )


def test_each_of_several_arms_is_compared_with_all_the_others():
    chances = {f"propensity{arm}": 1 / 3 for arm in range(3)}
    (finding,) = check_balance(fitted(apart(3000, 0.4, n_arms=3, labels=tuple("abc")), **chances))
    assert "by 0.40 standard deviations" in finding.cause
