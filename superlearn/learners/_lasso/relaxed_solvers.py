"""Solving a `RelaxedLasso`.

One pass over the rows sums each fold's loss up as a quadratic in the coefficients. Every split's
whole path, and its held-out loss, follow from those sums alone. That is exact for squared error.
For the logistic loss the passes are Newton steps, each with a whole path to solve; so with few rows
it is quicker to keep the terms and take one Newton step per penalty.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from superlearn._types import Array
from superlearn.learners._lasso.relaxed import Quadratics, RelaxedLasso, without_intercept
from superlearn.learners._linear import logistic_loss

_FEW_ROWS = 20_000
_PATIENCE = 4
_MOST_PASSES = 30
# Newton's method squares the error, so this mean square step in the log odds leaves next to none.
_SMALL_STEP = 1e-3
_AMPLE_EVENTS = 150  # with fewer, slopes predict better if some shrinkage stays


def solve_relaxed_lasso(lasso: RelaxedLasso) -> tuple[Array, Array]:
    """Give the coefficients, and each row's linear predictor by the split that left it out."""
    if len(lasso.y) > _FEW_ROWS:
        # Beside a pass over many rows, the whole path costs next to nothing.
        coef = _solve_in_passes(lasso, patience=np.inf)
    else:
        terms = np.ascontiguousarray(lasso.make_terms(lasso.X))
        lasso = replace(lasso, X=terms, make_terms=np.asarray)  # they are made only once
        coef = _solve_in_steps(lasso) if lasso.binary else _solve_in_passes(lasso, _PATIENCE)
    held_out = np.empty(len(lasso.y))
    for fold, rows, terms in lasso.chunks():
        held_out[rows] = terms @ coef[:, fold]
    return coef, held_out


@dataclass(frozen=True)
class _Tangent:
    """The held-out loss at `coef`. `descent` is minus its gradient, with a row per fold."""

    coef: Array
    loss: float
    descent: Array

    def moves(self, candidates: Array) -> Array:
        """Give the candidates less `coef`, by fold, candidate and term."""
        return (candidates - self.coef)[..., :-1].transpose(2, 0, 1)

    def lower_bound(self, candidates: Array) -> Array:
        """Bound each candidate's held-out loss, which is convex and so lies above its tangent."""
        return self.loss - (self.moves(candidates) * self.descent[:, None]).sum(axis=(0, 2))


def _approximate(lasso: RelaxedLasso, coef: Array) -> tuple[_Tangent, Array]:
    """Give the held-out loss to second order at `coef`: its tangent and each fold's Hessian."""
    loss, descent = 0.0, np.zeros((lasso.splits.n_folds, len(coef)))
    hessians = np.zeros((*descent.shape, len(coef)))
    for fold, rows, terms in lasso.chunks():
        y, weight, fitted = lasso.y[rows], lasso.splits.share[rows, -1], terms @ coef[:, fold]
        if lasso.binary:
            loss += weight @ logistic_loss(y, fitted)
            fitted = expit(fitted)
            curvature = weight * np.maximum(fitted * (1 - fitted), 1e-6)
        else:
            loss += weight @ (y - fitted) ** 2 / 2
            curvature = weight
        descent[fold] += (weight * (y - fitted)) @ terms
        terms *= np.sqrt(curvature)[:, None]
        hessians[fold] += terms.T @ terms
    return _Tangent(coef, loss, descent), hessians


