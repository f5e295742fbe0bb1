"""The relaxed lasso against a plain reimplementation, one split and one penalty at a time."""

from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit, softmax

from superlearn import learners
from superlearn._inputs.sample import read_sample
from superlearn.learners._lasso import relaxed, relaxed_solvers
from tests.helpers import normal, told

read_sample = told(read_sample)

RELAXATIONS = np.array([0.25, 0.6, 1, 1.25])


def minimise(gram, moment, penalty, ridge):
    """Coordinate descent on ½ βᵀ gram β − momentᵀβ + penalty, whose first term is not penalised."""
    coef = np.zeros(len(moment))
    for _ in range(25):
        for j, row in enumerate(gram):
            z = moment[j] - row @ coef + row[j] * coef[j]
            coef[j] = np.sign(z) * max(abs(z) - penalty, 0) / (row[j] + ridge) if j else z / row[j]
    return coef


def newton_step(gram, coef, descent, ridge):
    """In the non-zero terms, with a hundredth added to each one's variance."""
    active = np.append(True, coef[1:] != 0)
    variance = np.diag(gram) - gram[0] ** 2 / gram[0, 0]
    hessian = gram + np.diag(np.append(0, 0.01 * variance[1:] + ridge))
    step = np.zeros(len(coef))
    step[active] = np.linalg.solve(hessian[np.ix_(active, active)], descent[active])
    return step


def gaussian_path(terms, y, shares, penalties):
    """For each penalty, each split's coefficients and the move that undoes their shrinkage."""
    for penalty in penalties:
        fits = []
        for share in shares:
            gram = terms.T * share @ terms
            coef = minimise(gram, (share * y) @ terms, penalty, 0)
            fits.append((coef, newton_step(gram, coef, penalty * np.sign(slopes(coef)), 0)))
        yield fits


def logistic_path(terms, y, shares, penalties, n_steps=1):
    """As `gaussian_path`, by Newton steps with the curvature of the fit to all rows."""
    coefs = [np.append(logit(share @ y), np.zeros(terms.shape[1] - 1)) for share in shares]
    curvature = 0
    for penalty in penalties:
        ridge, chance = min(0.5 / len(y), 0.4 * penalty), expit(terms @ coefs[-1])
        variance = chance * (1 - chance)
        if np.abs(variance - curvature).sum() > 0.1 * variance.sum():
            curvature = variance
        fits = []
        for coef, share in zip(coefs, shares, strict=True):
            gram = terms.T * (share * curvature) @ terms
            for _ in range(n_steps):
                descent = (share * (y - expit(terms @ coef))) @ terms
                coef = minimise(gram, gram @ coef + descent, penalty, ridge)
            undo = newton_step(gram, coef, penalty * np.sign(slopes(coef)), ridge)
            descent = (share * (y - expit(terms @ (coef + undo)))) @ terms
            second = newton_step(gram, coef, descent - ridge * slopes(coef + undo), ridge)
            fits.append((coef, undo + min(len(y) * y.var() / 150, 1) * second))
        coefs = [coef for coef, _ in fits]
        yield fits


def slopes(coef):
    return np.append(0, coef[1:])


def plain_lasso(path, X, y, weight, fold, patience=4):
    """The fitted values, and the held-out predictions."""
    mean = np.average(X, axis=0, weights=weight)
    spread = np.average((X - mean) ** 2, axis=0, weights=weight) ** 0.5
    terms = np.column_stack([np.ones(len(y)), (X - mean) / spread])
    shares = [weight * (fold != k) / weight[fold != k].sum() for k in range(fold.max() + 2)]
    largest = max(np.abs((share * (y - share @ y)) @ terms).max() for share in shares)
    fitted, held_out, log_likelihood = [], [], []
    binary = path is not gaussian_path
    for moves in path(terms, y, shares, largest * np.geomspace(1, 1e-3, 25)):
        fits = np.array([coef + RELAXATIONS[:, None] * undo for coef, undo in moves])
        linear = np.einsum("irj,ij->ri", fits[fold], terms)
        fitted.append(fits[-1] @ terms.T)
        held_out.append(linear)
        if binary:
            log_likelihood.append(len(y) * (y * linear - np.logaddexp(0, linear)) @ shares[-1])
        else:
            log_likelihood.append(-len(y) / 2 * np.log((y - linear) ** 2 @ shares[-1]))
        best = np.max(log_likelihood, axis=1)
        if len(best) - 1 - best.argmax() >= patience and best[-1] < best.max() - 2:
            break
    chance = softmax(np.concatenate(log_likelihood))
    linear = np.array([chance @ np.concatenate(fitted), chance @ np.concatenate(held_out)])
    return expit(linear) if binary else linear


