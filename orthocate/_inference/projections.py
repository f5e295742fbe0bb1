"""Averages, linear projections, group effects and spline curves: all projections of a score."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from orthocate._estimands.score import Score
from orthocate._fitting.record import Fitted
from orthocate._inference.estimates import Estimate, Sampling, project
from orthocate._inputs.rows import column_names
from orthocate._types import Array
from orthocate.exceptions import CollinearityWarning
from superlearn.toolkit import Design, check_alignment, warn

_BAND_DRAWS = 20_000
_MOST_GROUPS = 50


@dataclass(frozen=True)
class Evidence:
    """A score, how its rows were sampled, and a mask for each arm that it relies on."""

    score: Score
    sampling: Sampling
    arms: list[Array]
    orthogonal: bool = True

    @classmethod
    def of(cls, fitted: Fitted) -> Self:
        rows, estimand = fitted.rows, fitted.estimand
        masks = [rows.treatment == arm for arm in estimand.arms]
        sampling = Sampling(rows.weight, rows.groups)
        return cls(fitted.score, sampling, masks, estimand.has_intervals(rows))

    def project(self, basis: Array) -> tuple[Array, Array]:
        value, covariance = project(self.score, basis, self.sampling)
        return value, covariance if self.orthogonal else covariance * np.nan

    def supports(self, rows: Array) -> bool:
        """Whether these rows hold two units of every arm, without which a variance is fiction."""
        return all(self.sampling.count(rows & arm) > 1 for arm in self.arms)


def _name_gaps(names: Sequence[Any], undetermined: Array, unsupported: Array) -> None:
    for mask, fate in (
        (undetermined, "are constant or collinear in the target population, and get no estimate"),
        (unsupported & ~undetermined, "rest on under two units of an arm, and get no interval"),
    ):
        if mask.any():
            warn(
                f"The terms {[names[j] for j in np.flatnonzero(mask).tolist()]} {fate}.",
                CollinearityWarning,
            )


def average(evidence: Evidence, level: float) -> Estimate:
    value, covariance = evidence.project(np.ones((len(evidence.sampling.weight), 1)))
    return Estimate(*evidence.sampling.table(value, covariance[0], level).iloc[0].tolist())


def linear_projection(fitted: Fitted, columns: Any, level: float) -> pd.DataFrame:
    evidence, table = (
        Evidence.of(fitted),
        fitted.rows.table.select(column_names(columns, fitted.rows.table, "columns")),
    )
    if not table.schema.names:
        raise ValueError("columns is empty. For one overall number use average_effect().")
    design = Design.fit(table, fitted.rows.weight, "contrasts")
    terms, names = design.matrix(table), ["intercept", *design.names]
    value, covariance = evidence.project(np.column_stack([np.ones(len(terms)), terms]))
    unsupported = np.zeros(len(names), dtype=bool)
    for position, term in enumerate(terms.T, 1):
        if np.isin(term, (0, 1)).all():
            unsupported[position] = not all(evidence.supports(term == side) for side in (0, 1))
    _name_gaps(names, np.isnan(value), unsupported)
    variance = np.where(unsupported, np.nan, np.diag(covariance))
    return evidence.sampling.table(value, variance, level, pd.Index(names, name="term"))


def group_effects(fitted: Fitted, by: Any, level: float) -> pd.DataFrame:
    table = fitted.rows.table
    if not pd.api.types.is_list_like(by) or isinstance(by, tuple):
        labels = table.column(column_names(by, table, "by")[0])
    else:
        check_alignment(X=fitted.nuisances, by=by)
        if np.shape(by) != (len(table),):
            raise ValueError(f"by must name a column or label all {len(table)} training rows.")
        labels = pd.Series(by.to_list() if type(by).__module__.startswith("polars") else by)
    if labels.dtype.kind == "f" and labels.nunique() > _MOST_GROUPS:
        raise ValueError(
            f"by has {labels.nunique()} different numbers. Use effect_curve, or group them "
            "with pandas.qcut."
        )
    return by_label(Evidence.of(fitted), labels, level)


def by_label(
    evidence: Evidence, labels: pd.Series, level: float, *, quiet: bool = False
) -> pd.DataFrame:
    codes, levels = pd.factorize(labels, sort=True)
    names = list(levels) + ["(missing)"] * bool((codes < 0).any())
    codes = np.where(codes < 0, len(levels), codes)
    value, variance = np.full((2, len(names)), np.nan)
    unsupported = np.zeros(len(names), dtype=bool)
    for group in range(len(names)):
        rows = codes == group
        coef, covariance = evidence.project(rows[:, None].astype(float))
        value[group], unsupported[group] = coef[0], not evidence.supports(rows)
        variance[group] = np.nan if unsupported[group] else covariance[0, 0]
    if not quiet:
        _name_gaps(names, np.isnan(value), unsupported)
    table = evidence.sampling.table(value, variance, level, pd.Index(names, name=labels.name))
    return table.assign(rows=np.bincount(codes))


def _natural_spline(knots: Array, x: Array) -> Array:
    """A basis whose coefficients are the curve's values at the knots; linear beyond them."""
    spline = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    within = np.clip(x, knots[0], knots[-1])
    return spline(within) + (x - within)[:, None] * spline(within, 1)


