"""Calibrating cross-fitted nuisances against what was observed."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import lsq_linear
from sklearn.isotonic import IsotonicRegression

from orthocate._estimands.base import Values
from orthocate._estimands.nuisance import Nuisance
from orthocate._inputs.rows import Rows, cluster_correlation, effective_size
from orthocate._types import Array

_BENDS = ((0.05, -1), (0.2, -1), (0.8, 1), (0.95, 1))
_STEEPEST = 2
_MISFIT_BY_CHANCE = 3


def calibrate(values: Values, nuisances: Sequence[Nuisance], rows: Rows, training: Array) -> Values:
    """The predictions, with the chances and outcome means calibrated on the `training` rows."""
    values, weight = dict(values), rows.weight * training
    for item in nuisances:
        if item.kind == "chance":
            values[item.name] = _by_class(
                values[item.name], item.sample.y, weight * item.usable, rows.groups
            )
    means = {a: values[f"q{a}"] for a in range(rows.n_arms) if f"q{a}" in values}
    if means:
        values |= {f"q{a}": mean for a, mean in calibrate_means(means, rows, weight).items()}
    return values


def _by_class(predicted: Array, codes: Array, weight: Array, groups: Array | None) -> Array:
    """Beyond two classes, each against the rest, rescaled to sum to one."""
    if predicted.ndim == 1:
        return calibrate_chance(predicted, codes, weight, groups)
    columns = [
        calibrate_chance(p, 1.0 * (codes == k), weight, groups) for k, p in enumerate(predicted.T)
    ]
    return np.column_stack(columns) / np.sum(columns, axis=0)[:, None]


def calibrate_chance(
    predicted: Array, indicator: Array, weight: Array, groups: Array | None = None
) -> Array:
    """Isotonic regression, moved halfway back to the prediction, by one standard error at most.

    The steps remove bias and bound the inverse weights, by twice the size of their block; the
    prediction smooths the steps' noise, unless they show it to be wrong.
    """
    predicted = predicted.round(12)  # scikit-learn would interpolate between nearer values
    order = np.flatnonzero(weight > 0)
    order = order[np.argsort(predicted[order], kind="stable")]
    x, w = predicted[order], weight[order]
    levels, block = np.unique(
        IsotonicRegression(out_of_bounds="clip")
        .fit_transform(x, indicator[order], sample_weight=w)
        .round(12),
        return_inverse=True,
    )
    correlation = cluster_correlation(indicator - predicted, weight, groups)
    size = effective_size(block, w, None if groups is None else groups[order], correlation)
    # A block that lacks one kind of row counts as if the next row were one.
    mixed = levels[(levels > 0) & (levels < 1)]
    low, high = 1 / (size + 1), size / (size + 1)
    levels = np.where(levels == 0, np.minimum(low, mixed.min(initial=0.5)), levels)
    levels = np.where(levels == 1, np.maximum(high, mixed.max(initial=0.5)), levels)
    step = np.interp(predicted, x, levels[block])
    errors = np.sqrt(levels * (1 - levels) / size)
    misfit = np.mean(((np.bincount(block, w * x) / np.bincount(block, w) - levels) / errors) ** 2)
    trust, error = (
        _MISFIT_BY_CHANCE / max(misfit, _MISFIT_BY_CHANCE),
        np.interp(predicted, x, errors[block]),
    )
    return step + trust * np.clip((predicted - step) / 2, -error, error)


def calibrate_means(means: dict[int, Array], rows: Rows, weight: Array) -> dict[int, Array]:
    """Regress the outcome on its arm, its prediction, and bends in the arms' mean prediction.

    Models shrink the treatment's effect, and are least right at the ends of their range, which is
    where an arm is scarce. The bends are common to the arms, so they add no variation in effects.
    """
    arms = np.array([rows.in_arm(arm) & (weight > 0) for arm in means])
    used = arms.any(axis=0)
    y, prognosis = rows.y[used], np.mean(list(means.values()), axis=0)
    centre, scale = y.mean(), y.std()
    if scale == 0:
        return means
    bends = [np.zeros((len(rows), 0))]
    for share, side in _BENDS:
        bend = np.maximum(side * (prognosis - np.quantile(prognosis[used], share)), 0) / scale
        if (bend[used] > 1e-6).any():
            bends.append(bend[:, None])
    scaled, shared = (np.array(list(means.values())) - centre) / scale, np.hstack(bends)
    terms = np.column_stack([(scaled * arms).sum(axis=0), arms.T, shared])[used]
    # Predictions that barely vary do so by fold, against the outcome: no slope may exploit that.
    least = np.r_[0, np.full(len(arms), -np.inf), np.full(shared.shape[1], -_STEEPEST)]
    most = np.r_[_STEEPEST, np.full(len(arms), np.inf), np.full(shared.shape[1], _STEEPEST)]
    root = np.sqrt(weight[used])
    system = np.column_stack([terms, (y - centre) / scale]) * root[:, None]
    system = np.asarray(np.linalg.qr(system, mode="r"))
    coef = lsq_linear(system[:, :-1], system[:, -1], (least, most), method="bvls").x
    slope, intercepts, rest = coef[0], coef[1 : 1 + len(arms)], coef[1 + len(arms) :]
    lines = centre + scale * (slope * scaled + intercepts[:, None] + shared @ rest)
    return dict(zip(means, np.clip(lines, 0, 1) if rows.binary else lines, strict=True))
