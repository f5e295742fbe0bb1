"""Averages, linear projections and spline curves: all projections of a score."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.interpolate import CubicSpline

from orthocate._fitting.record import Fitted
from orthocate._inference.arms.means import means_of
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.estimates import Estimate, band_quantiles
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.intervals.gaps import name_gaps
from orthocate._inputs.arguments import refuse_absurd
from orthocate._inputs.rows import column_names
from orthocate._types import Array, Columns, Scale
from orthocate.exceptions import OverlapWarning
from superlearn.toolkit import Design, Finding, Found, gathered

# A curve is extrapolated past an arm's last row if an even spread would put more than this many of
# the arm's units there.
_EXPECTED_PAST_EDGE = 20
_GRID_POINTS = 50
_EXTRAPOLATED = Finding(
    "no_interval",
    "caution",
    "One arm has no rows with {columns[0]} as high or as low as {points} points of the curve, so "
    "those are extrapolated and get no interval.",
    "Narrow the grid.",
    category=OverlapWarning,
)


def average(fitted: Fitted, level: float = 0.95, scale: Scale = "difference") -> Found[Estimate]:
    """The estimand's average over the target population."""
    table, found = average_table(fitted, level, scale)
    return Estimate(*table.iloc[0].tolist()), found


def average_table(fitted: Fitted, level: float, scale: Scale) -> Found[pd.DataFrame]:
    """That average as a table of one row. If it or its interval is missing, a finding says why."""
    means = means_of(fitted, scale)
    table, found = means.of_everyone(level)
    no_ratio = table["value"].isna().to_numpy() & (scale != "difference")
    thin = table["std_error"].isna().to_numpy() & means.evidence.orthogonal
    return table, found + name_gaps(["average"], no_ratio=no_ratio, thin=thin)


def averages(
    records: Iterable[Fitted], index: pd.Index, level: float, scale: Scale
) -> Found[pd.DataFrame]:
    """A table of several records' averages."""
    tables, found = gathered(average_table(record, level, scale) for record in records)
    return pd.concat(tables).set_axis(index), found


def linear_projection(fitted: Fitted, columns: Columns, level: float) -> Found[pd.DataFrame]:
    """The coefficients of the estimand's best linear approximation in these columns."""
    table = fitted.rows.table.select(column_names(columns, fitted.rows.table, "columns"))
    if not table.schema.names:
        raise ValueError("columns is empty. For one overall number use average_effect().")
    evidence = Evidence.of(fitted)
    design = Design.fit(table, fitted.rows.weight, "contrasts")
    basis = np.column_stack([np.ones(len(table)), design.matrix(table)])
    names = ["intercept", *design.names]
    found = sandwich.project(evidence, basis)
    collinear = np.isnan(found.value)
    one_arm, thin = np.zeros((2, len(names)), dtype=bool)
    one_arm[~collinear] = _undetermined_in_an_arm(evidence, basis[:, ~collinear])
    # An indicator compares two sets of rows, and each needs two units of every arm.
    for position, term in enumerate(basis.T[1:], 1):
        if np.isin(term, (0, 1)).all():
            thin[position] = min(evidence.fewest(term == side) for side in (0, 1)) < 2
    thin |= np.isnan(found.error) & evidence.orthogonal
    result = found.table(level, pd.Index(names, name="term"))
    result.iloc[thin, 1:] = result.iloc[one_arm] = np.nan
    return result, name_gaps(names, collinear=collinear, one_arm=one_arm, thin=thin)


def _undetermined_in_an_arm(evidence: Evidence, basis: Array) -> Array:
    """Mask of the coefficients that some arm's rows, on their own, leave free.

    A level without treated rows is one; if it is the reference level, so are all the others.
    """
    centre = np.append(0, basis[:, 1:].mean(axis=0))
    scale = np.abs(basis - centre).max(axis=0)
    free = np.zeros(basis.shape[1], dtype=bool)
    for arm in evidence.arms:
        own = (basis[arm & (evidence.weight > 0)] - centre) / scale
        directions = linalg.null_space(np.linalg.qr(own, mode="r"), rcond=1e-9)
        # Back to the intercept at zero, rather than at the centre, on a scale like the others'.
        offset = centre / scale
        directions[0] = (directions[0] - offset @ directions) / (1 + np.abs(offset).sum())
        free |= (np.abs(directions) > 1e-7).any(axis=1)
    return free


