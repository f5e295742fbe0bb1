"""The one fitting loop: rows → cross-fitted nuisances → score → final regression."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from orthocate._core import crossfit
from orthocate._core.crossfit import CrossFitted, Nuisance, Summaries
from orthocate._core.data import Data, column_names, read_data
from orthocate._core.final import fit_final_stage
from orthocate._core.overlap import check_overlap
from orthocate._core.scores import Score, arm_score
from orthocate._core.shared import PROBABILITIES, fingerprint, read_shared
from orthocate._learners.results import Results
from orthocate._types import Array
from orthocate.weights import Weight, _resolve
from superlearn import SuperLearnerClassifier, SuperLearnerRegressor, toolkit
from superlearn.toolkit import Fit, Job, Table

EFFECT = ("mean", (0, 1))

# Constructors only store their arguments, as a dataclass does. scikit-learn supplies the repr.


@dataclass(repr=False, eq=False, kw_only=True)
class Learner(BaseEstimator):
    """What every learner has: modifiers, a library, and a prediction from the modifiers."""

    modifiers: Any = None
    library: Any = "paper"
    effect_model: Any = None
    n_jobs: int | None = None
    random_state: Any = None
    verbose: bool = False

    def predict(self, X: Any) -> Array:
        """The estimand for each row. `X` needs only the modifiers' columns."""
        check_is_fitted(self)
        with toolkit.once_each("orthocate"):
            return self._predict_table(self._read_modifiers(X))

    def _predict_table(self, modifiers: Table) -> Array:
        raise NotImplementedError

    def _estimand(self) -> tuple[Any, ...]:
        """Equal for learners whose predictions can be compared."""
        return EFFECT

    def _population(self) -> Weight:
        """The weight under which the learner was fitted."""
        return getattr(self, "_fitted_weight", _resolve("uniform"))

    def _read_modifiers(self, X: Any) -> Table:
        schema = self._data.table.schema
        by_position = not (schema.named and hasattr(X, "columns")) and not isinstance(X, dict)
        if by_position and np.shape(X)[1:] == (len(schema.columns),):
            return schema.read(X, type(self).__name__).select(self.modifiers_)
        if not schema.named and hasattr(X, "columns"):
            X = X.to_numpy()
        return self._modifier_schema.read(X, type(self).__name__)

    def _select_modifiers(self, data: Data) -> Table:
        if self.modifiers is None:
            return data.table
        names = column_names(self.modifiers, data.table)
        if not names:
            raise ValueError("modifiers is empty. For one overall number use average_effect().")
        return data.table.select(names)

    def _remember(self, data: Data, modifiers: Table, ensembles: Summaries) -> None:
        self._data = replace(data, table=data.table.encoded_only())
        self._modifier_schema = modifiers.schema
        self.modifiers_: list[Hashable] = modifiers.schema.names
        empty = pd.DataFrame({"cv_risk": [], "weight": []})
        levels = ["model", "fold", "learner"]
        self.ensembles_ = pd.concat(ensembles, names=levels) if ensembles else empty

    def _model(self, argument: str, *, binary: bool) -> Any:
        model = getattr(self, argument)
        if model is not None:
            return model
        return (SuperLearnerClassifier if binary else SuperLearnerRegressor)(self.library)

    def _runner(self, stage: str) -> Callable[[list[Job]], list[Fit]]:
        progress = f"{type(self).__name__}: {stage}" if self.verbose else None
        return partial(toolkit.fit_jobs, n_jobs=self.n_jobs, progress=progress)

    def _check_choice(self, argument: str, *choices: Any) -> None:
        value = getattr(self, argument, choices[0])
        if not any(np.ndim(value) == 0 and value == choice for choice in choices):
            raise ValueError(f"{argument} must be one of {list(choices)}, not {value!r}.")


def ensemble_summaries(name: str, fits: list[Fit]) -> Summaries:
    summaries = {(name, part): fit.summary() for part, fit in enumerate(fits)}
    return {key: summary for key, summary in summaries.items() if summary is not None}


