"""What every generator returns."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from orthocate._types import Array


@dataclass(frozen=True)
class SyntheticData:
    """Synthetic rows, with the true effect and propensity of each.

    `data[rows]` is a subset, by a slice, positions or a mask, and `len(data)` counts the rows.

    Attributes
    ----------
    X : DataFrame
        The covariates.
    y : ndarray of shape (n_rows,)
        The outcome.
    treatment : ndarray of shape (n_rows,)
        1 for the treated, 0 for the controls.
    true_effect : ndarray of shape (n_rows,)
        The mean effect of treatment, given the row's covariates.
    true_propensity : ndarray of shape (n_rows,)
        The chance of treatment, given the row's covariates.
    """

    X: pd.DataFrame
    y: Array
    treatment: Array
    true_effect: Array
    true_propensity: Array

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: slice | list[int] | Array) -> SyntheticData:
        vectors = (self.y, self.treatment, self.true_effect, self.true_propensity)
        return SyntheticData(self.X.iloc[rows], *(vector[rows] for vector in vectors))
