import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from orthocate.datasets import ICU_MODIFIERS, make_synthetic_icu

DATA = make_synthetic_icu(100_000, random_state=0)
X = DATA.X
# The mean, the standard deviation, the correlation with severity, and the decimals recorded.
NORMAL = {
    "age": (64.5, 14.9, 0, 0),
    "weight": (80.6, 17.1, 0, 1),
    "sofa": (10.9, 4, 0.8, 0),
    "potassium": (4.4, 0.65, 0.3, 1),
    "ph": (7.37, 0.08, -0.4, 2),
    "pf_ratio": (260, 90, -0.4, 0),
}
LOG_NORMAL = {
    "hours_to_injury": (2.7, 1.3, 0, 1),
    "fluid_intake": (1.4, 0.5, 0.3, 2),
    "fluid_output": (0.6, 0.6, -0.3, 2),
    "urea": (4.1, 0.5, 0.4, 0),
}


def test_the_cohort_has_the_papers_size_and_share_treated_and_a_seed_fixes_it():
    first, second = (make_synthetic_icu(random_state=1) for _ in range(2))
    assert first.X.shape == (3728, 13) and first.X.equals(second.X)
    assert DATA.treatment.mean() == pytest.approx(0.029, abs=0.003)


@pytest.mark.parametrize("name", NORMAL | LOG_NORMAL)
def test_a_measurement_has_its_mean_spread_link_with_severity_and_decimals(name):
    mean, sd, correlation, decimals = (NORMAL | LOG_NORMAL)[name]
    recorded = X[name].dropna()
    values = np.log(recorded.clip(lower=0.05)) if name in LOG_NORMAL else recorded
    assert values.mean() == pytest.approx(mean, abs=0.02 * sd)
    assert values.std() == pytest.approx(sd, rel=0.03)
    assert name == "sofa" or values.corr(X["sofa"]) == pytest.approx(0.8 * correlation, abs=0.015)
    assert np.allclose(recorded, recorded.round(decimals))
    assert not np.allclose(recorded, recorded.round(decimals - 1))


def test_ranges_shares_of_levels_and_shares_missing():
    ranges = X[["age", "sofa", "pf_ratio"]].agg(["min", "max"]).T
    assert ranges.to_numpy().tolist() == [[18, 98], [0, 24], [50, 550]]
    assert X["weight"].min() == 35
    levels = X[["sex", "admission", "admission", "chronic_kidney_disease"]].to_numpy()
    shares = (levels == ["female", "no surgery", "planned surgery", "yes"]).mean(axis=0)
    assert_allclose(shares, [0.32, 0.45, 0.3, 0.15], atol=0.005)
    missing = X.isna().mean()
    expected = {"weight": 0.04, "ph": 0.06, "urea": 0.12, "pf_ratio": 0.1}
    assert missing[missing > 0].to_dict() == pytest.approx(expected, abs=0.004)


def indication():
    potassium, ph, intake, output = X[list(ICU_MODIFIERS)].fillna(7.37).to_numpy().T
    return potassium - 8 * ph + 0.4 * np.log(intake / output) + 54.24


def test_the_effect_depends_on_the_modifiers_alone_and_the_propensity_on_the_chart():
    assert_allclose(DATA.true_effect, 0.1 - 0.2 * np.tanh(indication() - 1), atol=1e-9)
    log_odds = (
        -5.01 + 0.1 * X["sofa"] + 0.4 * indication() + 0.5 * np.log(X["urea"].fillna(60) / 60)
    )
    assert_allclose(
        DATA.true_propensity, expit(log_odds + 0.5 * (X["chronic_kidney_disease"] == "yes"))
    )


def test_deaths_follow_the_untreated_risk_plus_the_effect():
    planned = X["admission"] == "planned surgery"
    frailty = -5.815 + X["sofa"] / 4 + indication() / 2 + X["age"] / 50 - 0.8 * planned
    untreated = np.maximum(0.02 + 0.6 * expit(frailty), 0.01 - DATA.true_effect)
    risk = (untreated + DATA.treatment * DATA.true_effect).to_numpy()
    cells = 10 * DATA.treatment + np.digitize(risk, np.quantile(risk, np.arange(1, 10) / 10))
    excess, variance = np.bincount(cells, DATA.y - risk), np.bincount(cells, risk * (1 - risk))
    assert stats.chi2.sf(np.sum(excess**2 / variance), 20) > 0.01
