"""The paper's learners of the treatment effect."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orthocate._core import crossfit
from orthocate._core.crossfit import Nuisance
from orthocate._core.data import Data
from orthocate._core.scores import Score, psdr_score
from orthocate._learners.base import OrthogonalLearner, ScoreLearner
from orthocate._types import Array


@dataclass(repr=False, eq=False)
class WeightedLearner(OrthogonalLearner):
    """Minimises the orthogonal loss for E[λ(π(X)) (Y¹ − Y⁰ − g(V))²], for any weight λ.

    Parameters
    ----------
    weight : "uniform", "overlap", "treated", "controls", "entropy", "trimmed" or a Weight
        The target population. See `orthocate.weights`.
    modifiers : column names (positions for an array), optional
        V, the columns on which the effect may depend. None means all.
    library : "paper", "fast" or a list
        The Super Learner library behind every model that is left at None.
    propensity_model, outcome_model, effect_model : estimator, optional
        Any scikit-learn estimator. A pooled outcome model gets the treatment as its first column,
        named "treatment".
    cv : count, splitter, or one fold label per row
        The cross-fitting folds. A count is stratified by treatment.
    outcome_fit : "pooled" or "per_arm"
        One outcome model with the treatment as a column, or one per arm.
    effect_fit : "pooled" or "per_fold"
        One final regression, or the average of one per fold.
    clip : float
        Propensities are kept within [clip, 1 − clip].
    n_jobs, random_state, verbose
        As for `superlearn.SuperLearnerRegressor`.

    Attributes
    ----------
    nuisances_ : DataFrame
        Each row's fold, clipped propensity, q0 and q1.
    pseudo_outcome_, regression_weight_ : array
        The outcome and weight of the final regression, before sample weights: φ and ρ, or the
        scoring step's working outcome and λ where some ρ are not positive.
    ensembles_ : DataFrame
        The risks and weights in every ensemble that this fit made.
    modifiers_ : list
        The modifiers' names.
    """

    weight: Any = "overlap"


class DRLearner(OrthogonalLearner):
    """Regresses the doubly robust pseudo-outcome on the modifiers: the effect in everyone.

    It is `WeightedLearner("uniform")`, and takes that learner's other parameters.
    """


class RLearner(OrthogonalLearner):
    """Minimises Σ (Y − E(Y|X) − (A − π) g(V))²: the effect where treatment is in doubt.

    It is `WeightedLearner("overlap")`, and takes that learner's other parameters.
    """

    _weight_name = "overlap"


class PSDRLearner(OrthogonalLearner):
    """Regresses Y − Q₀ on the modifiers among the treated, as the paper does.

    That loss is not orthogonal; `WeightedLearner("treated")` is, takes the same parameters, and
    gives the intervals that this learner reports. `pseudo_outcome_` is NaN for the untreated.
    """

    _weight_name = "treated"

    def _is_weighted(self, data: Data) -> bool:
        return data.weighted

    def _outcome_nuisances(self, data: Data) -> list[Nuisance]:
        model = self._model("outcome_model", binary=data.binary)
        return crossfit.outcome_nuisances(data, model, [0], self.outcome_fit)

    def _means_and_residuals(
        self, data: Data, nuisances: pd.DataFrame
    ) -> tuple[dict[int, Array], dict[int, Array]]:
        # Q₁ cancels from the treated score, so Q₀ can stand in for it.
        return super()._means_and_residuals(data, nuisances.assign(q1=nuisances["q0"]))

    def _training_score(self, data: Data, nuisances: pd.DataFrame) -> Score:
        return psdr_score(data.treatment, data.y, nuisances["q0"].to_numpy())


class IPWLearner(ScoreLearner):
    """Regresses the inverse-probability-weighted outcome on the modifiers.

    It takes the parameters of `DRLearner`, less those of the outcome model. Its score is not
    orthogonal, so it reports intervals only when the propensity is known.
    """

    _shareable = ("propensity",)

    def _has_intervals(self) -> bool:
        return self._data.propensity is not None

    def _means_and_residuals(
        self, data: Data, nuisances: pd.DataFrame
    ) -> tuple[dict[int, Array], dict[int, Array]]:
        return dict.fromkeys((0, 1), np.zeros(len(data))), dict.fromkeys((0, 1), data.y)
