"""The learner of a censored time."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import timedelta
from typing import Any, Literal, Self

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from orthocate._estimands.incidence import Incidence
from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.survival import HAZARD_MODELS, Survival
from orthocate._estimands.weights import Weight, resolve
from orthocate._fitting.plan import is_fast
from orthocate._inputs.arguments import in_days, read_choice, read_count, read_positive
from orthocate._inputs.events.coding import Default, EventCoding
from orthocate._learners import censored_time
from orthocate._learners.base import adopt, fit_record
from orthocate._learners.scored import ScoreLearner, arms_of, is_pooled
from orthocate._parameters import shared_parameters
from orthocate._types import WeightName
from superlearn.toolkit import TableLike


def survival_estimand(learner: Any, arms: tuple[int, ...]) -> Survival:
    """The estimand that the parameters of a `SurvivalLearner` or `MultiArmLearner` ask for."""
    asked = read_choice("estimand", learner.estimand, "survival", "risk", "rmst")
    coding = EventCoding.of(learner.cause, learner.censored)
    by_library = [kind for kind, name in HAZARD_MODELS.items() if getattr(learner, name) is None]
    return (Incidence if asked == "risk" or coding.cause is not None else Survival)(
        resolve(learner.weight),
        arms,
        is_pooled(learner.outcome_fit),
        horizon=read_positive("horizon", in_days(learner.horizon)),
        area=asked == "rmst",
        n_intervals=read_count("n_intervals", learner.n_intervals),
        sampled=tuple(by_library) if is_fast(learner.library) else (),
        coding=coding,
    )


@shared_parameters
@dataclass(repr=False, eq=False)
class SurvivalLearner(ScoreLearner):
    """Learns P(Tᵃ > horizon | V), the risk by the horizon, or E(min(Tᵃ, horizon) | V).

    With a `cause`, it learns the risk of that cause while the other events compete. Predictions
    stay within the estimand's range. Its attributes are `WeightedLearner`'s, but `nuisances_` has
    each arm's plug-in estimate (s0 and s1, or for a risk f0 and f1), the residual in the row's own
    arm, and the row's chance of staying uncensored as long as it did.

    Parameters
    ----------
    horizon : float or timedelta
        The time up to which survival is compared, in the unit of the follow-up times. If those are
        durations it is one too, and all times are then in days.
    {modifiers, library, effect_model, n_jobs, random_state, verbose}
    {propensity_model, cv, calibrate, n_repeats, effect_fit, clip, missing_outcome}
    {observation_model, estimand}
    arm : {0, 1}, optional
        The arm whose survival or risk is wanted. None gives arm 1 minus arm 0.
    {weight, censoring_model, n_intervals}
    outcome_model : classifier, optional
        The hazard of any event. With a `cause`, a copy also predicts an event's cause.
    {outcome_fit, cause, censored}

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

    Here discharge competes with death, and the treatment hastens only the discharge.

    >>> times = rng.exponential(1 / np.column_stack([[0.2] * 1000, [0.5] * 1000, 0.5 + treated]))
    >>> status = np.array(["lost", "death", "discharge"])[times.argmin(axis=1)]
    >>> learner = SurvivalLearner(2, cause="death", censored="lost", library="glm", random_state=0)
    >>> learner = learner.fit(X, times.min(axis=1), treatment=treated, event=status)
    >>> learner.cause_effects()["value"].round(1).to_dict()
    {'death': -0.2, 'discharge': 0.3}
    """

    horizon: float | timedelta
    _: KW_ONLY
    estimand: Literal["survival", "risk", "rmst"] = "survival"
    arm: int | None = None
    weight: WeightName | Weight = "uniform"
    censoring_model: BaseEstimator | None = None
    n_intervals: int = 10
    outcome_model: BaseEstimator | None = None
    outcome_fit: Literal["pooled", "per_arm"] = "pooled"
    cause: Hashable = None
    censored: Hashable | Sequence[Hashable] = Default.ZERO

    def _estimand(self) -> ArmEstimand:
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

    survival_curves = censored_time.survival_curves
    incidence_curves = censored_time.incidence_curves
    cause_effects = censored_time.cause_effects
