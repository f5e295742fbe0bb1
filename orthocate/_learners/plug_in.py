"""Learners that subtract two outcome predictions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting.plug_in import fit_plug_in
from orthocate._fitting.record import PlugIn
from orthocate._inference.intervals.estimates import Estimate
from orthocate._inputs.rows import Rows
from orthocate._learners.base import (
    CausalLearner,
    adopt,
    explain_absence,
    fit_record,
    plan_of,
    record_of,
)
from orthocate._parameters import shared_parameters
from superlearn.toolkit import TableLike


@dataclass(repr=False, eq=False, kw_only=True)
class PlugInLearner(CausalLearner):
    """What the S- and T-learners share. They have no score, and so no intervals."""

    outcome_model: BaseEstimator | None = None

    @shared_parameters
    def fit(
        self,
        X: TableLike,
        y: ArrayLike,
        *,
        treatment: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the outcome models on all rows; there is no cross-fitting.

        Parameters
        ----------
        {X, y, treatment, sample_weight}
        groups : array-like of shape (n_rows,), optional
            Each row's cluster. Its rows share a fold inside the Super Learners.

        Returns
        -------
        self
            The fitted learner.
        """
        given = {"treatment": treatment, "sample_weight": sample_weight, "groups": groups}
        return adopt(self, fit_record(self, X, y, nuisances=None, **given))

    def _fit_rows(self, rows: Rows, nuisances: pd.DataFrame | None) -> PlugIn:
        return fit_plug_in(self._estimand(), rows, plan_of(self))

    def average_effect(self) -> Estimate:
        """The mean predicted effect over the training rows.

        Returns
        -------
        Estimate
            Only its `value` is given, since an interval needs an orthogonal learner.
        """
        return Estimate(record_of(self).average, np.nan, np.nan, np.nan, np.nan)

    def __getattr__(self, name: str) -> Any:
        cure = "That needs an orthogonal score: use AutoLearner, which stacks this learner in."
        return explain_absence(self, name, cure)


@shared_parameters
class TLearner(PlugInLearner):
    """Fits one outcome model per arm and predicts their difference.

    Parameters
    ----------
    {modifiers, library}
    effect_model : regressor, optional
        Regresses the predicted difference on the modifiers. Without this model or `modifiers`, the
        difference itself is the prediction.
    {n_jobs, random_state, verbose}
    outcome_model : estimator, optional
        Predicts the outcome. A copy is fitted in each arm.

    Examples
    --------
    >>> from orthocate import TLearner
    >>> from orthocate.datasets import make_setup
    >>> data = make_setup(2, 500, random_state=0)
    >>> learner = TLearner(library=["glm"], random_state=0)
    >>> learner = learner.fit(data.X, data.y, treatment=data.treatment)
    >>> learner.predict(data.X[:3]).shape
    (3,)
    """

    def _estimand(self) -> ArmEstimand:
        return ArmEstimand(pooled=False)


@shared_parameters
class SLearner(PlugInLearner):
    """Fits one outcome model with the treatment as a column.

    It predicts the difference between that model's predictions under the two arms. The R code of
    Morzywołek, Decruyenaere and Vansteelandt calls this its "T-Learner".

    Parameters
    ----------
    {modifiers, library}
    effect_model : regressor, optional
        Regresses the predicted difference on the modifiers. Without this model or `modifiers`, the
        difference itself is the prediction.
    {n_jobs, random_state, verbose, outcome_model}
    """
