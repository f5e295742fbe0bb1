"""Elastic-net paths on standardised columns, by scikit-learn's coordinate descent."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from types import ModuleType

import numpy as np
from scipy import linalg
from scipy.special import expit, logit
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import enet_path

from superlearn._types import Array
from superlearn.learners._linear import logistic_deviance

# The cyclic solver uses no random numbers, but would still draw one from NumPy's global generator.
_UNUSED_GENERATOR = np.random.RandomState(0)


@contextmanager
def quiet_solver() -> Iterator[None]:
    """Skips argument checks, which cost more than a small solve.

    The smallest penalties may not converge on collinear columns; cross-validation judges them.
    """
    with config_context(skip_parameter_validation=True), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


def solve_gram(
    gram: Array,
    moment: Array,
    total: float,
    penalties: Array,
    start: Array,
    *,
    l1_ratio: float = 1.0,
    tol: float,
    max_iter: int = 1000,
) -> Array:
    """Minimisers of ½ βᵀ gram β − momentᵀβ + penalty, one column per decreasing penalty.

    `total` is the outcome's mean square, which the duality gap needs.
    """
    if l1_ratio == 0:
        values, vectors = linalg.eigh(gram)
        return vectors @ ((moment @ vectors)[:, None] / (values[:, None] + penalties))
    descend = _descend_directly if _direct_descent_agrees() else _descend
    gram, moment = np.ascontiguousarray(gram), np.ascontiguousarray(moment)
    # Given a Gram matrix, the solver reads only the norm of y.
    y = np.array([total**0.5])
    return descend(gram, moment, y, penalties, start.copy(), l1_ratio, tol, max_iter)


def _descend(
    gram: Array,
    moment: Array,
    y: Array,
    penalties: Array,
    coef: Array,
    l1_ratio: float,
    tol: float,
    max_iter: int,
) -> Array:
    return enet_path(
        np.zeros((1, len(gram)), order="F"),
        y,
        l1_ratio=l1_ratio,
        alphas=penalties,
        precompute=gram,
        Xy=moment,
        coef_init=coef,
        check_input=False,
        tol=tol,
        max_iter=max_iter,
        random_state=_UNUSED_GENERATOR,
    )[1]


def _descend_directly(
    gram: Array,
    moment: Array,
    y: Array,
    penalties: Array,
    coef: Array,
    l1_ratio: float,
    tol: float,
    max_iter: int,
) -> Array:
    """The private routine inside `enet_path`, whose own set-up outlasts a small solve."""
    descend = _cd_fast().enet_coordinate_descent_gram
    path = np.empty((len(coef), len(penalties)))
    for position, penalty in enumerate(penalties):
        l1, l2 = penalty * l1_ratio, penalty * (1 - l1_ratio)
        descend(coef, l1, l2, gram, moment, y, max_iter, tol, _UNUSED_GENERATOR, False, False)
        path[:, position] = coef
    return path


@cache
def _cd_fast() -> ModuleType:
    return import_module("sklearn.linear_model._cd_fast")


@cache
def _direct_descent_agrees() -> bool:
    problem = np.eye(3) + 0.5, np.array([1.0, -2.0, 0.1]), np.array([5.0]), np.array([1.0, 0.3])
    try:
        direct = _descend_directly(*problem, np.zeros(3), 0.7, 1e-7, 1000)
    except (AttributeError, ImportError, TypeError, ValueError):
        return False
    return np.allclose(direct, _descend(*problem, np.zeros(3), 0.7, 1e-7, 1000))


class LeastSquares:
    """½ Σ w (y − b − xβ)² plus an elastic-net penalty, ready to solve at any penalties."""

    def __init__(self, X: Array, y: Array, weight: Array, l1_ratio: float) -> None:
        total, root = weight.sum(), np.sqrt(weight)
        self.x_mean, self.y_mean = weight @ X / total, weight @ y / total
        self.X, self.y = X - self.x_mean, (y - self.y_mean) * root
        self.X *= root[:, None]
        self.l1_ratio = l1_ratio
        self.gram = self.X.T @ self.X if X.shape[1] <= max(len(y), 200) else None

    def solve(self, penalties: Array, start: Array) -> tuple[Array, Array]:
        """Intercepts, and coefficients with one column per penalty."""
        X, y, n_rows = self.X, self.y, len(self.y)
        if self.gram is not None:
            coef = solve_gram(
                self.gram, y @ X, y @ y, penalties, start, l1_ratio=self.l1_ratio, tol=1e-7
            )
        elif self.l1_ratio == 0:
            coef = X.T @ solve_gram(X @ X.T, y, 0, penalties, start, l1_ratio=0, tol=0)
        else:
            coef = enet_path(
                np.asfortranarray(X),
                y,
                l1_ratio=self.l1_ratio,
                alphas=penalties / n_rows,
                precompute=False,
                coef_init=start.copy(),
                check_input=False,
                tol=1e-5,
                random_state=_UNUSED_GENERATOR,
            )[1]
        return self.y_mean - self.x_mean @ coef, coef


def gaussian_path(
    X: Array, y: Array, share: Array, penalties: Array, l1_ratio: float
) -> Iterator[tuple[float, Array, float]]:
    """Intercept, coefficients and share of deviance explained, penalty by penalty."""
    problem = LeastSquares(X, y, share, l1_ratio)
    start = np.zeros(X.shape[1])
    # In batches, since the caller usually stops before the slow end of the path.
    for batch in np.array_split(penalties, max(len(penalties) // 16, 1)):
        intercepts, coef = problem.solve(batch, start)
        start = coef[:, -1]
        unexplained = ((problem.y[:, None] - problem.X @ coef) ** 2).sum(axis=0)
        yield from zip(intercepts, coef.T, 1 - unexplained / (problem.y @ problem.y), strict=True)


def logistic_path(
    X: Array, y: Array, share: Array, penalties: Array, l1_ratio: float
) -> Iterator[tuple[float, Array, float]]:
    """As `gaussian_path`, by Newton steps that each solve a penalised least-squares problem."""
    intercept, coef = float(logit(share @ y)), np.zeros(X.shape[1])
    X, linear = np.asfortranarray(X), np.full(len(y), intercept)  # quicker to weight by row
    deviance = null_deviance = logistic_deviance(y, linear, share)

    def size(coef: Array) -> float:
        return 2 * l1_ratio * np.abs(coef).sum() + (1 - l1_ratio) * coef @ coef

    solved: list[Array] = []
    for index, penalty in enumerate(penalties):
        if index >= 2:  # the path is nearly straight in the penalty: one step then suffices
            last_step = penalties[index - 1] - penalties[index - 2]
            next_step = penalty - penalties[index - 1]
            guess = solved[-1] + next_step / last_step * (solved[-1] - solved[-2])
            intercept, coef = guess[0], np.where(guess[1:] * coef > 0, guess[1:], 0)
            linear = X @ coef + intercept
            deviance = logistic_deviance(y, linear, share)
        for _ in range(25):
            probability = expit(linear)
            variance = np.maximum(probability * (1 - probability), 1e-5)
            working = linear + (y - probability) / variance
            step = LeastSquares(X, working, share * variance, l1_ratio)
            intercepts, coefs = step.solve(np.array([penalty]), coef)
            objective, previous = deviance + penalty * size(coef), linear
            new_intercept, new_coef = intercepts[0], coefs[:, 0]
            for _ in range(10):
                linear = X @ new_coef + new_intercept
                deviance = logistic_deviance(y, linear, share)
                if deviance + penalty * size(new_coef) <= objective + 1e-9:
                    break
                new_intercept, new_coef = (intercept + new_intercept) / 2, (coef + new_coef) / 2
            intercept, coef = new_intercept, new_coef
            # Newton's method squares the error, so a small step leaves a negligible one.
            if (share * variance) @ (linear - previous) ** 2 < 2e-5 * null_deviance:
                break
        solved.append(np.concatenate([[intercept], coef]))
        yield intercept, coef, 1 - deviance / null_deviance
