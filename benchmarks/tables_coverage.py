"""The tables of docs/benchmarks.md on intervals."""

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
    ours = _coverage()[0].set_index("interval")
    old = load("coverage_peers").query("tool == '0.1.0'").set_index("interval").reindex(ours.index)
    ratio = ours["width"] / old["width"]
    table = ours[["bias", "spread", "width"]].assign(
        **{"width over 0.1.0's": ratio.map("{:.2f}".format)}
    )
    table.insert(0, "coverage", _percent(ours["coverage"]))
    synthetic = ratio[~ratio.index.str.startswith("ICU")]
    return (
        f"{markdown(table.reset_index(), '{:.3f}')}\n\nThe mean coverage is "
        f"{ours['coverage'].mean():.1%}. On the set-ups and `steps`, the median ratio of widths is "
        f"{synthetic.median():.2f}."
    )


def coverage_of_the_rest():
    table = _coverage()[1]
    table = table.assign(coverage=_percent(table["coverage"]), warned=_percent(table["warned"]))
    columns = ["models", "interval", "coverage", "bias", "spread", "width", "warned"]
    return markdown(table[columns], "{:.3f}")


def coverage_of_peers():
    ours = _coverage()[0].assign(tool="0.2.0").set_index(["interval", "tool"])
    table = ours.combine_first(load("coverage_peers").set_index(["interval", "tool"])).reset_index()
    table = table[table["interval"].str.endswith("uniform")]
    cells = _percent(table["coverage"], 0) + table["width"].map(" / {:.2f}".format)
    wide = table.assign(cell=cells).pivot_table("cell", "interval", "tool", "first")
    return markdown(wide[["0.2.0", "0.1.0", "DoubleML", "EconML"]].reset_index())


def repeats():
    table = load("repeats")
    table = table.assign(ratio=table["deviation"] / table["std_error"])
    wide = table.pivot_table("ratio", ["data", "weight"], "repeats", sort=False)
    return markdown(wide.add_prefix("n_repeats=").reset_index(), "{:.2f}")