def fit(kind, X, y, weight, fold):
    model, classify = kind(), kind is learners.LassoClassifier
    sample = read_sample(X, y, weight, None, classify=classify)
    held_out, predict_held_out = model._fit_sample(sample, fold)
    assert_allclose(predict_held_out(sample.table, fold, np.arange(len(y))), held_out, atol=1e-9)
    return np.array([model.predict_proba(X)[:, 1] if classify else model.predict(X), held_out])


def problem(n_rows, n_columns):
    X = normal(n_rows, n_columns) + 0.3 * normal(n_rows, 1, seed=2)
    linear = X[:, 0] - 0.6 * X[:, 1] + 0.2 * X[:, 2] - 1
    return 2 + 3 * X, linear, np.linspace(0.3, 2, n_rows), np.arange(n_rows) % 7 % 3


@pytest.mark.parametrize(("few_rows", "patience"), [(20_000, 4), (0, np.inf)])
def test_the_lasso_averages_its_relaxed_fits_by_likelihood(few_rows, patience, monkeypatch):
    monkeypatch.setattr(relaxed_solvers, "_FEW_ROWS", few_rows)
    monkeypatch.setattr(relaxed, "_CHUNK", 20)
    X, linear, weight, fold = problem(90, 12)
    y = 10 + 4 * (linear + normal(90, seed=1))
    expected = plain_lasso(gaussian_path, X, y, weight, fold, patience)
    found = fit(learners.LassoRegressor, X, y, weight, fold)
    assert_allclose(found, expected, atol=5e-4)


@pytest.mark.parametrize(("n_rows", "n_columns"), [(150, 8), (1000, 4)])
def test_the_logistic_lasso_undoes_more_shrinkage_with_more_events(n_rows, n_columns):
    X, linear, weight, fold = problem(n_rows, n_columns)
    y = 1.0 * (np.random.default_rng(1).uniform(size=n_rows) < expit(linear))
    expected = plain_lasso(logistic_path, X, y, weight, fold)
    found = fit(learners.LassoClassifier, X, y, weight, fold)
    assert_allclose(found, expected, atol=5e-5)


def test_passes_over_many_rows_reach_the_logistic_lasso(monkeypatch):
    monkeypatch.setattr(relaxed_solvers, "_FEW_ROWS", 0)
    X, linear, weight, fold = problem(2000, 4)
    y = 1.0 * (np.random.default_rng(1).uniform(size=2000) < expit(linear))
    expected = plain_lasso(partial(logistic_path, n_steps=4), X, y, weight, fold, np.inf)
    found = fit(learners.LassoClassifier, X, y, weight, fold)
    assert_allclose(found, expected, atol=5e-3)


def test_a_split_minimises_over_its_own_terms_and_steps_in_the_active_ones():
    terms = np.column_stack([np.ones(50), normal(50, 5) + 0.2])
    gram, moment = 0.2 * terms.T @ terms / 50, np.array([0.1, 0.5, 0.9, -0.4, 0.03, 0.3])
    own = np.array([True, True, False, True, True, True])
    quadratics = relaxed.Quadratics(gram[None], own[None])
    coef = quadratics.minimise(moment[:, None], 0.15, 0.05, start=np.zeros((6, 1)))[:, 0]
    assert_allclose(coef[own], minimise(gram[np.ix_(own, own)], moment[own], 0.15, 0.05), atol=1e-3)
    assert coef[2] == coef[4] == 0
    step = quadratics.newton_step(moment[:, None])[:, 0]
    assert_allclose(step, newton_step(gram, coef, moment, 0.05))


