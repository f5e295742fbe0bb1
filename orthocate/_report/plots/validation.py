"""Pictures of a validation."""

from typing import Any

from orthocate._inference.variation.validation import Validation
from orthocate._report.plots.style import REFERENCE, colours, finish
from superlearn.toolkit import axes


def plot_calibration(validation: Validation, ax: Any = None) -> Any:
    """Estimated against predicted effects, by quantile of the prediction; the line is the ideal."""
    ax, handles = axes(ax), {}
    for name, colour in colours(validation.predictions):
        table = validation.quantiles.loc[name]
        ax.vlines(table["predicted"], table["lower"], table["upper"], color=colour, alpha=0.5)
        (handles[name],) = ax.plot(table["predicted"], table["value"], "o", color=colour)
    centre = validation.quantiles["predicted"].mean()
    ax.axline((centre, centre), slope=1, linestyle="--", **REFERENCE)
    return finish(ax, "Mean predicted effect", "Effect estimated on held-out rows", handles)


def _plot_ranking(validation: Validation, curve: str, label: str, ax: Any) -> Any:
    ax, handles = axes(ax), {}
    for name, colour in colours(validation.predictions):
        table = validation.curves.loc[name]
        value, reach = table[curve], 1.96 * table[f"{curve}_std_error"]
        ax.fill_between(table.index, value - reach, value + reach, color=colour, alpha=0.1, lw=0)
        (handles[name],) = ax.plot(table.index, value, color=colour)
    ax.axhline(0, **REFERENCE)
    return finish(ax, "Fraction with the largest predicted effects", label, handles)


def plot_toc(validation: Validation, ax: Any = None) -> Any:
    """Each learner's targeting operator characteristic, with pointwise 95% intervals."""
    return _plot_ranking(validation, "toc", "Their effect minus everyone's", ax)


def plot_qini(validation: Validation, ax: Any = None) -> Any:
    """Each learner's Qini curve, with pointwise 95% intervals."""
    return _plot_ranking(validation, "qini", "Gain over choosing at random", ax)
