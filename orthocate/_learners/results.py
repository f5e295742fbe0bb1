"""What a fitted score learner reports: inference and diagnostics."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from orthocate._analysis import diagnostics, inference
from orthocate._analysis.estimates import Estimate
from orthocate._core.data import Data, column_names
from orthocate._core.scores import Score, inside
from orthocate.weights import _NAMED, Weight
from superlearn import toolkit

_MOST_GROUPS = 50


class Results:
    """Intervals cover the weighted average or projection asked for, never `predict`'s curve."""

    _data: Data
    _fitted_score: Score
    _fitted_weight: Weight
    _fitted_arms: tuple[int, ...]
    modifiers_: list[Any]
    nuisances_: pd.DataFrame

    def _has_intervals(self) -> bool:
        return True

    def _evidence(self) -> inference.Evidence:
        check_is_fitted(self)
        parts = self._fitted_score, self._data, self._fitted_arms
        return inference.Evidence.of(*parts, self._has_intervals())

    def average_effect(self, *, level: float = 0.95) -> Estimate:
        """The estimand's average over the learner's target population: Σψ / Σρ."""
        return inference.average(self._evidence(), level)

    def linear_projection(self, columns: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """The best linear approximation of the estimand in `columns` of X (default: the modifiers).

        A text column is compared with its first level, and missing numbers get an indicator. A
        term that earlier ones determine is named in a warning, and its row is NaN.
        """
        evidence, table = self._evidence(), self._data.table
        names = self.modifiers_ if columns is None else column_names(columns, table, "columns")
        if not names:
            raise ValueError("columns is empty. For one overall number use average_effect().")
        table = table.select(names)
        design = toolkit.Design.fit(table, self._data.weight, "contrasts")
        with toolkit.once_each("orthocate"):
            return inference.linear_projection(evidence, design.matrix(table), design.names, level)

    def group_effects(self, by: Any, *, level: float = 0.95) -> pd.DataFrame:
        """The average within each group: `by` is a column of X, or one label per training row."""
        evidence, table = self._evidence(), self._data.table
        if not pd.api.types.is_list_like(by) or isinstance(by, tuple):
            labels = table.column(column_names(by, table, "by")[0])
        else:
            toolkit.check_alignment(X=self.nuisances_, by=by)
            if np.shape(by) != (len(table),):
                raise ValueError(f"by must name a column or label all {len(table)} training rows.")
            labels = pd.Series(by.to_list() if type(by).__module__.startswith("polars") else by)
        if labels.dtype.kind == "f" and labels.nunique() > _MOST_GROUPS:
            raise ValueError(
                f"by has {labels.nunique()} different numbers. Use effect_curve, or group them "
                "with pandas.qcut."
            )
        with toolkit.once_each("orthocate"):
            return inference.group_effects(evidence, labels, level)

    def effect_curve(
        self, column: Any, *, n_knots: int = 4, grid: Any = None, level: float = 0.95
    ) -> pd.DataFrame:
        """The estimand as a natural cubic spline in one numeric column, at the points of `grid`.

        `lower` and `upper` are pointwise; `band_lower` and `band_upper` hold at all the points at
        once. The default grid spans the column's middle 95%. Rows that lack it are left out.
        """
        evidence, table = self._evidence(), self._data.table
        values = table.column(column_names([column], table, "column")[0])
        if values.dtype.kind != "f" or values.nunique() < 3:
            raise ValueError(f"Column {column!r} is text or has under 3 values. Use group_effects.")
        with toolkit.once_each("orthocate"):
            return inference.effect_curve(evidence, values, n_knots, grid, level)

    @property
    def balancing_weights_(self) -> pd.Series:
        """λ / P(own arm | X), before sample weights: it makes each arm resemble the target."""
        check_is_fitted(self)
        treatment, propensity = self._data.treatment, inside(self.nuisances_["propensity"].values)
        chance = np.where(treatment == 1, propensity, 1 - propensity)
        if "participation" in self.nuisances_:
            chance = chance * inside(self.nuisances_["participation"].to_numpy())
        weights = np.where(np.isnan(treatment), 0, self._fitted_score.weight / chance)
        return pd.Series(weights, index=self.nuisances_.index, name="weight")

    def population_table(self) -> pd.DataFrame:
        """Each covariate's mean and deviation in the observed, treated and weighted populations.

        Where `is_share`, the row is a level or a 0/1 column, and its mean is a proportion.
        """
        check_is_fitted(self)
        data = self._data
        populations = {
            "observed": data.weight,
            "treated": data.weight * (data.treatment == 1),
            "weighted": data.weight * self._fitted_score.weight,
        }
        return diagnostics.population_table(data.table, populations)

    def balance(self) -> pd.DataFrame:
        """Standardised differences, treated minus untreated, `before` and `after` weighting."""
        weights, data = self.balancing_weights_.to_numpy(), self._data
        return diagnostics.balance(data.table, data.treatment, data.weight, weights)

    def weight_summary(self) -> pd.DataFrame:
        """By arm: rows, effective sample size, and how much the largest weights dominate."""
        weights = self.balancing_weights_.to_numpy() * self._data.weight
        return diagnostics.weight_summary(self._data.treatment, weights)

    def error_multipliers(self) -> pd.DataFrame:
        """For each weight, how much Theorem 1 magnifies nuisance errors here; smaller is safer.

        The `treated_` columns summarise λ/π − λ′ and the `untreated_` ones λ/(1 − π) + λ′, both
        divided by `mean_weight`, the mean of λ, so that weights can be compared.
        """
        check_is_fitted(self)
        if self._data.trial is not None:
            raise ValueError("Theorem 1 is about weights λ(π), which transport does not use.")
        weights = _NAMED | {self._fitted_weight.name: self._fitted_weight}
        propensity = inside(self.nuisances_["propensity"].to_numpy())
        return diagnostics.error_multipliers(weights, propensity, self._data.weight)
