"""Bell and McCaffrey's correction of a regression's sandwich, for small samples.

A sandwich from few effective units is too small on average, and noisy. Under a working model of the
rows both can be worked out, for each contrast: the first gives a factor for the variance, and the
second Satterthwaite's degrees of freedom.
"""

import numpy as np

from superlearn._sampling.sampling import Sampling
from superlearn._types import Array

# The exact correction costs units × terms² × contrasts, and takes seconds beyond this. With so many
# units it is small, and the factor n / (n − terms) of the HC1 sandwich replaces it.
_MOST_PRODUCTS = 3e9


class WorkingModel:
    """The correction, without any matrix that has a row and a column for each unit.

    The regression has these `terms`, each row has a `mass` in its normal equations, and `bread` is
    their inverse. A row's weighted residual has its `row_variance`, and also holds `mass` times an
    effect of its cluster, which has the `cluster_variance`.

    A contrast's sandwich is the sum of the squares of the units' totals of multiplier·residual.
    Those have the covariance C = diag(u) − D Eᵀ − E Dᵀ. Here u holds their variances at the true β,
    D their slopes in −β, and E = Cov(totals, β̂) − D Var(β̂) / 2. So the true variance is Σu, the
    sandwich's mean is tr C, and its degrees of freedom are (tr C)² / tr C².
    """

    def __init__(
        self,
        sampling: Sampling,
        terms: Array,
        mass: Array,
        bread: Array,
        row_variance: Array,
        cluster_variance: float,
        n_contrasts: int,
    ) -> None:
        self.by_unit, self.n_units = sampling.totals, sampling.count()
        self.terms, self.mass, self.bread = terms, mass, bread
        self.exact = self.n_units * len(bread) ** 2 * n_contrasts < _MOST_PRODUCTS
        # Only the variances' ratios matter. In the outcome's unit their squares could underflow.
        total = row_variance.sum() or 1.0
        self.row_variance, self.cluster_variance = row_variance / total, cluster_variance / total
        self.unit_terms = self.by_unit(terms * mass[:, None])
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