def effect_curve(
    fitted: Fitted, column: Any, n_knots: int = 4, grid: Any = None, level: float = 0.95
) -> pd.DataFrame:
    evidence = Evidence.of(fitted)
    values = fitted.rows.table.column(column_names([column], fitted.rows.table, "column")[0])
    if values.dtype.kind != "f" or values.nunique() < 3:
        raise ValueError(f"Column {column!r} is text or has under 3 values. Use group_effects.")
    if n_knots < 2:
        raise ValueError(f"n_knots must be at least 2, not {n_knots!r}.")
    x = values.to_numpy()
    sampling = replace(evidence.sampling, weight=evidence.sampling.weight * ~np.isnan(x))
    seen = x[sampling.weight > 0]
    knots = np.unique(np.quantile(seen, np.linspace(0.05, 0.95, n_knots), method="nearest"))
    span = np.quantile(seen, [0.025, 0.975])
    if len(knots) < 2:
        knots = span = np.array([seen.min(), seen.max()])
    grid = np.linspace(span[0], span[1], 50) if grid is None else np.asarray(grid, float).ravel()
    basis = _natural_spline(knots, np.nan_to_num(x, nan=knots[0]))
    coef, covariance = replace(evidence, sampling=sampling).project(basis)
    _name_gaps([f"knot at {k:g}" for k in knots], np.isnan(coef), np.zeros(len(coef), bool))
    at = _natural_spline(knots, grid)
    variance = np.einsum("ij,jk,ik->i", at, covariance, at)
    table = sampling.table(at @ coef, variance, level, pd.Index(grid, name=values.name))
    reach = table["std_error"] * _band_multiplier(at, covariance, sampling, level)
    return table.assign(
        band_lower=np.minimum(table["value"] - reach, table["lower"]),
        band_upper=np.maximum(table["value"] + reach, table["upper"]),
    )


def _band_multiplier(at: Array, covariance: Array, sampling: Sampling, level: float) -> float:
    """The quantile of the largest absolute t statistic along the curve, by simulation."""
    if np.isnan(covariance).any():
        return np.nan
    values, vectors = np.linalg.eigh(covariance)
    loadings = at @ (vectors * np.sqrt(np.maximum(values, 0)))
    loadings /= np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1e-300)
    rng = np.random.default_rng(0)
    largest = np.abs(rng.standard_normal((_BAND_DRAWS, len(values))) @ loadings.T).max(axis=1)
    if np.isfinite(freedom := sampling.degrees_of_freedom):
        largest /= np.sqrt(rng.chisquare(freedom, _BAND_DRAWS) / freedom)
    return float(np.quantile(largest, level))
