"""Pictures of an ensemble. Each takes an optional `ax`, returns it, and never calls `show`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from superlearn._axes import axes, label_rows
from superlearn._docstrings import shared_parameters

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from superlearn import CrossValidation, SuperLearnerClassifier, SuperLearnerRegressor

__all__ = ["plot_risks", "plot_weights"]


@shared_parameters
def plot_weights(
    ensemble: SuperLearnerRegressor | SuperLearnerClassifier | pd.DataFrame, ax: Axes | None = None
) -> Axes:
    """Draw each learner's weight as a bar.

    Parameters
    ----------
    ensemble : SuperLearnerRegressor, SuperLearnerClassifier or DataFrame
        A fitted ensemble, or its `summary()`.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    table = ensemble if isinstance(ensemble, pd.DataFrame) else ensemble.summary()
    ax = axes(ax, rows=len(table))
    ax.bar_label(ax.barh(np.arange(len(table)), table["weight"]), fmt="%.2f", padding=3)
    label_rows(ax, table.index)
    ax.margins(x=0.12)  # room for the longest bar's label
    ax.set_xlabel("Weight in the ensemble")
    return ax


@shared_parameters
def plot_risks(
    ensemble: SuperLearnerRegressor | SuperLearnerClassifier | CrossValidation | pd.DataFrame,
    ax: Axes | None = None,
) -> Axes:
    """Draw each learner's cross-validated risk as a point.

    Parameters
    ----------
    ensemble : SuperLearnerRegressor, SuperLearnerClassifier, CrossValidation or DataFrame
        A fitted ensemble, a result of `cross_validate`, or the `summary()` of either. Only that
        result has standard errors, which are drawn as 95% intervals.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    table = ensemble if isinstance(ensemble, pd.DataFrame) else ensemble.summary()
    ax = axes(ax, rows=len(table))
    risk = table["cv_risk" if "cv_risk" in table else "risk"]
    half_width = 1.96 * table["std_error"] if "std_error" in table else None
    ax.errorbar(risk, np.arange(len(table)), xerr=half_width, fmt="o", capsize=3)
    label_rows(ax, table.index)
    ax.grid(axis="y", alpha=0.3)
    ax.set_xlabel("Cross-validated risk")
    return ax
