"""Judging predictions against an orthogonal score on rows that did not train them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from orthocate._fitting.record import Fitted
from orthocate._inference.arms.means import means_of
from orthocate._inference.intervals import groups, projections, sandwich
from orthocate._inference.intervals.estimates import Estimate
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.intervals.means import Means
from orthocate._inference.variation.loss import ROUNDING_ERROR, loss_table
from orthocate._inference.variation.ranking import curves_and_areas, mid_ranks
from orthocate._types import Array
from superlearn.toolkit import Found


@dataclass(frozen=True, repr=False)
class Validation:
    """How well fitted learners do on held-out rows, from `validate`.

    Attributes
    ----------
    weight : str
        The name of the weight that gives the population in which they were judged.
    average : Estimate
        The estimand's average on these rows.
    predictions : DataFrame
        A row for each held-out row, and a column for each learner.
    loss : DataFrame
        By learner: the orthogonal `loss`, which is the weighted squared error up to a constant, its
        `std_error`, the `excess` over the best learner's, and that paired `excess_std_error`.
    calibration : DataFrame
        By learner: the `slope` of the truth on the prediction (1 is ideal) and the `bias` of the
        mean prediction, with `slope_std_error` and `bias_std_error`. A small `p_heterogeneity` says
        that the slope is positive; a small `p_calibration` says that slope 1 and bias 0 do not both
        hold.
    quantiles : DataFrame
        By learner and quantile group of its predictions, from the lowest: the mean `predicted`,
        the estimated `value` with `std_error`, `lower`, `upper` and `p_value`, and the `rows`.
    curves : DataFrame
        By learner, for the `fraction` with the largest predictions: `toc`, their average less
        everyone's, and `qini`, that times the fraction; with `toc_std_error` and `qini_std_error`.
    areas : DataFrame
        By learner, a table of estimates of the area under each curve. Ranking by chance gives 0.
    """

    weight: str
    average: Estimate
    predictions: pd.DataFrame
    loss: pd.DataFrame
    calibration: pd.DataFrame
    quantiles: pd.DataFrame
    curves: pd.DataFrame
    areas: pd.DataFrame
    holds_rows = True  # so that `save` asks

    def __repr__(self) -> str:
        tables = (self.loss, self.calibration, self.areas)
        return "\n\n".join([f"Validation under the {self.weight} weight", *map(repr, tables)])


def judge(
    fitted: Fitted, predictions: pd.DataFrame, n_quantiles: int = 5, level: float = 0.95
) -> Found[Validation]:
    """Judge each column of predictions by the score of the held-out rows in `fitted`."""
    means = means_of(fitted)
    average, found = projections.average(fitted, level)
    calibration, quantiles, curves, areas = {}, {}, {}, {}
    for name, column in predictions.items():
        g = column.to_numpy()
        calibration[name] = _calibration(means.evidence, g)
        quantiles[name], further = _quantile_groups(means, g, n_quantiles, level)
        found += further
        curves[name], areas[name] = curves_and_areas(means.evidence, g, level)
    validation = Validation(
        weight=fitted.estimand.weight.name,
        average=average,
        predictions=predictions,
        loss=loss_table(fitted, means.evidence, predictions),
        calibration=pd.DataFrame.from_dict(calibration, orient="index").rename_axis("learner"),
        quantiles=pd.concat(quantiles, names=["learner"]),
        curves=pd.concat(curves, names=["learner"]),
        areas=pd.concat(areas, names=["learner"]),
    )
    return validation, found


def _calibration(evidence: Evidence, g: Array) -> dict[str, float]:
    """The best linear predictor of the effect from the centred predictions, and its two tests."""
    centre = np.average(g, weights=evidence.weight * evidence.score.weight)
    varies = np.ptp(g) > ROUNDING_ERROR * np.abs(g).max()
    centred = g - centre if varies else np.zeros(len(g))  # a constant gets no slope
    line = sandwich.project(evidence, np.column_stack([np.ones(len(g)), centred]))
    intercept, slope = line.value
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "slope": slope,
            "slope_std_error": line.error[1],
            "bias": centre - intercept,
            "bias_std_error": line.error[0],
            "p_heterogeneity": stats.t.sf(slope / line.error[1], line.freedom[1]),
            "p_calibration": line.p_joint([centre, 1])[1],
        }


def _quantile_groups(means: Means, g: Array, count: int, level: float) -> Found[pd.DataFrame]:
    """The mean prediction and the estimate in `count` equal parts of the target population."""
    mass = means.evidence.weight * means.evidence.score.weight
    place = mid_ranks(np.unique(g, return_inverse=True)[1], mass)  # ties share a group
    group = pd.Series(np.minimum((place * count).astype(int), count - 1) + 1, name="quantile")
    table, found = means.by_group(*groups.members(group), level)
    sums = pd.DataFrame({"g": mass * g, "mass": mass}).groupby(group).sum()
    table.insert(0, "predicted", sums["g"] / sums["mass"])
    return table, found
