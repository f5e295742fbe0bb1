"""The learner of survival under right censoring."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Self

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from orthocate._estimands.base import Estimand
from orthocate._estimands.survival import Survival
from orthocate._estimands.weights import Weight, resolve
from orthocate._inference.intervals.survival_curves import survival_curves
from orthocate._inputs.arguments import read_choice, read_count, read_positive
from orthocate._learners.base import adopt, fit_record, record_of, warns_once
from orthocate._learners.scored import ScoreLearner, arms_of, is_pooled
from orthocate._parameters import shared_parameters
from orthocate._types import WeightName
from superlearn.toolkit import TableLike


def survival_estimand(learner: Any, arms: tuple[int, ...]) -> Survival:
    """The estimand that the parameters of a `SurvivalLearner` or `MultiArmLearner` ask for."""
    return Survival(
        resolve(learner.weight),
        arms,
        is_pooled(learner.outcome_fit),
        horizon=read_positive("horizon", learner.horizon),
        area=read_choice("estimand", learner.estimand, "survival", "rmst") == "rmst",
        n_intervals=read_count("n_intervals", learner.n_intervals),
    )


@shared_parameters
@dataclass(repr=False, eq=False)
class SurvivalLearner(ScoreLearner):
    """Learns P(Tᵃ > horizon | V), or the restricted mean E(min(Tᵃ, horizon) | V).

    Predictions stay within the estimand's range. Its attributes are `WeightedLearner`'s, but
    `nuisances_` has each arm's plug-in estimate (s0, s1), the residual in the row's own arm, and
    the row's chance of staying uncensored as long as it did.

    Parameters
    ----------
    horizon : float
        The time up to which survival is compared, in the unit of the follow-up times.
    {modifiers, library, effect_model, n_jobs, random_state, verbose}
    {propensity_model, cv, calibrate, n_repeats, effect_fit, clip, missing_outcome}
    {observation_model, estimand}
    arm : {0, 1}, optional
        The arm whose survival is wanted. None gives arm 1 minus arm 0.
    {weight, censoring_model, n_intervals}
    outcome_model : classifier, optional
        The hazard of the event.
    {outcome_fit}

    Examples
    --------
    >>> import numpy as np
    >>> from orthocate import SurvivalLearner
    >>> rng = np.random.default_rng(0)
    >>> X, treated = rng.normal(size=(1000, 2)), rng.binomial(1, 0.5, 1000)
    >>> death, lost = rng.exponential(1 + treated), rng.exponential(4, 1000)
    >>> learner = SurvivalLearner(1, library=["glm"], random_state=0)
    >>> learner = learner.fit(X, np.minimum(death, lost), treatment=treated, event=death < lost)
    >>> print(learner.arm_means()["value"].round(1).tolist())  # exp(−1) and exp(−1/2)
    [0.4, 0.6]
    """

    horizon: float
    _: KW_ONLY
    estimand: Literal["survival", "rmst"] = "survival"
    arm: int | None = None
    weight: WeightName | Weight = "uniform"
    censoring_model: BaseEstimator | None = None
    n_intervals: int = 10
    outcome_model: BaseEstimator | None = None
    outcome_fit: Literal["pooled", "per_arm"] = "pooled"

    def _estimand(self) -> Estimand:
        return survival_estimand(self, arms_of(self.arm))

    @shared_parameters
    def fit(  # type: ignore[override]
        self,
        X: TableLike,
        y: ArrayLike,
        *,
        treatment: ArrayLike,
        event: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        propensity: ArrayLike | None = None,
        nuisances: pd.DataFrame | None = None,
    ) -> Self:
        """Cross-fit the hazards and the propensity, then regress the score on the modifiers.

        Parameters
        ----------
        {X}
        y : array-like of shape (n_rows,)
            The time of follow-up.
        {treatment, event, sample_weight, groups, propensity}
        nuisances : DataFrame, optional
            Another learner's `nuisances_` on the same rows. Only its folds and chances are used.

        Returns
        -------
        self
            The fitted learner.
        """
        given = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        given |= {"treatment": treatment, "event": event}
        return adopt(self, fit_record(self, X, y, nuisances, **given))

    @shared_parameters
    @warns_once
    def survival_curves(
        self, times: ArrayLike | None = None, *, level: float = 0.95
    ) -> pd.DataFrame:
        """Each arm's adjusted survival in the target population.

        Parameters
        ----------
        {times, level}

        Returns
        -------
        DataFrame
            By arm and time. `lower` and `upper` are pointwise; `band_lower` and `band_upper` hold
            at all of an arm's times at once. None of them ever rises. `at_risk` counts the arm's
            rows that are still followed.
        """
        record = record_of(self)
        return survival_curves(record, record.estimand.arms, times, level)
