"""The tables of docs/benchmarks.md on intervals."""

import pandas as pd

from benchmarks.common import load
from benchmarks.coverage_studies import PAPER
from benchmarks.tables import markdown


def _percent(shares, digits=1):
    return shares.map(f"{{:.{digits}%}}".format)


def _coverage():
    table = load("coverage")
    main = table["interval"].str.split(",").str[0].isin(PAPER)
    return table[main], table[~main]


def coverage_of_averages():
    table = _coverage()[0]
    table = table.assign(coverage=_percent(table["coverage"]), warned=_percent(table["warned"]))
    return markdown(table[["interval", "coverage", "bias", "spread", "width", "warned"]], "{:.3f}")


def coverage_summary():
    table = load("coverage")
    coverage = table["coverage"][~table["interval"].str.startswith("rare events in four groups")]
    return (
        f"Apart from the rare events in four groups, the {len(coverage)} rows cover "
        f"{coverage.min():.1%} to {coverage.max():.1%}, and {coverage.mean():.1%} on average."
    )


def sweep():
    cells = load("sweep")
    outcome = cells["outcome"].mask(cells["question"] == "a cause", "competing events")
    parts = {"all": cells} | dict(list(cells.groupby(outcome)))
    rows = [
        {
            "outcome": name,
            "cells": str(len(part)),
            "pass": str(part["passes"].sum()),
            "narrowest": part["narrowest"].min(),
            "median width": part["median_width"].median(),
            "widest": part["widest"].max(),
            "furthest": part["furthest"].max(),
            "warned": str(part["warned"].sum()),
        }
        for name, part in parts.items()
    ]
    return markdown(pd.DataFrame(rows), "{:.2f}")


def verdicts():
    studies = load("verdicts").groupby("studies", sort=False, as_index=False)
    counts = studies.agg(
        run=("seed", "size"), withheld=("withheld", "sum"), warned=("warned", "sum")
    )
    return markdown(counts.astype(str))


def coverage_of_the_rest():
    table = _coverage()[1]
    table = table.assign(coverage=_percent(table["coverage"]), warned=_percent(table["warned"]))
    columns = ["models", "interval", "coverage", "bias", "spread", "width", "warned"]
    return markdown(table[columns], "{:.3f}")


def coverage_of_peers():
    ours = _coverage()[0].assign(tool="orthocate").set_index(["interval", "tool"])
    table = ours.combine_first(load("coverage_peers").set_index(["interval", "tool"])).reset_index()
    table = table[table["interval"].str.endswith("uniform")]
    cells = _percent(table["coverage"], 0) + table["width"].map(" / {:.2f}".format)
    wide = table.assign(cell=cells).pivot_table("cell", "interval", "tool", "first")
    return markdown(wide[["orthocate", "DoubleML", "EconML"]].reset_index())


def repeats():
    table = load("repeats")
    table = table.assign(ratio=table["deviation"] / table["std_error"])
    wide = table.pivot_table("ratio", ["data", "weight"], "repeats", sort=False)
    return markdown(wide.add_prefix("n_repeats=").reset_index(), "{:.2f}")
