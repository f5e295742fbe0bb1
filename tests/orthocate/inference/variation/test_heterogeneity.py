import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multivariate import test_mvmean as hotelling
from statsmodels.stats.oneway import anova_oneway

from orthocate._fitting.refits.held_out import Refit
from orthocate._inference.intervals.estimates import Estimates
from orthocate._inference.variation import heterogeneity
from orthocate._inference.variation.heterogeneity import any_variation, between_groups
from orthocate.exceptions import CollinearityWarning
from tests.orthocate.inference.variation.stand_ins import predicting, predictor, record, trial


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


FOLDS = np.arange(600) // 200


def sequential(*functions):
    return [Refit(f and predictor(f), k > FOLDS, k == FOLDS) for k, f in enumerate(functions, 1)]


def test_the_forecast_is_standardised_clipped_at_three_and_weighted_by_its_training_rows():
    fitted = trial(600, "overlap", weighted=True)
    v, w = fitted.rows.table.values.T
    mass, expected = fitted.rows.weight * fitted.score.weight, np.zeros(600)
    for fold, g in ((1, 5 + v**9), (2, 1e-6 * w)):
        own = fold == FOLDS
        weighted = sm.stats.DescrStatsW(g[own], mass[own])
        z = np.clip(weighted.demeaned / weighted.std, -3, 3)
        expected[own] = (z - np.average(z, weights=mass[own])) * mass[fold > FOLDS].sum() ** 0.5
    refits = sequential(lambda v, w: 5 + v**9, lambda v, w: 1e-6 * w)
    assert_allclose(heterogeneity._standardised_forecast(fitted, refits), expected)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_overall_statistic_is_the_robust_t_of_the_slope_and_is_one_sided(sign):
    fitted = trial(600)
    v = fitted.rows.table.values[:, 0]
    forecast = np.where(FOLDS == 2, sign * (v - v[400:].mean()), 0)
    expected = sm.OLS(fitted.score.psi, sm.add_constant(forecast)).fit(cov_type="HC2").tvalues[1]
    found = any_variation(fitted, sequential(None, lambda v, w: sign * v))
    assert found.statistic == pytest.approx(expected, rel=0.005)
    # Such a slope in 200 uniform values has about 200 / 1.8 degrees of freedom.
    assert found.p_value == pytest.approx(stats.t.sf(found.statistic, 111), rel=0.5)


def test_constant_models_find_nothing_and_no_model_at_all_is_refused():
    found = any_variation(trial(600), sequential(None, lambda v, w: 1 + 1e-12 * v))
    assert repr(found) == "HeterogeneityTest(statistic=0, p_value=1)"
    with pytest.raises(ValueError, match="too few rows"):
        any_variation(trial(600), sequential(None, None))


def test_only_differences_beyond_rounding_among_rows_with_weight_are_variation():
    mass = np.array([1.0, 1.0, 0.0])
    assert heterogeneity._centred(np.array([100, 100 + 2e-7, 1]), mass).any()
    assert not heterogeneity._centred(np.array([100, 100 + 5e-8, 1]), mass).any()
    assert not heterogeneity._centred(np.array([1.0, 2.0, 3.0]), 0 * mass).any()


def test_cv_predictions_are_shifted_to_the_average_and_kept_within_the_learners_bounds():
    fitted = predicting(trial(600, "overlap", weighted=True), None, bounds=(0, 1.5))
    v, weight, score = fitted.rows.table.values[:, 0], fitted.rows.weight, fitted.score
    average = np.average(score.pseudo_outcome, weights=weight * score.curvature)
    shift = np.where(FOLDS == 1, 2 * (v - np.average(v, weights=weight * score.weight)), 0)
    found = heterogeneity.cv_predictions(fitted, sequential(lambda v, w: 7 + 2 * v, None))
    assert_allclose(found, np.clip(average + shift, 0, 1.5))
