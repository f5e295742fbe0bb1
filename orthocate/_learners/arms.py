"""The learner of several arms, and its pairs."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import timedelta
from typing import Any, Literal, Self

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.weights import resolve
from orthocate._fitting.contrasts import Contrasts, fit_contrasts
from orthocate._inference.arms.means import arm_means
from orthocate._inference.intervals import projections
from orthocate._inputs.arguments import read_choice
from orthocate._inputs.events.coding import Default
from orthocate._inputs.rows import Rows
from orthocate._inputs.treatment import arm_code
from orthocate._learners import censored_time
from orthocate._learners.base import (
    CausalLearner,
    adopt,
    explain_absence,
    fit_record,
    plan_of,
    read_modifiers,
    record_of,
)
from orthocate._learners.profiles import predict_with_intervals
from orthocate._learners.scored import ScoreLearner, is_pooled
from orthocate._learners.survival import survival_estimand
from orthocate._parameters import shared_parameters
from orthocate._types import Scale
from superlearn.toolkit import Folds, Library, TableLike, contained, gathered, warn, warned


@shared_parameters
@dataclass(repr=False, eq=False)
class MultiArmLearner(CausalLearner):
    """Learns each arm's effect against a control, all in one population, so that they add up.

    With two arms it is `DRLearner` or `RLearner`.

    Parameters
    ----------
    control : label
        The value of the treatment that the others are compared with.
    {modifiers, library, effect_model, n_jobs, random_state, verbose}
    weight : {"uniform", "overlap"}, default="uniform"
        Everyone, or those for whom every arm is plausible: λ = 1 / Σ 1/π over the arms.
    propensity_model : classifier, optional
        It must predict as many classes as there are arms.
    {outcome_model, cv, calibrate, n_repeats, outcome_fit, effect_fit, clip, missing_outcome}
    {observation_model}
    horizon : float or timedelta, optional
        For a censored time, when survival is compared. `fit` then takes `event`, and the
        parameters below apply.
    {estimand, censoring_model, n_intervals, cause, censored}

    Attributes
    ----------
    arms_ : list
        The arms' labels, with the control first.
    nuisances_, ensembles_, findings_ : DataFrame
        As for `WeightedLearner`. The nuisances' columns are numbered as in `arms_`.

    Examples
    --------
    >>> import numpy as np
    >>> from orthocate import MultiArmLearner
    >>> rng = np.random.default_rng(0)
    >>> X, arm = rng.normal(size=(600, 2)), rng.choice(["placebo", "low", "high"], 600)
    >>> y = X[:, 0] + (arm == "low") + 2 * (arm == "high") + rng.normal(size=600)
    >>> learner = MultiArmLearner("placebo", library=["glm"], random_state=0)
    >>> learner.fit(X, y, treatment=arm).average_effects()["value"].round().to_dict()
    {'high': 2.0, 'low': 1.0}
    """

    control: Hashable
    _: KW_ONLY
    weight: Literal["uniform", "overlap"] = "uniform"
    library: Library = "fast"
    propensity_model: BaseEstimator | None = None
    outcome_model: BaseEstimator | None = None
    cv: Folds | None = None
    calibrate: bool | None = None
    n_repeats: int = 1
    outcome_fit: Literal["pooled", "per_arm"] = "pooled"
    effect_fit: Literal["pooled", "per_fold"] = "pooled"
    clip: float = 1e-6
    missing_outcome: Literal["refuse", "adjust"] = "refuse"
    observation_model: BaseEstimator | None = None
    horizon: float | timedelta | None = None
    estimand: Literal["survival", "risk", "rmst"] = "survival"
    censoring_model: BaseEstimator | None = None
    n_intervals: int = 10
    cause: Hashable = None
    censored: Hashable | Sequence[Hashable] = Default.ZERO

    def _estimand(self) -> ArmEstimand:
        weight = resolve(read_choice("weight", self.weight, "uniform", "overlap"))
        if self.horizon is None:
            if self.cause is not None:
                raise ValueError("cause= is for a censored time, which needs horizon= and event=.")
            return ArmEstimand(weight, pooled=is_pooled(self.outcome_fit))
        return survival_estimand(self, (0, 1))

    @shared_parameters
    def fit(
        self,
        X: TableLike,
        y: ArrayLike,
        *,
        treatment: ArrayLike,
        event: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        propensity: Mapping[Any, ArrayLike] | pd.DataFrame | ArrayLike | None = None,
        nuisances: pd.DataFrame | None = None,
    ) -> Self:
        """Cross-fit one set of nuisances, then regress each arm's effect on the modifiers.

        Parameters
        ----------
        {X, y}
        treatment : array-like of shape (n_rows,)
            Each row's arm, under any labels.
        {event, sample_weight, groups}
        propensity : dict or DataFrame, optional
            A trial's chances by label, as `{"a": 0.5, "b": 0.25, "c": 0.25}`, or a frame with a
            column for each arm.
        {nuisances}

        Returns
        -------
        self
            The fitted learner.
        """
        if self.control is None:
            raise ValueError("control must be the label of the arm to compare the others with.")
        given = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        given |= {"treatment": treatment, "event": event, "control": self.control}
        return adopt(self, fit_record(self, X, y, nuisances, **given))

    def _fit_rows(self, rows: Rows, nuisances: pd.DataFrame | None) -> Contrasts:
        return fit_contrasts(self._estimand(), rows, plan_of(self), nuisances)

    @property
    def arms_(self) -> list[Hashable]:
        """The arms' labels, with the control first."""
        return list(record_of(self, rows=False).labels)

    @property
    def nuisances_(self) -> pd.DataFrame:
        """Each training row's fold and nuisances, which are numbered as in `arms_`."""
        return record_of(self).pairs[0].nuisances

    @contained()
    def predict(self, X: TableLike) -> pd.DataFrame:  # type: ignore[override]
        """Predict each row's effects against the control.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows. It needs only the modifiers' columns.

        Returns
        -------
        DataFrame
            A column for each arm but the control.
        """
        record = record_of(self, rows=False)
        table = read_modifiers(self, X)
        warn(table.findings)
        effects = zip(record.labels[1:], record.pairs, strict=True)
        return pd.DataFrame({arm: p.predictor.predict(table) for arm, p in effects}, table.index)

    @shared_parameters
    @contained()
    def predict_interval(self, X: TableLike, level: float = 0.95) -> pd.DataFrame:
        """Predict each row's effects against the control, with intervals.

        They promise what a two-arm learner's do, for each arm on its own.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows. It needs only the modifiers' columns.
        {level}

        Returns
        -------
        DataFrame
            By row. Under each arm but the control are the columns `value`, `lower` and `upper`,
            so that `table[arm]` is that of `contrast(arm)`.
        """
        record = record_of(self, rows=False)
        table = read_modifiers(self, X)
        tables = warned(gathered(predict_with_intervals(p, table, level) for p in record.pairs))
        arms = pd.Index(record.labels[1:], tupleize_cols=False)
        columns = pd.MultiIndex.from_product([arms, tables[0].columns], names=["arm", None])
        return pd.concat(tables, axis=1).set_axis(columns, axis=1)

    @shared_parameters
    @contained()
    def arm_means(self, *, level: float = 0.95) -> pd.DataFrame:
        """The target population's mean outcome under each arm.

        Parameters
        ----------
        {level}

        Returns
        -------
        DataFrame
            A table of estimates: `value`, `std_error`, `lower`, `upper` and `p_value`, by arm.
        """
        return warned(arm_means(record_of(self).pairs[0], range(len(self.arms_)), level))

    @shared_parameters
    @contained()
    def average_effects(self, scale: Scale = "difference", *, level: float = 0.95) -> pd.DataFrame:
        """The average effect of each other arm against the control.

        Each interval holds on its own, with no allowance for there being several.

        Parameters
        ----------
        {scale, level}

        Returns
        -------
        DataFrame
            A table of estimates: `value`, `std_error`, `lower`, `upper` and `p_value`, by arm.
        """
        arms = pd.Index(self.arms_[1:], name="arm")
        return warned(projections.averages(record_of(self).pairs, arms, level, scale))

    survival_curves = censored_time.survival_curves
    incidence_curves = censored_time.incidence_curves
    cause_effects = censored_time.cause_effects

    def __getattr__(self, name: str) -> Any:
        return explain_absence(self, name, "That is about two arms: ask it of contrast(arm).")

    def contrast(self, arm: Hashable, against: Hashable = None) -> Contrast:
        """One arm minus another, as a fitted two-arm learner.

        It describes everyone in the target population, not only those who got one of the two.

        Parameters
        ----------
        arm : label
            The arm that its tables call "treated".
        against : label, optional
            The arm that is subtracted. By default, the control.

        Returns
        -------
        learner
            It has the methods of a fitted `WeightedLearner`, but cannot be fitted again.
        """
        labels = self.arms_
        against = labels[0] if against is None else against
        codes = arm_code("arm", arm, labels), arm_code("against", against, labels)
        if codes[0] == codes[1]:
            raise ValueError(f"The arm {arm!r} cannot be compared with itself. Choose two arms.")
        pair = Contrast(arm, against, labels=tuple(labels))
        shared = pair.get_params(deep=False).keys() & self.get_params(deep=False).keys()
        pair.set_params(**{name: getattr(self, name) for name in shared})
        return adopt(pair, record_of(self, rows=False).between(*codes))


