"""Pictures of a validation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from orthocate._inference.variation.validation import Validation
from orthocate._parameters import shared_parameters
from orthocate._report.plots.style import REFERENCE, colours, finish
from superlearn.toolkit import axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@shared_parameters
def plot_calibration(validation: Validation, ax: Axes | None = None) -> Axes:
    """Estimated against predicted effects, by quantile of the prediction; the line is the ideal.

    Parameters
    ----------
    validation : Validation
        From `validate`.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax, handles = axes(ax), {}
    for name, colour in colours(validation.predictions):
        table = validation.quantiles.loc[name]
        ax.vlines(table["predicted"], table["lower"], table["upper"], color=colour, alpha=0.5)
        (handles[name],) = ax.plot(table["predicted"], table["value"], "o", color=colour)
    centre = validation.quantiles["predicted"].mean()
    ax.axline((centre, centre), slope=1, linestyle="--", **REFERENCE)
    return finish(ax, "Mean predicted effect", "Effect estimated on held-out rows", handles)


def _plot_ranking(validation: Validation, curve: str, label: str, ax: Axes | None) -> Axes:
    """One of the validation's curves along the rows ranked by predicted effect."""
    ax, handles = axes(ax), {}
    for name, colour in colours(validation.predictions):
        table = validation.curves.loc[name]
        value, half_width = table[curve], 1.96 * table[f"{curve}_std_error"]
        ax.fill_between(
            table.index, value - half_width, value + half_width, color=colour, alpha=0.1, lw=0
        )
        (handles[name],) = ax.plot(table.index, value, color=colour)
    ax.axhline(0, **REFERENCE)
    return finish(ax, "Fraction with the largest predicted effects", label, handles)


@shared_parameters
def plot_toc(validation: Validation, ax: Axes | None = None) -> Axes:
    """Each learner's targeting operator characteristic, with pointwise 95% intervals.

    Parameters
    ----------
    validation : Validation
        From `validate`.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    return _plot_ranking(validation, "toc", "Their effect minus everyone's", ax)


@shared_parameters
def plot_qini(validation: Validation, ax: Axes | None = None) -> Axes:
    """Each learner's Qini curve, with pointwise 95% intervals.

    Parameters
    ----------
    validation : Validation
        From `validate`.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    return _plot_ranking(validation, "qini", "Gain over choosing at random", ax)
