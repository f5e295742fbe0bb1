"""The tables of AutoLearner, its intervals and the test for variation, for docs/benchmarks.md."""

import numpy as np
import pandas as pd

from benchmarks import tables
from benchmarks.accuracy import STUDIES as ACCURACY
from benchmarks.common import load
from benchmarks.designs import DESIGNS
from benchmarks.semi_synthetic import SEMI_SYNTHETIC
from benchmarks.variation_designs import WEAK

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
    """The share rejected, by design and by test and weight."""
    table = load("variation").query(f"constant == {constant}")
    table = table.assign(share=table["rejected"] / table["replicates"])
    return table.pivot_table("share", "design", ["test", "weight"], sort=False)


def _percent(shares):
    return shares.map("{:.1%}".format, na_action="ignore").fillna("")


def variation_level():
    """How often the tests reject at 5% under a constant effect."""
    shares = _rejections(True)[["overall", "any modifier", "thirds"]]
    table = _percent(shares).set_axis(map(", ".join, shares.columns), axis=1)
    return tables.markdown(table.reset_index())


def variation_power():
    """And how often where the effect varies a little."""
    names = {
        ("overall", "overlap"): "RLearner",
        ("overall", "uniform"): "DRLearner",
        ("any modifier", "overlap"): "RLearner names a modifier",
        ("grf", "overlap"): "grf",
    }
    shares = _rejections(False)
    shares = pd.DataFrame({name: shares[key] for key, name in names.items() if key in shares})
    shares.loc["**mean**"] = shares.mean()
    return tables.markdown(shares.reset_index(), "{:.0%}")


def variation_time():
    table = load("variation_time").assign(rows=lambda t: t["rows"].map("{:,}".format))
    return tables.markdown(table.rename(columns={"seconds": "CPU seconds"}), "{:.1f}")


def profiles():
    """Coverage, the interval score beside the better peer's on the same data, and the time."""
    results = load("profiles")
    ours = results.query("tool == 'AutoLearner'").groupby("design", sort=False)
    covered = results.pivot_table("covered", "design", "tool", sort=False)
    scores = results.pivot_table("score", ["design", "replicate"], "tool").dropna()
    scores = scores.groupby("design").mean()
    ratios = pd.DataFrame(
        {
            "score over the better peer's": scores.pop("AutoLearner") / scores.min(axis=1),
            "time over the fit's": ours["seconds"].sum() / ours["fit_seconds"].sum(),
        }
    )
    rows = {name: [name] for name in covered.index}
    rows |= {"**the accuracy designs**": list(ACCURACY), "**the weak**": list(WEAK)}
    rows["**all**"] = list(covered.index)

    def row(names):
        shares = covered.loc[names].mean().map("{:.1%}".format).add_suffix(" covers")
        return pd.concat([shares, ratios.loc[names].apply(tables.geometric_mean)])

    table = pd.DataFrame({name: row(names) for name, names in rows.items()}).T
    return tables.markdown(table.rename_axis("design").reset_index(), "{:.2f}")
