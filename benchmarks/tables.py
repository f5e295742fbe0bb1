"""Rewrites the tables and pictures of docs/benchmarks.md from the saved results."""

import re
from importlib import import_module

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from benchmarks.common import HERE, RECORDINGS, load
from benchmarks.designs import DESIGNS
from benchmarks.parity import pooled_ratio
from orthocate import plots
from orthocate.datasets import make_setup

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
    ours = _errors("simulation_paper")
    ratios = ours / _recorded()[ours.columns]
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


def simulation():
    results = _fast_study()
    medians = results.melt(["setup", "learner"], list(METRICS), "metric").pivot_table(
        "value", ["setup", "metric"], "learner", "median", sort=False
    )
    table = medians.sort_index(level="setup", sort_remaining=False, kind="stable").reset_index()
    table = table.replace({"metric": METRICS}).rename(columns={"setup": "set-up"})
    return f"Medians of {results['replicate'].max():,} replicates a set-up.\n\n{markdown(table)}"


def accuracy():
    table = load("accuracy").pivot_table("mse", "design", "tool", geometric_mean, sort=False)
    return markdown(table.loc[list(DESIGNS)].reset_index())


def prediction():
    losses = load("prediction").pivot_table("loss", ["data", "rows", "measure"], "tool", sort=False)
    ratios = losses[["fast", "sklearn"]].div(losses["paper"], axis=0)
    table = ratios.reset_index().astype({"rows": str})
    table.loc[len(table)] = ["**geometric mean**", "", "", *ratios.apply(geometric_mean)]
    return markdown(table.rename(columns={"sklearn": "scikit-learn"}), "{:.3f}")


def speed():
    table = load("speed")[["case", "ours", "seconds", "peer", "peer_seconds", "ratio"]]
    return markdown(table.set_axis(["case", "ours", "s", "against", "s", "times faster"], axis=1))


def scale():
    table = load("scale").assign(rows=lambda t: t["rows"].map("{:,}".format))
    table = table.replace({"this": "0.2.0", "release": "0.1.0"})
    return markdown(table.set_axis(["version", "rows", "seconds", "peak GB", "test MSE"], axis=1))


def glum():
    table = load("glm").query("against == 'glum'")
    table = table[
        ["case", "rows", "numbers", "levels", "their_seconds", "our_seconds", "largest_gap"]
    ]
    return markdown(
        table.set_axis([*table.columns[:4], "glum", "our own", "gap"], axis=1), "{:.2g}"
    )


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


def draw_weights():
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    for setup, column in enumerate(figure.subplots(2, 3).T, 1):
        data = make_setup(setup, random_state=1000 * setup + 1)
        chance = np.where(data.treatment, data.true_propensity, 1 - data.true_propensity)
        weights = pd.Series(1 / chance, name=f"inverse weight, set-up {setup}")
        for log, ax in zip((False, True), column, strict=True):
            plots.plot_by_arm(weights, data.treatment, log, ax=ax)
    return figure


def main():
    PAGE.write_text(fill(PAGE.read_text("utf-8")), "utf-8")
    for name, draw in (("simulation", draw_errors), ("weights", draw_weights)):
        draw().savefig(PAGE.parent / "images" / f"{name}.png", dpi=100)


if __name__ == "__main__":
    main()
