"""Elastic-net paths on standardised columns, by scikit-learn's coordinate descent.

The penalty is λ (α‖β‖₁ + ½(1 − α)‖β‖²), where α is `l1_ratio`. The intercept is not penalised.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import linalg
from scipy.special import expit, logit
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import enet_path

from superlearn._parallel.warning_filters import ignoring
from superlearn._types import Array
from superlearn.learners._linear import Matrix, logistic_deviance

# The intercept, the slopes and the share of deviance explained, penalty by penalty.
ElasticNetPath: TypeAlias = Iterator[tuple[float, Array, float]]

# The cyclic solver uses no random numbers, but would still draw one from NumPy's global generator.
_descend = partial(enet_path, check_input=False, random_state=np.random.RandomState(0))


@contextmanager
def quiet_solver() -> Iterator[None]:
    """Skip scikit-learn's checks of arguments, which cost more than a small solve.

    The smallest penalties may not converge on collinear columns; cross-validation judges them.
    """
    with config_context(skip_parameter_validation=True), ignoring(ConvergenceWarning):
        yield


def solve_gram(
    gram: Array,
    moment: Array,
    penalties: Array,
    *,
    start: Array,
    l1_ratio: float,
    y_squares: float,
    tol: float = 1e-7,
    max_iter: int = 1000,
) -> Array:
    """Minimise ½ βᵀ gram β − momentᵀβ + penalty. The result has a column for each penalty.

    The penalties decrease. `y_squares` is the outcome's sum of squares; `tol` is relative to it.
    """
    if l1_ratio == 0:
        return _ridge(gram, moment, penalties)
    # Given a Gram matrix, the solver reads only the shape of X and the norm of y.
    return _descend(
        np.zeros((1, len(gram))),
        np.array([y_squares**0.5]),
        l1_ratio=l1_ratio,
        alphas=penalties,
        precompute=np.ascontiguousarray(gram),
        Xy=moment,
        coef_init=start.copy(),
        tol=tol,
        max_iter=max_iter,
    )[1]


def _ridge(gram: Array, moment: Array, penalties: Array) -> Array:
    values, vectors = linalg.eigh(gram)
    return vectors @ ((moment @ vectors)[:, None] / (values[:, None] + penalties))


class _LeastSquares:
    """½ Σ w (y − b − xβ)² plus the penalty, ready to solve at any penalties."""

    def __init__(self, X: Matrix, y: Array, weight: Array, l1_ratio: float) -> None:
        total, root = weight.sum(), np.sqrt(weight)
        self.l1_ratio = l1_ratio
        self.y_mean = weight @ y / total
        self.y = (y - self.y_mean) * root
        if isinstance(X, np.ndarray):
            self.x_mean = weight @ X / total
            self.X = X - self.x_mean
            self.X *= root[:, None]
            self.moment = self.y @ self.X
            # Of very many columns, the Gram matrix would be far larger than X.
            self.gram = self.X.T @ self.X if X.shape[1] <= max(len(y), 200) else None
        else:  # centring X itself would fill in its zeros
            self.x_mean = X.transpose_matvec(weight) / total
            self.moment = X.transpose_matvec(self.y * root)
            self.gram = X.sandwich(weight) - total * np.outer(self.x_mean, self.x_mean)

    def solve(self, penalties: Array, start: Array) -> tuple[Array, Array]:
        """Give the intercepts, and the slopes in a column for each penalty."""
        y, l1_ratio = self.y, self.l1_ratio
        if self.gram is not None:
            coef = solve_gram(
                self.gram, self.moment, penalties, start=start, l1_ratio=l1_ratio, y_squares=y @ y
            )
        elif l1_ratio == 0:
            coef = self.X.T @ _ridge(self.X @ self.X.T, y, penalties)
        else:
            coef = _descend(
                np.asfortranarray(self.X),
                y,
                l1_ratio=l1_ratio,
                alphas=penalties / len(y),
                precompute=False,
                coef_init=start.copy(),
                tol=1e-5,
            )[1]
        return self.y_mean - self.x_mean @ coef, coef


def gaussian_path(
    X: Array, y: Array, share: Array, penalties: Array, l1_ratio: float
) -> ElasticNetPath:
    """Minimise half the mean squared error plus each penalty. The weights `share` sum to one."""
    problem = _LeastSquares(X, y, share, l1_ratio)
    start = np.zeros(X.shape[1])
    # In batches, since the caller usually stops before the slow end of the path.
    for batch in np.array_split(penalties, max(len(penalties) // 16, 1)):
        intercepts, coef = problem.solve(batch, start)
        start = coef[:, -1]
        unexplained = ((problem.y[:, None] - problem.X @ coef) ** 2).sum(axis=0)
        yield from zip(intercepts, coef.T, 1 - unexplained / (problem.y @ problem.y), strict=True)


def logistic_path(
    X: Matrix, y: Array, share: Array, penalties: Array, l1_ratio: float
) -> ElasticNetPath:
    """Minimise the mean logistic loss plus each penalty, by iteratively reweighted least squares.

    The weights `share` sum to one.
    """

    def evaluate(coef: Array, penalty: float) -> tuple[Array, float, float]:
        """Give the log odds, deviance and penalised deviance. `coef[0]` is the intercept."""
        slopes = coef[1:]
        linear = X @ slopes + coef[0]
        deviance = logistic_deviance(y, linear, share)
        size = 2 * l1_ratio * np.abs(slopes).sum() + (1 - l1_ratio) * slopes @ slopes
        return linear, deviance, deviance + penalty * size

    coef = np.append(logit(share @ y), np.zeros(X.shape[1]))
    null_deviance = evaluate(coef, 0)[1]
    solutions: list[Array] = []
    for index, penalty in enumerate(penalties):
        if index >= 2:  # the path is nearly straight: from its extension, one step usually suffices
            last_step, next_step = np.diff(penalties[index - 2 : index + 1])
            guess = coef + next_step / last_step * (coef - solutions[-2])
            coef = np.append(guess[0], np.where(guess * coef > 0, guess, 0)[1:])
        linear, deviance, objective = evaluate(coef, penalty)
        for _ in range(25):
            probability = expit(linear)
            variance = np.maximum(probability * (1 - probability), 1e-5)
            working = linear + (y - probability) / variance
            step = _LeastSquares(X, working, share * variance, l1_ratio)
            old_coef, old_linear, old_objective = coef, linear, objective
            coef = np.append(*step.solve(np.array([penalty]), start=coef[1:]))
            for _ in range(10):  # halve a step that overshoots
                linear, deviance, objective = evaluate(coef, penalty)
                if objective <= old_objective + 1e-9:
                    break
                coef = (old_coef + coef) / 2
            # Newton's method squares the error, so a small step leaves a negligible one.
            if (share * variance) @ (linear - old_linear) ** 2 < 2e-5 * null_deviance:
                break
        solutions.append(coef)
        yield coef[0], coef[1:], 1 - deviance / null_deviance
