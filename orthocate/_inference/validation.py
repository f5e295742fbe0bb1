"""Judging predictions against an orthogonal score on rows that did not train them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from orthocate._inference import projections
from orthocate._inference.estimates import Estimate
from orthocate._inference.projections import Evidence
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
    evidence: Evidence, predictions: pd.DataFrame, weight: str, n_quantiles: int, level: float
) -> Validation:
    by_name = {name: column.to_numpy() for name, column in predictions.items()}
    calibration = {name: _calibration(evidence, g) for name, g in by_name.items()}
    quantiles = {name: _quantiles(evidence, g, n_quantiles, level) for name, g in by_name.items()}
    ranking = {name: _ranking(evidence, g, level) for name, g in by_name.items()}
    return Validation(
        weight,
        projections.average(evidence, level),
        predictions,
        _losses(evidence, predictions),
        pd.DataFrame.from_dict(calibration, orient="index").rename_axis("learner"),
        pd.concat(quantiles, names=["learner"]),
        pd.concat({name: curves for name, (curves, _) in ranking.items()}, names=["learner"]),
        pd.concat({name: areas for name, (_, areas) in ranking.items()}, names=["learner"]),
    )


def _losses(evidence: Evidence, predictions: pd.DataFrame) -> pd.DataFrame:
    score, sampling, g = evidence.score, evidence.sampling, predictions.to_numpy()
    mass = sampling.weight * score.weight
    terms = sampling.weight[:, None] * (score.curvature[:, None] * g - 2 * score.psi[:, None]) * g
    loss = terms.sum(axis=0) / mass.sum()
    influence = (terms - mass[:, None] * loss) / mass.sum()
    paired = influence - influence[:, [loss.argmin()]]
    columns = {
        "loss": loss,
        "std_error": np.sqrt(np.diag(sampling.covariance(influence))),
        "excess": loss - loss.min(),
        "excess_std_error": np.sqrt(np.diag(sampling.covariance(paired))),
    }
    return pd.DataFrame(columns, index=predictions.columns.rename("learner"))


def _calibration(evidence: Evidence, g: Array) -> dict[str, float]:
    centre = np.average(g, weights=evidence.sampling.weight * evidence.score.weight)
    varies = np.ptp(g) > 1e-9 * np.abs(g).max()
    value, covariance = evidence.project(np.column_stack([np.ones(len(g)), (g - centre) * varies]))
    miss, error = value - [centre, 1], np.sqrt(np.diag(covariance))
    known, freedom = ~np.isnan(error), evidence.sampling.degrees_of_freedom
    wald = miss[known] @ np.linalg.pinv(covariance[np.ix_(known, known)]) @ miss[known]
    count = known.sum() or np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "slope": value[1],
            "slope_std_error": error[1],
            "bias": -miss[0],
            "bias_std_error": error[0],
            "p_heterogeneity": stats.t.sf(value[1] / error[1], freedom),
            "p_calibration": stats.f.sf(wald / count, count, min(freedom, 1e7)),
        }


def _quantiles(evidence: Evidence, g: Array, count: int, level: float) -> pd.DataFrame:
    mass = evidence.sampling.weight * evidence.score.weight
    rank = np.unique(g, return_inverse=True)[1]  # tied predictions share a group
    at_rank = np.bincount(rank, mass) / mass.sum()
    middle = (np.cumsum(at_rank) - at_rank / 2)[rank]
    group = pd.Series(np.minimum((middle * count).astype(int), count - 1) + 1, name="quantile")
    table = projections.by_label(evidence, group, level, quiet=True)
    sums = pd.DataFrame({"g": mass * g, "mass": mass}).groupby(group).sum()
    table.insert(0, "predicted", sums["g"] / sums["mass"])
    return table


def _ranking(evidence: Evidence, g: Array, level: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The curves and areas, with standard errors from a Bayesian bootstrap of whole clusters."""
    score, sampling = evidence.score, evidence.sampling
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

    rng, clusters = np.random.default_rng(0), sampling.clusters
    draws = [
        measure(sampling.weight * rng.exponential(size=clusters.max() + 1)[clusters])
        for _ in range(_RESAMPLES)
    ]
    value, variance = measure(sampling.weight), np.var(draws, axis=0, ddof=1)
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
    return curves, sampling.table(value[:2], variance[:2], level, names)
