import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.multivariate import test_mvmean as hotelling
from statsmodels.stats.oneway import anova_oneway

from orthocate import RLearner
from orthocate._inference.intervals.estimates import Estimates
from orthocate._inference.variation import heterogeneity
from orthocate._inference.variation.heterogeneity import any_variation, between_groups
from orthocate._inference.variation.null_model import null_models
from orthocate._learners.base import record_of
from orthocate.exceptions import CollinearityWarning
from tests.helpers import told
from tests.orthocate.inference.variation.stand_ins import record, trial

any_variation = told(any_variation)
between_groups = told(between_groups)


def small_samples(sizes):
    rng = np.random.default_rng(0)
    return [rng.normal(k, 1 + k, size) for k, size in enumerate(sizes)]


def welch(samples, freedom=None):
    means = [
        Estimates(*map(np.array, ([x.mean()], [[stats.sem(x) ** 2]], [freedom or len(x) - 1])))
        for x in samples
    ]
    return heterogeneity._welch(means)


@pytest.mark.parametrize("sizes", [(4, 9), (4, 9, 6), (5, 3, 12, 7, 4)])
def test_welchs_statistic_and_degrees_of_freedom_are_those_of_statsmodels(sizes):
    found, expected = welch(small_samples(sizes)), anova_oneway(small_samples(sizes))
    assert (found.statistic, found.p_value) == pytest.approx((expected.statistic, expected.pvalue))


def test_with_known_variances_two_groups_get_the_z_test():
    first, second = small_samples((4, 9))
    z = stats.ttest_ind(first, second, equal_var=False).statistic
    assert welch([first, second], np.inf).p_value == pytest.approx(2 * stats.norm.sf(abs(z)))


def with_scores(psi, **given):
    """A record of alternating arms whose ψ is this."""
    a = np.arange(len(psi)) % 2
    return record(np.arange(len(psi))[:, None] / 7, psi * (a - 0.5), a, **given)


def test_small_groups_of_rows_get_welchs_test_of_their_scores():
    samples = [np.repeat(x, 2) for x in small_samples((3, 6, 4))]  # so that the arms are alike
    labels = np.repeat([0, 1, 2], [6, 12, 8])
    found, expected = between_groups(with_scores(np.hstack(samples)), labels), anova_oneway(samples)
    assert (found.statistic, found.p_value) == pytest.approx((expected.statistic, expected.pvalue))


def test_groups_that_all_lie_in_every_cluster_get_hotellings_test_of_their_differences():
    means = np.random.default_rng(0).normal([0, 0.5, 1], size=(12, 3))
    cluster, labels = np.repeat(np.arange(12), 6), np.tile([0, 0, 1, 1, 2, 2], 12)
    found = between_groups(with_scores(np.repeat(means, 2), groups=cluster), labels)
    expected = hotelling(means[:, 1:] - means[:, :1])
    assert (found.statistic, found.p_value) == pytest.approx((expected.statistic, expected.pvalue))


def test_a_group_needs_two_rows_of_each_arm_and_is_otherwise_left_out_with_the_reason():
    psi = np.random.default_rng(0).normal(size=24)
    labels = np.repeat(["a", "b", "c"], [10, 10, 4])
    without = between_groups(with_scores(psi[:20]), labels[:20]).statistic
    assert between_groups(with_scores(psi), labels).statistic != pytest.approx(without)
    for n_rows, reason in ((23, "under two units"), (21, "no row of an arm")):
        with pytest.warns(CollinearityWarning, match=rf"\['c'\].*{reason}"):
            found = between_groups(with_scores(psi[:n_rows]), list(labels[:n_rows]))
        assert found.statistic == pytest.approx(without)
    with pytest.raises(ValueError, match="1 of its 2 has one"):
        between_groups(with_scores(psi[:13]), labels[:13])


