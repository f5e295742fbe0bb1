"""The appendix's learners: one arm's mean, and transport out of a trial."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Literal, Self

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.transport import Transport
from orthocate._estimands.variants import ArmMean
from orthocate._estimands.weights import Weight, resolve
from orthocate._inputs.arguments import read_choice
from orthocate._learners.base import adopt, fit_record
from orthocate._learners.scored import ScoreLearner, arms_of, is_pooled
from orthocate._parameters import shared_parameters
from orthocate._types import WeightName
from superlearn.toolkit import TableLike


@shared_parameters
@dataclass(repr=False, eq=False)
class PotentialOutcomeLearner(ScoreLearner):
    """Learns E(Yᵃ | V), the mean outcome if everyone were given `arm`, under any weight.

    For a binary outcome, predictions stay within [0, 1]. `average_effect` and the other estimates
    describe this mean. Its attributes are `WeightedLearner`'s.

    Parameters
    ----------
    arm : {0, 1}, default=1
        The arm a, where 1 is the treated.
    {modifiers, library, effect_model, n_jobs, random_state, verbose}
    {propensity_model, cv, calibrate, n_repeats, effect_fit, clip, missing_outcome}
    {observation_model}
    {weight, outcome_model, outcome_fit}
    """

    arm: int = 1
    _: KW_ONLY
    weight: WeightName | Weight = "uniform"
    outcome_model: BaseEstimator | None = None
    outcome_fit: Literal["pooled", "per_arm"] = "pooled"

    def _estimand(self) -> ArmEstimand:
        arm = read_choice("arm", self.arm, 0, 1)
        return ArmMean(resolve(self.weight), (arm,), is_pooled(self.outcome_fit))


@shared_parameters
@dataclass(repr=False, eq=False)
class TransportLearner(ScoreLearner):
    """Carries the effect, or one arm's mean, from a trial to its non-participants.

    For a binary outcome, predictions stay in range. Its attributes are `WeightedLearner`'s.

    Parameters
    ----------
    arm : {0, 1}, optional
        The arm whose mean is wanted. None gives arm 1 minus arm 0.
    {modifiers, library, effect_model, n_jobs, random_state, verbose}
    {propensity_model, cv, calibrate, n_repeats, effect_fit, clip, missing_outcome}
    {observation_model}
    participation_model : classifier, optional
        Predicts who is in the trial.
    {outcome_model, outcome_fit}
    """

    arm: int | None = None
    _: KW_ONLY
    participation_model: BaseEstimator | None = None
    outcome_model: BaseEstimator | None = None
    outcome_fit: Literal["pooled", "per_arm"] = "pooled"

    def _estimand(self) -> ArmEstimand:
        return Transport(arms=arms_of(self.arm), pooled=is_pooled(self.outcome_fit))

    @shared_parameters
    def fit(  # type: ignore[override]
        self,
        X: TableLike,
        y: ArrayLike,
        *,
        treatment: ArrayLike,
        trial: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        propensity: ArrayLike | None = None,
        nuisances: pd.DataFrame | None = None,
    ) -> Self:
        """Cross-fit the nuisances, then regress the pseudo-outcome on the modifiers.

        Parameters
        ----------
        {X, y, treatment, trial, sample_weight, groups, propensity, nuisances}

        Returns
        -------
        self
            The fitted learner.
        """
        given = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        given |= {"treatment": treatment, "trial": trial}
        return adopt(self, fit_record(self, X, y, nuisances, **given))
