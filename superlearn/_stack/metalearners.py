"""Metalearners: from the out-of-fold predictions Z, with learners on the last axis, to weights."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import expit, log_softmax, logit, softmax
from sklearn import config_context, get_config

from superlearn._adapters.adapter import gives_probabilities
from superlearn._adapters.routing import fit_estimator, takes_weights
from superlearn._findings import Finding, Found
from superlearn._stack import losses
from superlearn._types import Array, Metalearner
from superlearn.exceptions import ZeroWeightsWarning
from superlearn.learners._base import SelfValidating
from superlearn.learners._case_control import multiply_odds, sampled_weights

# Probabilities are kept this far from 0 and 1 before their log odds are taken.
_TRIM = 1e-3
# In a convex combination, a smaller share than this becomes zero.
_NEGLIGIBLE = 1e-4
_ZERO_WEIGHTS = Finding(
    "zero_weights",
    "caution",
    "The metalearner gave every learner weight zero, so the best single learner is used.",
    "No learner predicts better than zero does; adding 'mean' to the library or using "
    "metalearner='cc_ls' avoids this.",
    category=ZeroWeightsWarning,
)


def _weighted_system(Z: Array, target: Array, weight: Array) -> tuple[Array, Array]:
    """Rows of √w·Z and √w·y, one per class beyond two classes."""
    root = np.repeat(np.sqrt(weight / weight.sum()), target.size // len(target))
    return Z.reshape(len(root), -1) * root[:, None], target.ravel() * root


def _nnls(Z: Array, target: Array, weight: Array) -> Array:
    """Non-negative least squares, in units in which the solver's tolerance suits any outcome."""
    A, b = _weighted_system(Z, target, weight)
    scale = np.abs(b).max() or 1.0
    return optimize.nnls(A / scale, b / scale, maxiter=100 * A.shape[1])[0]


def _convex_least_squares(Z: Array, target: Array, weight: Array) -> Array:
    """A multiple of the convex combination with the least squared error.

    If the weights w sum to one, the residual is R·w, with R the learners' own residuals. NNLS on
    ‖R·u‖² + (1 − Σu)² finds a multiple of the best w, exactly.
    """
    A, b = _weighted_system(Z, target, weight)
    residuals = A - b[:, None]
    sizes = np.linalg.norm(residuals, axis=0)
    if sizes.min() == 0:
        return _unit_vector(sizes.argmin(), len(sizes))
    system = np.vstack([np.linalg.qr(residuals / sizes, mode="r"), sizes.min() / sizes])
    goal = _unit_vector(-1, len(system))
    return _drop_negligible(optimize.nnls(system, goal, maxiter=100 * len(sizes))[0] / sizes)


def _unit_vector(position: int | np.intp, length: int) -> Array:
    return np.eye(length)[position]


def _drop_negligible(weights: Array) -> Array:
    return np.where(weights < _NEGLIGIBLE * weights.sum(), 0, weights)


def _log_odds(Z: Array) -> Array:
    trimmed = np.clip(Z, _TRIM, 1 - _TRIM)
    return logit(trimmed) if Z.ndim == 2 else np.log(trimmed)


