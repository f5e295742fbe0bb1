"""The tables of AutoLearner and of the test for variation, for docs/benchmarks.md."""

import numpy as np
import pandas as pd

from benchmarks import tables
from benchmarks.common import load
from benchmarks.designs import DESIGNS
from benchmarks.semi_synthetic import SEMI_SYNTHETIC

_TODAY, _RELEASED = "fast RLearner", "released fast RLearner"


def stacking():
    """Paired ratios of test MSE, as geometric means with 95% intervals, and of CPU time."""
    results = load("accuracy")
    mse, seconds = (
        results.pivot_table(value, ["design", "replicate"], "tool", sort=False)
        for value in ("mse", "seconds")
    )
    designs = {name: [name] for name in mse.index.unique("design")}
    designs |= {"**the seven synthetic**": DESIGNS, "**the semi-synthetic**": SEMI_SYNTHETIC}

    def row(names):
        names = [name for name in names if name in mse.index]
        errors, times = mse.loc[names], seconds.loc[names].sum()
        cells = {}
        for heading, tool in {"release 0.1.0's": _RELEASED, "today's": _TODAY}.items():
            if tool in errors:
                # Designs share their seeds, so a replicate is the independent unit.
                logs = np.log(errors["AutoLearner"] / errors[tool]).groupby("replicate").mean()
                cells[f"MSE over {heading}"] = tables.with_interval(np.exp(logs))
        return cells | {"time over today's": f"{times['AutoLearner'] / times[_TODAY]:.1f}"}

    table = pd.DataFrame({name: row(names) for name, names in designs.items()}).T
    return tables.markdown(table.rename_axis("design").reset_index())


def _rejections(constant):
    table = load("variation").query(f"constant == {constant}")
    share = (table["rejected"] / table["replicates"]).map("{:.1%}".format)
    return table.assign(rejected=share, rows=table["rows"].map("{:,}".format))


def variation_level():
    """How often the test rejects at 5% under a constant effect."""
    return tables.markdown(_rejections(True)[["design", "rows", "test", "replicates", "rejected"]])


def variation_power():
    """And how often where the effect varies."""
    return tables.markdown(_rejections(False)[["design", "rows", "replicates", "rejected"]])
