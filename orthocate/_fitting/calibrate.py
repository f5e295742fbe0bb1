"""Calibrating cross-fitted nuisances against what was observed: "Nuisances" in docs/method.md."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import lsq_linear
from sklearn.isotonic import IsotonicRegression

from orthocate._estimands.estimand import Values
from orthocate._estimands.nuisance import Nuisance
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Sampling

# Chance alone can give a sound model of a probability this χ² per block. More lowers our trust.
_CHI_SQUARE_BY_CHANCE = 3
# Each hinge's quantile of the mean prediction, and whether it rises below (−1) or above (1) that.
_HINGES = ((0.05, -1), (0.2, -1), (0.8, 1), (0.95, 1))
# No slope in the calibration of outcomes is steeper than this.
_STEEPEST = 2


def calibrate(values: Values, nuisances: Sequence[Nuisance], rows: Rows, training: Array) -> Values:
    """The predictions, with the chances and outcome means calibrated on the `training` rows."""
    weight = rows.weight * training
    chances = {
        item.name: _by_class(
            values[item.name], item.sample.y, rows.sampling.weighted(weight * item.usable)
        )
        for item in nuisances
        if item.kind == "chance"
    }
    means = {arm: values[f"q{arm}"] for arm in range(rows.n_arms) if f"q{arm}" in values}
    if means:
        means = calibrate_means(means, rows, weight)
    return values | chances | {f"q{arm}": mean for arm, mean in means.items()}


def _by_class(predicted: Array, codes: Array, sampling: Sampling) -> Array:
    """Calibrate one chance, or each of several against the rest and rescale them to sum to one."""
    if predicted.ndim == 1:
        return calibrate_chance(predicted, codes, sampling)
    columns = [
        calibrate_chance(chance, (codes == code).astype(float), sampling)
        for code, chance in enumerate(predicted.T)
    ]
    return np.column_stack(columns) / np.sum(columns, axis=0)[:, None]


def calibrate_chance(predicted: Array, indicator: Array, sampling: Sampling) -> Array:
    """Isotonic calibration (van der Laan, Luedtke and Carone), smoothed by the prediction itself.

    Isotonic regression cuts the sorted rows into blocks, each with its observed rate. Those rates
    remove bias and bound the inverse weights, but are noisy. So each row then moves from its rate
    halfway back to its prediction, by one standard error at most, and by less if the rates show
    the model to be wrong.
    """
    predicted = predicted.round(12)  # scikit-learn would interpolate between nearer values
    order = np.flatnonzero(sampling.weight > 0)
    order = order[np.argsort(predicted[order], kind="stable")]
    x, y, w = predicted[order], indicator[order], sampling.weight[order]
    isotonic = IsotonicRegression(out_of_bounds="clip").fit_transform(x, y, sample_weight=w)
    rates, block = np.unique(isotonic.round(12), return_inverse=True)

    sizes = sampling.take(order).effective_sizes(block, sampling.correlation(indicator - predicted))
    rates = _away_from_zero_and_one(rates, sizes)
    errors = np.sqrt(rates * (1 - rates) / sizes)
    mean_predictions = np.bincount(block, w * x) / np.bincount(block, w)
    chi_square = np.mean(((mean_predictions - rates) / errors) ** 2)
    trust = _CHI_SQUARE_BY_CHANCE / max(chi_square, _CHI_SQUARE_BY_CHANCE)

    # Rows without weight are in no block, and are interpolated between their neighbours.
    rate = np.interp(predicted, x, rates[block])
    error = np.interp(predicted, x, errors[block])
    return rate + trust * np.clip((predicted - rate) / 2, -error, error)


def _away_from_zero_and_one(rates: Array, sizes: Array) -> Array:
    """Count a block with only one kind of row as if its next row were of the other kind.

    Its rate moves no further than the nearest other rate, nor past ½, so the order is kept.
    """
    mixed = rates[(rates > 0) & (rates < 1)]
    lowest = np.minimum(1 / (sizes + 1), mixed.min(initial=0.5))
    highest = np.maximum(sizes / (sizes + 1), mixed.max(initial=0.5))
    return np.select([rates == 0, rates == 1], [lowest, highest], rates)


def calibrate_means(means: dict[int, Array], rows: Rows, weight: Array) -> dict[int, Array]:
    """Regress the outcome on its prediction, its arm, and hinges in the arms' mean prediction.

    Models shrink the treatment's effect, and are least right at the ends of their range, which is
    where an arm is scarce. The hinges are common to the arms, so they add no variation in effects.
    """
    in_arms = np.array([rows.in_arm(arm) & (weight > 0) for arm in means])
    used = in_arms.sum(axis=0) > 0
    y = rows.y[used]
    centre, scale = y.mean(), y.std()
    if scale == 0:
        return means
    predicted = np.array(list(means.values()))
    hinges = _hinges(predicted.mean(axis=0), used, scale)
    standardised = (predicted - centre) / scale
    in_own_arm = (standardised * in_arms).sum(axis=0)
    design = np.column_stack([in_own_arm, in_arms.T, hinges])[used]
    # A prediction that barely varies does so by fold, against the outcome, since each fold's model
    # lacks that fold. An unbounded slope would exploit this.
    n_arms, n_hinges = len(means), hinges.shape[1]
    lower = np.repeat([0, -np.inf, -_STEEPEST], [1, n_arms, n_hinges])
    upper = np.repeat([_STEEPEST, np.inf, _STEEPEST], [1, n_arms, n_hinges])
    coef = _bounded_least_squares(design, (y - centre) / scale, weight[used], (lower, upper))
    slope, intercepts, hinge_slopes = np.split(coef, [1, 1 + n_arms])
    fitted = centre + scale * (slope * standardised + intercepts[:, None] + hinges @ hinge_slopes)
    return dict(zip(means, np.clip(fitted, 0, 1) if rows.binary else fitted, strict=True))


def _hinges(prognosis: Array, used: Array, scale: float) -> Array:
    """A column for each of `_HINGES`, in units of `scale`, unless it is flat on the `used` rows."""
    levels, sides = np.transpose(_HINGES)
    knots = np.quantile(prognosis[used], levels)
    hinges = np.maximum(sides * (prognosis[:, None] - knots), 0) / scale
    return np.compress((hinges[used] > 1e-6).any(axis=0), hinges, axis=1)


def _bounded_least_squares(
    design: Array, y: Array, weight: Array, bounds: tuple[Array, Array]
) -> Array:
    """The coefficients of weighted least squares, each within its bounds."""
    weighted = np.column_stack([design, y]) * np.sqrt(weight)[:, None]
    # The triangle of a QR decomposition poses the same problem in a few rows.
    triangle = np.asarray(np.linalg.qr(weighted, mode="r"))
    return lsq_linear(triangle[:, :-1], triangle[:, -1], bounds, method="bvls").x