def risks(treated_risk, n_rows=6000):
    """A trial whose untreated risk is 0.1 where v is negative, and 0.4 elsewhere."""
    rng = np.random.default_rng(1)
    X = pd.DataFrame(rng.uniform(-1, 1, (n_rows, 2)), columns=["v", "w"])
    a, untreated = np.arange(n_rows) % 2, np.where(X["v"] < 0, 0.1, 0.4)
    y = rng.binomial(1, np.where(a, treated_risk(untreated), untreated))
    return record(X, y, a, q0=0.25, q1=0.25), (X["v"] > 0).to_numpy()


@pytest.mark.parametrize(
    ("treated_risk", "constant", "varying"),
    [(lambda p: 2 * p, "ratio", "difference"), (lambda p: p + 0.25, "difference", "ratio")],
)
def test_what_is_constant_on_one_scale_varies_on_the_other(treated_risk, constant, varying):
    fitted, high = risks(treated_risk)
    assert between_groups(fitted, high, constant).p_value > 0.05
    assert any_variation(fitted, constant).p_value > 0.05
    assert between_groups(fitted, high, varying).p_value < 1e-4
    assert list(any_variation(fitted, varying).modifiers.lt(0.01).items()) == [
        ("v", True),
        ("w", False),
    ]


@pytest.mark.filterwarnings("ignore:The Log link")
@pytest.mark.parametrize(
    ("scale", "link"), [("ratio", sm.families.links.Log), ("odds_ratio", sm.families.links.Logit)]
)
def test_two_groups_ratios_get_the_wald_test_of_a_glms_interaction(scale, link):
    fitted, high = risks(lambda p: p + 0.15)
    a = fitted.rows.treatment
    design = np.column_stack([np.ones(len(a)), a, high, a * high])
    wald = sm.GLM(fitted.rows.y, design, sm.families.Binomial(link())).fit().tvalues[-1]
    # The score takes the chance of treatment as known, which the GLM does not need.
    exact = record(fitted.rows.table.values, fitted.rows.y, a, **arm_means(fitted, high))
    assert between_groups(exact, high, scale).statistic == pytest.approx(wald**2, rel=0.03)


def arm_means(fitted, labels):
    means = pd.Series(fitted.rows.y).groupby([fitted.rows.treatment, labels]).mean()
    return {f"q{arm}": means[arm].to_numpy()[labels * 1] for arm in (0, 1)}


def test_a_group_without_events_has_no_ratio_and_is_left_out():
    fitted, high = risks(lambda p: 2 * p, 900)
    labels = np.where((fitted.rows.y == 0) & (np.arange(900) < 40), "none", high.astype(str))
    with pytest.warns(CollinearityWarning, match="none"):
        assert between_groups(fitted, labels, "ratio").p_value > 0.05


def test_scales_that_do_not_apply_are_refused():
    with pytest.raises(ValueError, match="only between groups"):
        any_variation(trial(100, binary=True), "odds_ratio")
    with pytest.raises(ValueError, match="scale"):
        any_variation(trial(100), "log")


def test_with_one_treated_row_there_is_no_test():
    fitted = record(np.sin(np.arange(40))[:, None], np.cos(np.arange(40)), np.arange(40) == 0)
    with pytest.warns(CollinearityWarning, match="variation"):
        found = any_variation(fitted)
    assert np.isnan([found.statistic, found.p_value, *found.modifiers]).all()


def test_a_prediction_that_is_only_noise_is_no_feature():
    own = np.random.default_rng(0)
    a, X = own.integers(2, size=600), pd.DataFrame({"g": own.integers(2, size=600)})
    noise = own.normal(size=600) * np.where(a, 0.6, 1.5)
    for y, n_values in ((noise, 1), (noise + 2 * X["g"], 2)):
        learner = RLearner(library=["glm"], random_state=0).fit(X, 5 + y + a, treatment=a)
        null = next(null_models(record_of(learner), "difference"))
        assert len(np.unique(null.outcome)) == n_values
