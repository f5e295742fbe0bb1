"""Pictures of overlap, balance and ensembles."""

from typing import Any

import numpy as np
import pandas as pd

from orthocate._report.plots.style import REFERENCE, colours, finish, shorten
from superlearn.toolkit import axes, label_rows


def plot_by_arm(values: Any, treatment: Any, log: bool = False, ax: Any = None) -> Any:
    """Histograms of propensities or weights in each arm, each summing to 100%."""
    return plot_chance_by_arm(values, treatment, [0, 1], log, ax, ["untreated", "treated"])


def plot_chance_by_arm(
    values: Any,
    treatment: Any,
    arms: Any,
    log: bool = False,
    ax: Any = None,
    names: Any = None,
    n_bins: int = 40,
) -> Any:
    ax, handles = axes(ax), {}
    label = str(getattr(values, "name", None) or "value").replace("_", " ").capitalize()
    values, treatment = np.asarray(values, dtype=float), np.asarray(treatment)
    bins = np.histogram_bin_edges(np.log(values) if log else values, n_bins)
    for (name, colour), arm in zip(colours(names or map(shorten, arms)), arms, strict=True):
        own = values[treatment == arm]
        percent = np.full(len(own), 100 / max(len(own), 1))
        edges = np.exp(bins + np.linspace(-1e-9, 1e-9, len(bins))) if log else bins
        handles[name] = ax.hist(own, edges, weights=percent, color=colour, alpha=0.55)[2][0]
    if log:
        ax.set_xscale("log")
    return finish(ax, label, "Percent of the arm", handles)


def plot_balance(balance: pd.DataFrame, max_rows: int = 25, ax: Any = None) -> Any:
    """A learner's `balance()`, for the covariates that differ most before or after weighting."""
    sizes = balance.abs()
    order = np.argsort(-sizes.max(axis=1).fillna(0).to_numpy(), kind="stable")
    shown = sizes.iloc[order[:max_rows]]
    ax, rows = axes(ax, rows=len(shown)), range(len(shown))
    handles = {
        "before weighting": ax.scatter(shown["before"], rows, facecolors="none", edgecolors="C1"),
        "after": ax.scatter(shown["after"], rows, color="C0"),
    }
    ax.axvline(0.1, linestyle="--", **REFERENCE)
    ax.grid(axis="y", alpha=0.25)
    label_rows(ax, map(shorten, shown.index))
    return finish(ax, "Absolute standardised difference", "", handles)


def plot_ensemble_weights(weights: pd.DataFrame, ax: Any = None) -> Any:
    """Stacked bars, from a row per model and a column per learner of its library."""
    ax, handles = axes(ax, rows=len(weights) + 2), {}
    weights = weights.fillna(0)
    starts = weights.cumsum(axis=1) - weights
    for name, colour in colours(weights):
        handles[name] = ax.barh(range(len(weights)), weights[name], left=starts[name], color=colour)
    label_rows(ax, weights.index)
    return finish(ax, "Weight in the ensemble", "", handles)
