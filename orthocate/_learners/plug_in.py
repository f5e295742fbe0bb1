"""Learners that subtract two outcome predictions."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from orthocate._analysis.estimates import Estimate
from orthocate._core.crossfit import check_treatment_used, outcome_nuisances, with_treatment
from orthocate._core.data import Data, read_data
from orthocate._learners.base import Learner, ensemble_summaries
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Fit, Job, Table


@dataclass(repr=False, eq=False, kw_only=True)
class _PlugInLearner(Learner):
    outcome_model: Any = None

    _outcome_fit: ClassVar[str]

    def fit(
        self, X: Any, y: Any, *, treatment: Any, sample_weight: Any = None, groups: Any = None
    ) -> Self:
        """Fit the outcome models on all rows; there is no cross-fitting."""
        with toolkit.once_each("orthocate"):
            data = read_data(X, y, treatment=treatment, sample_weight=sample_weight, groups=groups)
            return self._fit_data(data)

    def _check_before_fitting(self, data: Data) -> Table:
        modifiers = self._select_modifiers(data)
        if self._projects(data, modifiers):
            model = self._model("effect_model", binary=False)
            toolkit.check_model("effect_model", model, n_classes=0, weighted=data.weighted)
        return modifiers

    def _projects(self, data: Data, modifiers: Table) -> bool:
        return self.effect_model is not None or modifiers.schema != data.table.schema

    def _fit_data(self, data: Data, nuisances: Any = None) -> Self:
        modifiers = self._check_before_fitting(data)
        seed = toolkit.read_seed(self.random_state)
        model = self._model("outcome_model", binary=data.binary)
        jobs = [
            Job(
                item.argument,
                model,
                item.sample,
                toolkit.derive_seed(seed, position),
                np.flatnonzero(item.usable),
            )
            for position, item in enumerate(
                outcome_nuisances(data, model, (0, 1), self._outcome_fit)
            )
        ]
        self._outcome_fits = self._runner("outcome")(jobs)
        self._projection: Fit | None = None
        ensembles = ensemble_summaries("outcome", self._outcome_fits)
        effects = self._predict_table(data.table)
        check_treatment_used(model, effects)
        self._average = float(np.average(effects, weights=data.weight))
        if self._projects(data, modifiers):
            effect_model = self._model("effect_model", binary=False)
            sample = data.sample(modifiers, effects, binary=False)
            job = Job("effect_model", effect_model, sample, toolkit.derive_seed(seed, 2))
            (self._projection,) = fits = self._runner("final stage")([job])
            self._outcome_fits = []
            ensembles |= ensemble_summaries("effect", fits)
        self._remember(data.take(np.arange(0)), modifiers, ensembles)  # no method needs the rows
        return self

    def _predict_table(self, modifiers: Table) -> Array:
        if self._projection is not None:
            return self._projection.predict(modifiers)
        if self._outcome_fit == "pooled":
            (fit,) = self._outcome_fits
            untreated, treated = (fit.predict(with_treatment(modifiers, arm)) for arm in (0, 1))
        else:
            untreated, treated = (fit.predict(modifiers) for fit in self._outcome_fits)
        return treated - untreated

    def average_effect(self) -> Estimate:
        """The mean predicted effect. It has no interval, which needs an orthogonal learner."""
        check_is_fitted(self)
        return Estimate(self._average, np.nan, np.nan, np.nan, np.nan)


class TLearner(_PlugInLearner):
    """Fits one outcome model per arm and predicts their difference.

    With `modifiers` or an `effect_model`, that difference is then regressed on the modifiers.
    The parameters mean what they do for `WeightedLearner`.
    """

    _outcome_fit = "per_arm"


class SLearner(_PlugInLearner):
    """Fits one outcome model with the treatment as a column: the authors' "T-Learner".

    Otherwise as `TLearner`.
    """

    _outcome_fit = "pooled"