def _natural_spline(knots: Array, x: Array) -> Array:
    """A natural cubic spline basis, whose coefficients are the curve's values at the knots."""
    spline = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    within = np.clip(x, knots[0], knots[-1])
    return spline(within) + (x - within)[:, None] * spline(within, 1)


def effect_curve(
    fitted: Fitted,
    column: Hashable,
    n_knots: int = 4,
    grid: ArrayLike | None = None,
    level: float = 0.95,
) -> Found[pd.DataFrame]:
    """The estimand's best natural spline in one column, with intervals and a simultaneous band."""
    values = fitted.rows.table.column(column_names([column], fitted.rows.table, "column")[0])
    if values.dtype.kind != "f" or values.nunique() < 3:
        raise ValueError(f"Column {column!r} is text or has under 3 values. Use group_effects.")
    if n_knots < 2:
        raise ValueError(f"n_knots must be at least 2, not {n_knots!r}.")
    refuse_absurd("n_knots", n_knots)
    x = values.to_numpy()
    evidence = Evidence.of(fitted).weighted(np.where(np.isnan(x), 0, fitted.rows.weight))
    knots, default_grid = _knots_and_grid(x[evidence.weight > 0], n_knots)
    grid = default_grid if grid is None else np.asarray(grid, float).ravel()
    refuse_absurd("grid", len(grid))
    basis = _natural_spline(knots, np.nan_to_num(x, nan=knots[0]))
    found = sandwich.project(evidence, basis, _natural_spline(knots, grid))
    table = found.table(level, pd.Index(grid, name=values.name))
    margin = band_quantiles(found.covariance, found.freedom, level) * found.error
    table = table.assign(band_lower=found.value - margin, band_upper=found.value + margin)
    collinear = np.array([np.isnan(found.value).any()])
    thin = np.array([np.isnan(found.error).any() and evidence.orthogonal])
    gaps = name_gaps([f"curve in {column}"], collinear=collinear, thin=thin)
    beyond = _extrapolated(evidence, x, grid)
    if beyond.any():
        gaps.append(replace(_EXTRAPOLATED, columns=(column,), figures={"points": beyond.sum()}))
    table.iloc[beyond, 1:] = np.nan
    if (ranges := fitted.ranges).two_values:
        risks = ["value", "lower", "upper", "band_lower", "band_upper"]
        table[risks] = table[risks].clip(*ranges.limits)
    return table, gaps


def _knots_and_grid(x: Array, n_knots: int) -> tuple[Array, Array]:
    """Knots from the 5% to the 95% quantile, and a grid over the middle 95% of the values."""
    knots = np.unique(np.quantile(x, np.linspace(0.05, 0.95, n_knots), method="nearest"))
    ends = np.quantile(x, [0.025, 0.975])
    if len(knots) < 2:  # nearly all the values are the same
        knots = ends = np.array([x.min(), x.max()])
    return knots, np.linspace(ends[0], ends[1], _GRID_POINTS)


def _extrapolated(evidence: Evidence, x: Array, grid: Array) -> Array:
    """Mask of the points beyond an arm's rows, where too many others lie for it to be chance."""
    beyond = np.zeros(len(grid), dtype=bool)
    used = evidence.weight > 0
    for arm in evidence.arms & used:
        for side in (1, -1):
            edge = (side * x[arm]).max(initial=-np.inf)
            expected = np.mean(side * x[used] > edge) * evidence.sampling.count(arm)
            if expected > _EXPECTED_PAST_EDGE or not arm.any():
                beyond |= side * grid > edge
    return beyond
