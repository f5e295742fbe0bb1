"""The appendix's learners: one arm's mean, and transport out of a trial."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from orthocate._core.crossfit import CrossFitted, Nuisance
from orthocate._core.data import Data
from orthocate._core.overlap import check_overlap
from orthocate._core.scores import Score, transport_score
from orthocate._learners.base import OrthogonalLearner
from orthocate._types import Array
from orthocate.weights import _resolve


class _BoundedLearner(OrthogonalLearner):
    def _range(self, data: Data) -> tuple[float, float]:
        if not data.binary:
            return -np.inf, np.inf
        return (-1.0 if len(self._arms()) == 2 else 0.0), 1.0


@dataclass(repr=False, eq=False)
class PotentialOutcomeLearner(_BoundedLearner):
    """Learns E(Yᵃ | V), the mean outcome if everyone were given `arm`, under any weight.

    The other parameters are `WeightedLearner`'s, with `weight` "uniform" by default. For a binary
    outcome, predictions stay within [0, 1]. `average_effect` and its kin describe this mean.
    """

    arm: int = 1
    _: KW_ONLY
    weight: Any = "uniform"

    def _check(self, data: Data) -> None:
        self._check_choice("arm", 0, 1)
        super()._check(data)


@dataclass(repr=False, eq=False)
class TransportLearner(_BoundedLearner):
    """Carries the effect, or with `arm` that arm's mean, from a trial to its non-participants.

    `participation_model` predicts who is in the trial. The other parameters are
    `WeightedLearner`'s, less `weight`. For a binary outcome, predictions stay in range.
    """

    arm: int | None = None
    _: KW_ONLY
    participation_model: Any = None

    _shareable = ("participation", "propensity", "q0", "q1")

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
        rows = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        return self._fit(X, y, nuisances, treatment=treatment, trial=trial, **rows)

    def _check(self, data: Data) -> None:
        super()._check(data)
        if data.trial is None or not data.weight[data.trial == 0].any():
            raise ValueError("trial marks no non-participant with weight: nobody to transport to.")

    def _estimand(self) -> tuple[Any, ...]:
        return "transport", self._arms()

    def _is_weighted(self, data: Data) -> bool:
        return True

    def _cross_fit(self, data: Data, fit: Callable[[list[Nuisance]], CrossFitted]) -> CrossFitted:
        assert data.trial is not None
        participation = Nuisance(
            "participation",
            "participation_model",
            self._model("participation_model", binary=True),
            data.sample(data.table, data.trial, binary=True),
            {"participation": data.table},
            np.ones(len(data), dtype=bool),
        )
        return fit([participation, self._propensity_nuisance(data), *self._outcome_nuisances(data)])

    def _check_overlap(self, data: Data, values: dict[str, Array]) -> None:
        super()._check_overlap(data, values)
        assert data.trial is not None
        # Participants stand in for the others as the treated do for the controls.
        check_overlap(
            _resolve("controls"),
            data.trial[data.weight > 0],
            values["participation"][data.weight > 0],
            self.clip,
            (1,),
            name="chance of participation",
            cure="Leave out the non-participants who are unlike anyone in the trial.",
        )

    def _score(self, data: Data, nuisances: pd.DataFrame) -> Score:
        assert data.trial is not None
        return transport_score(
            data.trial,
            nuisances["participation"].to_numpy(),
            data.treatment,
            nuisances["propensity"].fillna(0.5).to_numpy(),  # unused outside the trial
            *self._means_and_residuals(data, nuisances),
        )
