"""Unpenalised GLMs by glum, with R's treatment of collinear columns and of separation."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg
from scipy.special import logit
from sklearn.exceptions import ConvergenceWarning

from superlearn._inputs.design import independent_columns, standardisation
from superlearn._inputs.terms import Terms
from superlearn._parallel.threads import one_thread
from superlearn._types import Array
from superlearn.learners._linear import logistic_deviance

# Under separation the likelihood has no maximum; like R, stop after this many steps.
LOGISTIC_STEPS = 25
_LOG_LINEAR_STEPS = 200
_SMALLEST_LOG = -300
# A column with less than this share of its variance left by the earlier ones is looked at closely.
_SUSPECT = 1e-8
DENSE_COPIES = 6


def settled(previous: float, deviance: float) -> bool:
    """R's rule for when to stop."""
    return previous - deviance < 1e-8 * (deviance + 0.1)


def fit_by_glum(
    terms: Terms, y: Array, weight: Array, family: str, power: float = 0
) -> tuple[float, Array]:
    """The intercept and slopes for the family "normal", "binomial" or "tweedie" (log link).

    Of collinear columns, the later ones get slope zero.
    """
    weight = weight / weight.mean()
    mean, scale = standardisation(terms.numbers, weight)
    terms = replace(terms, numbers=(terms.numbers - mean) / scale)
    slopes = np.zeros(terms.shape[1])
    with using_glum():
        keep = _independent_terms(terms, weight)
        if keep is None:
            intercept, slopes = _fit_orthogonalised(terms, y, weight, family, power)
        else:
            coef = _fit(terms.select(keep), y, weight, family, power)
            intercept, slopes[keep] = coef[0], coef[1:]
    slopes[terms.number_places] /= scale
    return float(intercept - mean @ slopes[terms.number_places]), slopes


@contextmanager
def using_glum() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        import glum  # noqa: F401  (before the thread limit, which must find its OpenMP)

        # glum is asked for one step at a time, and separation makes its Hessian ill-conditioned.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", linalg.LinAlgWarning)
        with one_thread():
            yield


def as_tabmat(terms: Terms) -> Any:
    import tabmat

    blocks, places = [], []
    if len(terms.number_places):
        blocks.append(tabmat.DenseMatrix(np.asfortranarray(terms.numbers)))
        places.append(terms.number_places)
    for codes, own in zip(terms.codes.T, terms.level_places, strict=True):
        if len(own):
            levels = np.arange(len(own) + 1)
            codes = np.ascontiguousarray(codes)
            blocks.append(tabmat.CategoricalMatrix(codes, categories=levels, drop_first=True))
            places.append(own)
    return blocks[0] if len(blocks) == 1 else tabmat.SplitMatrix(blocks, places)


def _independent_terms(terms: Terms, weight: Array) -> Array | None:
    """As `independent_columns`, from the covariances; None if their precision cannot tell."""
    share, keep = weight / weight.sum(), np.ones(terms.shape[1], dtype=bool)
    keep[terms.number_places] = terms.numbers.any(axis=0)
    for codes, places in zip(terms.codes.T, terms.level_places, strict=True):
        counts = np.bincount(codes, minlength=len(places) + 1)[1:]
        keep[places] = (counts > 0) & (counts < len(terms))
    if not keep.any():
        return keep
    terms = terms.select(keep)
    matrix = as_tabmat(terms)
    mean, gram = matrix.transpose_matvec(share), matrix.sandwich(share)
    gram = gram.toarray() if hasattr(gram, "toarray") else gram
    gram -= np.outer(mean, mean)
    spread = np.sqrt(np.diag(gram))
    gram /= np.outer(spread, spread)
    # With a trace of ridge, a determined column leaves a tiny pivot and spoils no later one.
    factor, failed = linalg.lapack.dpotrf(gram + 1e-12 * np.eye(len(gram)), overwrite_a=True)
    if failed or not np.isfinite(spread).all():
        return None
    sound = np.diag(factor) ** 2 > _SUSPECT
    if not sound.all():
        factor = linalg.cho_factor(gram[np.ix_(sound, sound)], overwrite_a=True)
    for column in np.flatnonzero(~sound):
        coef = np.zeros(len(gram))
        coef[sound], coef[column] = linalg.cho_solve(factor, gram[sound, column]), -1
        coef /= spread
        if not share @ (terms @ coef - mean @ coef) ** 2 <= 1e-14:
            return None
    keep[keep] = sound
    return keep


