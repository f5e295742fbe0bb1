"""Unpenalised linear and logistic regression."""

import numpy as np
from scipy import linalg
from scipy.special import expit, logit

from superlearn._inputs.design import count_columns, independent_columns, standardisation
from superlearn._inputs.memory import BYTES_PER_NUMBER, room_for
from superlearn._inputs.table import Schema, Table
from superlearn._inputs.terms import Terms
from superlearn._types import Array
from superlearn.learners._base import Classifier, Problem, Regressor
from superlearn.learners._glm.by_glum import DENSE_COPIES, LOGISTIC_STEPS, fit_by_glum, settled
from superlearn.learners._linear import LinearLearner, LinearModel, logistic_deviance

# Rows × columns² below which glum's fixed costs outweigh what it saves; benchmarks/glm.py
# measures both sides of this line.
_SMALL_WORK = 5e7
_GRAM_COPIES = 8


def glm_bytes(n_rows: int, n_numbers: int, width: int) -> float:
    """The memory that a fit takes, on `width` columns of which `n_numbers` are not dummies."""
    if width >= n_rows:
        return BYTES_PER_NUMBER * DENSE_COPIES * n_rows * width
    return BYTES_PER_NUMBER * (4 * n_rows * n_numbers + _GRAM_COPIES * width**2)


class Unpenalised(LinearLearner):
    _coding = "contrasts"

    def _bytes_needed(self, schema: Schema, n_rows: int) -> float:
        widths = count_columns(schema, "codes"), count_columns(schema, "contrasts")
        return glm_bytes(n_rows, *widths)

    def _encode(self, table: Table) -> Array | Terms:
        if any(column.levels for column in table.schema.columns):
            return self._design.terms(table)
        return self._design.matrix(table)


class _GLM(Unpenalised):
    def _solve(self, problem: Problem) -> LinearModel:
        return fit_glm(problem.X, problem.y, problem.weight, problem.binary)


def fit_glm(X: Array | Terms, y: Array, weight: Array, binary: bool) -> LinearModel:
    terms = Terms.of(X)
    n_rows, width = terms.shape
    # With more columns than rows glum's Gram matrix would be the larger, and singular.
    if n_rows * width**2 < _SMALL_WORK or width >= n_rows:
        return _fit_by_qr(terms.dense(), y, weight, binary)
    intercept, slopes = fit_by_glum(terms, y, weight, "binomial" if binary else "normal")
    # If the classes separate completely, glum's clipped probabilities lead away from R's steps.
    separated = binary and ((terms @ slopes + intercept > 0) == y).all()
    if separated and room_for(BYTES_PER_NUMBER * DENSE_COPIES * n_rows * width) >= 1:
        return _fit_by_qr(terms.dense(), y, weight, binary)
    return LinearModel(intercept, slopes, binary)


def _fit_by_qr(X: Array, y: Array, weight: Array, binary: bool) -> LinearModel:
    weight = weight / weight.mean()
    mean, scale = standardisation(X, weight)
    design = np.column_stack([np.ones(len(weight)), (X - mean) / scale])
    keep = independent_columns(design, weight)
    coef = np.zeros(len(keep))
    coef[keep] = (_logistic if binary else _least_squares)(design[:, keep], y, weight)
    slopes = coef[1:] / scale
    return LinearModel(coef[0] - mean @ slopes, slopes, binary)


def _least_squares(X: Array, y: Array, weight: Array) -> Array:
    root = np.sqrt(weight)
    return linalg.lstsq(X * root[:, None], y * root, lapack_driver="gelsy", check_finite=False)[0]


def _logistic(X: Array, y: Array, weight: Array) -> Array:
    """Iteratively reweighted least squares, halving any step that raises the deviance."""
    linear = logit((weight * y + 0.5) / (weight + 1))
    coef, deviance = np.zeros(X.shape[1]), np.inf
    for _ in range(LOGISTIC_STEPS):
        probability = expit(linear)
        variance = np.maximum(probability * (1 - probability), 1e-12)
        proposal = _least_squares(X, linear + (y - probability) / variance, weight * variance)
        previous = deviance
        for _ in range(30):
            linear = X @ proposal
            deviance = logistic_deviance(y, linear, weight)
            if deviance <= previous * (1 + 1e-12):
                break
            proposal = (coef + proposal) / 2
        coef = proposal
        if settled(previous, deviance):
            break
    return coef


class GLMRegressor(_GLM, Regressor):
    """Minimises Σ w (y − b − xβ)²: R's `SL.glm`. Of collinear columns, later ones get β = 0."""


class GLMClassifier(_GLM, Classifier):
    """Maximises the weighted logistic likelihood: R's `SL.glm` with `binomial()`.

    Of collinear columns, later ones get β = 0.
    """
