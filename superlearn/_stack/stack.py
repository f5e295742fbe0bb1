"""A fitted stack: the out-of-fold matrix and the weights found on it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from superlearn._findings import Found
from superlearn._inputs.table import Table
from superlearn._stack.metalearners import Combination, combine, learner_risks, odds_factor_of
from superlearn._types import Array
from superlearn.exceptions import NoDataError


def no_rows(what: str) -> NoDataError:
    """The error for a method or attribute that needs rows which were not saved."""
    return NoDataError(
        f"{what} needs the training rows, but this was saved with include_data=False. Use the "
        "original, or a file saved with include_data=True."
    )


@dataclass(frozen=True)
class Stack:
    """A fitted Super Learner. `Z` has the out-of-fold predictions, with learners on the last axis.

    `names` lists the whole library. `Z` and `combination` cover only the learners that worked,
    which are those in `models`.
    """

    names: list[str]
    models: dict[str, Any]
    failures: dict[str, str]
    Z: Array
    target: Array
    weight: Array
    folds: Array
    classify: bool
    seed: int
    combination: Combination
    groups: Array | None = None
    # Whether every learner is one for counts and costs, so that no blend may be negative either.
    non_negative: bool = False
    # Set only once the rows are gone.
    kept_risks: Array | None = None

    def forget_rows(self) -> None:
        """Drop whatever has a value per row, in place."""
        risks = self._learner_risks()
        vars(self).update(
            dict.fromkeys(["Z", "target", "weight", "folds", "groups"]), kept_risks=risks
        )
        for name, reason in self.failures.items():  # an error's message can quote rows
            self.failures[name] = reason.partition(":")[0]

    def with_rows(self, what: str) -> "Stack":
        """Itself, if it still has the rows that `what` needs."""
        if self.kept_risks is not None:
            raise no_rows(what)
        return self

    def _learner_risks(self) -> Array:
        if self.kept_risks is not None:
            return self.kept_risks
        return learner_risks(self.combination.loss, self.Z, self.target, self.weight)

    def reweight(self, metalearner: Any) -> Found["Stack"]:
        """The same learners, combined by another metalearner."""
        rows, factor = (self.Z, self.target, self.weight), odds_factor_of(self.models.values())
        combination, found = combine(metalearner, *rows, self.seed, self.groups, factor)
        return replace(self, combination=combination), found

    def _by_name(self, values: Array, fill: float, label: str) -> pd.Series:
        """A value for each learner of the library, with `fill` for those that failed."""
        series = pd.Series(values, index=list(self.models), name=label)
        return series.reindex(pd.Index(self.names, name="learner"), fill_value=fill)

    @property
    def weights(self) -> pd.Series:
        return self._by_name(self.combination.weights, 0.0, "weight")

    @property
    def risks(self) -> pd.Series:
        return self._by_name(self._learner_risks(), np.nan, "cv_risk")

    def summary(self) -> pd.DataFrame:
        table = pd.concat([self.risks, self.weights], axis=1)
        if self.failures:
            table["failure"] = [self.failures.get(name, "") for name in self.names]
        return table

    def blend(self, Z: Array) -> Array:
        """The ensemble's prediction, from those of all the learners that worked."""
        return self._combine(Z[..., self.combination.needed])

    def _combine(self, needed: Array) -> Array:
        prediction = self.combination.predict(needed, classify=self.classify)
        return np.maximum(prediction, 0) if self.non_negative else prediction

    def predict_library(self, table: Table, wanted: Array | slice = slice(None)) -> Array:
        """The predictions of the learners that worked, or of those in the mask `wanted`."""
        columns = []
        for name in np.array(list(self.models), dtype=object)[wanted]:
            columns.append(self.models[name]._predict_table(table))
            if not np.isfinite(columns[-1]).all():
                raise ValueError(f"Learner {name!r} predicted NaN or infinite values.")
        return np.stack(columns, axis=-1)

    def _predict_table(self, table: Table) -> Array:
        return self._combine(self.predict_library(table, self.combination.needed))

    def with_failures(self, Z: Array) -> Array:
        """Library predictions with NaN in the places of the learners that failed."""
        full = np.full((*Z.shape[:-1], len(self.names)), np.nan)
        full[..., [self.names.index(name) for name in self.models]] = Z
        return full


def predictions_frame(Z: Array, names: list[str], index: pd.Index, classes: Any) -> pd.DataFrame:
    """A column per learner, and per class beyond two."""
    if Z.ndim == 2:
        return pd.DataFrame(Z, index=index, columns=names)
    columns = pd.MultiIndex.from_product([names, list(classes)], names=["learner", "class"])
    return pd.DataFrame(Z.transpose(0, 2, 1).reshape(len(Z), -1), index, columns)
