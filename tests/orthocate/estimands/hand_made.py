"""Rows that are small enough to work through by hand, and that skip the checks at the door."""

import numpy as np
import pandas as pd

from orthocate._inputs.rows import Rows
from superlearn.toolkit import read_table


def make_rows(y, treatment, *, X=None, weight=None, groups=None, propensity=None, **more):
    """The one covariate is the row's number, unless there is an `X`."""
    y = np.array(y, dtype=float)
    table = read_table(pd.DataFrame({"row": np.arange(len(y))}) if X is None else X)
    return Rows(
        table=table,
        y=y,
        treatment=np.array(treatment, dtype=float),
        weight=np.ones(len(y)) if weight is None else np.array(weight, dtype=float),
        groups=None if groups is None else np.array(groups),
        propensity=propensity,
        binary=bool(np.isin(y[~np.isnan(y)], (0, 1)).all()),
        **{name: v if name == "labels" else np.array(v) for name, v in more.items()},
    )
