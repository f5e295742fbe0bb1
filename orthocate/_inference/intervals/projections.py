"""Averages, linear projections and spline curves: all projections of a score."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.interpolate import CubicSpline

from orthocate._fitting.record import Fitted
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.estimates import Estimate, first_estimate
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.intervals.gaps import name_gaps
from orthocate._inference.intervals.means import Means
from orthocate._inputs.rows import column_names
from orthocate._types import Array
from orthocate.exceptions import OverlapWarning
from superlearn.toolkit import Design, Finding, announce


def average(fitted: Fitted, level: float = 0.95, scale: str = "difference") -> Estimate:
    return first_estimate(average_table(fitted, level, scale))


def average_table(fitted: Fitted, level: float, scale: str) -> pd.DataFrame:
    means = Means(fitted, scale)
    table = means.of_everyone(level)
    absent, bare = table[["value", "std_error"]].isna().to_numpy().T
    no_ratio, thin = absent & (scale != "difference"), bare & means.evidence.orthogonal
    announce(name_gaps(["average"], no_ratio=no_ratio, thin=thin))
    return table


def linear_projection(fitted: Fitted, columns: Any, level: float) -> pd.DataFrame:
    table = fitted.rows.table.select(column_names(columns, fitted.rows.table, "columns"))
    if not table.schema.names:
        raise ValueError("columns is empty. For one overall number use average_effect().")
    evidence, design = Evidence.of(fitted), Design.fit(table, fitted.rows.weight, "contrasts")
    basis = np.column_stack([np.ones(len(table)), design.matrix(table)])
    names = ["intercept", *design.names]
    found = sandwich.project(evidence, basis)
    collinear = np.isnan(found.value)
    one_arm, thin = np.zeros((2, len(names)), dtype=bool)
    one_arm[~collinear] = _undetermined_in_an_arm(evidence, basis[:, ~collinear])
    for position, term in enumerate(basis.T[1:], 1):
        if np.isin(term, (0, 1)).all():
            thin[position] = min(evidence.fewest(term == side) for side in (0, 1)) < 2
    thin |= np.isnan(found.error) & evidence.orthogonal
    announce(name_gaps(names, collinear=collinear, one_arm=one_arm, thin=thin))
    result = found.table(level, pd.Index(names, name="term"))
    result.iloc[thin, 1:] = result.iloc[one_arm] = np.nan
    return result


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
        offset = centre / scale
        directions[0] = (directions[0] - offset @ directions) / (1 + np.abs(offset).sum())
        free |= (np.abs(directions) > 1e-7).any(axis=1)
    return free


def _natural_spline(knots: Array, x: Array) -> Array:
    """A basis whose coefficients are the curve's values at the knots; linear beyond them."""
    spline = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    within = np.clip(x, knots[0], knots[-1])
    return spline(within) + (x - within)[:, None] * spline(within, 1)


def effect_curve(
    fitted: Fitted, column: Any, n_knots: int = 4, grid: Any = None, level: float = 0.95
) -> pd.DataFrame:
    values = fitted.rows.table.column(column_names([column], fitted.rows.table, "column")[0])
    if values.dtype.kind != "f" or values.nunique() < 3:
        raise ValueError(f"Column {column!r} is text or has under 3 values. Use group_effects.")
    if n_knots < 2:
        raise ValueError(f"n_knots must be at least 2, not {n_knots!r}.")
    x, evidence = values.to_numpy(), Evidence.of(fitted)
    evidence = replace(evidence, weight=evidence.weight * ~np.isnan(x))
    seen = x[evidence.weight > 0]
    knots = np.unique(np.quantile(seen, np.linspace(0.05, 0.95, n_knots), method="nearest"))
    span = np.quantile(seen, [0.025, 0.975])
    if len(knots) < 2:
        knots = span = np.array([seen.min(), seen.max()])
    grid = np.linspace(span[0], span[1], 50) if grid is None else np.asarray(grid, float).ravel()
    basis = _natural_spline(knots, np.nan_to_num(x, nan=knots[0]))
    found = sandwich.project(evidence, basis, _natural_spline(knots, grid))
    table = found.table(level, pd.Index(grid, name=values.name))
    reach = found.band(level)
    table = table.assign(band_lower=found.value - reach, band_upper=found.value + reach)
    collinear, thin = np.isnan(found.value), np.isnan(found.error) & evidence.orthogonal
    masks = {"collinear": np.array([collinear.any()]), "thin": np.array([thin.any()])}
    announce(name_gaps([f"curve in {column}"], **masks))
    beyond = _extrapolated(evidence, x, grid)
    announce(_name_extrapolated(beyond, column))
    table.iloc[beyond, 1:] = np.nan
    if fitted.estimand.two_values(fitted.rows):
        risks = ["value", "lower", "upper", "band_lower", "band_upper"]
        table[risks] = table[risks].clip(*fitted.estimand.limits(fitted.rows))
    return table


def _extrapolated(evidence: Evidence, x: Array, grid: Array) -> Array:
    """Mask of the points beyond an arm's rows, where many rows lie, so that it is no chance."""
    beyond, used = np.zeros(len(grid), dtype=bool), evidence.weight > 0
    for arm in evidence.arms:
        own = x[arm & used]
        for side in (1, -1):
            edge = (side * own).max(initial=-np.inf)
            # Were the arm spread like the others, so many of its units would lie past the edge.
            if np.mean(side * x[used] > edge) * evidence.count(arm) > 20 or not len(own):
                beyond |= side * grid > edge
    return beyond


def _name_extrapolated(beyond: Array, column: Any) -> list[Finding]:
    if not beyond.any():
        return []
    cause = (
        f"One arm has no rows with {column} as high or as low as {beyond.sum()} points of the "
        "curve, so those are extrapolated and get no interval."
    )
    cure = "Narrow the grid."
    return [Finding("no_interval", "caution", cause, cure, (column,), OverlapWarning)]
