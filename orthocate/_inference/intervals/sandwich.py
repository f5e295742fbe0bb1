"""Projections of a score, with sandwich variances corrected for small samples.

Every estimate here is linear in the score: Σ multiplier·w·ψ, with a multiplier for each row. A
row's `mass` is wρ, its weight in the normal equations.
"""

import numpy as np

from orthocate._inference.intervals.estimates import Estimates
from orthocate._inference.intervals.evidence import Evidence
from orthocate._types import Array
from superlearn.toolkit import WorkingModel, independent_columns


def project(evidence: Evidence, basis: Array, contrasts: Array | None = None) -> Estimates:
    """Solves (Σ ρ h hᵀ) β = Σ ψ h, and estimates `contrasts` @ β (by default β itself).

    The rows of `basis` are the h. A contrast that involves a collinear term is NaN.
    """
    contrasts = np.eye(basis.shape[1]) if contrasts is None else contrasts
    mass, psi = evidence.weight * evidence.score.curvature, evidence.weight * evidence.score.psi
    terms, restore, keep = _well_scaled(basis, np.abs(mass))
    known = ~contrasts[:, ~keep].any(axis=1) & keep.any()
    value, freedom = np.full((2, len(contrasts)), np.nan)
    covariance = np.full((len(value), len(value)), np.nan)
    if known.any():
        bread = np.linalg.inv(terms.T @ (terms * mass[:, None]))
        coef = bread @ (psi @ terms)
        contrasts = contrasts[known][:, keep] @ restore
        value[known] = contrasts @ coef
        # With no more units than terms the residuals vanish, and would look like precision.
        if evidence.orthogonal and evidence.sampling.count() > keep.sum():
            covariance[np.ix_(known, known)], freedom[known] = _covariance_and_freedom(
                evidence, terms, bread, contrasts, residual=psi - mass * (terms @ coef)
            )
    return Estimates(value, covariance, freedom)


def mean(evidence: Evidence) -> Estimates:
    """Σψ / Σρ, or NaN where Σρ is not positive, as it can be in a few rows with signed ρ."""
    positive = evidence.weight @ evidence.score.curvature > 0
    # A basis of zeros counts as collinear, which gives the NaN.
    return project(evidence, np.full((len(evidence.weight), 1), 1.0 if positive else 0.0))


def _well_scaled(basis: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Centres and scales the basis, and drops its collinear columns.

    Gives the new terms, the matrix that turns their coefficients into those of the columns that
    were kept, and the mask of those columns.
    """
    # Centring keeps a column with a large offset, such as a year, from passing for the intercept.
    shift = np.zeros(basis.shape[1])
    if (basis[:, 0] == 1).all():
        shift = np.where(np.ptp(basis, axis=0) > 0, basis.mean(axis=0), 0)
    keep = independent_columns(basis - shift, weight)
    terms = (basis - shift)[:, keep]
    scale = np.abs(terms).max(axis=0)
    restore = np.diag(1 / scale)
    restore[:1] -= shift[keep] / scale
    return terms / scale, restore, keep


def _covariance_and_freedom(
    evidence: Evidence, terms: Array, bread: Array, contrasts: Array, residual: Array
) -> tuple[Array, Array]:
    """The contrasts' corrected covariance, and each one's degrees of freedom.

    `residual` is w(ψ − ρ hᵀβ). The covariance is the sandwich times its small-sample factors, plus
    the parts for extrapolation and for unseen events.
    """
    directions = contrasts @ bread
    mass = evidence.weight * evidence.score.curvature
    variances = evidence.weight**2 * evidence.noise, evidence.cluster_variance
    model = WorkingModel(evidence.sampling, terms, mass, bread, *variances, len(contrasts))
    factor, freedom, unseen = np.zeros((3, len(contrasts)))
    extrapolation = np.zeros((len(contrasts), len(evidence.arms)))
    for position, direction in enumerate(directions):
        multiplier = terms @ direction
        extrapolation[position] = evidence.extrapolation_errors(multiplier)
        factor[position], freedom[position] = model.factor_and_freedom(multiplier)
        if evidence.events.squared_size:
            by_arm = evidence.unseen_events(multiplier)
            unseen[position] = by_arm.sum()
            # A count of k events is as uncertain as a variance on 2k degrees of freedom.
            parts = np.append((multiplier * residual) ** 2, by_arm)
            events = 1 / np.sum((parts / (parts.sum() or np.nan)) ** 2)
            freedom[position] = min(freedom[position], 2 * events)
    sandwich = directions @ evidence.sampling.sandwich(terms * residual[:, None]) @ directions.T
    covariance = sandwich * np.sqrt(np.outer(factor, factor)) + extrapolation @ extrapolation.T
    if unseen.any():
        # An unseen event moves all the estimates that share its row, so those variances get the
        # correlation that the estimates would have if all residuals were equally variable.
        weighted = terms * evidence.event_weights[:, None]
        homoscedastic = directions @ (weighted.T @ weighted) @ directions.T
        scale = np.sqrt(unseen / np.where(unseen > 0, np.diag(homoscedastic), 1))
        covariance += homoscedastic * np.outer(scale, scale)
    return covariance, np.maximum(freedom, 1)
