"""Survival under right censoring."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd

from orthocate._core.crossfit import CrossFitted, Nuisance, with_treatment
from orthocate._core.data import Data
from orthocate._core.survival import Hazard, Intervals, Timeline, survival_terms
from orthocate._learners.base import OrthogonalLearner
from orthocate._types import Array
from orthocate.exceptions import OverlapWarning
from superlearn import toolkit
from superlearn.toolkit import Sample, Table

_HEAVY_CENSORING = 0.02


@dataclass(repr=False, eq=False)
class SurvivalLearner(OrthogonalLearner):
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

    _shareable = ("propensity",)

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
        rows = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        return self._fit(X, y, nuisances, treatment=treatment, event=event, **rows)

    def _check(self, data: Data) -> None:
        super()._check(data)
        self._check_choice("estimand", "survival", "rmst")
        if not isinstance(self.horizon, Real) or not 0 < self.horizon < np.inf:
            raise ValueError(f"horizon must be a positive number, not {self.horizon!r}.")
        if not isinstance(self.n_intervals, Integral) or self.n_intervals < 1:
            raise ValueError(f"n_intervals must be at least 1, not {self.n_intervals!r}.")
        if data.event is None:
            raise ValueError("Survival data need event=, which is 1 where the event was seen.")
        toolkit.refuse_rows(data.y < 0, "y", "negative", "Follow-up times are zero or more.")
        for arm in self._arms():
            rows = (data.treatment == arm) & (data.weight > 0)
            last = data.y[rows].max()
            if last < self.horizon and not data.event[rows & (data.y == last)].all():
                raise ValueError(
                    f"Nobody in arm {arm} is followed to the horizon {self.horizon:g}: the last is "
                    f"censored at {last:g}. Choose an earlier horizon."
                )

    def _estimand(self) -> tuple[Any, ...]:
        return self.estimand, self.horizon, self._arms()

    def _range(self, data: Data) -> tuple[float, float]:
        most = self.horizon if self.estimand == "rmst" else 1.0
        return (-most if self.arm is None else 0.0), most

    def _cross_fit(self, data: Data, fit: Callable[[list[Nuisance]], CrossFitted]) -> CrossFitted:
        assert data.event is not None
        timeline = Timeline.of(data.y, data.event, self.horizon)
        grids, nuisances = {}, [self._propensity_nuisance(data)]
        for kind, argument in (("event", "outcome_model"), ("censoring", "censoring_model")):
            if (grid := timeline.intervals(kind, data.weight, self.n_intervals)) is not None:
                grids[kind] = grid
                nuisances += self._hazard_nuisances(data, kind, argument, grid)
        fitted = fit(nuisances)
        values = {"residual": np.zeros(len(data)), "uncensored": np.ones(len(data))}
        for arm in self._arms():
            hazards = {k: Hazard.of(grid, fitted.values[f"{k} {arm}"]) for k, grid in grids.items()}
            values[f"s{arm}"], residual, uncensored = survival_terms(
                timeline,
                hazards.get("event"),
                hazards.get("censoring"),
                area=self.estimand == "rmst",
                floor=max(self.clip, 1e-12),
            )
            own = data.treatment == arm
            values["residual"][own], values["uncensored"][own] = residual[own], uncensored[own]
        if "propensity" in fitted.values:
            values["propensity"] = fitted.values["propensity"]
        return CrossFitted(values, fitted.ensembles)

    def _hazard_nuisances(
        self, data: Data, kind: str, argument: str, grid: Intervals
    ) -> list[Nuisance]:
        def periods(rows: Array, interval: Array) -> Table:
            # As a category for a free baseline hazard, and as a number for trends and trees.
            table = data.table.take(rows).prepend("period", interval, tuple(range(grid.count)))
            return table.prepend("period number", interval)

        owner, interval, exits, at_risk = grid.person_periods()
        everyone, every_interval = np.divmod(np.arange(len(data) * grid.count), grid.count)
        training, asked = periods(owner, interval), periods(everyone, every_interval)
        treatment = data.treatment[owner]
        groups = owner if data.groups is None else data.groups[owner]
        model = self._model(argument, binary=True)

        def nuisance(name: str, table: Table, queries: dict[str, Table], usable: Any) -> Nuisance:
            sample = Sample(table, exits, at_risk * data.weight[owner], groups, np.array([0, 1]))
            return Nuisance(name, argument, model, sample, queries, usable, owner, everyone)

        names = {arm: f"{kind} {arm}" for arm in self._arms()}
        if self.outcome_fit == "per_arm":
            return [nuisance(n, training, {n: asked}, treatment == arm) for arm, n in names.items()]
        queries = {name: with_treatment(asked, arm) for arm, name in names.items()}
        return [
            nuisance(kind, with_treatment(training, treatment), queries, np.ones(len(owner), bool))
        ]

    def _check_overlap(self, data: Data, values: dict[str, Array]) -> None:
        super()._check_overlap(data, values)
        heavy = (values["uncensored"] < max(_HEAVY_CENSORING, self.clip)) & (data.weight > 0)
        if heavy.any():
            toolkit.warn(
                f"Heavy censoring: {heavy.sum()} of {len(heavy)} rows had a chance below "
                f"{max(_HEAVY_CENSORING, self.clip):g} of staying under observation, and so carry "
                "large inverse weights. Choose an earlier horizon.",
                OverlapWarning,
            )

    def _means_and_residuals(
        self, data: Data, nuisances: pd.DataFrame
    ) -> tuple[dict[int, Array], dict[int, Array]]:
        means = {arm: nuisances[f"s{arm}"].to_numpy() for arm in self._arms()}
        return means, dict.fromkeys(means, nuisances["residual"].to_numpy())
