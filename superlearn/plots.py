"""Pictures of an ensemble. Each takes an optional `ax`, returns it, and never calls `show`."""

from typing import Any

import numpy as np
import pandas as pd

from superlearn._axes import axes, label_rows

__all__ = ["plot_risks", "plot_weights"]


def _summary(source: Any) -> pd.DataFrame:
    return source if isinstance(source, pd.DataFrame) else source.summary()


def plot_weights(ensemble: Any, ax: Any = None) -> Any:
    """Each learner's weight, from a fitted ensemble or its `summary()`."""
    weights = _summary(ensemble)["weight"]
    ax = axes(ax, rows=len(weights))
    ax.bar_label(ax.barh(np.arange(len(weights)), weights), fmt="%.2f", padding=3)
    label_rows(ax, weights.index)
    ax.margins(x=0.12)
    ax.set_xlabel("Weight in the ensemble")
    return ax


def plot_risks(ensemble: Any, ax: Any = None) -> Any:
    """Each learner's risk, from a fitted ensemble, a `cross_validate` result, or a `summary()`."""
    table = _summary(ensemble)
    ax = axes(ax, rows=len(table))
    risk = table["cv_risk" if "cv_risk" in table else "risk"]
    reach = 1.96 * table["std_error"] if "std_error" in table else None
    ax.errorbar(risk, np.arange(len(table)), xerr=reach, fmt="o", capsize=3)
    label_rows(ax, table.index)
    ax.grid(axis="y", alpha=0.3)
    ax.set_xlabel("Cross-validated risk")
    return ax
