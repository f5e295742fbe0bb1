"""The learner of survival under right censoring."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import pandas as pd

from orthocate._estimands.base import Estimand
from orthocate._estimands.survival import Survival
from orthocate._estimands.weights import resolve
from orthocate._inference.intervals.survival_curves import survival_curves
from orthocate._inputs.arguments import read_choice, read_count, read_positive
from orthocate._learners.base import adopt, record_of, warns_once
from orthocate._learners.scored import ScoreLearner, arms_of, fit_record, is_pooled


def survival_estimand(learner: Any, arms: tuple[int, ...]) -> Survival:
    return Survival(
        resolve(learner.weight),
        arms,
        is_pooled(learner.outcome_fit),
        horizon=read_positive("horizon", learner.horizon),
        area=read_choice("estimand", learner.estimand, "survival", "rmst") == "rmst",
        n_intervals=read_count("n_intervals", learner.n_intervals),
    )


@dataclass(repr=False, eq=False)
class SurvivalLearner(ScoreLearner):
    """Learns P(Tᵃ > horizon | V), or the restricted mean E(min(Tᵃ, horizon) | V).

    Parameters
    ----------
    horizon : float
        In the unit of the follow-up times.
    estimand : "survival" or "rmst"
        The probability of surviving past the horizon, or the mean time survived up to it.
    arm : None, 0 or 1
        None gives arm 1 minus arm 0.
    outcome_model, censoring_model : classifier, optional
        The hazards of the event and of censoring, fitted on weighted person-period rows.
    n_intervals : int
        The most periods per hazard. Times need no rounding.

    The other parameters are `WeightedLearner`'s, with `weight` "uniform" by default. Predictions
    stay within the estimand's range. `nuisances_` has each arm's plug-in estimate (s0, s1), the
    residual in the row's own arm, and its chance of staying uncensored as long as it did.
    """

    horizon: float
    _: KW_ONLY
    estimand: str = "survival"
    arm: int | None = None
    weight: Any = "uniform"
    censoring_model: Any = None
    n_intervals: int = 10
    outcome_model: Any = None
    outcome_fit: str = "pooled"

    def _estimand(self) -> Estimand:
        return survival_estimand(self, arms_of(self.arm))

    def fit(  # type: ignore[override]
        self,
        X: Any,
        y: Any,
        *,
        treatment: Any,
        event: Any,
        sample_weight: Any = None,
        groups: Any = None,
        propensity: Any = None,
        nuisances: pd.DataFrame | None = None,
    ) -> Self:
        """`y` is the follow-up time, and `event` is 1 if it ended in the event, 0 if censored.

        Of `nuisances`, only the folds and propensities are used.
        """
        given = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        given |= {"treatment": treatment, "event": event}
        return adopt(self, fit_record(self, X, y, nuisances, **given))

    @warns_once
    def survival_curves(self, times: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """Each arm's adjusted survival in the target population, indexed by arm and time.

        `lower` and `upper` are pointwise; `band_lower` and `band_upper` hold at all of an arm's
        `times` at once. None of them ever rises. `at_risk` counts the arm's rows still followed.
        By default the times are spread over the events, up to the horizon.
        """
        return survival_curves(record := record_of(self), record.estimand.arms, times, level)
