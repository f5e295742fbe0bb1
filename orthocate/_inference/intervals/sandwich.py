"""Projections of a score, with sandwich variances corrected for small samples.

A sandwich from few effective rows is too small on average, and noisy. Under the evidence's working
model both can be worked out, for each contrast (after Bell and McCaffrey): the first gives a
factor for the variance, the second Satterthwaite's degrees of freedom.

Every estimate here is linear in the score: Σ multiplier·w·ψ, with a multiplier for each row. A
row's `mass` is wρ, its weight in the normal equations.
"""

import numpy as np

from orthocate._inference.intervals.estimates import Estimates
from orthocate._inference.intervals.evidence import Evidence
from orthocate._types import Array
from superlearn.toolkit import independent_columns

# The exact correction costs units × terms² × contrasts, and takes seconds beyond this. With so many
# units it is small, and the factor n / (n − terms) of the HC1 sandwich replaces it.
_MOST_PRODUCTS = 3e9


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
        if evidence.orthogonal and evidence.count() > keep.sum():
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
    model = _WorkingModel(evidence, terms, bread, len(contrasts))
    factor, freedom, unseen = np.zeros((3, len(contrasts)))
    extrapolation = np.zeros((len(contrasts), len(evidence.arms)))
    for position, direction in enumerate(directions):
        multiplier = terms @ direction
        extrapolation[position] = evidence.extrapolation_errors(multiplier)
        factor[position], freedom[position] = model.factor_and_freedom(multiplier)
        if evidence.squared_event_size:
            by_arm = evidence.unseen_events(multiplier)
            unseen[position] = by_arm.sum()
            # A count of k events is as uncertain as a variance on 2k degrees of freedom.
            parts = np.append((multiplier * residual) ** 2, by_arm)
            events = 1 / np.sum((parts / (parts.sum() or np.nan)) ** 2)
            freedom[position] = min(freedom[position], 2 * events)
    totals = evidence.by_unit(terms * residual[:, None])
    sandwich = directions @ (totals.T @ totals) @ directions.T
    covariance = sandwich * np.sqrt(np.outer(factor, factor)) + extrapolation @ extrapolation.T
    if unseen.any():
        # An unseen event moves all the estimates that share its row, so those variances get the
        # correlation that the estimates would have if all residuals were equally variable.
        weighted = terms * evidence.residual_weights[:, None]
        homoscedastic = directions @ (weighted.T @ weighted) @ directions.T
        scale = np.sqrt(unseen / np.where(unseen > 0, np.diag(homoscedastic), 1))
        covariance += homoscedastic * np.outer(scale, scale)
    return covariance, np.maximum(freedom, 1)


class _WorkingModel:
    """Bell and McCaffrey's correction, without any matrix that has a row and column for each unit.

    A contrast's sandwich is the sum of the squares of the units' totals of multiplier·residual.
    Under the working model those have the covariance C = diag(u) − D Eᵀ − E Dᵀ. Here u holds their
    variances at the true β, D their slopes in −β, and E = Cov(totals, β̂) − D Var(β̂) / 2. So the
    true variance is Σu, the sandwich's mean is tr C, and its degrees of freedom (tr C)² / tr C².
    """

    def __init__(self, evidence: Evidence, terms: Array, bread: Array, n_contrasts: int) -> None:
        self.by_unit, self.terms, self.bread = evidence.by_unit, terms, bread
        self.n_units = evidence.count()
        self.exact = self.n_units * len(bread) ** 2 * n_contrasts < _MOST_PRODUCTS
        # Only the variances' ratios matter. In the outcome's unit their squares could underflow.
        total = (evidence.weight**2 @ evidence.noise) or 1.0
        self.row_variance = evidence.weight**2 * evidence.noise / total
        self.cluster_variance = evidence.cluster_variance / total
        self.mass = evidence.weight * evidence.score.curvature
        self.unit_terms = self.by_unit(terms * self.mass[:, None])
        meat = terms.T @ (terms * self.row_variance[:, None])
        meat += self.cluster_variance * self.unit_terms.T @ self.unit_terms
        self.coef_covariance = bread @ meat @ bread

    def factor_and_freedom(self, multiplier: Array) -> tuple[float, float]:
        """The true variance over the sandwich's mean, and the sandwich's degrees of freedom."""
        by_unit, n_units = self.by_unit, self.n_units
        unit_share = by_unit(multiplier * self.mass)
        u = by_unit(multiplier**2 * self.row_variance) + self.cluster_variance * unit_share**2
        if not u.any():  # an outcome that the models predict exactly says nothing of its variance
            return np.nan, np.nan
        if not self.exact:
            return n_units / (n_units - len(self.bread)), u.sum() ** 2 / (u @ u) - 1
        D = by_unit(self.terms * (multiplier * self.mass)[:, None])
        from_rows = by_unit(self.terms * (multiplier * self.row_variance)[:, None])
        from_clusters = self.cluster_variance * unit_share[:, None] * self.unit_terms
        E = (from_rows + from_clusters) @ self.bread - D @ self.coef_covariance / 2
        diagonal, DE = np.einsum("ij,ij->i", D, E), D.T @ E
        trace = u.sum() - 2 * diagonal.sum()
        if trace < 1e-8 * u.sum():  # one unit decides the estimate, and so leaves no residual
            return np.nan, np.nan
        trace_of_square = u @ u - 4 * u @ diagonal + 2 * np.sum(DE * DE.T + (D.T @ D) * (E.T @ E))
        return u.sum() / trace, min(trace**2 / max(trace_of_square, 1e-300), n_units - 1)
