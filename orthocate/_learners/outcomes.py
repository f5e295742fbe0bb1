"""The appendix's learners: one arm's mean, and transport out of a trial."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import pandas as pd

from orthocate._estimands.base import Estimand
from orthocate._estimands.transport import Transport
from orthocate._estimands.variants import ArmMean
from orthocate._estimands.weights import resolve
from orthocate._inputs.arguments import read_choice
from orthocate._learners.base import adopt
from orthocate._learners.scored import ScoreLearner, arms_of, fit_record, is_pooled


@dataclass(repr=False, eq=False)
class PotentialOutcomeLearner(ScoreLearner):
    """Learns E(Yᵃ | V), the mean outcome if everyone were given `arm`, under any weight.

    The other parameters are `WeightedLearner`'s, with `weight` "uniform" by default. For a binary
    outcome, predictions stay within [0, 1]. `average_effect` and its kin describe this mean.
    """

    arm: int = 1
    _: KW_ONLY
    weight: Any = "uniform"
    outcome_model: Any = None
    outcome_fit: str = "pooled"

    def _estimand(self) -> Estimand:
        arm = read_choice("arm", self.arm, 0, 1)
        return ArmMean(resolve(self.weight), (arm,), is_pooled(self.outcome_fit))


@dataclass(repr=False, eq=False)
class TransportLearner(ScoreLearner):
    """Carries the effect, or with `arm` that arm's mean, from a trial to its non-participants.

    `participation_model` predicts who is in the trial. The other parameters are
    `WeightedLearner`'s, less `weight`. For a binary outcome, predictions stay in range.
    """

    arm: int | None = None
    _: KW_ONLY
    participation_model: Any = None
    outcome_model: Any = None
    outcome_fit: str = "pooled"

    def _estimand(self) -> Estimand:
        return Transport(arms=arms_of(self.arm), pooled=is_pooled(self.outcome_fit))

    def fit(  # type: ignore[override]
        self,
        X: Any,
        y: Any,
        *,
        treatment: Any,
        trial: Any,
        sample_weight: Any = None,
        groups: Any = None,
        propensity: Any = None,
        nuisances: pd.DataFrame | None = None,
    ) -> Self:
        """`trial` is 1 for participants. For the others, `y` and `treatment` may be missing.

        `propensity` is the trial's known chance of treatment.
        """
        given = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        given |= {"treatment": treatment, "trial": trial}
        return adopt(self, fit_record(self, X, y, nuisances, **given))
