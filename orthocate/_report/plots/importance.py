"""A picture of what the effect varies with."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from orthocate._inputs.arguments import read_count
from orthocate._parameters import shared_parameters
from orthocate._report.plots.estimates import plot_estimates
from orthocate._report.plots.style import finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@shared_parameters
def plot_importance(table: pd.DataFrame, ax: Axes | None = None, *, top: int = 15) -> Axes:
    """The most important modifiers, with their intervals.

    Parameters
    ----------
    table : DataFrame
        From a learner's `modifier_importance`.
    {ax}
    top : int, default=15
        The most modifiers to show.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    shown = table.nlargest(read_count("top", top), "value")
    side = "Modifier" if len(shown) == len(table) else f"Top {top} of {len(table)} modifiers"
    return finish(plot_estimates(shown, ax), "Rise in held-out loss when shuffled", side)