@dataclass(repr=False, eq=False, kw_only=True)
class ScoreLearner(Results, Learner):
    """A learner that regresses a cross-fitted score on the modifiers.

    As it stands it learns a weighted treatment effect; subclasses override the parts that differ.
    """

    propensity_model: Any = None
    cv: Any = 2
    effect_fit: str = "pooled"
    clip: float = 1e-6

    _weight_name: ClassVar[str] = "uniform"
    _shareable: ClassVar[tuple[str, ...]] = ("propensity", "q0", "q1")

    def fit(
        self,
        X: Any,
        y: Any,
        *,
        treatment: Any,
        sample_weight: Any = None,
        groups: Any = None,
        propensity: Any = None,
        nuisances: pd.DataFrame | None = None,
    ) -> Self:
        """Cross-fit the nuisances on `X`, then regress the pseudo-outcome on the modifiers.

        `treatment` is 0/1 or boolean. Rows with the same value of `groups` share a fold and a
        cluster in standard errors. `propensity` is a known design probability, one number or one
        per row. `nuisances` is another learner's `nuisances_` on the same rows: its folds are
        used, and only what it lacks is fitted.
        """
        rows = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        return self._fit(X, y, nuisances, treatment=treatment, **rows)

    def _fit(self, X: Any, y: Any, nuisances: pd.DataFrame | None, **rows: Any) -> Self:
        with toolkit.once_each("orthocate"):
            data = read_data(X, y, **rows)
            toolkit.check_alignment(X=X, y=y, nuisances=nuisances)
            return self._fit_data(data, nuisances)

    def _fit_data(self, data: Data, nuisances: pd.DataFrame | None) -> Self:
        modifiers = self._check_before_fitting(data)
        seed = toolkit.read_seed(self.random_state)
        table, ensembles = self._find_nuisances(data, nuisances, seed)
        final = fit_final_stage(
            self._training_score(data, table),
            data,
            modifiers,
            table["fold"].to_numpy() * (self.effect_fit == "per_fold"),
            self._model("effect_model", binary=False),
            toolkit.derive_seed(seed, 2),
            self._runner("final stage"),
        )
        self._final, self._bounds = final, self._range(data)
        self.pseudo_outcome_, self.regression_weight_ = final.outcome, final.weight
        self._keep_score(
            data, table, modifiers, ensembles | ensemble_summaries("effect", final.fits)
        )
        return self

    def _keep_score(
        self, data: Data, nuisances: pd.DataFrame, modifiers: Table, ensembles: Summaries
    ) -> None:
        """Store what inference and diagnostics need."""
        self._fitted_score = self._score(data, nuisances)
        self._fitted_weight, self._fitted_arms = self._weight(), self._arms()
        self.nuisances_ = nuisances.copy()
        self.nuisances_.attrs["fitted_to"] = fingerprint(data, nuisances)
        self._remember(data, modifiers, ensembles)

    def _check_before_fitting(self, data: Data) -> Table:
        """Refuse bad settings now, not after the nuisances. Returns the modifiers."""
        self._check(data)
        model = self._model("effect_model", binary=False)
        toolkit.check_model("effect_model", model, n_classes=0, weighted=self._is_weighted(data))
        return self._select_modifiers(data)

    def _check(self, data: Data) -> None:
        self._check_choice("outcome_fit", "pooled", "per_arm")
        self._check_choice("effect_fit", "pooled", "per_fold")
        self._check_choice("arm", None, 0, 1)
        self._weight()
        if not isinstance(self.clip, Real) or not 0 <= float(self.clip) < 0.5:
            raise ValueError(f"clip must be at least 0 and below 0.5, not {self.clip!r}.")

    def _find_nuisances(
        self, data: Data, shared: pd.DataFrame | None, seed: int, folds: Array | None = None
    ) -> tuple[pd.DataFrame, Summaries]:
        """The table of nuisances, fitting those that are neither shared nor known."""
        known = read_shared(shared, data, self._shareable)
        if folds is None:
            cv = self.cv if shared is None else shared["fold"].to_numpy()
            folds = crossfit.split_rows(cv, data, toolkit.derive_seed(seed, 0))
        if data.propensity is not None:
            known["propensity"] = data.propensity

        def fit(nuisances: list[Nuisance]) -> CrossFitted:
            wanted = [item for item in nuisances if not item.queries.keys() <= known.keys()]
            run = self._runner("nuisances")
            return crossfit.cross_fit(wanted, folds, toolkit.derive_seed(seed, 1), run)

        fitted = self._cross_fit(data, fit)
        if {"q0", "q1"} <= fitted.values.keys():
            effects = fitted.values["q1"] - fitted.values["q0"]
            crossfit.check_treatment_used(getattr(self, "outcome_model", None), effects)
        values = fitted.values | known
        self._check_overlap(data, values)
        for name in values.keys() & set(PROBABILITIES):
            values[name] = np.clip(values[name], self.clip, 1 - self.clip)
        order = sorted(values, key=lambda name: (name not in PROBABILITIES, name))
        columns = {"fold": folds} | {name: values[name] for name in order}
        return pd.DataFrame(columns, index=data.table.index), fitted.ensembles

    def _predict_table(self, modifiers: Table) -> Array:
        return np.clip(self._final.predict(modifiers), *self._bounds)

    def _propensity_nuisance(self, data: Data) -> Nuisance:
        sample = data.sample(data.table, data.treatment, binary=True)
        model = self._model("propensity_model", binary=True)
        queries, usable = {"propensity": data.table}, ~np.isnan(data.treatment)
        return Nuisance("propensity", "propensity_model", model, sample, queries, usable)

    # What an estimand may override.

    def _estimand(self) -> tuple[Any, ...]:
        return "mean", self._arms()

    def _weight(self) -> Weight:
        return _resolve(getattr(self, "weight", self._weight_name))

    def _arms(self) -> tuple[int, ...]:
        arm = getattr(self, "arm", None)
        return (0, 1) if arm is None else (int(arm),)

    def _is_weighted(self, data: Data) -> bool:
        """Whether the final regression has unequal weights."""
        return data.weighted or self._weight() is not _resolve("uniform")

    def _range(self, data: Data) -> tuple[float, float]:
        return -np.inf, np.inf

    def _cross_fit(self, data: Data, fit: Callable[[list[Nuisance]], CrossFitted]) -> CrossFitted:
        return fit([self._propensity_nuisance(data), *self._outcome_nuisances(data)])

    def _outcome_nuisances(self, data: Data) -> list[Nuisance]:
        return []

    def _check_overlap(self, data: Data, values: dict[str, Array]) -> None:
        used = (data.weight > 0) & ~np.isnan(data.treatment)
        treatment, propensity = data.treatment[used], values["propensity"][used]
        check_overlap(self._weight(), treatment, propensity, self.clip, self._arms())

    def _means_and_residuals(
        self, data: Data, nuisances: pd.DataFrame
    ) -> tuple[dict[int, Array], dict[int, Array]]:
        means = {arm: nuisances[f"q{arm}"].to_numpy() for arm in self._arms()}
        return means, {arm: data.y - mean for arm, mean in means.items()}

    def _score(self, data: Data, nuisances: pd.DataFrame) -> Score:
        """The score behind inference, and by default behind the final stage too."""
        parts = self._means_and_residuals(data, nuisances)
        return arm_score(self._weight(), data.treatment, nuisances["propensity"].to_numpy(), *parts)

    def _training_score(self, data: Data, nuisances: pd.DataFrame) -> Score:
        return self._score(data, nuisances)


@dataclass(repr=False, eq=False, kw_only=True)
class OrthogonalLearner(ScoreLearner):
    """A score learner with an outcome model."""

    outcome_model: Any = None
    outcome_fit: str = "pooled"

    def _outcome_nuisances(self, data: Data) -> list[Nuisance]:
        model = self._model("outcome_model", binary=data.binary)
        return crossfit.outcome_nuisances(data, model, self._arms(), self.outcome_fit)
