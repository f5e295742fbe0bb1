"""The tables of `library="best"`, for docs/benchmarks.md."""

import pandas as pd

from benchmarks.common import load
from benchmarks.tables import geometric_mean, markdown, with_interval


def beside_catboost():
    """Each tool's mean test loss over CatBoost's, and the CPU seconds of a fit."""
    results, about = load("libraries"), ["data", "rows", "columns", "classes"]
    loss, seconds = (
        results.pivot_table(value, about, "tool", sort=False) for value in ("loss", "seconds")
    )
    ours = ["best", "fast", "scikit-learn"]
    ratios = loss[ours].div(loss["CatBoost"], axis=0)
    table = ratios.map("{:.3f}".format).reset_index().astype(str).replace({"classes": {"0": ""}})
    summaries = {
        "geometric mean": ratios.apply(with_interval),
        "worst": ratios.max().map("{:.3f}".format),
        "CPU time over CatBoost's": (seconds[ours].sum() / seconds["CatBoost"].sum()).round(2),
    }
    for name, values in summaries.items():
        table.loc[len(table)] = [f"**{name}**", "", "", "", *map(str, values)]
    return f"Means of {results['split'].nunique()} splits.\n\n{markdown(table)}"


def best_effects():
    """Paired ratios of test MSE to the fast AutoLearner's."""
    results = load("accuracy_best")
    mse = results.pivot_table("mse", ["design", "replicate"], "tool", sort=False)
    names = list(mse.index.unique("design"))
    designs = {name: [name] for name in names}
    designs["**the quiet ones**"] = [name for name in names if name.endswith("quiet")]

    def row(names):
        ratios = mse.loc[names, ["best", "T"]].div(mse.loc[names, "fast"], axis=0)
        # Designs share their seeds, so a replicate is the independent unit.
        return ratios.groupby("replicate").agg(geometric_mean).apply(with_interval)

    columns = ["design", '`AutoLearner(library="best")`', "fast `TLearner`"]
    table = pd.DataFrame([[name, *row(its)] for name, its in designs.items()], columns=columns)
    return f"{results['replicate'].nunique()} replicates a design.\n\n{markdown(table)}"


def best_coverage():
    table = load("coverage_best")
    parts = table["interval"].str.rsplit(", ", n=1, expand=True)
    table = table.assign(design=parts[0], weight=parts[1], percent=100 * table["coverage"])
    wide = table.pivot_table("percent", "design", "weight", sort=False).reset_index()
    return f"{table['intervals'].min()} replicates each, in percent.\n\n{markdown(wide, '{:.1f}')}"