def _solve_in_passes(lasso: RelaxedLasso, patience: float) -> Array:
    """Solve the quadratic approximation; for the logistic loss, renew it until it settles."""
    tangent, hessians = _approximate(lasso, lasso.null_coef())
    grams, moments = _training_sums(lasso, tangent, hessians)
    penalties = lasso.penalties(moments - grams[:, 0].T * moments[0] / grams[:, 0, 0])
    tangents = [tangent]

    def path() -> Iterator[tuple[Array, Array]]:
        quadratics, coef = Quadratics(grams, lasso.allowed), np.zeros(moments.shape)
        for penalty in penalties:
            coef = quadratics.minimise(moments, penalty, lasso.ridge(penalty), start=coef)
            yield coef, quadratics.newton_step(penalty * np.sign(without_intercept(coef)))

    def held_out_loss(candidates: Array) -> Array:
        moves = tangent.moves(candidates)
        loss = tangent.lower_bound(candidates) + (moves @ hessians * moves).sum(axis=(0, 2)) / 2
        # Where the classes separate, the quadratic is far too flat to judge distant candidates.
        return np.max([loss, *(each.lower_bound(candidates) for each in tangents)], axis=0)

    coef = lasso.average(path(), held_out_loss, patience)
    if not lasso.binary:
        return coef
    for _ in range(_MOST_PASSES):
        step, hessian = (coef - tangent.coef)[:, -1], hessians.sum(axis=0)
        following, following_hessians = _approximate(lasso, coef)
        tangents.append(following)
        if following.loss > min(each.loss for each in tangents) + 2 / len(lasso.y):
            coef = (coef + tangent.coef) / 2  # with rare events a full step can overshoot
            continue
        if step @ hessian @ step < _SMALL_STEP * hessian[0, 0]:
            return coef
        tangent, hessians = following, following_hessians
        grams, moments = _training_sums(lasso, tangent, hessians)
        coef = lasso.average(path(), held_out_loss, patience)
    return tangent.coef


def _training_sums(lasso: RelaxedLasso, tangent: _Tangent, hessians: Array) -> tuple[Array, Array]:
    """Give each training split's Gram matrix, and a column each of its moments."""
    moments = tangent.descent + np.einsum("kij,jk->ki", hessians, tangent.coef[:, :-1])
    return lasso.splits.leave_out(hessians), lasso.splits.leave_out(moments).T


def _solve_in_steps(lasso: RelaxedLasso) -> Array:
    """Solve a logistic lasso whose `X` holds the terms themselves."""
    chunks, weight = list(lasso.chunks()), lasso.splits.share[:, -1]

    def held_out_loss(candidates: Array) -> Array:
        linear = np.empty((len(candidates), len(lasso.y)))
        for fold, rows, terms in chunks:
            linear[:, rows] = candidates[..., fold] @ terms.T
        return logistic_loss(lasso.y, linear) @ weight

    return lasso.average(_one_step_path(lasso), held_out_loss, _PATIENCE)


def _one_step_path(lasso: RelaxedLasso) -> Iterator[tuple[Array, Array]]:
    """Take one Newton step per penalty: close enough, as each starts from the last solution."""
    terms, share, y = lasso.X, lasso.splits.share, lasso.y[:, None]

    def loss_at(coef: Array) -> tuple[Array, Array]:
        linear = terms @ coef
        return linear, np.einsum("ik,ik->k", share, logistic_loss(y, linear))

    def penalty_of(coef: Array, penalty: float) -> Array:
        return (penalty * np.abs(coef[1:]) + lasso.ridge(penalty) / 2 * coef[1:] ** 2).sum(axis=0)

    coef, curvature = lasso.null_coef(), np.zeros(len(y))
    linear, loss = loss_at(coef)
    second_step_size = min(len(y) * y.var() / _AMPLE_EVENTS, 1)
    for penalty in lasso.penalties(terms.T @ (share * (y - y.T @ share))):
        fitted, ridge = expit(linear), lasso.ridge(penalty)
        # All splits use the curvature of the fit to all rows, renewed once it has moved by a tenth.
        variance = np.maximum(fitted[:, -1] * (1 - fitted[:, -1]), 1e-4)
        if np.abs(variance - curvature).sum() > 0.1 * variance.sum():
            curvature = variance
            quadratics = Quadratics(lasso.splits.grams(terms, curvature), lasso.allowed)
        moments = terms.T @ (share * (y - fitted + curvature[:, None] * linear))
        before, objective = coef, loss + penalty_of(coef, penalty)
        coef = quadratics.minimise(moments, penalty, ridge, start=coef)
        for _ in range(8):  # with rare events a full step can overshoot
            linear, loss = loss_at(coef)
            worse = loss + penalty_of(coef, penalty) > objective * (1 + 1e-5)
            if not worse.any():
                break
            coef[:, worse] = (coef + before)[:, worse] / 2
        undo = quadratics.newton_step(penalty * np.sign(without_intercept(coef)))
        # The loss flattens as the slopes grow, so that one step leaves them shrunk.
        descent = terms.T @ (share * (y - expit(terms @ (coef + undo))))
        descent -= ridge * without_intercept(coef + undo)
        yield coef, undo + second_step_size * quadratics.newton_step(descent)