def _likelihood(Z: Array, target: Array, weight: Array, *, convex: bool) -> Array:
    """The non-negative weights of the learners' log odds that maximise the likelihood."""
    odds, share, count = _log_odds(Z), weight / weight.sum(), Z.shape[-1]
    if target.ndim == 1:
        odds = np.stack([np.zeros_like(odds), odds], axis=1)
        target = np.column_stack([1 - target, target])

    def objective(weights: Array) -> tuple[float, Array]:
        log_probability = log_softmax(odds @ weights, axis=1)
        excess = (np.exp(log_probability) - target) * share[:, None]
        return -share @ (target * log_probability).sum(axis=1), np.tensordot(excess, odds, 2)

    total = {"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like}
    found = optimize.minimize(
        objective,
        np.full(count, 1 / count),
        jac=True,
        bounds=[(0, None)] * count,
        method="SLSQP" if convex else "L-BFGS-B",
        constraints=[total] if convex else (),
        tol=1e-13,
        options={"maxiter": 1000},
    )
    return _drop_negligible(found.x) if convex else found.x


def _best_auc(Z: Array, target: Array, weight: Array) -> Array:
    """The AUC is a step function, so move along lines of the simplex, from several starts."""
    count = Z.shape[-1]
    corners = np.eye(count)

    def loss(weights: Array) -> float:
        return losses.risk("auc", target, Z @ weights, weight)

    def descend(weights: Array) -> Array:
        best = loss(weights)
        for step in 0.5 ** np.arange(1, 9):
            for _ in range(20):
                moves = [weights + sign * step * corner for corner in corners for sign in (1, -1)]
                moves = [np.maximum(m, 0) / np.maximum(m, 0).sum() for m in moves if m.max() > 0]
                values = [loss(move) for move in moves]
                if min(values) >= best - 1e-12:
                    break
                best, weights = min(values), moves[int(np.argmin(values))]
        return weights

    convex = _convex_least_squares(Z, target, weight)
    scattered = sorted(np.random.default_rng(0).dirichlet(np.ones(count), 100), key=loss)
    starts = [np.full(count, 1 / count), convex / convex.sum(), min(corners, key=loss)]
    return min(map(descend, starts + scattered[:5]), key=loss)


def _discrete(Z: Array, target: Array, weight: Array) -> Array:
    """All the weight on the learner with the least squared error."""
    return _unit_vector(learner_risks("squared_error", Z, target, weight).argmin(), Z.shape[-1])


# Name: the solver, and the loss by which learners' risks are reported.
_METHODS: dict[str, tuple[Callable[[Array, Array, Array], Array], str]] = {
    "nnls": (_nnls, "squared_error"),
    "cc_ls": (_convex_least_squares, "squared_error"),
    "nnloglik": (partial(_likelihood, convex=False), "log_loss"),
    "cc_nloglik": (partial(_likelihood, convex=True), "log_loss"),
    "auc": (_best_auc, "auc"),
    "discrete": (_discrete, "squared_error"),
}


def learner_risks(loss: str, Z: Array, target: Array, weight: Array) -> Array:
    """Each learner's cross-validated risk."""
    return np.array([losses.risk(loss, target, Z[..., j], weight) for j in range(Z.shape[-1])])


def check_metalearner(metalearner: Metalearner, *, classify: bool, weighted: bool) -> None:
    """Refuse a metalearner that is unknown, or that does not suit the outcome or the weights."""
    if hasattr(metalearner, "fit"):
        if weighted and not takes_weights(metalearner):
            raise ValueError("The metalearner cannot take sample weights. Choose one that can.")
    elif not callable(metalearner):
        if not isinstance(metalearner, str) or metalearner not in _METHODS:
            raise ValueError(
                f"metalearner must be one of {list(_METHODS)}, a function or an estimator, not "
                f"{metalearner!r}."
            )
        if not classify and _METHODS[metalearner][1] != "squared_error":
            raise ValueError(f"metalearner={metalearner!r} needs classes; use 'nnls' or 'cc_ls'.")


@dataclass(frozen=True)
class Combination:
    """How the library's predictions become one: by `weights`, or by the user's `estimator`.

    An `odds_factor` is a case-control sample's: the weights then blend its own probabilities.
    """

    weights: Array
    loss: str = "squared_error"
    on_log_odds: bool = False
    estimator: Any = None
    transform_output: str = "default"
    odds_factor: float = 1.0

    @property
    def needed(self) -> Array:
        """Mask of the learners whose predictions matter."""
        return (self.weights != 0) | (self.estimator is not None)

    def predict(self, Z: Array, *, classify: bool) -> Array:
        """`Z` holds only the learners that are `needed`."""
        if self.estimator is not None:
            flat = Z.reshape(len(Z), -1)
            with config_context(transform_output=self.transform_output):
                if classify and gives_probabilities(self.estimator):
                    probability = self.estimator.predict_proba(flat)
                    return probability[:, 1] if Z.ndim == 2 else probability
                prediction = self.estimator.predict(flat)
        elif self.on_log_odds:
            odds = _log_odds(Z) @ self.weights[self.needed]
            return expit(odds) if Z.ndim == 2 else softmax(odds, axis=1)
        elif self.odds_factor != 1:
            sampled = multiply_odds(Z, 1 / self.odds_factor) @ self.weights[self.needed]
            return multiply_odds(sampled, self.odds_factor)
        else:
            prediction = Z @ self.weights[self.needed]
        if not classify:
            return prediction
        prediction = np.clip(prediction, 0, 1)
        return prediction if Z.ndim == 2 else prediction / prediction.sum(axis=1, keepdims=True)


def odds_factor_of(models: Iterable[Any]) -> float:
    """The factor by which these fitted learners correct a case-control sample's odds, or 1."""
    return next((model._odds_factor() for model in models if isinstance(model, SelfValidating)), 1)


def combine(
    metalearner: Any,
    Z: Array,
    target: Array,
    weight: Array,
    seed: int,
    groups: Array | None = None,
    odds_factor: float = 1,
) -> Found[Combination]:
    """Run a metalearner. Of learners that predict alike, a named one uses only the first."""
    if metalearner == "cc_ls" and odds_factor != 1:
        # Under the population's weights, a risk that is too high costs nothing unless one of a few
        # controls has it. In the sample's own proportions, the cases count too.
        Z, weight = multiply_odds(Z, 1 / odds_factor), sampled_weights(target, weight, odds_factor)
        combination, found = combine(metalearner, Z, target, weight, seed)
        return replace(combination, odds_factor=odds_factor), found
    count = Z.shape[-1]
    if hasattr(metalearner, "fit"):
        return _fit_estimator(metalearner, Z, target, weight, groups, seed), []
    if callable(metalearner):
        weights = np.asarray(metalearner(Z.copy(), target.copy(), weight.copy()), dtype=float)
        if weights.shape != (count,) or not np.isfinite(weights).all():
            raise ValueError(f"The metalearner must return {count} finite weights, not {weights}.")
        loss = "squared_error"
    else:
        solve, loss = _METHODS[metalearner]
        distinct = _distinct(Z[weight > 0], 1e-6 * target[weight > 0].std())
        weights = np.zeros(count)
        weights[distinct] = np.maximum(solve(Z[..., distinct], target, weight), 0)
        weights /= weights.sum() or 1
    found = [_ZERO_WEIGHTS] if target.any() and not weights.any() else []
    if not weights.any():
        weights = _unit_vector(learner_risks(loss, Z, target, weight).argmin(), count)
    return Combination(weights, loss, on_log_odds=loss == "log_loss"), found


def _distinct(Z: Array, tolerance: float) -> list[int]:
    """The learners whose predictions differ, in some row, from those of each one kept before."""
    kept: list[int] = []
    for j in range(Z.shape[-1]):
        if all(np.abs(Z[..., j] - Z[..., k]).max() > tolerance for k in kept):
            kept.append(j)
    return kept


def _fit_estimator(
    template: Any, Z: Array, target: Array, weight: Array, groups: Array | None, seed: int
) -> Combination:
    """Fit an estimator on Z. Its coefficients count as weights if there is one per learner."""
    classify = gives_probabilities(template)
    y = target.argmax(axis=1) if target.ndim == 2 and classify else target
    strata = y if classify else None
    estimator = fit_estimator(template, Z.reshape(len(Z), -1), y, weight, groups, strata, seed)
    coef = np.ravel(getattr(estimator, "coef_", []))
    weights = coef if len(coef) == Z.shape[-1] else np.full(Z.shape[-1], np.nan)
    return Combination(
        weights, estimator=estimator, transform_output=get_config()["transform_output"]
    )
