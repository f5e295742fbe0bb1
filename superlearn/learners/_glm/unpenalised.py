"""Unpenalised linear and logistic regression."""

from superlearn._inputs.table import Table
from superlearn._inputs.terms import Terms
from superlearn._types import Array
from superlearn.learners._base import Classifier, Problem, Regressor
from superlearn.learners._glm.by_glum import fit_by_glum
from superlearn.learners._glm.by_qr import fit_by_qr
from superlearn.learners._linear import LinearLearner, LinearModel

# Rows × columns² below which glum's fixed costs outweigh what it saves; benchmarks/glm.py
# measures both sides of this line.
_SMALL_WORK = 5e7


def _suits_qr(n_rows: int, width: int) -> bool:
    # With more columns than rows glum's Gram matrix would be the larger, and singular.
    return n_rows * width**2 < _SMALL_WORK or width >= n_rows


class Unpenalised(LinearLearner):
    """A GLM. Its categories stay codes, and their first levels get no term."""

    _coding = "contrasts"
    _writes_dummies = False

    def _encode(self, table: Table) -> Array | Terms:
        if any(column.levels for column in table.schema.columns):
            return self._design.terms(table)
        return self._design.matrix(table)


class _GLM(Unpenalised):
    def _solve(self, problem: Problem) -> LinearModel:
        return fit_glm(problem.X, problem.y, problem.weight, problem.binary)


def fit_glm(X: Array | Terms, y: Array, weight: Array, binary: bool) -> LinearModel:
    """Fit a linear regression, or for a `binary` outcome a logistic one."""
    terms = Terms.of(X)
    if _suits_qr(*terms.shape):
        intercept, slopes = fit_by_qr(terms.dense(), y, weight, binary)
    else:
        intercept, slopes = fit_by_glum(terms, y, weight, "binomial" if binary else "normal")
    return LinearModel(intercept, slopes, binary)


class GLMRegressor(_GLM, Regressor):
    """Minimises Σ w (y − b − xβ)²: R's `SL.glm`.

    Of collinear columns, the later ones get β = 0, where R reports NA.

    Attributes
    ----------
    coef_ : Series
        The slopes by term. A category's first level is its reference.
    intercept_ : float
        The intercept.
    """


class GLMClassifier(_GLM, Classifier):
    """Minimises Σ w (log(1 + exp η) − y η), with η = b + xβ: R's `SL.glm` with `binomial()`.

    Of collinear columns, the later ones get β = 0, where R reports NA. If the classes separate, it
    stops where R does, after at most 25 steps. Beyond two classes, each is fitted against the rest.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels.
    coef_ : Series or DataFrame
        The slopes of the log odds by term. A category's first level is its reference.
    intercept_ : float or list
        The intercept.
    """
