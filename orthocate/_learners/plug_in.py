"""Learners that subtract two outcome predictions."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from orthocate._estimands.base import Estimand
from orthocate._fitting.plug_in import fit_plug_in
from orthocate._fitting.record import PlugIn
from orthocate._inference.intervals.estimates import Estimate
from orthocate._inputs.reading import read_rows
from orthocate._learners.base import (
    CausalLearner,
    adopt,
    explain_absence,
    plan_of,
    record_of,
    warns_once,
)
from orthocate._learners.findings import with_findings


@dataclass(repr=False, eq=False, kw_only=True)
class PlugInLearner(CausalLearner):
    outcome_model: Any = None

    @warns_once
    def fit(
        self, X: Any, y: Any, *, treatment: Any, sample_weight: Any = None, groups: Any = None
    ) -> Self:
        """Fit the outcome models on all rows; there is no cross-fitting."""

        def fit() -> PlugIn:
            rows = read_rows(X, y, treatment=treatment, sample_weight=sample_weight, groups=groups)
            return fit_plug_in(self._estimand(), rows, plan_of(self))

        return adopt(self, with_findings(fit))

    def average_effect(self) -> Estimate:
        """The mean predicted effect. It has no interval, which needs an orthogonal learner."""
        return Estimate(record_of(self).average, np.nan, np.nan, np.nan, np.nan)

    def __getattr__(self, name: str) -> Any:
        cure = "That needs an orthogonal score: use AutoLearner, which stacks this learner in."
        return explain_absence(self, name, cure)


class TLearner(PlugInLearner):
    """Fits one outcome model per arm and predicts their difference.

    With `modifiers` or an `effect_model`, that difference is then regressed on the modifiers.
    The parameters mean what they do for `WeightedLearner`.
    """

    def _estimand(self) -> Estimand:
        return Estimand(pooled=False)


class SLearner(PlugInLearner):
    """Fits one outcome model with the treatment as a column: the authors' "T-Learner".

    Otherwise as `TLearner`.
    """
