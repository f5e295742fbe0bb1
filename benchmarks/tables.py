"""Rewrites the tables and the picture of docs/benchmarks.md from the saved results."""

import json
import re
from importlib import import_module
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from benchmarks.common import HERE, RECORDINGS, RESULTS, load
from benchmarks.designs import DESIGNS
from benchmarks.parity import pooled_ratio
from orthocate import plots

PAGE = HERE.parent / "docs" / "benchmarks.md"
METRICS = {"mse": "MSE", "mse_overlap": "Overlap-weighted MSE", "mse_treated": "MSE in the treated"}
LEARNERS = {"r": "R", "dr": "DR", "psdr": "psDR", "ipw": "IPW", "s": "S", "t": "T"}


def markdown(table, number="{:.3g}"):
    def cell(value):
        return number.format(value) if isinstance(value, float) else str(value)

    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(cell, row)) + " |" for row in rows)


def geometric_mean(values):
    return np.exp(np.log(values).mean())


def with_interval(ratios):
    logs = np.log(ratios.dropna())
    low, high = np.exp(stats.t.interval(0.95, len(logs) - 1, logs.mean(), logs.sem()))
    number = "{:.3f}" if low < 0.01 else "{:.2f}"
    return f"{number} ({number} to {number})".format(np.exp(logs.mean()), low, high)


def parity():
    table = load("parity")
    rows = table[table["rows"] == "test"]
    gaps = rows.assign(
        gap=[
            f"{ours:.1g}" if noise == 0 else f"{ours:.2g} / {noise:.2g}"
            for ours, noise in zip(rows["rms"], rows["rms_between_r_seeds"], strict=True)
        ]
    ).pivot_table("gap", "case", "learner", "first", sort=False)
    forest, stack = (
        pooled_ratio(table, "ranger", "out of fold"),
        pooled_ratio(table, "stack", "test"),
    )
    return (
        f"{markdown(gaps.reset_index())}\n\nPooled over the cases, our distance is {forest:.2f} "
        f"times R's own for the forest out of fold,\nand {stack:.2f} times for the stack. Source: "
        f"{table['source'][0]}."
    )


def _errors(name):
    return load(name).pivot_table("mse", ["setup", "replicate"], "learner", sort=False)


def _recorded():
    scores = pd.read_csv(RECORDINGS / "pipeline" / "scores.csv")
    return scores.pivot_table("mse", ["setup", "replicate"], "learner")


def _by_setup(ratios):
    cells = {f"set-up {k}": rows.apply(with_interval) for k, rows in ratios.groupby(level="setup")}
    return pd.DataFrame(cells)


def paper_against_r():
    ours, recorded = _errors("simulation_paper"), _recorded()
    shared = ours.columns.intersection(recorded.columns)  # R has no learner like our T
    ratios = ours[shared] / recorded[shared]
    table = _by_setup(ratios).assign(**{"all thirty": ratios.apply(with_interval)})
    return markdown(table.rename(LEARNERS).rename_axis("learner").reset_index())


def fast_against_peers():
    names = {
        "r": "R's R-learner",
        "causal_forest": "grf",
        "CausalForestDML": "EconML",
        "BCF": "BCF (stochtree)",
    }
    peers = _recorded()[list(names)].rename(columns=names)
    ratios = peers.rdiv(_errors("simulation_fast")["r"].loc[peers.index], axis=0)
    return markdown(_by_setup(ratios).rename_axis("fast RLearner over").reset_index())


def _fast_study():
    return load("simulation_fast").replace({"learner": LEARNERS})


def ties(errors):
    """The pairs of columns whose medians a paired bootstrap of the rows cannot tell apart."""
    draws = np.random.default_rng(0).integers(len(errors), size=(2000, len(errors)))
    medians = {name: np.median(errors[name].to_numpy()[draws], axis=1) for name in errors}
    gaps = {(a, b): medians[a] - medians[b] for a, b in combinations(errors, 2)}
    return [p for p, gap in gaps.items() if np.quantile(gap, 0.025) <= 0 <= np.quantile(gap, 0.975)]


