"""Reading what each arm costs: one number, one for each arm, or one for each person."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._inputs.rows import column_names
from orthocate._inputs.treatment import arm_code
from orthocate._types import Array
from superlearn import toolkit

_MEANING = (
    "It is the least benefit worth treating for, in the outcome's unit, and higher_is_better gives "
    "its direction."
)


def read_costs(cost: Any, fitted: Fitted, arms: Sequence[int]) -> tuple[Array, str]:
    """The costs by row and by each of these arms, the control first; and the same in words.

    The words are empty if nothing costs anything.
    """
    costs, labels = np.zeros((len(fitted.rows), len(arms))), fitted.rows.arm_labels
    if not isinstance(cost, Mapping):
        each, words = _read_cost(cost, fitted)
        costs[:, 1:] = each[:, None]
        which = f' for any arm but "{labels[arms[0]]}"' if len(arms) > 2 else ""
        return costs, f"a cost {words}{which}" if costs.any() else ""
    by_arm = {arm_code("cost", label, labels): _read_cost(v, fitted) for label, v in cost.items()}
    phrases = []
    for position, arm in enumerate(arms):
        if arm in by_arm and by_arm[arm][0].any():
            costs[:, position], words = by_arm[arm]
            phrases.append(f'{words} for "{labels[arm]}"')
    return costs, f"a cost {', and '.join(phrases)}" if phrases else ""


def _read_cost(cost: Any, fitted: Fitted) -> tuple[Array, str]:
    """One arm's cost for each row, from a number, a column's name, or the column itself."""
    rows = fitted.rows
    if isinstance(cost, Real):
        if not 0 <= float(cost) < np.inf:
            raise ValueError(f"cost must be zero or more, not {cost!r}. {_MEANING}")
        return np.full(len(rows), float(cost)), f"of {float(cost):g}"
    if pd.api.types.is_list_like(cost) and not isinstance(cost, tuple):
        toolkit.check_alignment(X=fitted.nuisances, cost=cost)
        column, words = cost, "for each person"
    elif isinstance(cost, Hashable) and cost is not None:
        try:
            (name,) = column_names([cost], rows.table, "cost")
        except ValueError as error:
            raise ValueError(
                f"cost must be one number, a dict by arm or a column. {error}"
            ) from None
        column, words = rows.table.column(name), f"given by {name}"
    else:
        raise ValueError(f"cost must be one number, a dict by arm or a column, not {cost!r}.")
    values, _ = toolkit.read_numbers(column, "cost", len(rows))
    toolkit.refuse_rows(values < 0, "cost", "negative", _MEANING)
    return values, words
