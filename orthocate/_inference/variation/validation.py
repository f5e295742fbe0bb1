"""Judging predictions against an orthogonal score on rows that did not train them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from orthocate._fitting.record import Fitted
from orthocate._inference.intervals import groups, projections, sandwich
from orthocate._inference.intervals.estimates import Estimate, interval_table
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.intervals.means import Means
from orthocate._types import Array

_FRACTIONS = np.linspace(0.05, 1, 20).round(2)
_RESAMPLES = 200


@dataclass(frozen=True, repr=False)
class Validation:
    """How well fitted learners do on held-out rows, in the population of one weight.

    Attributes
    ----------
    weight : str
        The name of that weight.
    average : Estimate
        The estimand's average on these rows.
    predictions : DataFrame
        A column per learner.
    loss : DataFrame
        The orthogonal `loss`, which is the weighted squared error up to a constant, and each
        learner's `excess` over the best, with standard errors.
    calibration : DataFrame
        The `slope` of the truth on the prediction (1 is ideal) and the `bias` of the mean
        prediction. A small `p_heterogeneity` says that the slope is positive; a small
        `p_calibration` says that slope 1 and bias 0 do not both hold.
    quantiles : DataFrame
        The mean `predicted` and the estimated `value` in each quantile group of the prediction.
    curves : DataFrame
        For the `fraction` with the largest predictions: `toc`, their average less everyone's, and
        `qini`, that times the fraction.
    areas : DataFrame
        The area under each curve. Ranking by chance gives 0.
    """

    weight: str
    average: Estimate
    predictions: pd.DataFrame
    loss: pd.DataFrame
    calibration: pd.DataFrame
    quantiles: pd.DataFrame
    curves: pd.DataFrame
    areas: pd.DataFrame

    def __repr__(self) -> str:
        tables = (self.loss, self.calibration, self.areas)
        return "\n\n".join([f"Validation under the {self.weight} weight", *map(repr, tables)])


def judge(
    fitted: Fitted, predictions: pd.DataFrame, n_quantiles: int = 5, level: float = 0.95
) -> Validation:
    means = Means(fitted)
    evidence = means.evidence
    by_name = {name: column.to_numpy() for name, column in predictions.items()}
    calibration = {name: _calibration(evidence, g) for name, g in by_name.items()}
    quantiles = {name: _quantiles(means, g, n_quantiles, level) for name, g in by_name.items()}
    ranking = {name: _ranking(evidence, g, level) for name, g in by_name.items()}
    return Validation(
        fitted.estimand.weight.name,
        projections.average(fitted, level),
        predictions,
        _losses(evidence, predictions),
        pd.DataFrame.from_dict(calibration, orient="index").rename_axis("learner"),
        pd.concat(quantiles, names=["learner"]),
        pd.concat({name: curves for name, (curves, _) in ranking.items()}, names=["learner"]),
        pd.concat({name: areas for name, (_, areas) in ranking.items()}, names=["learner"]),
    )


def _losses(evidence: Evidence, predictions: pd.DataFrame) -> pd.DataFrame:
    score, g = evidence.score, predictions.to_numpy()
    mass = evidence.weight * score.weight
    terms = evidence.weight[:, None] * (score.curvature[:, None] * g - 2 * score.psi[:, None]) * g
    loss = terms.sum(axis=0) / mass.sum()
    influence = (terms - mass[:, None] * loss) / mass.sum()
    paired = influence - influence[:, [loss.argmin()]]

    def errors(influence: Array, g: Array) -> Array:
        unseen = [evidence.unseen_events(2 * column / mass.sum()).sum() for column in g.T]
        units = evidence.count()
        return np.sqrt(
            (evidence.by_unit(influence) ** 2).sum(axis=0) * units / (units - 1) + unseen
        )

    columns = {
        "loss": loss,
        "std_error": errors(influence, g),
        "excess": loss - loss.min(),
        "excess_std_error": errors(paired, g - g[:, [loss.argmin()]]),
    }
    return pd.DataFrame(columns, index=predictions.columns.rename("learner"))


def _calibration(evidence: Evidence, g: Array) -> dict[str, float]:
    centre = np.average(g, weights=evidence.weight * evidence.score.weight)
    varies = np.ptp(g) > 1e-9 * np.abs(g).max()
    found = sandwich.project(evidence, np.column_stack([np.ones(len(g)), (g - centre) * varies]))
    value, error = found.value, found.error
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "slope": value[1],
            "slope_std_error": error[1],
            "bias": centre - value[0],
            "bias_std_error": error[0],
            "p_heterogeneity": stats.t.sf(value[1] / error[1], found.freedom[1]),
            "p_calibration": found.p_joint([centre, 1])[1],
        }


def _quantiles(means: Means, g: Array, count: int, level: float) -> pd.DataFrame:
    mass = means.evidence.weight * means.evidence.score.weight
    rank = np.unique(g, return_inverse=True)[1]  # tied predictions share a group
    at_rank = np.bincount(rank, mass) / mass.sum()
    middle = (np.cumsum(at_rank) - at_rank / 2)[rank]
    group = pd.Series(np.minimum((middle * count).astype(int), count - 1) + 1, name="quantile")
    table = means.by_group(*groups.members(group), level)
    sums = pd.DataFrame({"g": mass * g, "mass": mass}).groupby(group).sum()
    table.insert(0, "predicted", sums["g"] / sums["mass"])
    return table


def _ranking(evidence: Evidence, g: Array, level: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The curves and areas, with standard errors from a Bayesian bootstrap of whole clusters."""
    score = evidence.score
    rank, psi = np.unique(-g, return_inverse=True)[1], score.psi
    # A population share needs masses that are not negative; ρ keeps the estimate orthogonal.
    mass = score.curvature if (score.curvature >= 0).all() else score.weight

    def measure(weight: Array) -> Array:
        excess = psi - score.curvature * (weight @ psi) / (weight @ score.curvature)
        total = weight @ mass
        share = np.append(0, np.cumsum(np.bincount(rank, weight * mass))) / total
        gain = np.append(0, np.cumsum(np.bincount(rank, weight * excess))) / total
        # Ties are spread evenly, so the gain is linear between ranks.
        width, height = np.diff(share), (gain[1:] + gain[:-1]) / 2
        middle = np.maximum((share[1:] + share[:-1]) / 2, 1e-300)
        areas = [(width / middle) @ height, width @ height]
        return np.concatenate([areas, np.interp(_FRACTIONS, share, gain)]).round(14)

    rng, clusters = np.random.default_rng(0), evidence.clusters
    draws = [
        measure(evidence.weight * rng.exponential(size=clusters.max() + 1)[clusters])
        for _ in range(_RESAMPLES)
    ]
    value, variance = measure(evidence.weight), np.var(draws, axis=0, ddof=1)
    # Each is nearly the covariance of the effect with a function of rank, so a slope's rules apply.
    at_rank = np.bincount(rank, evidence.weight * mass) / (evidence.weight @ mass)
    place = np.maximum((np.cumsum(at_rank) - at_rank / 2)[rank], 1e-12)
    total, freedom = evidence.weight @ mass, np.full(2, np.inf)
    shapes = [-np.log(place) - 1, 0.5 - place, *((place <= q) - q for q in _FRACTIONS)]
    for position, shape in enumerate(shapes if rank.any() else ()):
        variance[position] += evidence.unseen_events(shape / total).sum()
        if position < 2:
            basis = np.column_stack([np.ones(len(g)), shape])
            freedom[position] = sandwich.project(evidence, basis).freedom[1]
    variance *= evidence.count() / (evidence.count() - 1)
    qini, error = value[2:], np.sqrt(variance[2:])
    curves = pd.DataFrame(
        {
            "toc": qini / _FRACTIONS,
            "toc_std_error": error / _FRACTIONS,
            "qini": qini,
            "qini_std_error": error,
        },
        index=pd.Index(_FRACTIONS, name="fraction"),
    )
    names = pd.Index(["toc", "qini"], name="curve")
    return curves, interval_table(value[:2], np.sqrt(variance[:2]), freedom, level, names)
