"""How well predictions rank the effects: the TOC and Qini curves, and the areas under them.

Qini(q) is the share q of the population with the largest predictions, times the amount by which
their average effect exceeds everyone's. The targeting operator characteristic TOC(q) is Qini(q)/q.
"""

import numpy as np
import pandas as pd

from orthocate._estimands.score import Score
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.estimates import interval_table
from orthocate._inference.intervals.evidence import Evidence
from orthocate._types import Array

_FRACTIONS = np.linspace(0.05, 1, 20).round(2)
_RESAMPLES = 200


def mid_ranks(rank: Array, mass: Array) -> Array:
    """For each row, the share of the mass with a lower rank, plus half of that with its own."""
    share = np.bincount(rank, mass) / mass.sum()
    return (np.cumsum(share) - share / 2)[rank]


def curves_and_areas(evidence: Evidence, g: Array, level: float) -> tuple[pd.DataFrame, ...]:
    """The two tables, with standard errors from a Bayesian bootstrap of whole clusters."""
    score, weight, sampling = evidence.score, evidence.weight, evidence.sampling
    rank = np.unique(-g, return_inverse=True)[1]  # 0 for the largest; ties share a rank
    # ρ keeps the estimate orthogonal, but shares of a population need masses of zero or more.
    mass = score.curvature if (score.curvature >= 0).all() else score.weight
    value = _areas_then_qini(score, rank, mass, weight)
    rng = np.random.default_rng(0)
    draws = [_areas_then_qini(score, rank, mass, sampling.resample(rng)) for _ in range(_RESAMPLES)]
    variance = np.var(draws, axis=0, ddof=1)
    freedom = [np.inf, np.inf]
    if rank.any():
        # Each statistic is nearly the covariance of the effect with a function of the rank, so it
        # takes that slope's allowance for unseen events, and an area its degrees of freedom.
        place = np.maximum(mid_ranks(rank, weight * mass), 1e-12)
        functions = [-np.log(place) - 1, 0.5 - place, *((place <= q) - q for q in _FRACTIONS)]
        variance += [evidence.unseen_events(h / (weight @ mass)).sum() for h in functions]
        bases = [np.column_stack([np.ones(len(g)), h]) for h in functions[:2]]
        freedom = [sandwich.project(evidence, basis).freedom[1] for basis in bases]
    error = np.sqrt(variance * sampling.mean_correction)
    columns = {
        "toc": value[2:] / _FRACTIONS,
        "toc_std_error": error[2:] / _FRACTIONS,
        "qini": value[2:],
        "qini_std_error": error[2:],
    }
    curves = pd.DataFrame(columns, index=pd.Index(_FRACTIONS, name="fraction"))
    names = pd.Index(["toc", "qini"], name="curve")
    return curves, interval_table(value[:2], error[:2], np.array(freedom), level, names)


def _areas_then_qini(score: Score, rank: Array, mass: Array, weight: Array) -> Array:
    """The areas under the TOC and Qini curves, followed by the Qini curve at each fraction."""
    excess = score.psi - score.curvature * (weight @ score.psi) / (weight @ score.curvature)
    share = np.append(0, np.cumsum(np.bincount(rank, weight * mass))) / (weight @ mass)
    qini = np.append(0, np.cumsum(np.bincount(rank, weight * excess))) / (weight @ mass)
    # The midpoint rule. Tied rows are spread evenly, so the Qini curve is linear between ranks.
    middle = np.maximum((share[1:] + share[:-1]) / 2, 1e-300)
    height = (qini[1:] + qini[:-1]) / 2
    areas = [(np.diff(share) / middle) @ height, np.diff(share) @ height]
    # Rounding makes exact the zeros of a constant prediction, and that at the curve's end.
    return np.concatenate([areas, np.interp(_FRACTIONS, share, qini)]).round(14)
