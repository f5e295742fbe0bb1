"""Pictures of results. Each takes an optional `ax`, returns it, and never calls `show`.

Names from the user's data are drawn as plain text, in any script that an installed font covers.
"""

from typing import Any

import numpy as np
import pandas as pd

from orthocate._inference.validation import Validation
from superlearn.toolkit import axes, label_rows, plain_text

__all__ = [
    "plot_balance",
    "plot_by_arm",
    "plot_calibration",
    "plot_effect_curve",
    "plot_effects",
    "plot_effects_by_propensity",
    "plot_ensemble_weights",
    "plot_errors",
    "plot_estimates",
    "plot_qini",
    "plot_share_positive",
    "plot_toc",
]

_REFERENCE = {"color": "0.45", "linewidth": 0.8, "zorder": 0}


def _finish(ax: Any, x: Any, y: Any, legend: dict[Any, Any] | None = None) -> Any:
    ax.set_xlabel(str(x), **plain_text([x]))
    ax.set_ylabel(str(y), **plain_text([y]))
    if legend:
        # Above the axes, where it hides nothing. Labels are set after, or "_x" would be dropped.
        place: dict[str, Any] = {
            "loc": "lower left",
            "bbox_to_anchor": (0, 1),
            "ncols": min(len(legend), 5),
        }
        place |= {"fontsize": "small", "handlelength": 1.2, "columnspacing": 1.0}
        box = ax.legend(legend.values(), ["x"] * len(legend), frameon=False, **place)
        for text, name in zip(box.get_texts(), legend, strict=True):
            text.set(text=str(name), **plain_text([name]))
    return ax


def _colours(names: Any) -> list[tuple[Any, str]]:
    return [(name, f"C{position}") for position, name in enumerate(names)]


def _central_range(values: Any) -> tuple[float, float]:
    """A few wild predictions must not squeeze the rest into one bar."""
    low, high = np.quantile(values, [0.005, 0.995])
    margin = 0.25 * (high - low) or 0.5
    return max(low - margin, np.min(values) - margin / 5), min(
        high + margin, np.max(values) + margin / 5
    )


def plot_effects(predictions: Any, ax: Any = None) -> Any:
    """Histograms of predicted effects, one per column, with dashed means: the paper's Figure 1."""
    ax, table, handles = axes(ax), pd.DataFrame(predictions), {}
    low, high = _central_range(table.to_numpy())
    for name, colour in _colours(table):
        values = table[name].clip(low, high)
        handles[name] = ax.hist(values, 40, range=(low, high), color=colour, alpha=0.45)[2][0]
        ax.axvline(table[name].mean(), color=colour, linestyle="--")
    ax.axvline(0, **_REFERENCE)
    cut = bool(((table < low) | (table > high)).any(axis=None))
    return _finish(ax, "Predicted effect" + " (end bars hold the extremes)" * cut, "Rows", handles)


def plot_effects_by_propensity(predictions: Any, propensity: Any, ax: Any = None) -> Any:
    """Predicted effects against the propensity, with dashed means: the paper's Figure 2."""
    ax, table, handles = axes(ax), pd.DataFrame(predictions), {}
    dots = {"s": 10, "alpha": 0.5, "linewidths": 0, "rasterized": True}
    for name, colour in _colours(table):
        ax.scatter(propensity, table[name], color=colour, **dots)
        handles[name] = ax.axhline(table[name].mean(), color=colour, linestyle="--")
    return _finish(ax, "Propensity", "Predicted effect", handles)


def plot_share_positive(shares: pd.Series, ax: Any = None) -> Any:
    """By learner, the share with a predicted effect above zero: harm, if the outcome is bad."""
    ax = axes(ax, rows=len(shares))
    ax.bar_label(ax.barh(range(len(shares)), 100 * shares), fmt="%.0f%%", padding=3)
    label_rows(ax, shares.index)
    ax.set_xlim(0, 110)
    return _finish(ax, "Percent whose outcome treatment is predicted to raise", "")


def plot_by_arm(values: Any, treatment: Any, log: bool = False, ax: Any = None) -> Any:
    """Histograms of propensities or weights in each arm, each summing to 100%."""
    ax, handles = axes(ax), {}
    label = str(getattr(values, "name", None) or "value").replace("_", " ").capitalize()
    values, treatment = np.asarray(values, dtype=float), np.asarray(treatment)
    bins = np.histogram_bin_edges(np.log(values) if log else values, 40)
    for arm, name in enumerate(("untreated", "treated")):
        own = values[treatment == arm]
        percent = np.full(len(own), 100 / max(len(own), 1))
        edges = np.exp(bins + np.linspace(-1e-9, 1e-9, len(bins))) if log else bins
        handles[name] = ax.hist(own, edges, weights=percent, color=f"C{arm}", alpha=0.55)[2][0]
    if log:
        ax.set_xscale("log")
    return _finish(ax, label, "Percent of the arm", handles)


