"""The score test, on records whose nuisances are given."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit

from orthocate._inference.variation.heterogeneity import any_variation
from tests.helpers import told
from tests.orthocate.inference.variation.stand_ins import record

any_variation = told(any_variation)


def study(effect, n_rows=800, seed=0, n_columns=4, change=lambda X: X):
    """A trial of alternating arms under unit noise. `change` is applied to what the test sees."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n_rows, n_columns))).add_prefix("x")
    X["ward"] = rng.choice(list("abc"), n_rows)
    a = np.arange(n_rows) % 2
    return record(change(X), (a - 0.5) * effect(X) + rng.normal(size=n_rows), a)


def named(test):
    return set(test.modifiers.index[test.modifiers < 0.05])


@pytest.mark.parametrize(
    ("effect", "modifiers"),
    [
        (lambda X: 0.5 * X["x1"], {"x1"}),
        (lambda X: X["x2"].abs(), {"x2"}),
        (lambda X: 1.3 * (X["x0"] > 0.8), {"x0"}),
        (lambda X: 1.0 * (X["ward"] == "b"), {"ward"}),
        (lambda X: 0.6 * X["x0"] * X["x3"], {"x0", "x3"}),
    ],
)
def test_trends_bends_steps_levels_and_products_are_found_and_named(effect, modifiers):
    found = any_variation(study(effect))
    assert found.p_value < 0.01 and named(found) == modifiers
    assert found.modifiers.is_monotonic_increasing and found.modifiers.min() >= found.p_value


def test_many_slight_trends_are_clearer_together_than_any_one():
    found = any_variation(study(lambda X: 0.075 * X.iloc[:, :-1].sum(axis=1), n_columns=100))
    assert found.p_value < 0.01 and found.modifiers.min() > 5 * found.p_value


def test_with_one_binary_modifier_it_is_the_test_of_an_interaction():
    rng = np.random.default_rng(3)
    v, a = rng.integers(2, size=2000), np.arange(2000) % 2
    fitted = record(v[:, None], 0.3 * v * (a - 0.5) + rng.normal(size=2000), a)
    expected = sm.OLS(fitted.score.psi, sm.add_constant(v)).fit(cov_type="HC0")
    found = any_variation(fitted)
    assert found.statistic == pytest.approx(abs(expected.tvalues[1]), rel=0.02)
    assert 0.01 < expected.pvalues[1] < 0.5
    assert found.p_value == pytest.approx(expected.pvalues[1], abs=0.02)
    assert found.modifiers.tolist() == [found.p_value]


def test_a_lone_modifier_has_the_overall_p_value():
    found = any_variation(study(lambda X: 0.2 * X["x0"], change=lambda X: X[["x0"]]))
    assert found.modifiers.tolist() == [found.p_value]


def test_a_modifiers_p_value_allows_for_the_others_but_not_for_its_copies():
    def p_value(change):
        fitted = study(lambda X: 0.2 * X["x0"], n_columns=30, change=change)
        return any_variation(fitted).modifiers["x0"]

    alone = p_value(lambda X: X[["x0"]].assign(constant=0))
    assert alone < 0.05 and p_value(lambda X: X) > 4 * alone
    assert p_value(lambda X: X[["x0"]].assign(b=X["x0"] ** 3, c=-X["x0"])) < 2 * alone


def test_neither_a_modifiers_unit_nor_the_outcomes_changes_the_result():
    fitted = study(lambda X: 0.2 * X["x0"], change=lambda X: X.iloc[:, :4])
    rows = fitted.rows
    other = record(np.exp(rows.table.values), -1e4 * rows.y, rows.treatment)
    ours, theirs = any_variation(fitted), any_variation(other)
    assert theirs.p_value == pytest.approx(ours.p_value, abs=0.002)
    assert theirs.statistic == pytest.approx(ours.statistic)


def plain(rng, X):
    return record(X, rng.normal(size=len(X)), rng.integers(2, size=len(X)))


def skewed(rng, X):
    y = np.exp(0.5 * X[:, 0]) * (rng.lognormal(size=len(X)) - np.exp(0.5))
    return record(X, y, rng.binomial(1, 0.3, len(X)), propensity=0.3)


def small_arm(rng, X):
    """A tenth are treated, and so mostly lack the outcome's largest values."""
    y = np.exp(0.5 * X[:, 0] + 1.5 * rng.normal(size=len(X)))
    return record(X, y, rng.binomial(1, 0.1, len(X)), propensity=0.1, q0=3.0, q1=3.0)


def confounded(rng, X):
    chance = expit(1.5 * X[:, 0])
    a = rng.binomial(1, chance)
    return record(X, a + rng.normal(size=len(X)), a, propensity=chance)


def clustered(rng, X):
    """Each site has its own effect, and its own value of a modifier."""
    site, a = np.arange(len(X)) // 20, np.arange(len(X)) % 2
    X[:, 0], own_effect = rng.normal(size=(2, 20))[:, site]
    return record(X, a * own_effect + rng.normal(size=len(X)), a, groups=site)


@pytest.mark.parametrize("design", [plain, skewed, small_arm, confounded, clustered])
@pytest.mark.slow
def test_under_a_constant_effect_small_p_values_are_as_rare_as_they_say(design):
    generators = map(np.random.default_rng, range(150))
    found = [any_variation(design(rng, rng.normal(size=(400, 3)))) for rng in generators]
    p_values = np.array([test.p_value for test in found])
    assert np.sum(p_values < 0.05) <= stats.binom.ppf(0.99, 150, 0.05)
    assert design is small_arm or 0.35 < np.median(p_values) < 0.7  # there it errs high


def test_noisy_rows_count_for_less_so_that_they_hide_no_variation():
    rng = np.random.default_rng(0)
    X, a = rng.normal(size=(1000, 3)), np.arange(1000) % 2
    fitted = record(X, 0.3 * X[:, 0] * (a - 0.5) + np.exp(X[:, 1]) * rng.normal(size=1000), a)
    assert sm.OLS(fitted.score.psi, sm.add_constant(X[:, 0])).fit().pvalues[1] > 0.05
    assert named(any_variation(fitted)) == {0}


@pytest.mark.slow
def test_one_modifier_among_five_hundred_is_named():
    found = any_variation(study(lambda X: 0.7 * X["x321"], n_columns=500))
    assert found.modifiers.index[0] == "x321" and found.modifiers.iloc[0] < 0.001


@pytest.mark.slow
def test_beside_a_true_modifier_another_is_seldom_named():
    found = [any_variation(study(lambda X: X["x0"], 400, seed, 10)) for seed in range(100)]
    assert all("x0" in named(test) for test in found)
    assert sum(len(named(test)) > 1 for test in found) <= stats.binom.ppf(0.99, 100, 0.05)


def test_with_many_rows_the_p_value_goes_below_what_the_flips_resolve():
    found = any_variation(study(lambda X: 0.3 * X["x0"], n_rows=20_000))
    assert 2 * stats.norm.sf(found.statistic) < found.p_value < 1e-20
    assert named(found) == {"x0"}


def test_modifiers_that_do_not_vary_find_nothing():
    found = any_variation(study(lambda X: X["x0"], change=lambda X: X[["x0"]] * 0))
    assert (found.statistic, found.p_value, found.modifiers["x0"]) == (0, 1, 1)