def lasso_of(y, binary):
    X, _, weight, fold = problem(len(y), 3)
    share = np.array([weight * (fold != k) / weight[fold != k].sum() for k in range(4)]).T
    terms = np.column_stack([np.ones(len(y)), X])
    splits, allowed = relaxed.Splits(fold, share), np.ones((4, 4), dtype=bool)
    return relaxed.RelaxedLasso(terms, np.asarray, y, binary, splits, allowed, n_penalties=4)


def test_only_a_binary_outcome_gets_a_ridge_and_it_fades_with_the_penalty():
    y = np.arange(50) % 2
    assert_allclose([lasso_of(y, True).ridge(penalty) for penalty in (1, 0.01)], [0.01, 0.004])
    assert lasso_of(y, False).ridge(1) == 0


def test_the_penalties_span_three_decades_from_the_largest_gradient():
    assert_allclose(lasso_of(normal(20), False).penalties(-2 * np.eye(4)), [2, 0.2, 0.02, 0.002])


@pytest.mark.parametrize("binary", [False, True])
def test_a_pass_gives_the_held_out_loss_to_second_order(binary):
    lasso = lasso_of(1.0 * (normal(60) > 0.5), binary)
    coef, move = 0.1 * normal(4, 4, seed=3), 1e-3 * normal(4, 4, seed=4)
    linear = (lasso.X * (coef + move).T[lasso.splits.fold]).sum(axis=1)
    loss = np.logaddexp(0, linear) - lasso.y * linear if binary else (lasso.y - linear) ** 2 / 2
    tangent, hessians = relaxed_solvers._approximate(lasso, coef)
    gap = loss @ lasso.splits.share[:, -1] - tangent.lower_bound((coef + move)[None])[0]
    curvature = sum(move[:, k] @ hessians[k] @ move[:, k] for k in range(3))
    assert gap == pytest.approx(curvature / 2, rel=1e-2)


@pytest.mark.parametrize(
    ("log_likelihoods", "n_used"),
    [([-9, 0, -3, -3, -3, 9], 4), ([0, -1, -1.9, -2.1, 9], 4), ([0, -3, 1, -3, 2, -3], 6)],
)
def test_the_path_ends_once_it_has_stayed_clearly_below_its_best(log_likelihoods, n_used):
    path = ((np.full((1, 1), k), np.zeros((1, 1))) for k in range(len(log_likelihoods)))
    losses = (np.full(4, -value / 20) for value in log_likelihoods)
    found = lasso_of(np.zeros(20), True).average(path, lambda _: next(losses), patience=2)
    assert found.item() == pytest.approx(softmax(log_likelihoods[:n_used]) @ np.arange(n_used))


@pytest.mark.parametrize(("n_rows", "most"), [(20_000, 20_000), (20_001, 5715)])
def test_beyond_20000_rows_the_terms_are_made_a_chunk_at_a_time(n_rows, most):
    make_terms = mock.Mock(wraps=np.asarray)
    relaxed_solvers.solve_relaxed_lasso(
        replace(lasso_of(normal(n_rows), False), make_terms=make_terms)
    )
    assert max(len(call.args[0]) for call in make_terms.call_args_list) == most


@pytest.mark.parametrize("signal", [0.6, 0.9, 1.2, 1.5, 2.0])
def test_the_passes_end_with_the_first_small_step_in_the_log_odds(signal, monkeypatch):
    approximate = mock.Mock(wraps=relaxed_solvers._approximate)
    monkeypatch.setattr(relaxed_solvers, "_approximate", approximate)
    chance = expit(signal * normal(3000, 3)[:, 0])
    lasso = lasso_of(1.0 * (np.random.default_rng(1).uniform(size=3000) < chance), True)
    relaxed_solvers._solve_in_passes(lasso, np.inf)
    linear = np.array([lasso.X @ call.args[1][:, -1] for call in approximate.call_args_list])
    curvature = lasso.splits.share[:, -1] * expit(linear[:-1]) * expit(-linear[:-1])
    steps = np.average(np.diff(linear, axis=0) ** 2, axis=1, weights=curvature)
    assert steps[-1] < 1e-3 < steps[:-1].min()
