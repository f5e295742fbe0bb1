"""A picture of what the effect varies with."""

from typing import Any

import pandas as pd

from orthocate._inputs.arguments import read_count
from orthocate._report.plots.estimates import plot_estimates
from orthocate._report.plots.style import finish


def plot_importance(table: pd.DataFrame, ax: Any = None, *, top: int = 15) -> Any:
    """The `top` rows of a `modifier_importance` table, with their intervals."""
    shown = table.nlargest(read_count("top", top), "value")
    side = "Modifier" if len(shown) == len(table) else f"Top {top} of {len(table)} modifiers"
    return finish(plot_estimates(shown, ax), "Rise in held-out loss when shuffled", side)