def _fit_orthogonalised(
    terms: Terms, y: Array, weight: Array, family: str, power: float
) -> tuple[float, Array]:
    """For nearly collinear columns, on which glum's normal equations would lose every digit."""
    X = terms.dense(DENSE_COPIES)
    mean, scale = standardisation(X, weight)
    X = (X - mean) / scale
    keep = independent_columns(np.column_stack([np.ones(len(X)), X]), weight)[1:]
    triangle = np.linalg.qr(X[:, keep] * np.sqrt(weight / len(X))[:, None], mode="r")
    basis = linalg.solve_triangular(triangle, X[:, keep].T, trans="T").T
    coef, slopes = _fit(Terms.of(basis), y, weight, family, power), np.zeros(len(keep))
    slopes[keep] = linalg.solve_triangular(triangle, coef[1:]) / scale[keep]
    return coef[0] - mean @ slopes, slopes


def _fit(terms: Terms, y: Array, weight: Array, family: str, power: float) -> Array:
    """The intercept, then the slopes, of independent columns."""
    matrix, mean = as_tabmat(terms.with_intercept()), np.average(y, weights=weight)
    if family == "binomial":
        return _logistic(matrix, y, weight)
    if family == "normal":
        coef = _solve(matrix, y - mean, weight, family="normal")
        coef[0] += mean
        return coef
    relative = y / mean  # free of the unit
    if power == 2:
        # A wild cell can make a Gamma mean larger than glum allows. This Poisson problem has the
        # same deviance with the signs turned, and there the mean is only very small.
        coef = -_log_linear(matrix, 1 / relative, weight * relative, 1)
    else:
        coef = _log_linear(matrix, relative, weight, power)
    coef[0] += np.log(mean)
    return coef


def _logistic(matrix: Any, y: Array, weight: Array) -> Array:
    """From R's first step to R's last, so that levels without events get R's coefficients."""
    start = (weight * y + 0.5) / (weight + 1)
    variance = start * (1 - start)
    coef = _solve(matrix, logit(start) + (y - start) / variance, weight * variance, family="normal")
    linear = matrix.matvec(coef)
    deviance = logistic_deviance(y, linear, weight)
    for _ in range(LOGISTIC_STEPS - 1):
        coef += _step(matrix, y, weight, linear, family="binomial")
        linear, previous = matrix.matvec(coef), deviance
        deviance = logistic_deviance(y, linear, weight)
        if settled(previous, deviance):
            break
    return coef


def _log_linear(matrix: Any, y: Array, weight: Array, power: float) -> Array:
    """For an outcome of mean one."""
    from glum import TweedieDistribution

    family, deviance = TweedieDistribution(power), np.inf
    coef, linear = np.zeros(matrix.shape[1]), np.zeros(len(y))
    for _ in range(_LOG_LINEAR_STEPS):
        coef += _step(matrix, y, weight, linear, family=family, link="log")
        exact, previous = matrix.matvec(coef), deviance
        linear = np.maximum(exact, _SMALLEST_LOG)
        deviance = family.deviance(y, np.exp(linear), sample_weight=weight)
        deviance += 2 * (weight * y) @ (linear - exact)  # what the floor hides
        if settled(previous, deviance):
            return coef
    raise RuntimeError(f"The likelihood still rose after {_LOG_LINEAR_STEPS} steps.")


def _step(matrix: Any, y: Array, weight: Array, linear: Array, **settings: Any) -> Array:
    """One Newton step from the linear predictor so far, shortened if it overshoots."""
    settings |= {"max_iter": 1, "gradient_tol": 1e-14}
    try:
        return _solve(matrix, y, weight, linear, solver="irls-ls", **settings)
    except linalg.LinAlgError:  # separated rows no longer have any curvature
        return _solve(matrix, y, weight, linear, solver="irls-cd", max_inner_iter=1000, **settings)


def _solve(matrix: Any, y: Array, weight: Array, offset: Any = None, **settings: Any) -> Array:
    from glum import GeneralizedLinearRegressor

    model = GeneralizedLinearRegressor(alpha=0, fit_intercept=False, random_state=0, **settings)
    return model.fit(matrix, y, weight, offset).coef_