def plot_errors(
    results: pd.DataFrame, metric: str = "mse", zoom: bool = False, ax: Any = None
) -> Any:
    """Box plots of a simulation's errors, from a row per `learner` and replicate.

    `zoom` keeps to the range of the better half of the learners.
    """
    ax = axes(ax)
    errors = {
        name: rows.to_numpy() for name, rows in results.groupby("learner", sort=False)[metric]
    }
    boxes = ax.boxplot(list(errors.values()), flierprops={"markersize": 2, "alpha": 0.5})
    ax.set_xticks(range(1, len(errors) + 1), list(map(str, errors)), **plain_text(errors))
    if zoom:
        ax.set_ylim(0, 1.5 * np.median([cap.get_ydata()[0] for cap in boxes["caps"][1::2]]))
    return _finish(ax, "Learner", metric)


def plot_estimates(table: pd.DataFrame, ax: Any = None) -> Any:
    """Each row's `value` with its interval, as from `group_effects` or `linear_projection`."""
    ax = axes(ax, rows=len(table))
    ax.hlines(range(len(table)), table["lower"], table["upper"], linewidth=2)
    ax.plot(table["value"], range(len(table)), "o")
    ax.axvline(0, **_REFERENCE)
    label_rows(ax, table.index)
    return _finish(
        ax, "Estimate and interval", "" if table.index.name is None else table.index.name
    )


def plot_effect_curve(curve: pd.DataFrame, ax: Any = None) -> Any:
    """An `effect_curve`, with its pointwise intervals and simultaneous band."""
    ax, x, shade = axes(ax), curve.index.to_numpy(), {"color": "C0", "linewidth": 0}
    band = ax.fill_between(x, curve["band_lower"], curve["band_upper"], alpha=0.15, **shade)
    pointwise = ax.fill_between(x, curve["lower"], curve["upper"], alpha=0.3, **shade)
    (line,) = ax.plot(x, curve["value"], color="C0")
    ax.axhline(0, **_REFERENCE)
    handles = {"estimate": line, "pointwise": pointwise, "simultaneous": band}
    return _finish(ax, curve.index.name, "Effect", handles)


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
    ax.axvline(0.1, linestyle="--", **_REFERENCE)
    ax.grid(axis="y", alpha=0.25)
    label_rows(ax, shown.index)
    return _finish(ax, "Absolute standardised difference", "", handles)


def plot_ensemble_weights(weights: pd.DataFrame, ax: Any = None) -> Any:
    """Stacked bars, from a row per model and a column per learner of its library."""
    ax, handles = axes(ax, rows=len(weights) + 2), {}
    weights = weights.fillna(0)
    starts = weights.cumsum(axis=1) - weights
    for name, colour in _colours(weights):
        handles[name] = ax.barh(range(len(weights)), weights[name], left=starts[name], color=colour)
    label_rows(ax, weights.index)
    return _finish(ax, "Weight in the ensemble", "", handles)


def plot_calibration(validation: Validation, ax: Any = None) -> Any:
    """Estimated against predicted effects, by quantile of the prediction; the line is the ideal."""
    ax, handles = axes(ax), {}
    for name, colour in _colours(validation.predictions):
        table = validation.quantiles.loc[name]
        ax.vlines(table["predicted"], table["lower"], table["upper"], color=colour, alpha=0.5)
        (handles[name],) = ax.plot(table["predicted"], table["value"], "o", color=colour)
    centre = validation.quantiles["predicted"].mean()
    ax.axline((centre, centre), slope=1, linestyle="--", **_REFERENCE)
    return _finish(ax, "Mean predicted effect", "Effect estimated on held-out rows", handles)


def _plot_ranking(validation: Validation, curve: str, label: str, ax: Any) -> Any:
    ax, handles = axes(ax), {}
    for name, colour in _colours(validation.predictions):
        table = validation.curves.loc[name]
        value, reach = table[curve], 1.96 * table[f"{curve}_std_error"]
        ax.fill_between(table.index, value - reach, value + reach, color=colour, alpha=0.1, lw=0)
        (handles[name],) = ax.plot(table.index, value, color=colour)
    ax.axhline(0, **_REFERENCE)
    return _finish(ax, "Fraction with the largest predicted effects", label, handles)


def plot_toc(validation: Validation, ax: Any = None) -> Any:
    """Each learner's targeting operator characteristic, with pointwise 95% intervals."""
    return _plot_ranking(validation, "toc", "Their effect minus everyone's", ax)


def plot_qini(validation: Validation, ax: Any = None) -> Any:
    """Each learner's Qini curve, with pointwise 95% intervals."""
    return _plot_ranking(validation, "qini", "Gain over choosing at random", ax)
