"""Projections of a score, with sandwich variances corrected for small samples.

A sandwich from few effective rows is too small on average, and noisy. Under the evidence's working
model both can be worked out, for each contrast (after Bell and McCaffrey): the first gives a
factor for the variance, the second Satterthwaite's degrees of freedom.
"""

from dataclasses import dataclass

import numpy as np

from orthocate._inference.intervals.estimates import Estimates
from orthocate._inference.intervals.evidence import Evidence
from orthocate._types import Array
from superlearn.toolkit import independent_columns

# Beyond this much arithmetic, there are so many units that leverage is treated as even.
_MOST_PRODUCTS = 3e9


def project(evidence: Evidence, basis: Array, contrasts: Array | None = None) -> Estimates:
    """Solves (Σ ρ h hᵀ) β = Σ ψ h, and estimates `contrasts` @ β (by default β itself).

    A contrast that involves a collinear term is NaN.
    """
    contrasts = np.eye(basis.shape[1]) if contrasts is None else contrasts
    mass, psi = evidence.weight * evidence.score.curvature, evidence.weight * evidence.score.psi
    terms, restore, keep = _well_scaled(basis, np.abs(mass))
    known = ~contrasts[:, ~keep].any(axis=1) & keep.any()
    value, freedom = np.full((2, len(contrasts)), np.nan)
    covariance = np.full((len(value), len(value)), np.nan)
    if known.any():
        bread = np.linalg.inv(terms.T @ (terms * mass[:, None]))
        coef, directions = bread @ (psi @ terms), contrasts[known][:, keep] @ restore
        value[known] = directions @ coef
        # With no more units than terms the residuals vanish, and would look like precision.
        if evidence.orthogonal and evidence.count() > keep.sum():
            solution = _Solution(evidence, terms, bread, psi - mass * (terms @ coef))
            covariance[np.ix_(known, known)], freedom[known] = solution.spread(directions @ bread)
    return Estimates(value, covariance, freedom)


def mean(evidence: Evidence) -> Estimates:
    """Σψ / Σρ, or NaN where Σρ is not positive, as it can be in a few rows with signed ρ."""
    positive = evidence.weight @ evidence.score.curvature > 0
    return project(evidence, np.full((len(evidence.weight), 1), float(positive)))


def _well_scaled(basis: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Independent terms of like size, the matrix that restores their coefficients, and which."""
    # Centring keeps a column with a large offset, such as a year, from passing for the intercept.
    shift = np.zeros(basis.shape[1])
    if (basis[:, 0] == 1).all():
        varies = np.ptp(basis, axis=0) > 0
        shift[varies] = basis.mean(axis=0)[varies]
    keep = independent_columns(basis - shift, weight)
    terms = (basis - shift)[:, keep]
    scale = np.abs(terms).max(axis=0)
    restore = np.diag(1 / scale)
    restore[:1] -= shift[keep] / scale
    return terms / scale, restore, keep


@dataclass(frozen=True)
class _Solution:
    """`residual` is w(ψ − ρ hᵀβ)."""

    evidence: Evidence
    terms: Array
    bread: Array
    residual: Array

    def spread(self, directions: Array) -> tuple[Array, Array]:
        """The covariance and degrees of freedom of the estimates Σ (hᵀd) wψ, for each row d."""
        evidence = self.evidence
        totals = evidence.by_unit(self.terms * self.residual[:, None])
        covariance = directions @ (totals.T @ totals) @ directions.T
        model = _WorkingModel(self, len(directions))
        factor, unseen, freedom = np.zeros((3, len(directions)))
        extrapolation = np.zeros((len(directions), len(evidence.arms)))
        for position, direction in enumerate(directions):
            leverage = self.terms @ direction
            extrapolation[position] = evidence.extrapolation_errors(leverage)
            factor[position], freedom[position] = model.correction(leverage)
            if evidence.squared_event_size:
                extra = evidence.unseen_events(leverage)
                # A count of k events is as uncertain as a variance on 2k degrees of freedom.
                parts = np.append((leverage * self.residual) ** 2, extra)
                events = 2 / np.sum((parts / (parts.sum() or np.nan)) ** 2)
                unseen[position] = extra.sum()
                freedom[position] = min(freedom[position], events)
        covariance = covariance * np.sqrt(np.outer(factor, factor))
        covariance += extrapolation @ extrapolation.T
        if unseen.any():  # an unseen event would move together the estimates that share its row
            moved = self.terms * evidence.residual_weights[:, None]
            shared = directions @ (moved.T @ moved) @ directions.T
            scale = np.sqrt(unseen / np.where(unseen > 0, np.diag(shared), 1))
            covariance = covariance + shared * np.outer(scale, scale)
        return covariance, np.maximum(freedom, 1)


class _WorkingModel:
    """The units' residual totals have the covariance C = diag(u) − D Eᵀ − E Dᵀ.

    u holds their variances before β is fitted, and D how much each moves with β.
    """

    def __init__(self, solution: _Solution, n_contrasts: int) -> None:
        self.evidence = evidence = solution.evidence
        self.terms, self.bread = terms, bread = solution.terms, solution.bread
        size = (evidence.weight**2 @ evidence.noise) or 1.0  # so that no unit underflows
        self.noise = evidence.weight**2 * evidence.noise / size
        self.shared, self.mass = (
            evidence.shared_noise / size,
            evidence.weight * evidence.score.curvature,
        )
        self.units = evidence.count()
        self.exact = self.units * terms.shape[1] ** 2 * n_contrasts < _MOST_PRODUCTS
        self.masses = evidence.by_unit(terms * self.mass[:, None])
        meat = terms.T @ (terms * self.noise[:, None]) + self.shared * self.masses.T @ self.masses
        self.coef_covariance = bread @ meat @ bread

    def correction(self, leverage: Array) -> tuple[float, float]:
        """The true variance over the sandwich's mean, and the sandwich's degrees of freedom."""
        by_unit = self.evidence.by_unit
        pulled = by_unit(leverage * self.mass)
        u = by_unit(leverage**2 * self.noise) + self.shared * pulled**2
        if not u.any():  # an outcome that the models predict exactly says nothing of its noise
            return np.nan, np.nan
        if not self.exact:
            return self.units / (self.units - len(self.bread)), u.sum() ** 2 / (u @ u) - 1
        D = by_unit(self.terms * (leverage * self.mass)[:, None])
        moves = by_unit(self.terms * (leverage * self.noise)[:, None])
        moves = moves + self.shared * pulled[:, None] * self.masses
        E = moves @ self.bread - D @ self.coef_covariance / 2
        own, cross = np.einsum("ij,ij->i", D, E), D.T @ E
        trace = u.sum() - 2 * own.sum()
        if trace < 1e-8 * u.sum():  # one unit decides the estimate, and so leaves no residual
            return np.nan, np.nan
        squares = u @ u - 4 * u @ own + 2 * np.sum(cross * cross.T + (D.T @ D) * (E.T @ E))
        return u.sum() / trace, min(trace**2 / max(squares, 1e-300), self.units - 1)