@shared_parameters
@dataclass(repr=False, eq=False)
class Contrast(ScoreLearner):
    """Two arms of a fitted `MultiArmLearner`, as its `contrast` gives them.

    Parameters
    ----------
    arm, against : label
        The arm that its tables call "treated", and the one that is subtracted.
    {modifiers, library, effect_model, n_jobs, random_state, verbose}
    {propensity_model, cv, calibrate, n_repeats, effect_fit, clip, missing_outcome}
    {observation_model}
    labels : tuple, default=()
        All the arms' labels, with the control first.
    {outcome_model, censoring_model}
    """

    arm: Hashable
    against: Hashable
    _: KW_ONLY
    labels: tuple[Hashable, ...] = ()
    outcome_model: BaseEstimator | None = None
    censoring_model: BaseEstimator | None = None

    def fit(self, *arguments: Any, **keywords: Any) -> Self:
        """Refuse: fit the `MultiArmLearner` again instead.

        Parameters
        ----------
        *arguments
            Ignored.
        **keywords
            Ignored.

        Returns
        -------
        None
            It always raises a ValueError.
        """
        raise ValueError("A contrast cannot be fitted. Fit its MultiArmLearner again instead.")

    survival_curves = censored_time.survival_curves
    incidence_curves = censored_time.incidence_curves
    cause_effects = censored_time.cause_effects
