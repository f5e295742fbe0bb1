"""Unpenalised GLMs by glum, with R's treatment of collinear columns and of separation."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy import linalg
from sklearn.exceptions import ConvergenceWarning

from superlearn._inputs.design import independent_columns, standardisation
from superlearn._inputs.terms import Terms
from superlearn._parallel.threads import one_thread
from superlearn._parallel.warning_filters import ignoring
from superlearn._types import Array
from superlearn.learners._glm.by_qr import has_converged, logistic_regression

if TYPE_CHECKING:
    from tabmat import MatrixBase

_UNPENALISED = {"alpha": 0, "fit_intercept": False, "random_state": 0}
_LOG_LINEAR_STEPS = 200
_SMALLEST_LOG = -300
# A column with less than this share of its variance left by the earlier ones is looked at closely.
_LEAST_PIVOT = 1e-8
# The memory of a fit with every dummy written out, in copies of that matrix.
_DENSE_COPIES = 6
# With more columns than this and than rows, a Gram matrix would dwarf the data.
_WIDE = 1_000

# A number is the variance power of a Tweedie family with a log link.
Family = Literal["normal", "binomial"] | float


def _is_wide(n_rows: int, width: int) -> bool:
    return width > max(n_rows, _WIDE)


def fit_by_glum(terms: Terms, y: Array, weight: Array, family: Family) -> tuple[float, Array]:
    """Give the intercept and slopes. Of collinear columns, the later ones get slope zero."""
    import glum  # noqa: F401  (before the thread limit, which must find its OpenMP)

    weight = weight / weight.mean()
    mean, scale = standardisation(terms.numbers, weight)
    terms = replace(terms, numbers=(terms.numbers - mean) / scale)
    slopes = np.zeros(terms.shape[1])
    # glum is asked for one step at a time, and separation makes its Hessian ill-conditioned.
    expected = ignoring(ConvergenceWarning, linalg.LinAlgWarning)
    with one_thread(), expected, np.errstate(all="ignore"):
        keep = None if _is_wide(*terms.shape) else _independent_terms(terms, weight)
        if keep is None:
            intercept, slopes = _fit_orthogonalised(terms, y, weight, family)
        else:
            coef = _fit(terms.select(keep), y, weight, family)
            intercept, slopes[keep] = coef[0], coef[1:]
    slopes[terms.number_places] /= scale
    return float(intercept - mean @ slopes[terms.number_places]), slopes


def _as_tabmat(terms: Terms) -> MatrixBase:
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
    """Mark the terms that earlier ones do not determine, from their correlations.

    It gives None if some term is nearly but not quite determined, which takes a QR decomposition.
    """
    share, keep = weight / weight.sum(), np.ones(terms.shape[1], dtype=bool)
    keep[terms.number_places] = terms.numbers.any(axis=0)
    for codes, places in zip(terms.codes.T, terms.level_places, strict=True):
        counts = np.bincount(codes, minlength=len(places) + 1)[1:]
        keep[places] = (counts > 0) & (counts < len(terms))
    if not keep.any():
        return keep
    terms = terms.select(keep)
    matrix = _as_tabmat(terms)
    mean, gram = matrix.transpose_matvec(share), matrix.sandwich(share)
    gram = gram.toarray() if hasattr(gram, "toarray") else gram
    gram -= np.outer(mean, mean)
    spread = np.sqrt(np.diag(gram))
    gram /= np.outer(spread, spread)
    # With a trace of ridge, a determined column leaves a tiny pivot and spoils no later one.
    factor, failed = linalg.lapack.dpotrf(gram + 1e-12 * np.eye(len(gram)), overwrite_a=True)
    if failed or not np.isfinite(spread).all():
        return None
    sound = np.diag(factor) ** 2 > _LEAST_PIVOT
    if not sound.all():
        factor = linalg.cho_factor(gram[np.ix_(sound, sound)], overwrite_a=True)
    for column in np.flatnonzero(~sound):  # regress it on the sound ones: is any residual left?
        coef = np.zeros(len(gram))
        coef[sound], coef[column] = linalg.cho_solve(factor, gram[sound, column]), -1
        coef /= spread
        if not share @ (terms @ coef - mean @ coef) ** 2 <= 1e-14:
            return None
    keep[keep] = sound
    return keep


def _fit_orthogonalised(
    terms: Terms, y: Array, weight: Array, family: Family
) -> tuple[float, Array]:
    """Fit very many columns, or nearly collinear ones, on which glum would lose every digit."""
    X = terms.dense(_DENSE_COPIES)
    mean, scale = standardisation(X, weight)
    X = (X - mean) / scale
    keep = independent_columns(np.column_stack([np.ones(len(X)), X]), weight)[1:]
    triangle = np.linalg.qr(X[:, keep] * np.sqrt(weight / len(X))[:, None], mode="r")
    basis = linalg.solve_triangular(triangle, X[:, keep].T, trans="T").T
    coef, slopes = _fit(Terms.of(basis), y, weight, family), np.zeros(len(keep))
    slopes[keep] = linalg.solve_triangular(triangle, coef[1:]) / scale[keep]
    return coef[0] - mean @ slopes, slopes


def _fit(terms: Terms, y: Array, weight: Array, family: Family) -> Array:
    """Give the intercept, then the slopes, of independent columns."""
    matrix, mean = _as_tabmat(terms.with_intercept()), np.average(y, weights=weight)
    if family == "binomial":
        return logistic_regression(matrix, y, weight, _least_squares)
    if family == "normal":
        coef = _least_squares(matrix, y - mean, weight)
        coef[0] += mean
        return coef
    relative = y / mean  # free of the unit
    if family == 2:
        # A wild cell can make a Gamma mean larger than glum allows. This Poisson problem has the
        # same deviance with the signs turned, and there the mean is only very small.
        coef = -_log_linear(matrix, 1 / relative, weight * relative, 1)
    else:
        coef = _log_linear(matrix, relative, weight, family)
    coef[0] += np.log(mean)
    return coef


def _log_linear(matrix: MatrixBase, y: Array, weight: Array, power: float) -> Array:
    """Fit a Tweedie model with a log link to an outcome of mean one, stopping by R's rule."""
    from glum import GeneralizedLinearRegressor, TweedieDistribution

    family = TweedieDistribution(power)
    # Given the log means so far as an offset, it takes one Newton step, shortened if it overshoots.
    step = GeneralizedLinearRegressor(
        family=family, link="log", max_iter=1, gradient_tol=1e-14, **_UNPENALISED
    )
    coef, linear, deviance = np.zeros(matrix.shape[1]), np.zeros(len(y)), np.inf
    for _ in range(_LOG_LINEAR_STEPS):
        try:
            step.set_params(solver="irls-ls").fit(matrix, y, weight, linear)
        except linalg.LinAlgError:  # rows whose mean is nearly zero have lost all curvature
            step.set_params(solver="irls-cd", max_inner_iter=1000).fit(matrix, y, weight, linear)
        coef += step.coef_
        exact, previous = matrix @ coef, deviance
        linear = np.maximum(exact, _SMALLEST_LOG)
        deviance = family.deviance(y, np.exp(linear), sample_weight=weight)
        deviance += 2 * (weight * y) @ (linear - exact)  # what the floor hides
        if has_converged(previous, deviance):
            return coef
    raise RuntimeError(f"The likelihood still rose after {_LOG_LINEAR_STEPS} steps.")


def _least_squares(matrix: MatrixBase, y: Array, weight: Array) -> Array:
    from glum import GeneralizedLinearRegressor

    return GeneralizedLinearRegressor(family="normal", **_UNPENALISED).fit(matrix, y, weight).coef_