def simulation():
    results, rows = _fast_study(), []
    for setup, scores in results.groupby("setup"):
        for metric, words in METRICS.items():
            errors = scores.pivot_table(metric, "replicate", "learner", sort=False)
            tied = "; ".join(map(" and ".join, ties(errors)))
            rows.append({"set-up": setup, "metric": words, **errors.median(), "ties": tied})
    return (
        f"Medians of {results['replicate'].max():,} replicates a set-up. Ties are by a paired "
        f"bootstrap of the replicates, at 95%.\n\n{markdown(pd.DataFrame(rows))}"
    )


def accuracy():
    mse = load("accuracy").pivot_table("mse", ["design", "replicate"], "tool", sort=False)
    ours = ["AutoLearner", "fast RLearner"]
    ratios = mse.loc[list(DESIGNS), ours].div(mse["EconML"], axis=0).dropna()
    table = ratios.groupby("design").agg(with_interval).loc[list(DESIGNS)]
    # Designs share their seeds, so a replicate is the independent unit.
    table.loc["**all**"] = ratios.groupby("replicate").agg(geometric_mean).apply(with_interval)
    return markdown(table.reset_index())


def speed():
    table = load("speed")[["case", "ours", "seconds", "peer", "peer_seconds", "ratio"]]
    table = table[table["peer"].str.match("R |EconML|grf") & ~table["ours"].str.match("release")]
    return markdown(table.set_axis(["case", "ours", "s", "against", "s", "times faster"], axis=1))


def scale():
    table = load("scale").query("version == 'this'")[["rows", "seconds", "peak_gb"]]
    table = table.assign(rows=table["rows"].map("{:,}".format))
    return markdown(table.rename(columns={"peak_gb": "peak GB"}))


def study_speed():
    table = load("study_speed").query("version == 'this'")
    return markdown(table.groupby("case", sort=False, as_index=False)["seconds"].mean())


def provenance():
    """What each file of results was measured on."""
    records = {path.stem: json.loads(path.read_text()) for path in sorted(RESULTS.glob("*.json"))}
    commits = pd.Series(
        {name: about.get("commit", "not recorded") for name, about in records.items()}
    )
    names = commits.index.to_series().map("`{}`".format).groupby(commits, sort=False).agg(", ".join)
    return markdown(names.rename_axis("commit").reset_index(name="results"))


def _find(name):
    modules = (import_module(f"benchmarks.{path.stem}") for path in HERE.glob("tables*.py"))
    return next(vars(module)[name] for module in modules if name in vars(module))


def fill(page):
    """Puts the output of each function between its `<!-- name -->` and `<!-- end -->`."""
    pattern = re.compile(r"<!-- (?!end)(\w+) -->.*?<!-- end -->", re.DOTALL)
    return pattern.sub(lambda m: f"<!-- {m[1]} -->\n{_find(m[1])()}\n<!-- end -->", page)


def draw_errors():
    figure = Figure(figsize=(15, 8), layout="constrained")
    panels = [(zoom, metric) for zoom in (False, True) for metric in METRICS]
    for row, (setup, results) in zip(
        figure.subplots(3, 6), _fast_study().groupby("setup"), strict=True
    ):
        for ax, (zoom, metric) in zip(row, panels, strict=True):
            plots.plot_errors(results, metric, zoom, ax=ax)
            ax.set(xlabel="", ylabel=METRICS[metric], title=f"Set-up {setup}" + ", zoomed" * zoom)
            ax.tick_params("x", labelsize=8)
    return figure


def main():
    PAGE.write_text(fill(PAGE.read_text("utf-8")), "utf-8")
    draw_errors().savefig(PAGE.parent / "images" / "simulation.png", dpi=100)


if __name__ == "__main__":
    main()
